"""Tunes one controller on a campaign, and checks the result on samples that the search did not see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from ..analysis.loop_gain import Margins
from ..bench.campaign import Campaign, Job, Outcome, Traces
from ..bench.margins import NO_STEADY_STATE, NOT_LINEAR, ON_OFF, UNSETTLED, Prober
from ..bench.pool import Pool
from ..bench.report import failures, summary
from ..bench.staging import stage
from ..core.errors import LhpError
from ..core.files import write
from ..inputs.in_memory import ControllerLike, ParamsLike, TableLike, TomlLike, as_list, saved_at
from ..inputs.parameters import Settings
from ..outputs.destination import Destination
from ..processes.scratch import scratch_folder
from ..system.options import Options
from .demands import Demands, Finding, Trials
from .files import Tuning, parameter_file, write_tuning_report
from .search import Cost, Goal, Search
from .search_space import Axis, Vary, axes_for

_SAMPLES = 6  # for each candidate, where the samples differ
_FRESH = 20  # the fewest for the check
_SCOUTED = 24  # further samples, among which the search looks for hard ones
_WITHOUT_MARGINS = (NOT_LINEAR, ON_OFF, NO_STEADY_STATE, UNSETTLED)
_WORTHWHILE = 1e-3  # of the cost
_BACKING_OFF = (0.2, 0.5, 1.0, 1.4, 2.0)  # shares of the way from the best candidate to the safest


def _steady_axes(search: Search, axes: list[Axis], notes: list[str]) -> list[Axis]:
    """Of a guest's parameters, leaves out those that cannot take a fraction, such as the length of a filter."""
    whole = [axis for axis in axes if axis.start.is_integer()]
    costs = search.evaluate([{axis.name: 1.001 * axis.start} for axis in whole]) if whole else []
    dropped = [axis for axis, cost in zip(whole, costs, strict=True) if cost.failed > search.tried[0][0].failed]
    notes += [f"{axis.name} is not tuned, since the run fails unless it is a whole number." for axis in dropped]
    return [axis for axis in axes if axis not in dropped]


@dataclass(frozen=True)
class _Checked:
    """Some values on the fresh samples."""

    settings: dict[str, float]
    cost: Cost
    jobs: list[list[Job]]  # by case and sample
    outcomes: list[list[Outcome]]
    margins: Margins | str
    findings: Sequence[Finding] = ()


def _scored(search: Search, fresh: range, settings: dict[str, float]) -> _Checked:
    trials = search.trials
    jobs = [[Job(case, n, settings, traced=n == fresh[0]) for n in fresh] for case in range(len(trials.cases))]
    outcomes = [list(trials.pool.run(case)) for case in jobs]
    cost = search.goal.cost(trials.cases, [[outcome.row for outcome in case] for case in outcomes])
    return _Checked(settings, cost, jobs, outcomes, trials.margins(settings))


def _with_demands(trials: Trials, scored: _Checked) -> _Checked:
    findings = trials.thorough(scored.jobs, scored.outcomes, scored.margins)
    slacks = [finding.slack for finding in findings if finding.slack is not None]
    return replace(scored, cost=scored.cost.under(slacks), findings=findings)


def _best_that_holds(search: Search, axes: Sequence[Axis], fresh: range) -> _Checked:
    """If the best misses a demand on the fresh samples, it backs off toward the candidate with the most in reserve."""
    checked = [_with_demands(search.trials, _scored(search, fresh, search.best[1]))]
    for share in _BACKING_OFF if search.safest not in (None, search.best[1]) else ():
        if not checked[-1].cost.unsafe:
            break
        settings = {}
        for axis in axes:
            best, safest = (
                axis.share((end or {}).get(axis.name, axis.start)) for end in (search.best[1], search.safest)
            )
            settings[axis.name] = axis.value(best + share * (safest - best))
        checked.append(_with_demands(search.trials, _scored(search, fresh, settings)))
    return min(checked, key=lambda entry: entry.cost)


def _beats(cost: Cost, other: Cost) -> bool:
    return cost < replace(other, logarithm=other.logarithm - _WORTHWHILE)


def _check(result: Tuning, search: Search, axes: Sequence[Axis], fresh: range) -> dict[tuple[str, str], Traces]:
    """Runs the start values and those found on the fresh samples, and keeps the better."""
    before, after = _scored(search, fresh, {}), _best_that_holds(search, axes, fresh)
    if not _beats(after.cost, before.cost):  # else it would win even against start values that meet every demand
        before = _with_demands(search.trials, before)
    result.improved = _beats(after.cost, before.cost)
    kept = after if result.improved else before
    result.values = result.start | kept.settings
    traces: dict[tuple[str, str], Traces] = {}
    rows = []
    for label, checked in (("before", before), ("after", after)):
        for case, outcomes in zip(search.trials.cases, checked.outcomes, strict=True):
            labels = case.labels | {"controller": label}
            rows += [labels | {"sample": n} | outcome.row for n, outcome in zip(fresh, outcomes, strict=True)]
            traces |= {(case.labels["scenario"], label): outcomes[0].traces} if outcomes[0].traces else {}
    result.rows = rows
    result.margins = {"before": before.margins, "after": kept.margins}
    result.notes += [*kept.outcomes[-1][0].notes, *kept.outcomes[-1][0].warnings]
    if kept.cost.failed:
        label = "after" if result.improved else "before"
        result.notes.append(f"Runs still fail. The first: {failures([r for r in rows if r['controller'] == label])[0]}")
    elif kept.cost.breach:
        result.notes.append(
            "The result does not meet every --limit on the fresh samples. Loosen one, or vary more parameters."
        )
    result.demands = [[finding.demand, finding.found, finding.verdict] for finding in kept.findings]
    result.safe = not kept.cost.unsafe if kept.findings else None
    if result.safe is False:
        result.notes.append(
            "Do not install these values: no candidate met every demand, and these come closest. Give more "
            "--evaluations, widen the bounds with --vary, or choose another law."
        )
    return traces


