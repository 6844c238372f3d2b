"""Tunes one controller on a campaign, and checks the result on validation runs, which the search did not see."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import LhpError
from ...io.destination import Destination
from ...io.files import write
from ...io.in_memory import ControllerLike, ParamsLike, TableLike, TomlLike, as_list, saved_at
from ...io.progress import progress_bar
from ...io.scratch import scratch_folder
from ...plants.signals import PAYLOAD
from ...simulation.margins import NO_STEADY_STATE, NOT_LINEAR, ON_OFF, UNSETTLED, Prober
from ...simulation.monte_carlo import Campaign
from ...simulation.pool import Pool
from ...simulation.staging import stage
from ...system.assembly import System
from ...system.documentation import documented
from ...system.options import Options
from ...system.parameters import Settings
from ...system.requirements import RequirementsLike
from ...system.scenarios import OWN_RANGE, RAMP_TIME
from ..compare.report import summary
from ..verify.command import scope_of, usual_samples
from ..verify.stations import Survey
from ..verify.verifier import Verifier
from . import cascade
from .checks import check
from .files import Tuning, parameter_file, write_tuning_report
from .robustness import Demands, Trials
from .search import Goal, Search
from .search_space import SET_POINT, Axis, Vary, axes_for

_SAMPLES = 6  # for each candidate, where the samples differ
_FRESH = 20  # the fewest for the check
_SCOUTED = 24  # further samples, among which the search looks for hard ones
_MARGINS_RESERVE = 1.1  # since the linear models have neither the mismatch nor the heater's gain error
_WITHOUT_MARGINS = (NOT_LINEAR, ON_OFF, NO_STEADY_STATE, UNSETTLED)


def _steady_axes(search: Search, axes: list[Axis], notes: list[str]) -> list[Axis]:
    """Of a guest's parameters, leaves out those that cannot take a fraction, such as the length of a filter."""
    whole = [axis for axis in axes if axis.start.is_integer() and axis.name != SET_POINT]
    costs = search.evaluate([{axis.name: 1.001 * axis.start} for axis in whole]) if whole else []
    dropped = [axis for axis, cost in zip(whole, costs, strict=True) if cost.failed > search.tried[0][0].failed]
    notes += [f"{axis.name} is not tuned, since the run fails unless it is a whole number." for axis in dropped]
    return [axis for axis in axes if axis not in dropped]


def _critical_points(survey: Survey) -> Prober:
    """Probing a controller that reads many signals takes long, so the search looks at a few points only."""
    if survey.prober.is_alike:
        return survey.prober
    stations = list(survey.stations({}).values())
    linear = [number for number, station in enumerate(stations) if not isinstance(station.loop, str)] or [0]
    least_stable = min(linear, key=lambda number: stations[number].distance_from_instability)
    by_load = sorted(linear, key=lambda number: stations[number].at)
    return survey.prober.only_at(sorted({least_stable, by_load[0], by_load[-1]}))


def _by_the_linear_models(
    system: System, survey: Survey, axes: Sequence[Axis], demands: Demands, delay: bool
) -> dict[str, float]:
    """A second start for the search, where the controller is pi in a cascade."""
    law, step = system.controller, system.experiment.step
    if system.controlled != PAYLOAD or law.exact_name != "pi" or system.plant.name != "detailed":
        return {}
    low, high = law.heater_limits
    dead_time = delay * step + (system.hardware.late if system.hardware else 0.0)
    margins = _MARGINS_RESERVE * demands.gain_margin, _MARGINS_RESERVE * demands.phase_margin
    start = {
        name: value for name, value in law.parameters.items() if name in cascade.GAINS and isinstance(value, float)
    }
    free = {axis.name: (axis.low, axis.high) for axis in axes if axis.name in start}
    return cascade.choose_cascade(
        survey.prober.plants, start, free, cascade.Conditions(step, dead_time, high - low, *margins)
    )


def _notes_on_the_set_point(result: Tuning, system: System, has_own_scenarios: bool) -> list[str]:
    notes = []
    sensor = system.hardware.sensor(PAYLOAD) if system.hardware and system.controlled == PAYLOAD else None
    if sensor and any(sensor.offset):
        notes.append(
            f"The search and its scores leave out the offset of the {PAYLOAD} sensor. The verification has it."
        )
    if has_own_scenarios and (shift := result.values.get(SET_POINT, 0.0) - result.start.get(SET_POINT, 0.0)):
        notes.append(
            f"The scenarios' set points were moved by {shift:+.3g} K. Move a column T_set in your own file too."
        )
    return notes


