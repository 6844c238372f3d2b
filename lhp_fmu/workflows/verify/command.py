"""Does this controller keep this loop within its requirements, everywhere in its operating range?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import LhpError
from ...io.destination import Destination
from ...io.in_memory import ControllerLike, ParamsLike, TableLike, TomlLike, as_list
from ...io.scratch import scratch_folder
from ...simulation.monte_carlo import Campaign
from ...simulation.pool import Pool
from ...simulation.scores import SCORE_UNITS
from ...simulation.staging import closed_loops, stage
from ...slaves.recipe import Recipe
from ...system.departures import notes_on_departures
from ...system.documentation import documented
from ...system.options import Options
from ...system.parameters import Settings
from ...system.plant import choose_plant
from ...system.requirements import RAMP_TIMES, Requirements, RequirementsLike, read_requirements
from ...system.scenarios import RAMP_TIME
from ...system.steady_state.plant import SteadyPlant
from ...system.target import native_where_installed
from .cases import Cases
from .operating_range import OperatingRange
from .report import REPORT, TABLE, write_files
from .result import CASES_FOLDER, Verification
from .verifier import Scope, Verifier

_SAMPLES = 5  # plants that --mismatch draws, beside the nominal one
_ENOUGH_FOR_ALL_CORES = 1000  # runs


def usual_samples(mismatch: float) -> int:
    return _SAMPLES if mismatch else 1


def requirements_on(plant: Recipe, stated: RequirementsLike | None, place: str = "--require") -> Requirements:
    component = plant.component()
    outputs = {name: component.by_name[name].unit for name in component.names("output")}
    return read_requirements(stated, outputs, SCORE_UNITS, place)


def scope_of(
    options: Options,
    requirements: RequirementsLike | None,
    ramp_time: float,
    loads: tuple[float, float] | None = None,
    sinks: tuple[float, float] | None = None,
    scenarios: Sequence[TableLike] = (),
) -> Scope:
    """Refuses what is wrong before any FMU is built."""
    if not RAMP_TIMES[0] <= ramp_time <= RAMP_TIMES[1]:
        raise LhpError(f"--ramp-time is {ramp_time:g} s. Give {RAMP_TIMES[0]:g} to {RAMP_TIMES[1]:g} s.")
    plant = choose_plant(options.model, options.parameters())
    operating_range = OperatingRange.of(options.purpose, loads, sinks)
    if options.passive:  # the cases' scenarios have a set point all the same
        operating_range = replace(operating_range, T_set=plant.fluid.within_range(operating_range.T_set))
    own = [scenario for scenario, _ in closed_loops(options, plant, scenarios).values()]
    required, controlled = requirements_on(plant, requirements), options.purpose.controlled_signal
    return Scope(operating_range, required, float(ramp_time), own, is_passive=options.passive, controlled=controlled)


def verified(options: Options, scope: Scope, campaign: Campaign, jobs: int | None, informs: bool) -> Verification:
    options = native_where_installed(options)
    scope.range.check(SteadyPlant(choose_plant(options.model, options.parameters()), options.purpose.controlled_signal))
    centre = next(Cases(scope.range, RAMP_TIME, scope.ramp_time).holds()).scenario
    with scratch_folder() as scratch:
        staged = stage(replace(options, columns=None, sheet=None), [options.controller], [centre], scratch)
        for cause in staged.refused.values():
            raise LhpError(cause)
        with Pool(staged.cases, campaign, jobs, _ENOUGH_FOR_ALL_CORES, scratch) as pool:
            result = Verifier(staged, pool, campaign, scope, options.progress).verify({}, informs)
    system = staged.cases[0].setup.system
    notes = [*staged.notes, *(note for scenario in scope.scenarios for note in scenario.notes)]
    notes += notes_on_departures(
        options, [options.controller], system.controller, system.experiment.step, system.hardware
    )
    if scope.is_passive:  # those are on the controller that was staged and never ran
        notes = []
    result.notes = list(dict.fromkeys([*notes, *(note for run in result.runs for note in run.outcome.notes)]))
    return result


@documented
def verify(
    out: str | Path | None = "out",
    *,
    model: str | None = None,
    controller: ControllerLike = None,
    controllers: Sequence[ControllerLike] | None = None,
    loads: tuple[float, float] | None = None,
    sinks: tuple[float, float] | None = None,
    requirements: RequirementsLike | None = None,
    ramp_time: float = RAMP_TIME,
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
    progress: bool = False,
) -> Verification:
    """Simulate one controller over the whole operating range, and judge it against the requirements.

    Args:
        out: Folder for verification.csv, report.html and cases/, or None to write nothing.
        scenario: A scenario of your own, as `run` takes it. It becomes a further case.
        native: True for compiled FMUs, and False for Python. The default is compiled where the native extra is
            installed.
        samples: Number of Monte Carlo runs for each case. The default is five with `mismatch`, beside the nominal
            plant.

    Returns:
        An object with `passed`, the lines of the `verdict`, `rows` (one dict for each run), the stability `margins`,
        the `fastest_ramp` that passed in s, and `notes`.

    Raises:
        LhpError: For bad input. A failed case is no error.

    Example:
        >>> lhp_fmu.verify(None, controller="pi", loads=(40, 70), sinks=(268.15, 278.15)).passed
        True
    """
    options = Options.among(locals())
    if controllers is not None:
        if len(chosen := as_list(controllers)) != 1:
            raise LhpError(f"verify takes one controller, and got {len(chosen)}. Run it once for each.")
        options = replace(options, controller=chosen[0], from_the_file=options.from_the_file - {"controller"})
    own = as_list(scenarios) if scenarios is not None else [] if scenario is None else as_list(scenario)
    campaign = Campaign(delay, mismatch, noise, usual_samples(mismatch) if samples is None else samples, seed)
    destination = None if out is None else Destination(out, (TABLE, REPORT), [*own, *options.input_files])
    result = verified(options, scope_of(options, requirements, ramp_time, loads, sinks, own), campaign, jobs, True)
    if not (loads is not None and sinks is not None) and not options.purpose.ranges:
        result.notes.append("No operating range is stated, so it is the paper's. Give yours with --loads and --sinks.")
    if destination:
        with destination.files(result.notes, destination.earlier_files_in(CASES_FOLDER)) as folder:
            write_files(result, folder)
    return result
