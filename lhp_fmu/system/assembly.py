"""Puts a system together from the user's choices."""

from collections.abc import Iterable

from ..core.errors import LhpError
from ..io.in_memory import ControllerLike, TableLike
from .controller import choose_controller
from .departures import note_departures, note_the_files_choices
from .names import check_names
from .options import Options
from .scenarios import Scenario, default_scenario, load_scenarios
from .system import System, experiment_for
from .tuning.defaults import with_default_gains


def scenarios_for(options: Options, choices: Iterable[TableLike]) -> list[Scenario]:
    """None among them is the default."""
    choices = [default_scenario("steps", options.specification) if choice is None else choice for choice in choices]
    return load_scenarios(choices, options.columns, options.sheet, options.specification, options.encoding)


def system_of(options: Options, choice: ControllerLike, scenario: Scenario) -> System:
    if scenario.open_loop and options.hardware is not None and options.specification.devices:
        raise LhpError(f"{scenario.name} drives the heater itself, so no controller runs. Leave out --hardware.")
    plant, parameters = options.plant, options.parameters
    hardware = None if scenario.open_loop else options.specification.devices
    step = experiment_for(scenario, options.step_for(choice)).step
    controller = choose_controller(choice, parameters, plant, options.connect or {}, step, options.delay, hardware)
    system = System(plant, controller, scenario, options.step_for(choice, controller.period), parameters, hardware)
    system = system.on(scenario)
    note_the_files_choices(options, system.hardware)
    return system if options.tunes else with_default_gains(system, options.delay)


def assemble(options: Options, scenario: TableLike = None) -> System:
    """For a command with one controller and one scenario."""
    system = system_of(options, options.chosen_controller, scenarios_for(options, [scenario])[0])
    check_names(system.parameters, system.plant, [system.controller], options.connect)
    if not system.scenario.open_loop:
        note_departures(options, [options.chosen_controller], system.controller, system.experiment.step)
    return system
