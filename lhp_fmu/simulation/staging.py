"""Builds and unpacks the FMUs of every controller and scenario, once for all runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..core.errors import LhpError
from ..export.description import Experiment
from ..export.unpacking import unpack
from ..io.hardware import Hardware
from ..io.in_memory import ControllerLike, InMemory, TableLike, as_list, as_source, is_path, path_of
from ..slaves.recipe import Recipe
from ..system.assembly import System, experiment_for
from ..system.controller import Controller, as_choice, check_controller_exists, choose_controller
from ..system.departures import notes_on_the_files_choices
from ..system.names import check_names
from ..system.options import Options
from ..system.plant import choose_plant
from ..system.scenarios import Scenario, load_scenarios
from ..system.target import Target
from .c_loop import build_loop
from .interfaces import with_interface
from .master import Setup
from .monte_carlo import Campaign
from .plan import time_grid
from .scores import beyond_the_heater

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
class Case:
    """One controller on one scenario, ready to run."""

    labels: dict[str, str]
    setup: Setup


@dataclass
class Stage:
    plant: Recipe
    target: Target
    scratch: Path
    experiments: dict[str, Experiment]  # by scenario
    hardware: Hardware | None
    cases: list[Case] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)  # controller: why it cannot run
    notes: list[str] = field(default_factory=list)

    def _described(self, runs: str, campaign: Campaign) -> str:
        hardware = f"hardware {self.hardware.name}, " if self.hardware and self.hardware.name else ""
        kind = "native" if self.target.native else "Python"
        return f"{self.plant.name} plant, {kind} FMUs; {runs}; {hardware}{campaign.describe()}."

    def conditions(self, campaign: Campaign) -> str:
        steps = dict.fromkeys(
            f"{case.labels['scenario']} at a {case.setup.system.experiment.step:g} s step"
            for case in self.cases
            if case.labels["scenario"] in self.experiments
        )
        return self._described(", ".join(steps), campaign)

    def plant_and_devices(self, campaign: Campaign, is_passive: bool = False) -> str:
        system = self.cases[0].setup.system
        controller = "no controller" if is_passive else system.controller.exact_name
        return self._described(f"{controller} at a {system.experiment.step:g} s step", campaign)

    def add_case(self, scenario: Scenario, plant_settings: Mapping[str, float], hardware: Hardware | None) -> int:
        """The first case's controller and step on another scenario. Gives its number, also for a running pool."""
        first, number = self.cases[0], len(self.cases)
        scenario = scenario.for_the_inputs_of(self.plant.component())
        experiment = experiment_for(scenario, first.setup.system.experiment.step)
        time_grid(experiment)
        plant = (
            replace(self.plant, settings={**self.plant.settings, **plant_settings}) if plant_settings else self.plant
        )
        system = replace(first.setup.system, plant=plant, scenario=scenario, experiment=experiment, hardware=hardware)
        quietly = replace(self.target, progress=False)
        folder = unpack(quietly.pack_scenario(scenario, experiment), self.scratch / f"added{number}")
        setup = replace(first.setup, system=system, folders={**first.setup.folders, "scenario": folder})
        self.cases.append(Case(first.labels | {"scenario": scenario.name}, setup))
        return number


def _scenario_choice(choice: TableLike) -> Choice:
    return choice if is_path(choice) else InMemory(choice.name if isinstance(choice, Scenario) else "scenario", choice)


def closed_loops(options: Options, plant: Recipe, choices: TableLike) -> dict[str, tuple[Scenario, Experiment]]:
    """By label."""
    loaded = {}
    labels = _labels([_scenario_choice(choice) for choice in as_list(choices)])
    for label, scenario in zip(
        labels,
        load_scenarios(labels.values(), options.columns, options.sheet, options.purpose, options.encoding),
        strict=True,
    ):
        experiment = experiment_for(scenario, options.step_for(None))
        time_grid(experiment)
        if scenario.open_loop:
            raise LhpError(f"the scenario {label} drives the heater itself, so no controller runs. Use `lhp-fmu run`.")
        loaded[label] = scenario.for_the_inputs_of(plant.component()), experiment
    return loaded


def stage(
    options: Options,
    controllers: ControllerLike,
    scenarios: TableLike,
    scratch: Path,
    disturbed: bool = False,
    pinned: bool = False,
) -> Stage:
    """The heater of a `disturbed` stage can be made later or stronger, also without --hardware.

    The gains of `pinned` controllers follow nothing, like those of a tuned file.
    """
    target, parameters = Target.of(options), options.parameters()
    plant = choose_plant(options.model, parameters)
    loaded = closed_loops(options, plant, scenarios)
    hardware = options.devices()
    experiments = {label: experiment for label, (_, experiment) in loaded.items()}
    result = Stage(plant, target, scratch, experiments, hardware or (Hardware() if disturbed else None))
    result.notes += notes_on_the_files_choices(options, hardware)
    first = next(iter(result.experiments.values()))
    choices = _labels(list(map(as_choice, as_list(controllers))))
    for choice in choices.values():
        check_controller_exists(choice)

    # Each run sets all parameters.
    plant_folder = unpack(target.pack_recipe(plant.with_default_values().pinned(), first), scratch / "plant")
    loop = build_loop(scratch) if target.native else None
    chosen: dict[str, Controller] = {}
    folders = {}
    for number, (label, choice) in enumerate(choices.items()):
        try:
            chosen[label] = choose_controller(
                choice, parameters, plant, options.connect or {}, first.step, options.delay, hardware
            )
            if pinned and isinstance(law := chosen[label].source, Recipe) and law.is_a_built_in_law:
                chosen[label] = replace(chosen[label], source=law.pinned())
            folders[label] = unpack(target.pack_controller(chosen[label], first), scratch / f"controller{number}")
        except LhpError as error:
            result.refused[label] = str(error)
    if len(chosen) == len(choices):  # a name may belong to a controller that did not load
        check_names(parameters, plant, list(chosen.values()), options.connect)

    for number, (name, (scenario, experiment)) in enumerate(loaded.items()):
        shared = {
            "plant": plant_folder,
            "scenario": unpack(target.pack_scenario(scenario, experiment), scratch / f"scenario{number}"),
        }
        heaters_checked = set()
        for label, folder in folders.items():
            system = System(
                plant,
                chosen[label],
                scenario,
                experiment_for(scenario, options.step_for(choices[label], chosen[label].period)),
                parameters,
                result.hardware,
            )
            result.notes += system.notes
            if system.controller.heater_limits not in heaters_checked:
                heaters_checked.add(system.controller.heater_limits)
                result.notes += [f"{name}: {note}" for note in beyond_the_heater(system)]
            time_grid(system.experiment)
            setup = Setup(system, shared | {"controller": folder}, options.delay, loop)
            setup, on_interface = with_interface(setup, options.interface)
            result.notes += on_interface
            result.cases.append(Case({"controller": label, "scenario": name} | chosen[label].labels, setup))
    result.notes += target.notes
    return result
