"""Who is connected to whom. The SSP file and our own master both follow this."""

from dataclasses import dataclass

from ..core.component import Component
from ..plants.signals import ADDED_NAMES, HEATER, SCENARIO_OUTPUTS, SENSOR, SIGNALS


@dataclass(frozen=True)
class Port:
    """A controller's variable and the signal of ours that it carries: ours = factor * theirs + offset."""

    theirs: str
    ours: str
    factor: float = 1.0
    offset: float = 0.0
    type: str = "Real"


@dataclass(frozen=True)
class Ports:
    inputs: tuple[Port, ...]
    output: Port  # the heater's power
    actuators: tuple[Port, ...] = ()  # further outputs, which drive added inputs of the plant

    @property
    def all(self) -> tuple[Port, ...]:
        return (*self.inputs, self.output, *self.actuators)


@dataclass(frozen=True)
class Wire:
    """target = factor * source + offset; an end is (component, variable)."""

    source: tuple[str, str]
    target: tuple[str, str]
    unit: str  # of our end
    factor: float = 1.0
    offset: float = 0.0


def readable(plant: Component) -> tuple[str, ...]:
    """The signals that a controller can be given."""
    return (*SCENARIO_OUTPUTS, *(name for name in ADDED_NAMES if name in plant.by_name), *plant.names("output"))


def ports_of(controller: Component) -> Ports:
    inputs = (Port(name, name, type=controller.by_name[name].type) for name in controller.names("input"))
    actuators = (Port(name, name) for name in controller.names("output") if name in ADDED_NAMES)
    return Ports(tuple(inputs), Port(HEATER, HEATER), tuple(actuators))


def source_of(signal: str, plant: Component) -> tuple[str, str]:
    if signal in (*SCENARIO_OUTPUTS, *ADDED_NAMES):
        return "scenario", signal
    return "plant", SENSOR if signal == "T_cc" and SENSOR in plant.by_name else signal


def wires(plant: Component, ports: Ports | None) -> list[Wire]:
    """The scenario drives each input of the plant that the controller does not. With no ports the loop is open."""
    inputs = {name: plant.by_name[name].unit for name in plant.names("input")}
    commands = {port.ours: port for port in (ports.output, *ports.actuators) if port.ours in inputs} if ports else {}
    result = [Wire(("scenario", name), ("plant", name), unit) for name, unit in inputs.items() if name not in commands]
    for port in ports.inputs if ports else ():
        unit = (plant.by_name.get(port.ours) or SIGNALS[port.ours]).unit
        inverse = 1.0 / port.factor, -port.offset / port.factor
        result.append(Wire(source_of(port.ours, plant), ("controller", port.theirs), unit, *inverse))
    for name, port in commands.items():
        result.append(Wire(("controller", port.theirs), ("plant", name), inputs[name], port.factor, port.offset))
    return result
