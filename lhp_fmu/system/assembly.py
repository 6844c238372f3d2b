"""Plant, controller and scenario as one system, and where it starts."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..controllers.parts.heater import START_POWER
from ..core.errors import LhpError
from ..core.ops import clip
from ..export.description import Experiment
from ..export.wiring import Wire, wires
from ..io.hardware import SENSED, Hardware
from ..plants.signals import SENSOR
from ..slaves.recipe import Recipe
from .controller import Controller, choose_controller
from .coverage import notes_on_parameters
from .departures import notes_on_departures, notes_on_the_files_choices
from .names import check_names
from .options import Options
from .parameters import Parameters
from .plant import choose_plant
from .scenarios import Scenario, load_scenarios
from .sensors import notes_on_hardware
from .steady_state.plant import SteadyPlant


def experiment_for(scenario: Scenario, step: float | None) -> Experiment:
    if step is not None and not 0.0 < step < math.inf:
        raise LhpError(f"the step is {step} s. It must be a positive number of seconds.")
    return Experiment(scenario.profile.times[0], scenario.profile.times[-1], float(step or scenario.step))


@dataclass(frozen=True)
class System:
    """What is simulated, before it becomes files."""

    plant: Recipe
    controller: Controller
    scenario: Scenario
    experiment: Experiment
    parameters: Parameters = field(default_factory=Parameters)
    hardware: Hardware | None = None
    remarks: tuple[str, ...] = ()  # on how the options and the parameter file go together

    @property
    def notes(self) -> list[str]:
        return self.notes_for(self.scenario.signals)

    def notes_for(self, signals: Mapping[str, Any]) -> list[str]:
        """`signals` holds the values that the run goes through."""
        on_parameters = notes_on_parameters(self.parameters, self.plant, signals)
        on_hardware = notes_on_hardware(self.hardware, self.controller.name, self.sensed(), self.constants)
        on_step = [] if self.scenario.open_loop else self.controller.notes_on_step(self.experiment.step)
        return [*self.remarks, *self.scenario.notes, *self.controller.notes, *on_step, *on_parameters, *on_hardware]

    def wires(self) -> list[Wire]:
        return wires(self.plant.component(), None if self.scenario.open_loop else self.controller.ports)

    def sensed(self) -> dict[str, tuple[str, str]]:
        """The signals that the controller reads from sensors, and the source of each."""
        sources = (wire.source for wire in self.wires() if wire.target[0] == "controller")
        named = {"T_cc" if source[1] == SENSOR else source[1]: source for source in sources}
        return {name: source for name, source in named.items() if name in SENSED}

    def signals_at_rest(self) -> dict[str, float]:
        """The scenario's first row, and the plant's variables when it holds the set point there."""
        first, steady = self.scenario.at_start(), self.steady_plant()
        T_cc = steady.chamber_temperature(first["T_set"], self.start.inputs)
        return first | steady.at(self.plant.fluid.within_range(T_cc), self.start.inputs)

    @property
    def controlled(self) -> str:
        """The signal that T_set is the set point of. An open loop has no set point, and is scored on T_cc."""
        return "T_cc" if self.scenario.open_loop else self.controller.controlled

    def steady_plant(self, changes: Mapping[str, float] | None = None) -> SteadyPlant:
        return SteadyPlant(replace(self.plant, settings={**self.plant.settings, **(changes or {})}), self.controlled)

    @cached_property
    def start(self) -> "Start":
        """Every run and every export of this system begins here."""
        return equilibrium_start(self)

    @cached_property
    def constants(self) -> dict[str, float]:
        """What the controller gets for each signal that the hardware lacks: as stated there, or the start's value."""
        sensors = {name: self.hardware.sensor(name) for name in self.sensed()} if self.hardware else {}
        stated = {name: sensor.constant for name, sensor in sensors.items() if sensor and sensor.absent}
        first = self.scenario.at_start()
        if stated.keys() - first.keys():
            first = self.signals_at_rest()
        return {name: first[name] if constant is None else constant for name, constant in stated.items()}


def assemble(options: Options) -> System:
    parameters = options.parameters()
    plant = choose_plant(options.model, parameters)
    (scenario,) = load_scenarios(
        [options.scenario], options.columns, options.sheet, parameters.purpose, options.encoding
    )
    scenario = (scenario.unheated() if options.passive else scenario).for_the_inputs_of(plant.component())
    step, hardware = experiment_for(scenario, options.step_for(options.controller)).step, options.devices()
    if hardware and scenario.open_loop:
        if "hardware" not in options.from_the_file:
            raise LhpError(f"{scenario.name} drives the heater itself, so no controller runs. Leave out --hardware.")
        hardware = None
    controller = choose_controller(
        options.controller, parameters, plant, options.connect or {}, step, options.delay, hardware
    )
    check_names(parameters, plant, [controller], options.connect)
    experiment = experiment_for(scenario, options.step_for(options.controller, controller.period))
    remarks = notes_on_the_files_choices(options, hardware)
    if not scenario.open_loop:
        remarks += notes_on_departures(options, [options.controller], controller, experiment.step, hardware)
    return System(plant, controller, scenario, experiment, parameters, hardware, tuple(remarks))


@dataclass(frozen=True)
class Start:
    plant: dict[str, float]  # parameters
    controller: dict[str, Any]
    inputs: dict[str, float]  # of the plant


def controller_start(law: Controller, holding_power: float | None = None) -> dict[str, Any]:
    """The parameters that it starts with."""
    chosen = {name: value for name, value in law.chosen.items() if name in law.parameters}
    takes_it = law.starts_from_the_holding_power and holding_power is not None
    return ({START_POWER: holding_power} if takes_it else {}) | chosen


def equilibrium_start(system: System, steady: SteadyPlant | None = None, heater_gain: float = 1.0) -> Start:
    """What starts the run at rest, or cold if the scenario says so, unless the user chose otherwise."""
    steady, first, law = steady or system.steady_plant(), system.scenario.at_start(), system.controller
    inputs, known = (
        {name: first[name] for name in steady.component.names("input") if name in first},
        steady.component.by_name,
    )
    plant: dict[str, float] = {}
    controller = controller_start(law)
    with suppress(ArithmeticError, ValueError):  # the FMU explains a bad input better
        if system.scenario.open_loop:
            rest = steady.settle(inputs)
            plant = {"T_cc_start": rest["T_cc"]} if rest else {}
        else:
            is_too_hot = first["T_set"] > steady.T_max and system.controlled == "T_cc"  # a payload may be hotter
            if is_too_hot or not first["T_set"] >= steady.T_min:
                raise LhpError(
                    f"T_set = {first['T_set']:g} K is outside the range of the {system.plant.fluid.name} properties "
                    f"({steady.T_min:g} to {steady.T_max:g} K). Give another T_set, in kelvin, in the scenario or "
                    "the parameter file."
                )
            cold, T_cc = system.scenario.cold_at, steady.chamber_temperature(first["T_set"], inputs)
            plant = {"T_cc_start": T_cc} if cold is None else {"T_cc_start": cold, "flooded_start": 1.0}
            power = steady.holding_power(T_cc, inputs)
            controller = controller_start(law, power / max(heater_gain, 0.1))
            low, high = (heater_gain * limit for limit in law.heater_limits)
            inputs["Q_cc"] = clip(power if cold is None else 0.0, low, high)
    plant = {name: value for name, value in plant.items() if name in known and name not in system.plant.settings}
    return Start(plant, controller, inputs)
