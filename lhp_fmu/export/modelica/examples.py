"""The model ControlledLoop and the library's examples, around an operating point that the loop can hold."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...plants.signals import HEATER, PAYLOAD
from ..diagram import Box, pins_down_the_sides
from . import graphics
from .code import filled, short
from .graphics import End
from .laws import CONTINUOUS_PI, PAYLOAD_PI, LibraryLaw, class_name
from .plant import RADIATOR_AREA, LibraryPlant

_TOLERANCE = 1e-7
_COLD_BY = 8.0  # K below the set point
_SIGNAL_PINS = pins_down_the_sides(["u"], ["y"])
_ABOVE_THE_BENCH = 108.0


@dataclass(frozen=True)
class Sizing:
    Q_evap: float
    T_sink: float
    T_amb: float
    T_set: float  # of the CC
    T_payload: float  # that goes with it, in a plant with a payload
    Q_cc: float  # that holds it
    heater_limits: tuple[float, float]
    gain: float
    integral_time: float


def _figure(temperatures: list[str], powers: list[str]) -> str:
    curves = (", ".join(f"Curve(y = {name})" for name in names) for names in (temperatures, powers))
    return filled("figure.mo", **dict(zip(("temperatures", "powers"), curves, strict=True)))


def _bench(
    plant: LibraryPlant, law: LibraryLaw, sizing: Sizing, settings: Mapping[str, str], hardware: bool = False
) -> dict[str, list[str]]:
    """The components and the connections of a controller that is wired to the plant of the model OnAColdPlate."""
    controller = Box((-20, 70), 20, law.pins)
    boxes = {
        "plant": Box((60, -10), 25, plant.pins),
        "controller": controller,
        "setPoint": Box((-90, controller.at("T_set")[1]), 8, _SIGNAL_PINS),
    }
    modifiers = ", ".join(f"{name} = {value}" for name, value in settings.items())
    set_point = sizing.T_payload if law.holds_the_payload else sizing.T_set
    kinds = {
        "controller": f"Controllers.{class_name(law.name)} controller({modifiers})",
        "setPoint": f"Modelica.Blocks.Sources.Constant setPoint(k = {short(set_point)})",
    }
    sources: dict[str, End] = {name: ("plant", plant.output_for(name)) for name in law.component.names("input")}
    sources["T_set"], power = ("setPoint", "y"), ("controller", HEATER)
    wires: list[tuple[End, End]] = []
    if hardware:
        kinds |= {
            "sensor": "Hardware.Sensor sensor",
            "heater": f"Hardware.Heater heater(Q_cc_before = {short(sizing.Q_cc)})",
        }
        boxes["sensor"] = Box((122, boxes["plant"].at(sources["T_cc"][1])[1]), 7, _SIGNAL_PINS)
        boxes["heater"] = Box((16, controller.at(HEATER)[1]), 6, _SIGNAL_PINS)
        wires += [(sources["T_cc"], ("sensor", "u")), (power, ("heater", "u"))]
        sources["T_cc"], power = ("sensor", "y"), ("heater", "y")
    wires += [(source, ("controller", name)) for name, source in sources.items()]
    wires.append((power, ("plant", HEATER)))
    return {
        "parts": [f"{kind} {graphics.placed(boxes[name])};" for name, kind in kinds.items()],
        "connections": graphics.connections(wires, boxes, _ABOVE_THE_BENCH),
    }


def _controller_examples(
    plant: LibraryPlant, laws: Mapping[str, LibraryLaw], sizing: Sizing, common: Mapping[str, str]
) -> list[str]:
    gains = {"gain": short(sizing.gain), "integral_time": short(sizing.integral_time), "derivative_time": "0"}
    steady = dict.fromkeys(("Q_cc_start", "Q_cc_before"), short(sizing.Q_cc))
    temperatures, powers = ["plant.T_cc", "setPoint.y"], ["plant.Q_cc"]
    found = []
    if law := laws.get(CONTINUOUS_PI):
        lowest = plant.component.by_name["T_cc_start"].low + 1.0
        cold = max(sizing.T_set - _COLD_BY, 0.5 * (sizing.T_set + sizing.T_sink), lowest)
        start = [f"T_cc_start = {short(cold)}"]
        if "flooded_start" in plant.component.by_name:
            start.append("flooded_start = 1")
        settings = gains | {"T_set_rate": "0.02", "Q_cc_start": "0"}
        parts = _bench(plant, law, sizing, settings) | {"start": [", ".join(start)]}
        found.append(filled("examples/cold_start.mo", **common, **parts, figure=_figure(temperatures, powers)))
    if law := laws.get("observer"):
        settings = {name: value for name, value in steady.items() if name in (*law.component.by_name, "Q_cc_before")}
        parts = _bench(plant, law, sizing, settings, hardware=True)
        found.append(filled("examples/observer.mo", **common, **parts, figure=_figure(temperatures, powers)))
    if law := laws.get(PAYLOAD_PI):
        parts = _bench(plant, law, sizing, gains | steady | {"sample_time": "1"})
        figure = _figure([f"plant.{PAYLOAD}", *temperatures], powers)
        found.append(filled("examples/payload.mo", **common, **parts, figure=figure))
    return found


def _controlled_loop(plant: LibraryPlant, common: Mapping[str, str]) -> str:
    radiator, is_inside = "", "false"
    if plant.can_radiate:
        is_inside = "radiator == Types.Radiator.Inside"
        area = f"{RADIATOR_AREA} = if radiator == Types.Radiator.Outside then 0 else data.{RADIATOR_AREA}"
        # Not Outside, which would overrule a user's own modifier of the area
        radiator = f", {area}, radiator = if {is_inside} then radiator else Types.Radiator.AsBuilt"
    return filled(
        "controlled_loop.mo",
        **common,
        choice=[filled("radiator_choice.mo", default="Outside")] if plant.can_radiate else [],
        radiator=radiator,
        cold_side=filled("icons/sink.mo", inside=is_inside),
    )


def examples(plant: LibraryPlant, laws: Mapping[str, LibraryLaw], sizing: Sizing, package: str) -> dict[str, str]:
    """The text for each placeholder of the package's template."""
    sensor = plant.output_for("T_cc")
    numbers = ("Q_evap", "T_sink", "T_amb", "T_set", "Q_cc", "gain", "integral_time")
    common = {name: short(getattr(sizing, name)) for name in numbers} | {
        "package": package,
        "Q_cc_min": short(sizing.heater_limits[0]),
        "Q_cc_max": short(sizing.heater_limits[1]),
        "own_radiator": ", radiator = Types.Radiator.Outside" if plant.can_radiate else "",
        "sensor": sensor,
        "sensor_height": f"{Box((10, 0), 20, plant.pins).at(sensor)[1]:g}",
        "raised_sensor_height": f"{Box((10, 10), 20, plant.pins).at(sensor)[1]:g}",
        "tolerance": str(_TOLERANCE),
    }
    figures = {
        "orbit_figure": _figure(["lhp.T_cc", "payload.T", "radiator.T"], ["lhp.Q_cc"]),
        "two_loops_figure": _figure(["first.T_cc", "second.T_cc"], ["first.Q_cc", "second.Q_cc"]),
        "export_figure": _figure(["T_cc"], ["Q_cc"]),
    }
    with_controllers = "\n\n".join(_controller_examples(plant, laws, sizing, common))
    figure = _figure(["plant.T_cc", "radiator.T"], ["plant.Q_cc"])
    return {
        "controlled_loop": _controlled_loop(plant, common),
        "radiator_example": filled("examples/radiator.mo", **common, figure=figure),
        "examples": filled("examples/package.mo", **common, **figures, with_controllers=with_controllers),
        "example_bases": filled("examples/bases.mo", **common),
    }
