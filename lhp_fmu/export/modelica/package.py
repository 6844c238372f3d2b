"""Writes Lhp.mo, a Modelica package around the imported FMUs, and LhpSystem.mos, which imports and simulates them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import Template

from ...core.component import UNBOUNDED, Component, Variable
from ...model.signals import SIGNALS
from ..description import Experiment, display_unit
from ..ssp.system_description import Item
from ..wiring import Port, Wire, source_of
from .importable import modelica_name

PACKAGE_NAME, SCRIPT_NAME = "Lhp.mo", "LhpSystem.mos"
FOLDER = "modelica"
_TEMPLATES = Path(__file__).parent / "templates"
_TOLERANCE = 1e-8  # the importer drops the states' nominal values, and the flow is 5e-5 kg/s
_LAG = 1e-5  # s
_WHY_LAG = "The importer makes every output depend on every input. This short lag breaks the false algebraic loop."
_MAX_INTERVALS = 20_000
_HEAT_PORTS = ("Q_evap", "T_sink", "T_amb")
_CENTERS = {"scenario": (-100, 0), "controller": (0, 45), "plant": (100, 0)}  # in the diagram
_HALF_WIDTH = 25

Point = tuple[float, float]


@dataclass(frozen=True)
class Block:
    """An FMU behind connectors and parameters with units."""

    identifier: str
    description: str
    variables: Sequence[Variable]
    ports: Mapping[str, Port] = field(default_factory=dict)  # where the FMU has other names or units
    modifiers: Mapping[str, object] = field(default_factory=dict)
    constants: Mapping[str, object] = field(default_factory=dict)  # for inputs that nothing feeds

    @classmethod
    def of(cls, component: Component) -> "Block":
        return cls(component.identifier, component.description, component.variables)

    def of_role(self, role: str) -> list[Variable]:
        return [variable for variable in self.variables if variable.role == role]

    def position(self, name: str) -> Point:
        """Of a connector in the icon: inputs down the left side, and outputs down the right."""
        role = next(variable.role for variable in self.variables if variable.name == name)
        names = [variable.name for variable in self.of_role(role)]
        return (-110 if role == "input" else 110), round(100 - 200 * (names.index(name) + 0.5) / len(names), 1)


def _literal(value: object) -> str:
    if isinstance(value, str):
        return '"' + re.sub(r'(["\\])', r"\\\1", "".join(c if c.isprintable() else " " for c in value)) + '"'
    return str(value.number if isinstance(value, Item) else value).lower()


def _pair(point: Point) -> str:
    return f"{{{point[0]:g}, {point[1]:g}}}"


def _placement(center: Point, half_width: float) -> str:
    corners = ", ".join(_pair((side * half_width,) * 2) for side in (-1, 1))
    return f"annotation(Placement(transformation(origin = {_pair(center)}, extent = {{{corners}}})))"


def _attributes(variable: Variable) -> str:
    entries = {"unit": variable.unit, "displayUnit": display_unit(variable) or ""}
    texts = [f"{key} = {_literal(value)}" for key, value in entries.items() if value]
    if variable.role == "parameter":
        limits = {"min": variable.low, "max": variable.high}
        texts += [f"{key} = {limit!r}" for key, limit in limits.items() if abs(limit) < UNBOUNDED]
    elif variable.start is not None:  # a first guess, where a user's model makes a loop
        texts.append(f"start = {variable.start!r}")
    return f"({', '.join(texts)})" if texts and variable.type == "Real" else ""


def _parameters(block: Block) -> list[str]:
    return [
        f"parameter Real {modelica_name(v.name)}{_attributes(v)} = {v.start!r} "
        + _literal(f"{v.description} [{v.source}]")
        + ";"
        for v in block.of_role("parameter")
    ]


def _connector(variable: Variable, center: Point, half_width: float) -> str:
    kind = f"Modelica.Blocks.Interfaces.{variable.type}{variable.role.title()}"
    place = _placement(center, half_width)
    return f"{kind} {variable.name}{_attributes(variable)} {_literal(variable.description)} {place};"


def _connectors(block: Block, role: str) -> list[str]:
    variables = block.of_role(role)
    return [_connector(v, block.position(v.name), min(10, 100 // len(variables))) for v in variables]


def _passed_on(block: Block) -> str:
    own = [modelica_name(variable.name) for variable in block.of_role("parameter")]
    given = [f"{modelica_name(name)} = {_literal(value)}" for name, value in block.modifiers.items()]
    entries = [*(f"final {name} = {name}" for name in own), *given]
    return "(\n      " + ",\n      ".join(entries) + ")" if entries else ""


def _filled(template: str, **parts: str | Sequence[str]) -> str:
    texts = {key: part if isinstance(part, str) else "\n    ".join(part) for key, part in parts.items()}
    return Template((_TEMPLATES / template).read_text(encoding="utf-8")).substitute(texts)


def _block_model(name: str, block: Block) -> str:
    equations = [f"fmu.{modelica_name(name)} = {_literal(value)};" for name, value in block.constants.items()]
    hidden = [f"{modelica_name(block.identifier)}_me_FMU fmu{_passed_on(block)};"]
    for variable in (*block.of_role("input"), *block.of_role("output")):
        port = block.ports.get(variable.name, Port(variable.name, variable.name))
        theirs = f"fmu.{modelica_name(port.theirs)}"
        scaled = theirs if (port.factor, port.offset) == (1, 0) else f"{port.factor!r}*{theirs} + ({port.offset!r})"
        lagged = (variable.name, variable.role) == ("Q_cc", "input")
        equations.append(f"{'heater' if lagged else variable.name} = {scaled};")
        if lagged:
            hidden.append(f'Real heater(unit = "W", start = {variable.start!r}, fixed = true) {_literal(_WHY_LAG)};')
            equations.append(f"der(heater) = (Q_cc - heater)/{_LAG};")
    return _filled(
        "block.mo",
        name=name,
        description=_literal(block.description),
        declarations=[*_parameters(block), *_connectors(block, "input"), *_connectors(block, "output")],
        hidden=hidden,
        equations=equations,
    )


def _thermal_plant(plant: Block) -> str:
    outputs = [variable.name for variable in plant.of_role("output")]
    inputs = {variable.name: variable for variable in plant.of_role("input")}
    balanced = "Q_sink" in outputs  # the fixed-flow model has no energy balance around the loop
    return _filled(
        "plant.mo",
        description=_literal(plant.description),
        declarations=[*_parameters(plant), _connector(inputs["Q_cc"], (-110, 60), 10), *_connectors(plant, "output")],
        lag=str(_LAG),
        why_lag=_literal(_WHY_LAG),
        load=repr(inputs["Q_evap"].start),
        modifiers=_passed_on(plant),
        source="T_source" if "T_source" in outputs else "T_evap",
        to_sink="signals.Q_sink" if balanced else "(source.Q_flow + Q_cc)",
        from_ambient="signals.Q_amb" if balanced else "0",
        outputs=[f"{name} = signals.{name};" for name in outputs],
    )


def _connection(number: int, wire: Wire, blocks: Mapping[str, Block]) -> str:
    def place(owner: str, name: str) -> Point:
        (x, y), (dx, dy) = _CENTERS[owner], blocks[owner].position(name)
        return x + dx * _HALF_WIDTH / 100, y + dy * _HALF_WIDTH / 100

    start, end = place(*wire.source), place(*wire.target)
    lane = 4 + 2 * number  # each wire has its own
    points = [start, (start[0] + lane, start[1]), (start[0] + lane, end[1]), end]
    if wire.source[0] == "plant":  # feedback goes around the top
        points[2:3] = [(start[0] + lane, 72 + lane), (end[0] - lane / 3, 72 + lane), (end[0] - lane / 3, end[1])]
    line = f"annotation(Line(points = {{{', '.join(map(_pair, points))}}}, color = {{0, 0, 127}}))"
    return f"connect({'.'.join(wire.source)}, {'.'.join(wire.target)}) {line};"


def _experiment(experiment: Experiment) -> str:
    interval = max(experiment.step, experiment.stop / _MAX_INTERVALS)
    return f"StartTime = 0, StopTime = {experiment.stop!r}, Interval = {interval!r}, Tolerance = {_TOLERANCE}"


def guest_block(
    identifier: str,
    inputs: Sequence[Port],
    output: Port,
    plant: Component,
    settings: Mapping[str, object],
    constants: Mapping[str, object],
) -> Block:
    """Its connectors have our names and units. An input that repeats a signal is told apart by its number."""
    known = SIGNALS | plant.by_name
    ports = {f"{port.ours}_{number}": port for number, port in enumerate(inputs, 1)}
    variables = [replace(known[port.ours], name=name, role="input", start=None) for name, port in ports.items()]
    return Block(
        identifier,
        "A controller from another tool",
        [*variables, SIGNALS["Q_cc"]],
        ports | {"Q_cc": output},
        settings,
        constants,
    )


def package(plant: Component, blocks: Mapping[str, Block], wires: Sequence[Wire] | None, experiment: Experiment) -> str:
    """`wires` is None where the controller cannot be imported, which leaves the plant and its example."""
    models = [_block_model(f"{role.title()}Block", block) for role, block in blocks.items()]
    models.append(_thermal_plant(blocks["plant"]))
    if wires is not None:
        parts = [f"{role.title()}Block {role} {_placement(_CENTERS[role], _HALF_WIDTH)};" for role in blocks]
        lines = [_connection(number, _by_connector(wire, blocks), blocks) for number, wire in enumerate(wires)]
        models.append(_filled("system.mo", parts=parts, connections=lines, experiment=_experiment(experiment)))
    start = {name: repr(plant.by_name[name].start) for name in (*_HEAT_PORTS, "T_cc_start")}
    models.append(_filled("radiator.mo", **start, sensor=source_of("T_cc", plant)[1], tolerance=str(_TOLERANCE)))
    return _filled("package.mo", models="\n".join(models))


def _by_connector(wire: Wire, blocks: Mapping[str, Block]) -> Wire:
    def end(owner: str, name: str) -> tuple[str, str]:
        return owner, next((ours for ours, port in blocks[owner].ports.items() if port.theirs == name), name)

    return replace(wire, source=end(*wire.source), target=end(*wire.target))


def script(fmu_names: Sequence[str], refusal: str | None) -> str:
    names = ", ".join(_literal(Path(name).stem) for name in fmu_names)
    return _filled("simulate.mos", names=names, refusal=_literal(refusal or ""))
