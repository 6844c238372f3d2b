"""The model System: scenario, controller and plant, wired as in a run, with the sensors and the heater between."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...plants.signals import HEATER
from ..description import Experiment
from ..diagram import ABOVE_THE_CLOSED_LOOP, CLOSED_LOOP, CLOSED_LOOP_EXTENT, Box, pins_down_the_sides
from ..wiring import Wire
from . import graphics
from .blocks import Block
from .code import array, filled, number
from .graphics import End
from .hardware import DeviceBlocks, Modifiers, modifiers

_TOLERANCE = 1e-8  # the importer drops the states' nominal values, and the flow is 5e-5 kg/s
_MAX_INTERVALS = 20_000
_DEVICE_PINS = pins_down_the_sides(["u"], ["y"])
# OpenModelica handles an imported FMU's event and a sample of the same instant in any order. These set them apart.
_SENSORS_LEAD, _HEATERS_LAG = 5e-7, 1e-5  # s
_LARGEST_SENSOR = 8.0  # half of its width


@dataclass(frozen=True)
class Wiring:
    wires: Sequence[Wire]
    experiment: Experiment
    devices: DeviceBlocks | None = None  # None without hardware
    sensors: Mapping[End, Modifiers] = field(default_factory=dict)  # by the source of the signal that each reads
    constants: Mapping[End, float] = field(default_factory=dict)  # likewise, what stands in for a missing sensor
    controller_start: Modifiers = field(default_factory=dict)  # where a heater's gain error changes it


def _experiment(experiment: Experiment) -> str:
    interval = max(experiment.step, experiment.stop / _MAX_INTERVALS)
    return f"StartTime = 0, StopTime = {experiment.stop!r}, Interval = {interval!r}, Tolerance = {_TOLERANCE}"


def _in_front_of(controller: Box, pin: str) -> Box:
    """The place of a sensor. Neighbors are staggered, so that they have room."""
    inputs = [name for name, (x, _) in controller.pins.items() if x < 0]
    half_width = min(_LARGEST_SENSOR, 1.05 * controller.half_width / len(inputs))
    x = CLOSED_LOOP["sensors"][0][0] + 25 * (inputs.index(pin) % 2)
    return Box((x, controller.at(pin)[1]), round(half_width, 1), _DEVICE_PINS)


def system_model(blocks: Mapping[str, Block], wiring: Wiring, package: str, imported: bool) -> str:
    boxes = {role: Box(*CLOSED_LOOP[role], block.pins) for role, block in blocks.items()}
    kinds = {role: f"{block.name} {role}" for role, block in blocks.items()}
    if wiring.controller_start:
        kinds["controller"] += modifiers(wiring.controller_start, {})
    hardware = f".{package}.Hardware" if imported else "Hardware"
    earlier = {"phase": wiring.experiment.step - _SENSORS_LEAD} if imported else {}
    later = {"phase": _HEATERS_LAG} if imported else {}
    wires: list[tuple[End, End]] = []
    for wire in wiring.wires:
        source, target = ((owner, blocks[owner].connector_for(name)) for owner, name in (wire.source, wire.target))
        is_a_reading = target[0] == "controller"
        if is_a_reading and wire.source in wiring.constants:
            name = f"{target[1]}_assumed"
            kinds[name] = f"Modelica.Blocks.Sources.Constant {name}(k = {number(wiring.constants[wire.source])})"
            boxes[name] = _in_front_of(boxes["controller"], target[1])
            wires.append(((name, "y"), target))
        elif is_a_reading and wiring.devices and wire.source in wiring.sensors:
            name, entries = f"{target[1]}_sensor", {**wiring.sensors[wire.source], **earlier}
            kinds[name] = f"{hardware}.Sensor {name}{modifiers(entries, wiring.devices.chamber_sensor)}"
            boxes[name] = _in_front_of(boxes["controller"], target[1])
            wires += [(source, (name, "u")), ((name, "y"), target)]
        elif wiring.devices and source == ("controller", HEATER):
            (x, _), half_width = CLOSED_LOOP["heater"]
            kinds["heater"] = f"{hardware}.Heater heater{modifiers(later, {})}"
            boxes["heater"] = Box((x, boxes["controller"].at(HEATER)[1]), half_width, _DEVICE_PINS)
            wires += [(source, ("heater", "u")), (("heater", "y"), target)]
        else:
            wires.append((source, target))
    return filled(
        "system.mo",
        package=package,
        parts=[f"{kind} {graphics.placed(boxes[name])};" for name, kind in kinds.items()],
        connections=graphics.connections(wires, boxes, ABOVE_THE_CLOSED_LOOP),
        extent=array(map(graphics.pair, (CLOSED_LOOP_EXTENT[:2], CLOSED_LOOP_EXTENT[2:]))),
        experiment=_experiment(wiring.experiment),
        flags=[filled("fmu_flags.mo")] if imported else [],
        made_of="the imported FMUs" if imported else "the same equations as the FMUs",
    )
