"""Tunes one controller on a campaign, and checks the result on samples that the search did not see."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tqdm import tqdm

from ..core.errors import LhpError
from ..core.files import write
from ..inputs.parameters import Settings, spelled_as
from ..inputs.toml_files import toml_text
from ..system.options import Options
from ..system.scratch import scratch_folder
from ..system.settings import built_in_parameters
from ..system.target import Target
from .campaign import Campaign, Job, Row, Traces
from .margins import Margins, find_margins, resting_case
from .pool import Pool
from .report import failures, summary, write_report
from .search import Goal, Search
from .search_space import Axis, Vary, axes_for
from .staging import Choices, Stage, as_list, stage

_SAMPLES = 6  # for each candidate, where the samples differ
_FRESH = 20  # the fewest for the check
_WORTHWHILE = 1e-3  # of the cost


@dataclass
class Tuning:
    path: Path  # of params.toml
    start: dict[str, float]
    values: dict[str, float]  # the start values if nothing beat them
    improved: bool = False
    interrupted: bool = False
    rows: list[Row] = field(default_factory=list)  # of the fresh samples, with "before" and "after" as the controller
    table: list[list[str]] = field(default_factory=list)
    margins: dict[str, Margins | str] = field(default_factory=dict)  # before and after, or why there are none
    notes: list[str] = field(default_factory=list)


def _write_params(result: Tuning, options: Options, staged: Stage, title: str) -> None:
    """All that the user gave, and the tuned values. A name that is not the controller's alone gets its prefix."""
    given, plant = options.parameters(), staged.plant.component().by_name
    entries: dict[str, object] = given.other_entries()
    tuned = {name.lower() for name in result.values}
    for word, value in (*given.from_file.items(), *given.overrides.items()):
        name = word.lower().removeprefix("controller.")
        if name not in tuned or spelled_as(word, plant):
            key = word if "." in word or spelled_as(word, built_in_parameters()) else f"controller.{word}"
            entries = {other: kept for other, kept in entries.items() if other.lower() != key.lower()} | {
                key: _as_written(value)
            }
    keys = {
        name: name if name in built_in_parameters() and name not in plant else f"controller.{name}"
        for name in result.values
    }
    comments = {
        keys[name]: f"tuned, from {start:.6g}" if result.improved else "kept" for name, start in result.start.items()
    }
    write(
        result.path, toml_text(title, entries | {keys[name]: value for name, value in result.values.items()}, comments)
    )


def _as_written(value: object) -> object:
    """--set gives numbers as text. One with a leading zero may well be text."""
    return (
        float(value)
        if isinstance(value, str) and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d*)?([eE][-+]?\d+)?", value)
        else value
    )


def _steady_axes(search: Search, axes: list[Axis], notes: list[str]) -> list[Axis]:
    """Of a guest's parameters, leaves out those that cannot take a fraction, such as the length of a filter."""
    whole = [axis for axis in axes if axis.start.is_integer()]
    costs = search.evaluate([{axis.name: 1.001 * axis.start} for axis in whole]) if whole else []
    dropped = [axis for axis, cost in zip(whole, costs, strict=True) if cost.failed > search.tried[0][0].failed]
    notes += [f"{axis.name} is not tuned, since the run fails unless it is a whole number." for axis in dropped]
    return [axis for axis in axes if axis not in dropped]


def _check(result: Tuning, search: Search, fresh: range, found: dict[str, float]) -> dict[tuple[str, str], Traces]:
    """Runs the start values and those found on the fresh samples, and keeps the better."""
    costs, warnings = {}, {}
    traces: dict[tuple[str, str], Traces] = {}
    for label, settings in (("before", {}), ("after", found)):
        by_case = []
        for number, case in enumerate(search.cases):
            outcomes = list(
                search.pool.run(Job(number, sample, settings, traced=sample == fresh[0]) for sample in fresh)
            )
            labels = case.labels | {"controller": label}
            by_case.append([labels | {"sample": sample} | o.row for sample, o in zip(fresh, outcomes, strict=True)])
            traces |= {(case.labels["scenario"], label): outcomes[0].traces} if outcomes[0].traces else {}
            warnings[label] = [*outcomes[0].notes, *outcomes[0].warnings]
        costs[label] = search.goal.cost(search.cases, by_case)
        result.rows += [row for rows in by_case for row in rows]
    result.improved = costs["after"] < replace(costs["before"], logarithm=costs["before"].logarithm - _WORTHWHILE)
    kept = "after" if result.improved else "before"
    result.notes += warnings[kept]
    if costs[kept].failed:
        result.notes.append(
            f"Runs still fail. The first: {failures([r for r in result.rows if r['controller'] == kept])[0]}"
        )
    elif costs[kept].breach:
        result.notes.append(
            "The result does not meet every --limit on the fresh samples. Loosen one, or vary more parameters."
        )
    return traces


