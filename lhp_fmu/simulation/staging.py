"""Builds and unpacks the FMUs of every controller and scenario, once for all runs."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import LhpError
from ..export.unpacking import unpack
from ..io.hardware import Hardware
from ..io.in_memory import ControllerLike, InMemory, TableLike, as_source, is_path, path_of
from ..io.notes import note
from ..io.scratch import scratch_folder
from ..system.assembly import scenarios_for, system_of
from ..system.controller import as_choice, check_controller_exists
from ..system.names import check_names
from ..system.options import Options
from ..system.scenarios import Scenario, default_scenario
from ..system.system import System, experiment_for
from ..system.target import Target
from .c_loop import build_loop
from .interfaces import with_interface
from .master import Setup
from .monte_carlo import MonteCarlo, Outcome, Runner
from .plan import Plan, time_grid
from .pool import Pool
from .scores import beyond_the_heater
from .worker import blame

Choice = str | Path | InMemory


def _labels(choices: Sequence[Choice]) -> dict[str, Choice]:
    """File names, or whole paths where two files have the same name. Objects of the same name are numbered."""
    distinct = list(dict.fromkeys(choices))
    names = [path_of(as_source(choice, "")).name for choice in distinct]
    labels: dict[str, Choice] = {}
    for index, (name, choice) in enumerate(zip(names, distinct, strict=True)):
        if names.count(name) == 1:
            labels[name] = choice
        elif isinstance(choice, InMemory):
            label = f"{name} {names[: index + 1].count(name)}"
            labels[label] = InMemory(label, choice.value)
        else:
            labels[str(choice)] = choice
    return labels


@dataclass(frozen=True)
class StagedSystem:
    """One controller on one scenario, as a task of the pool."""

    labels: dict[str, str]
    setup: Setup
    study: MonteCarlo

    @property
    def owner(self) -> str | None:
        return self.labels["controller"] if self.setup.system.controller.runs_user_code else None

    def runner(self, progress_in: Path | None) -> Runner:
        return Runner(self.setup, self.study, progress_in)

    def lost(self, error: LhpError, progress: int) -> Outcome:
        return Outcome(blame(error, Plan(self.setup.system, self.setup.delay), progress))


class Stage:
    """The FMUs of some controllers and scenarios, and a pool that runs them."""

    pool: Pool[Outcome]

    def __init__(self, options: Options, target: Target, study: MonteCarlo, scratch: Path) -> None:
        self.options, self.target, self.study, self._scratch = options, target, study, scratch
        self.tasks: list[StagedSystem] = []
        self.refused: dict[str, LhpError] = {}  # by controller

    @property
    def system(self) -> System:
        """The first."""
        return self.tasks[0].setup.system

    def described(self, runs: str, *more: str) -> str:
        devices = self.options.specification.devices
        parts = [f"hardware {devices.name}, with {devices.dead_time:g} s of dead time" if devices else "ideal hardware"]
        parts += ["one step of delay"] if self.options.delay else []
        kind = "native" if self.target.native else "Python"
        return f"{self.options.plant.name} plant, {kind} FMUs; {runs}; {', '.join([*parts, *more])}."

    def conditions(self, scenarios: Collection[str]) -> str:
        steps = ((task.labels["scenario"], task.setup.system.experiment.step) for task in self.tasks)
        runs = ", ".join(dict.fromkeys(f"{name} at a {step:g} s step" for name, step in steps if name in scenarios))
        study = self.study
        samples = f"{study.samples} sample{'s' if study.samples > 1 else ''}"
        return self.described(runs, *study.describe(), samples, f"seed {study.seed}")

    def add(self, labels: dict[str, str], setup: Setup) -> int:
        """With the FMU of the system's scenario. Gives the task's number, also for a running pool."""
        system, number = setup.system, len(self.tasks)
        time_grid(system.experiment)
        files = replace(self.target, progress=False).pack_scenario(system.scenario, system.experiment)
        setup = replace(
            setup, folders={**setup.folders, "scenario": unpack(files, self._scratch / f"scenario{number}")}
        )
        self.tasks.append(StagedSystem(labels, setup, self.study))
        return number

    def add_case(self, scenario: Scenario, plant_settings: Mapping[str, float], hardware: Hardware | None) -> int:
        """The first system's controller and step on another scenario."""
        first, system = self.tasks[0], self.system
        plant = replace(system.plant, settings={**system.plant.settings, **plant_settings})
        system = replace(system, plant=plant, step=system.experiment.step, hardware=hardware).on(scenario)
        return self.add(first.labels | {"scenario": scenario.name}, replace(first.setup, system=system))


def closed_loops(options: Options, choices: Iterable[TableLike], usual: str = "steps") -> dict[str, Scenario]:
    """By label. None among the choices is the default."""
    choices = [default_scenario(usual, options.specification) if choice is None else choice for choice in choices]
    labels = _labels([choice if is_path(choice) else InMemory("scenario", choice) for choice in choices])
    loaded = dict(zip(labels, scenarios_for(options, labels.values()), strict=True))
    for label, scenario in loaded.items():
        time_grid(experiment_for(scenario, options.step_for(None)))
        if scenario.open_loop:
            raise LhpError(f"the scenario {label} drives the heater itself, so no controller runs. Use `lhp-fmu run`.")
    return loaded


@contextmanager
def staged(
    options: Options,
    target: Target,
    study: MonteCarlo,
    controllers: Sequence[ControllerLike],
    scenarios: Mapping[str, Scenario],
    prepared: Callable[[System], System] = lambda system: system,
    runs_once: bool = False,
) -> Iterator[Stage]:
    """With `runs_once`, a controller that cannot run is only set aside, and there are no more workers than runs."""
    choices, first = _labels(list(map(as_choice, controllers))), next(iter(scenarios.values()))
    for choice in choices.values():
        check_controller_exists(choice)
    with scratch_folder() as scratch:
        stage, setups = Stage(options, target, study, scratch), {}
        plant, loop = target.unpacked_plant(options.plant, scratch), build_loop(scratch) if target.native else None
        for number, (label, choice) in enumerate(choices.items()):
            try:
                system = prepared(system_of(options, choice, first))
                law = unpack(target.pack_controller(system.controller, system.experiment), scratch / f"law{number}")
            except LhpError as error:
                if not runs_once:
                    raise
                stage.refused[label] = error
                continue
            setup = Setup(system, {"plant": plant, "controller": law}, options.delay, loop)
            setups[label] = with_interface(setup, options.interface)
        if not stage.refused:  # a name may belong to a controller that did not load
            laws = [setup.system.controller for setup in setups.values()]
            check_names(options.parameters, options.plant, laws, options.connect)
        for name, scenario in scenarios.items():
            heaters = set()
            for label, setup in setups.items():
                system = setup.system.on(scenario)
                system.note_limits()
                if system.controller.heater_limits not in heaters:
                    heaters.add(system.controller.heater_limits)
                    note(*(f"{name}: {text}" for text in beyond_the_heater(system)))
                labels = {"controller": label, "scenario": name} | system.controller.labels
                stage.add(labels, replace(setup, system=system))
        runs = len(stage.tasks) * study.samples if runs_once else None
        with Pool(stage.tasks, scratch, options.jobs, runs) as stage.pool:
            yield stage
