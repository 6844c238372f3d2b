"""The scenario, the controller and the plant as blocks with the signals of their FMUs.

Each has one interface and two bodies. The library's body is plain Modelica. The other wraps the imported FMU, and is
in a package of its own, since a tool reports errors for it until the FMUs are imported.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...core.component import Component, Variable
from ...core.profile import Profile
from ...plants.signals import HEATER, SENSOR, SIGNALS
from ..diagram import Point, pins_down_the_sides
from ..listing import CONTROLLER_GROUPS, PLANT_GROUPS
from ..wiring import Port, Ports
from . import declarations, graphics
from .code import array, filled, literal, number
from .declarations import Declared, Written
from .importable import modelica_name
from .laws import parameter_name
from .plant import INPUT_SWITCHES, RADIATOR_AREA

_LAG = 1e-5  # s
_WHY_LAG = "The importer makes every output depend on every input. This short lag breaks the false algebraic loop."
_ICONS = {"scenario": "ProfileIcon", "controller": "ControllerIcon", "plant": "SmallLoopIcon"}
_MOST_ROWS_INSIDE = 1000  # a longer scenario would make the library slow to load, and gets a file of its own
_INSIDE = "plainModelica"  # the name of the component in a plain body
# For a branch that is never taken. It must differ, or the tool would drop the condition.
_OTHER_VALUE = {"Real": "({}) + 1", "Integer": "({}) + 1", "Boolean": "not {}", "String": '{} + " "'}


@dataclass(frozen=True)
class Block:
    role: str
    identifier: str  # of its FMU
    description: str
    variables: Sequence[Variable]
    drawn: Collection[str] | None = None  # the outputs with a pin; None is all
    ports: Mapping[str, Port] = field(default_factory=dict)  # where the FMU has other names or units
    settings: Mapping[str, tuple[str, object]] = field(default_factory=dict)  # their types in FMI, and values
    constants: Mapping[str, object] = field(default_factory=dict)  # for inputs that nothing feeds
    references: Mapping[str, int] = field(default_factory=dict)  # of the variables of an FMU from another tool
    sources: Mapping[str, str] = field(default_factory=dict)  # of the parameters that are not defaults

    @classmethod
    def of(cls, role: str, component: Component, sources: Mapping[str, str]) -> "Block":
        return cls(
            role, component.identifier, component.description, tuple(component.by_name.values()), sources=sources
        )

    @property
    def name(self) -> str:
        return f"{self.role.title()}Block"

    @property
    def settable(self) -> list[str]:
        return [variable.name for variable in self.of_role("parameter") if not variable.structural]

    def of_role(self, *roles: str) -> list[Variable]:
        return [variable for role in roles for variable in self.variables if variable.role == role]

    @property
    def pins(self) -> dict[str, Point]:
        inputs, outputs = ([variable.name for variable in self.of_role(role)] for role in ("input", "output"))
        return pins_down_the_sides(inputs, [name for name in outputs if self.drawn is None or name in self.drawn])

    def connector_for(self, name: str) -> str:
        """The block's connector for a variable of the FMU."""
        return next((ours for ours, port in self.ports.items() if port.theirs == name), name)


def user_block(
    identifier: str,
    wired: Ports,
    plant: Component,
    settings: Mapping[str, tuple[str, object]],
    constants: Mapping[str, object],
    references: Mapping[str, int],
) -> Block:
    """Its connectors have our names and units. An input that repeats a signal is told apart by its number."""
    known = SIGNALS | plant.by_name
    ports = {f"{port.ours}_{number}": port for number, port in enumerate(wired.inputs, 1)}
    commands = {port.ours: port for port in (wired.output, *wired.actuators)}
    variables = [replace(known[port.ours], name=name, role="input", start=None) for name, port in ports.items()]
    variables += [SIGNALS[name] for name in commands]
    description = "A controller from another tool"
    return Block(
        "controller", identifier, description, variables, None, ports | commands, settings, constants, references
    )


def interface(block: Block) -> list[str]:
    """The classes for the package Internal."""
    groups = PLANT_GROUPS if block.role == "plant" else CONTROLLER_GROUPS
    parameters = Declared(block.of_role("parameter"), block.name, block.sources, groups)
    model = filled(
        "block_interface.mo",
        name=block.name,
        icon=_ICONS[block.role],
        declarations=[*parameters.lines(), *declarations.connectors(block.of_role("input", "output"), block.pins)],
        labels=graphics.labels(block.pins, {SENSOR: "T_cc"} if "T_cc" not in block.pins else None),
    )
    return [model, *parameters.functions]


def _modifiers(entries: Sequence[str]) -> str:
    return "(\n  " + ",\n  ".join(entries) + ")" if entries else ""


def _plain(block: Block, hidden: Sequence[str], equations: Sequence[str]) -> str:
    description = literal(f"{block.description}, with the signals of its FMU")
    return filled("plain_block.mo", name=block.name, description=description, hidden=hidden, equations=equations)


def _outputs(block: Block) -> list[str]:
    return [f"{variable.name} = {_INSIDE}.{variable.name};" for variable in block.of_role("output")]