def _write_report(
    result: Tuning, path: Path, conditions: str, axes: Sequence[Axis], traces: Mapping[tuple[str, str], Traces]
) -> None:
    parameters = [
        [a.name, f"{a.low:.4g} to {a.high:.4g}", f"{a.start:.4g}", f"{result.values[a.name]:.4g}"] for a in axes
    ]
    margins = [
        [label, found, "-", "-", "-"] if isinstance(found, str) else [label, "", *found.cells()]
        for label, found in result.margins.items()
    ]
    tables = {"Parameters": [["name", "bounds", "before", "after"], *parameters]}
    if margins:
        heading = ["tuning", "remark", "gain margin [factor]", "phase margin [°]", "delay margin [s]"]
        tables["Margins at the reading of T_cc, on the nominal plant at the scenario's first row"] = [heading, *margins]
    write_report(path, conditions, result.rows, traces, result.notes, "Controller tuning", tables)


def tune(
    out: str | Path = "out",
    *,
    model: str = "paper",
    controller: str | Path = "pi",
    controllers: Choices | None = None,
    scenario: str | Path = "ramps",
    scenarios: Choices | None = None,
    step: float | None = None,
    params: str | Path | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    native: bool | None = None,
    fmi: int = 2,
    delay: bool = False,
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
    progress: bool = False,
) -> Tuning:
    """Tune one controller, and write params.toml and report.html into `out`.

    The arguments are the options of `lhp-fmu tune`; `controllers` and `scenarios` may stand for the singular ones, as
    in `compare`. Bad input raises LhpError. After Ctrl-C it writes and returns the best so far, as `interrupted`.
    """
    options, random = Options.among(locals()), bool(mismatch or noise)
    campaign = Campaign(delay, mismatch, noise, (_SAMPLES if random else 1) if samples is None else samples, seed)
    goal, chosen = (
        Goal.of(score, travel_price, limits or {}),
        as_list(controller if controllers is None else controllers),
    )
    if len(chosen) != 1 or scenarios == []:
        raise LhpError(
            f"tune takes one controller and at least one scenario, and got {len(chosen)} controllers. Run it "
            "once for each."
        )
    if evaluations < 2:
        raise LhpError(f"--evaluations is {evaluations}. Give 2 or more.")
    fresh = range(campaign.samples, campaign.samples + (max(campaign.samples, _FRESH) if random else 1))
    with scratch_folder() as scratch:
        staged = stage(options, chosen, scenarios or scenario, scratch)
        for cause in staged.refused.values():
            raise LhpError(cause)
        system = staged.cases[0].setup.system
        axes = axes_for(system.controller, vary, system.experiment.step)
        start = {axis.name: axis.start for axis in axes}
        result = Tuning(Path(out) / "params.toml", start, start, notes=list(dict.fromkeys(staged.notes)))
        traces: dict[tuple[str, str], Traces] = {}
        cases = [*staged.cases, resting_case(staged.cases[0], Target.of(options), scratch)]
        with (
            Pool(cases, campaign, jobs, len(fresh) * evaluations, scratch) as pool,
            tqdm(total=evaluations, desc="Tuning", disable=not progress, leave=False) as bar,
        ):
            search = Search(pool, staged.cases, campaign.samples, goal, bar)
            try:
                search.evaluate([{}])
                searched = (
                    axes if vary or not system.controller.runs_guest_code else _steady_axes(search, axes, result.notes)
                )
                if searched:
                    search.run(searched, evaluations, seed)
                traces = _check(result, search, fresh, search.best[1])
                for label, values in (("before", {}), ("after", search.best[1] if result.improved else {})):
                    result.margins[label] = find_margins(pool, len(staged.cases), system.experiment.step, values)
            except KeyboardInterrupt:
                result.interrupted, result.rows = True, []
                result.improved = bool(search.tried) and search.best[0] < search.tried[0][0]
                result.notes.append(
                    f"Interrupted after {len(search.tried)} evaluations. The values are the best so far, and "
                    "not checked."
                )
    if result.improved:
        result.values = start | search.best[1]
    else:
        result.notes.append("Nothing beat the start values, so they are kept.")
    result.table = summary(result.rows)
    _write_params(
        result, options, staged, f"{system.controller.name} tuned for {goal.score}: {staged.conditions(campaign)}"
    )
    checked = f" The scores below are from {len(fresh)} samples that the search did not see." * (
        random and not result.interrupted
    )
    _write_report(
        result,
        Path(out) / "report.html",
        f"{system.controller.name} on the {staged.conditions(campaign)}{checked}",
        axes,
        traces,
    )
    return result