@documented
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
    encoding: str | None = None,
    native: bool | None = None,
    fmi: int = 2,
    delay: bool = False,
    interface: str | None = None,
    hardware: TomlLike | None = None,
    controlled: str | None = None,
    mismatch: float = 0.0,
    noise: float = 0.0,
    samples: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    vary: Vary | None = None,
    score: str = "rms_error_K",
    limits: Mapping[str, float | str] | None = None,
    travel_price: float = 10.0,
    energy_price: float = 0.0,
    evaluations: int = 150,
    extra_delay: float | None = None,
    stronger_heater: float = 0.3,
    error_growth: float = 2.0,
    gain_margin: float = 2.0,
    phase_margin: float = 30.0,
    demands: bool = True,
    requirements: RequirementsLike | None = None,
    ramp_time: float = RAMP_TIME,
    progress: bool = False,
) -> Tuning:
    """Tune one controller under robustness requirements, and verify the result.

    Args:
        out: Folder for params.toml and report.html, or None to write nothing.
        controller: A controller as `run` takes it. The default is that of the parameter file, or else "pi".
        scenario: The scenario to tune on, as `run` takes it. The default is "operating-range" if the parameter file
            states a range, and else "ramps".
        samples: Number of Monte Carlo runs for each candidate. The default is six if anything is random, and else one.
        vary: The parameters to tune: a list of names, or a dict of (low, high) bounds in SI units. The default is the
            controller's gains.
        score: The key of the score to minimize.
        limits: Upper bounds on other scores, in SI units as their keys name them: {'max_error_K': 0.1}.
        travel_price: Weight of heater activity, in s. The cost grows by this times the total variation of Q_cc, divided
            by the heater's range and the duration.
        energy_price: Weight of the mean heater power, in K/W. Above 0 the set point is tuned too.
        evaluations: Largest number of candidates.
        extra_delay: Further dead time that the loop must tolerate, in s. The default is 1 s or one step, whichever is
            longer.
        stronger_heater: Relative rise of the heater's gain that the loop must tolerate, dimensionless.
        error_growth: Factor by which either of those two may raise the RMS error, dimensionless.
        gain_margin: Smallest gain margin, both up and down, as a dimensionless factor.
        phase_margin: Smallest phase margin, in degrees.
        demands: False lifts all robustness requirements. A value of 0 lifts a single one.

    Returns:
        An object with the tuned `values`, their `start` values, `improved`, `safe` (whether every requirement and case
        is met), `margins`, `verification`, the `path` of params.toml and its text `toml`, and `notes`. After Ctrl-C it
        holds the best candidate so far, and `interrupted` is true. It can be passed on as `params`.

    Raises:
        LhpError: For bad input.

    Example:
        >>> profile = {"time": [0, 50, 110, 200], "Q_evap": [60, 60, 80, 80]}
        >>> tuning = lhp_fmu.tune(None, scenario=profile, step=1.0, vary=["gain"], evaluations=8, demands=False)
        >>> list(tuning.values)
        ['gain']
    """
    options = Options.among(locals(), controller="pi", scenario="ramps")
    random = bool(mismatch or noise or options.devices())
    campaign = Campaign(delay, mismatch, noise, (_SAMPLES if random else 1) if samples is None else samples, seed)
    goal, chosen = (
        Goal.of(score, travel_price, limits or {}, energy_price),
        as_list(options.controller if controllers is None else controllers),
    )
    has_a_range, names_scenarios = bool(options.purpose.ranges), scenario is not None or scenarios is not None
    usual = OWN_RANGE if has_a_range and not names_scenarios else options.scenario
    scenarios = as_list(usual if scenarios is None else scenarios)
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
    if options.passive:
        raise LhpError(f"{options.parameters().file} is for a loop with no heater. Name a --controller to tune one.")
    if evaluations < 2:
        raise LhpError(f"--evaluations is {evaluations}. Give 2 or more.")
    fresh = range(campaign.samples, campaign.samples + (max(campaign.samples, _FRESH) if random else 1))
    own = scenarios if names_scenarios or not has_a_range else []
    scope = replace(scope_of(options, requirements, ramp_time, scenarios=own), covers_the_range=has_a_range)
    with scratch_folder() as scratch:
        staged = stage(options, chosen, scenarios, scratch, disturbed=asked.any, pinned=True)
        for cause in staged.refused.values():
            raise LhpError(cause)
        system = staged.cases[0].setup.system
        if not has_a_range:
            scope = replace(scope, range=replace(scope.range, T_set=system.scenario.at_start()["T_set"]))
        axes = axes_for(system, vary, scope.range.T_set, prices_energy=energy_price > 0.0)
        start = {axis.name: axis.start for axis in axes}
        result = Tuning(
            None if out is None else Path(out) / "params.toml", start, start, notes=list(dict.fromkeys(staged.notes))
        )
        with (
            Pool(staged.cases, campaign, jobs, len(fresh) * evaluations, scratch) as pool,
            progress_bar("Tuning", evaluations, progress) as bar,
        ):
            cases = list(staged.cases)  # the verifier adds its own
            verifier = Verifier(staged, pool, replace(campaign, samples=usual_samples(mismatch)), scope, progress)
            survey = verifier.survey
            assert isinstance(survey, Survey)
            trials = Trials(
                pool, cases, asked, survey.prober, _critical_points(survey), verifier.judge(), scope.range.T_set
            )
            search = Search(trials, list(range(campaign.samples)), goal, bar)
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
                        _by_the_linear_models(system, survey, searched, asked, delay),
                    )
                result._traces = check(result, search, verifier, searched, fresh)
            except KeyboardInterrupt:
                result.interrupted, result.rows, result.margins, result.verification = True, [], {}, None
                result.improved = bool(search.tried) and search.best[0] < search.tried[0][0]
                result.values = start | search.best[1] if result.improved else start
                result.notes.append(
                    f"Interrupted after {search.spent} evaluations. The values are the best so far, and not checked."
                )
    if not result.improved:
        result.notes.append("Nothing beat the start values, so they are kept.")
    result.notes += _notes_on_the_set_point(result, system, names_scenarios)
    result.table = summary(result.rows)
    title = f"{system.controller.name} tuned for {goal.score}: {staged.conditions(campaign)}"
    result.toml = parameter_file(result, options, chosen[0], staged, f"{result.claim} {title}")
    if not destination:
        return result
    conditions = f"{system.controller.name} on the {staged.conditions(campaign)}"
    if random and not result.interrupted:
        conditions += f" The scores below are from {len(fresh)} validation runs, which the search did not see."
    with destination.files(result.notes) as folder:
        write(folder / "params.toml", result.toml)
        write_tuning_report(result, folder / "report.html", conditions, axes)
    return result
