"""Puts Lhp.mo together, with its models around the imported FMUs. LhpSystem.mos imports and simulates those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.component import Component, Variable
from ...model.signals import SIGNALS
from ...version import __version__
from ..description import Experiment
from ..wiring import Port, Ports, Wire
from . import declarations
from .code import filled, literal, number
from .declarations import Point, pair, placement
from .importable import modelica_name
from .plant import Written

PACKAGE_NAME, SCRIPT_NAME = "Lhp.mo", "LhpSystem.mos"
FOLDER = "modelica"
_TOLERANCE = 1e-8  # the importer drops the states' nominal values, and the flow is 5e-5 kg/s
_LAG = 1e-5  # s
_WHY_LAG = "The importer makes every output depend on every input. This short lag breaks the false algebraic loop."
_MAX_INTERVALS = 20_000
_ICONS = {"scenario": "ProfileIcon", "controller": "LawIcon", "plant": "LoopIcon"}
_CENTERS = {"scenario": (-100, 0), "controller": (0, 45), "plant": (100, 0)}  # in the diagram
_HALF_WIDTH = 25


@dataclass(frozen=True)
class Block:
    """An FMU behind connectors and parameters with units."""

    identifier: str
    description: str
    variables: Sequence[Variable]
    ports: Mapping[str, Port] = field(default_factory=dict)  # where the FMU has other names or units
    modifiers: Mapping[str, object] = field(default_factory=dict)
    constants: Mapping[str, object] = field(default_factory=dict)  # for inputs that nothing feeds
    sources: Mapping[str, str] = field(default_factory=dict)  # of the parameters that are not defaults

    @classmethod
    def of(cls, component: Component, sources: Mapping[str, str]) -> "Block":
        return cls(component.identifier, component.description, component.variables, sources=sources)

    def of_role(self, *roles: str) -> list[Variable]:
        return [variable for role in roles for variable in self.variables if variable.role == role]

    def position(self, name: str) -> Point:
        return declarations.position(self.variables, next(v for v in self.variables if v.name == name))


def _passed_on(block: Block) -> str:
    own = [modelica_name(variable.name) for variable in block.of_role("parameter")]
    given = [f"{modelica_name(name)} = {literal(value)}" for name, value in block.modifiers.items()]
    entries = [*(f"final {name} = {name}" for name in own), *given]
    return "(\n  " + ",\n  ".join(entries) + ")" if entries else ""


def _block_model(role: str, block: Block) -> Written:
    equations = [f"fmu.{modelica_name(name)} = {literal(value)};" for name, value in block.constants.items()]
    hidden = [f"{modelica_name(block.identifier)}_me_FMU fmu{_passed_on(block)};"]
    for variable in (*block.of_role("input"), *block.of_role("output")):
        port = block.ports.get(variable.name, Port(variable.name, variable.name))
        theirs = f"fmu.{modelica_name(port.theirs)}"
        scaled = theirs if (port.factor, port.offset) == (1, 0) else f"{port.factor!r}*{theirs} + ({port.offset!r})"
        lagged = (variable.name, variable.role) == ("Q_cc", "input")
        equations.append(f"{'heater' if lagged else variable.name} = {scaled};")
        if lagged:
            hidden.append(f'Real heater(unit = "W", start = {variable.start!r}, fixed = true) {literal(_WHY_LAG)};')
            equations.append(f"der(heater) = (Q_cc - heater)/{_LAG};")
    name, ports = f"{role.title()}Block", block.of_role("input", "output")
    parameters = declarations.parameters(block.of_role("parameter"), name, block.sources)
    # A first guess, where a user's model makes a loop
    guesses = {v.name: {"start": number(v.start)} for v in ports if v.start is not None}
    model = filled(
        "block.mo",
        name=name,
        description=literal(f"{block.description}, as an imported FMU"),
        icon=_ICONS[role],
        declarations=[*parameters.lines, *declarations.connectors(ports, guesses)],
        hidden=hidden,
        equations=equations,
        labels=declarations.labels(ports),
    )
    return Written(model, parameters.functions)


def _connection(number: int, wire: Wire, blocks: Mapping[str, Block]) -> str:
    def place(owner: str, name: str) -> Point:
        (x, y), (dx, dy) = _CENTERS[owner], blocks[owner].position(name)
        return x + dx * _HALF_WIDTH / 100, y + dy * _HALF_WIDTH / 100

    start, end = place(*wire.source), place(*wire.target)
    lane = 4 + 2 * number  # each wire has its own
    points = [start, (start[0] + lane, start[1]), (start[0] + lane, end[1]), end]
    if wire.source[0] == "plant":  # feedback goes around the top
        points[2:3] = [(start[0] + lane, 72 + lane), (end[0] - lane / 3, 72 + lane), (end[0] - lane / 3, end[1])]
    line = f"annotation(Line(points = {{{', '.join(map(pair, points))}}}, color = {{0, 0, 127}}))"
    return f"connect({'.'.join(wire.source)}, {'.'.join(wire.target)}) {line};"


def _experiment(experiment: Experiment) -> str:
    interval = max(experiment.step, experiment.stop / _MAX_INTERVALS)
    return f"StartTime = 0, StopTime = {experiment.stop!r}, Interval = {interval!r}, Tolerance = {_TOLERANCE}"


def guest_block(
    identifier: str,
    wired: Ports,
    plant: Component,
    settings: Mapping[str, object],
    constants: Mapping[str, object],
) -> Block:
    """Its connectors have our names and units. An input that repeats a signal is told apart by its number."""
    known = SIGNALS | plant.by_name
    ports = {f"{port.ours}_{number}": port for number, port in enumerate(wired.inputs, 1)}
    commands = {port.ours: port for port in (wired.output, *wired.actuators)}
    variables = [replace(known[port.ours], name=name, role="input", start=None) for name, port in ports.items()]
    return Block(
        identifier,
        "A controller from another tool",
        [*variables, *(SIGNALS[name] for name in commands)],
        ports | commands,
        settings,
        constants,
    )


def package(
    plant: Written,
    laws: Sequence[Written],
    examples: str,
    blocks: Mapping[str, Block],
    wires: Sequence[Wire] | None,
    experiment: Experiment,
) -> str:
    """`wires` is None where the controller cannot be imported, which leaves out the model System."""
    imported = [_block_model(role, block) for role, block in blocks.items()]
    if wires is not None:
        parts = [f"{role.title()}Block {role} {placement(_CENTERS[role], _HALF_WIDTH)};" for role in blocks]
        lines = [_connection(number, _by_connector(wire, blocks), blocks) for number, wire in enumerate(wires)]
        imported.append(
            Written(filled("system.mo", parts=parts, connections=lines, experiment=_experiment(experiment)), [])
        )
    text = filled(
        "package.mo",
        plant=plant.model,
        laws="\n\n".join(law.model for law in laws),
        examples=examples,
        imported="\n\n".join(part.model for part in imported),
        functions="\n\n".join(function for part in (plant, *laws, *imported) for function in part.functions),
        version=__version__,
    )
    return text + "\n"


def _by_connector(wire: Wire, blocks: Mapping[str, Block]) -> Wire:
    def end(owner: str, name: str) -> tuple[str, str]:
        return owner, next((ours for ours, port in blocks[owner].ports.items() if port.theirs == name), name)

    return replace(wire, source=end(*wire.source), target=end(*wire.target))


def script(fmu_names: Sequence[str], refusal: str | None) -> str:
    names = ", ".join(literal(Path(name).stem) for name in fmu_names)
    return filled("simulate.mos", names=names, refusal=literal(refusal or "")) + "\n"