def plain_plant(block: Block) -> Written:
    names = block.settable
    signals = [variable.name for variable in block.of_role("input") if variable.name in (HEATER, *INPUT_SWITCHES)]
    entries = [f"final {name} = {name}" for name in names]
    entries += [f"final {INPUT_SWITCHES[name]} = true" for name in signals if name != HEATER]
    if RADIATOR_AREA in names:
        entries.append(
            f"final radiator = if {RADIATOR_AREA} > 0 then Types.Radiator.Inside else Types.Radiator.Outside"
        )
    hidden = [
        f"Plant {_INSIDE}{_modifiers(entries)};",
        "Modelica.Thermal.HeatTransfer.Sources.PrescribedHeatFlow load(Q_flow = Q_evap);",
        "Modelica.Thermal.HeatTransfer.Sources.PrescribedTemperature sink(T = T_sink), ambient(T = T_amb);",
    ]
    ends = {"load.port": "source", "sink.port": "sink", "ambient.port": "ambient"} | {name: name for name in signals}
    equations = [f"connect({outside}, {_INSIDE}.{inside});" for outside, inside in ends.items()]
    return Written(_plain(block, hidden, equations + _outputs(block)), [])


def plain_controller(block: Block, law_class: str) -> Written:
    entries = [f"final {parameter_name(name)} = {modelica_name(name)}" for name in block.settable]
    inputs = [f"{_INSIDE}.{variable.name} = {variable.name};" for variable in block.of_role("input")]
    return Written(_plain(block, [f"{law_class} {_INSIDE}{_modifiers(entries)};"], inputs + _outputs(block)), [])


def table_name(package: str) -> str:
    return f"{package}_scenario.txt"


def plain_scenario(block: Block, profile: Profile, package: str) -> tuple[Written, dict[str, bytes]]:
    """Also gives the file of a long table, by its name."""
    rows = [list(map(float, row)) for row in zip(profile.times, *profile.columns, strict=True)]
    entries = [
        f"columns = {array(str(column) for column in range(2, len(profile.names) + 2))}",
        "extrapolation = Modelica.Blocks.Types.Extrapolation.HoldLastPoint",
    ]
    files = {}
    if len(rows) <= _MOST_ROWS_INSIDE:
        entries.append("table = [" + ";\n    ".join(", ".join(map(number, row)) for row in rows) + "]")
    else:
        path = f'Modelica.Utilities.Files.loadResource("modelica://{package}/{table_name(package)}")'
        entries += ["tableOnFile = true", 'tableName = "scenario"', f"fileName = {path}"]
        entries.append("timeEvents = Modelica.Blocks.Types.TimeEvents.AtDiscontinuities")
        head = [
            "#1",
            f"# Generated by lhp-fmu. In SI units: time, {', '.join(profile.names)}",
            f"double scenario({len(rows)}, {len(rows[0])})",
        ]
        files[table_name(package)] = "\n".join([*head, *(" ".join(map(repr, row)) for row in rows), ""]).encode()
    hidden = [f"Modelica.Blocks.Sources.CombiTimeTable table{_modifiers(entries)};"]
    hidden += [f"Real column{index} = table.y[{index}];" for index in range(1, len(profile.names) + 1)]
    equations = [f"{name} = column{index};" for index, name in enumerate(profile.names, 1)]
    return Written(_plain(block, hidden, equations), []), files


def _imported(block: Block) -> list[str]:
    """The declaration of the component `fmu`."""
    wrapper = f"{modelica_name(block.identifier)}_me_FMU"
    if not block.ports:
        entries = [f"final {name} = {name}" for name in map(modelica_name, block.settable)]
        return [f"{wrapper} fmu{_modifiers(entries)};"]
    calls, entries = [], []
    for name, (kind, setting) in block.settings.items():
        kind, value = kind.replace("Enumeration", "Integer"), literal(setting)
        calls.append(f"fmi2Functions.fmi2Set{kind}Parameter(fmi2me, {{{block.references[name]}}}, {{{value}}})")
        entries.append(f"{modelica_name(name)} = if lhp_done > 0 then {value} else {_OTHER_VALUE[kind].format(value)}")
    inputs, outputs = ([block.ports[v.name].theirs for v in block.of_role(role)] for role in ("input", "output"))
    model = filled(
        "foreign_fmu.mo",
        wrapper=wrapper + _modifiers(entries),
        calls="\n  + ".join(calls) or "1",
        inputs=array(map(modelica_name, inputs)),
        input_count=str(len(inputs)),
        input_references=array(str(block.references[name]) for name in inputs),
        output_count=str(len(outputs)),
        output_references=array(str(block.references[name]) for name in outputs),
    )
    return [model, "Foreign fmu;"]


def around_the_fmu(block: Block, package: str) -> str:
    signals, hidden = block.of_role("input", "output"), _imported(block)
    hidden += declarations.guesses(signals, {v.name: v.start for v in signals if v.start is not None})
    equations = [f"fmu.{modelica_name(name)} = {literal(value)};" for name, value in block.constants.items()]
    for variable in signals:
        port = block.ports.get(variable.name, Port(variable.name, variable.name))
        theirs = f"fmu.{modelica_name(port.theirs)}"
        if block.ports and variable.role == "output":
            theirs = f"fmu.lhp_outputs[{block.of_role('output').index(variable) + 1}]"
        scaled = theirs if (port.factor, port.offset) == (1, 0) else f"{port.factor!r}*{theirs} + ({port.offset!r})"
        is_lagged = (variable.name, variable.role) == (HEATER, "input")
        if variable.name == "saturated" and not block.ports:
            scaled = "Q_cc <= Q_cc_min or Q_cc >= Q_cc_max"  # OpenModelica 1.27 reads a Boolean output as garbage
        equations.append(f"{'heater' if is_lagged else variable.name} = {scaled};")
        if is_lagged:
            hidden.append(f'Real heater(unit = "W", start = {variable.start!r}, fixed = true) {literal(_WHY_LAG)};')
            equations.append(f"der(heater) = (Q_cc - heater)/{_LAG};")
    description = literal(f"{block.description}, as an imported FMU")
    return filled(
        "fmu_block.mo", package=package, name=block.name, description=description, hidden=hidden, equations=equations
    )