def tune(
    out: str | Path | None = "out",
    *,
    model: str | None = None,
    controller: ControllerLike = None,
    controllers: Sequence[ControllerLike] | None = None,
    scenario: TableLike = None,
    scenarios: Sequence[TableLike] | None = None,
    step: float | None = None,
    params: ParamsLike | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    native: bool | None = None,
    fmi: int = 2,
    delay: bool = False,
    interface: str | None = None,
    hardware: TomlLike | None = None,
    mismatch: float = 0.0,
    noise: float = 0.0,
    samples: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    vary: Vary | None = None,
    score: str = "rms_error_K",
    limits: Mapping[str, float | str] | None = None,
    travel_price: float = 10.0,
    evaluations: int = 150,
    extra_delay: float | None = None,
    stronger_heater: float = 0.3,
    error_growth: float = 2.0,
    gain_margin: float = 2.0,
    phase_margin: float = 30.0,
    demands: bool = True,
    progress: bool = False,
) -> Tuning:
    """Tune one controller, and write params.toml and report.html into `out`.

    The arguments are the options of `lhp-fmu tune`; `controllers` and `scenarios` may stand for the singular ones, as
    in `compare`. Bad input raises LhpError. After Ctrl-C it writes and returns the best so far, as `interrupted`.
    """
    options = Options.among(locals(), controller="pi", scenario="ramps")
    random = bool(mismatch or noise or options.devices())
    campaign = Campaign(delay, mismatch, noise, (_SAMPLES if random else 1) if samples is None else samples, seed)
    goal, chosen = (
        Goal.of(score, travel_price, limits or {}),
        as_list(options.controller if controllers is None else controllers),
    )
    scenarios = as_list(options.scenario if scenarios is None else scenarios)
    if controllers is not None:
        options = replace(options, from_the_file=options.from_the_file - {"controller"})
    inputs = [*chosen, *scenarios, *options.input_files]
    destination = None if out is None else Destination(out, ("params.toml", "report.html"), inputs, saved_at(params))
    asked = Demands(extra_delay, stronger_heater, error_growth, gain_margin, phase_margin)
    asked = asked if demands else Demands(0.0, 0.0, 0.0, 0.0, 0.0)
    if len(chosen) != 1 or not scenarios:
        raise LhpError(
            f"tune takes one controller and at least one scenario, and got {len(chosen)} controllers. Run it "
            "once for each."
        )
    if evaluations < 2:
        raise LhpError(f"--evaluations is {evaluations}. Give 2 or more.")
    fresh = range(campaign.samples, campaign.samples + (max(campaign.samples, _FRESH) if random else 1))
    with scratch_folder() as scratch:
        staged = stage(options, chosen, scenarios, scratch, disturbed=asked.any)
        for cause in staged.refused.values():
            raise LhpError(cause)
        system = staged.cases[0].setup.system
        axes = axes_for(
            system.controller, vary, system.experiment.step, system.hardware.late if system.hardware else 0.0
        )
        start = {axis.name: axis.start for axis in axes}
        result = Tuning(
            None if out is None else Path(out) / "params.toml", start, start, notes=list(dict.fromkeys(staged.notes))
        )
        with (
            Pool(staged.cases, campaign, jobs, len(fresh) * evaluations, scratch) as pool,
            tqdm(total=evaluations, desc="Tuning", disable=not progress, leave=False) as bar,
        ):
            prober = Prober(pool, staged.cases[0].setup, [system.scenario.at_start()])
            search = Search(Trials(pool, staged.cases, asked, prober), list(range(campaign.samples)), goal, bar)
            try:
                search.trials.has_margins = asked.any and search.trials.margins({}) not in _WITHOUT_MARGINS
                search.evaluate([{}])
                searched = (
                    axes if vary or not system.controller.runs_guest_code else _steady_axes(search, axes, result.notes)
                )
                if searched:
                    search.run(
                        searched,
                        evaluations,
                        seed,
                        range(fresh.stop, fresh.stop + _SCOUTED) if random and asked.any else None,
                    )
                result._traces = _check(result, search, searched, fresh)
            except KeyboardInterrupt:
                result.interrupted, result.rows, result.margins = True, [], {}
                result.improved = bool(search.tried) and search.best[0] < search.tried[0][0]
                result.values = start | search.best[1] if result.improved else start
                result.notes.append(
                    f"Interrupted after {search.spent} evaluations. The values are the best so far, and not checked."
                )
    if not result.improved:
        result.notes.append("Nothing beat the start values, so they are kept.")
    result.table = summary(result.rows)
    title = f"{system.controller.name} tuned for {goal.score}: {staged.conditions(campaign)}"
    result.toml = parameter_file(
        result, options, chosen[0], staged, "NOT SAFE TO INSTALL. " * (result.safe is False) + title
    )
    if not destination:
        return result
    conditions = f"{system.controller.name} on the {staged.conditions(campaign)}"
    if random and not result.interrupted:
        conditions += f" The scores below are from {len(fresh)} samples that the search did not see."
    with destination.files(result.notes) as folder:
        write(folder / "params.toml", result.toml)
        write_tuning_report(result, folder / "report.html", conditions, axes)
    return result
