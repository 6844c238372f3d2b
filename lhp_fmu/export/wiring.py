"""Who is connected to whom. The SSP file and our own master both follow this."""

from dataclasses import dataclass

from ..core.component import Component
from ..model.signals import PLANT_INPUTS, SCENARIO_OUTPUTS, SENSOR, SIGNALS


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
    output: Port


@dataclass(frozen=True)
class Wire:
    """target = factor * source + offset; an end is (component, variable)."""

    source: tuple[str, str]
    target: tuple[str, str]
    unit: str  # of our end
    factor: float = 1.0
    offset: float = 0.0


def ports_of(controller: Component) -> Ports:
    names = controller.names("input")
    return Ports(tuple(Port(name, name, type=controller.by_name[name].type) for name in names), Port("Q_cc", "Q_cc"))


def source_of(signal: str, plant: Component) -> tuple[str, str]:
    if signal in SCENARIO_OUTPUTS:
        return "scenario", signal
    return "plant", SENSOR if signal == "T_cc" and SENSOR in plant.by_name else signal


def wires(plant: Component, ports: Ports | None) -> list[Wire]:
    """With no ports the loop is open, and the scenario drives the heater too."""
    driven = [name for name in PLANT_INPUTS if name != "Q_cc" or ports is None]
    result = [Wire(("scenario", name), ("plant", name), SIGNALS[name].unit) for name in driven]
    if ports:
        for port in ports.inputs:
            unit = (plant.by_name.get(port.ours) or SIGNALS[port.ours]).unit
            inverse = 1.0 / port.factor, -port.offset / port.factor
            result.append(Wire(source_of(port.ours, plant), ("controller", port.theirs), unit, *inverse))
        heater = ports.output
        result.append(Wire(("controller", heater.theirs), ("plant", "Q_cc"), "W", heater.factor, heater.offset))
    return result
