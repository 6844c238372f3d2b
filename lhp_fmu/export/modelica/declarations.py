"""Parameters and connectors as a library declares them: with SI types, dialog groups and places in the icon."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.component import UNBOUNDED, Component, Rule, Values, Variable, unit_suffix
from ..description import display_unit, is_difference
from ..expressions import Graph, leaves, needed
from .code import Text, array, function, literal
from .importable import modelica_name

Point = tuple[float, float]

_SI = {
    **{"K": "Temperature", "W": "Power", "s": "Time", "kg": "Mass", "Pa": "Pressure", "kg/s": "MassFlowRate"},
    **{"m": "Distance", "m2": "Area", "m3": "Volume", "kg/m3": "Density", "m/s": "Velocity", "J/K": "HeatCapacity"},
    **{"K/W": "ThermalResistance", "W/K": "ThermalConductance", "W/(m2.K)": "CoefficientOfHeatTransfer"},
}
# The first pattern that matches a name gives its tab and its group.
_GROUPS = (
    (r".*_start|.*_usual", "Start", "Start"),
    (r".*_ref|first_laws", "Advanced", "Where properties are frozen, and early laws"),
    (r"plate_(rows|columns)|use_\w+", "Advanced", "Fixed when the library was built"),
    (r"R_(along|across)|spreading_share|channels", "Cold side", "Condenser"),
    (r"line_mixing|Re_turbulent", "Cold side", "Lines"),
    (r"preheating", "General", "CC"),
    (r"payload_\w+|T_cc_(min|max|rate)", "Control", "Outer loop, which holds the payload"),
    (r"protection|cutoff_margin|T_cc_cutoff", "Protection", "Protection"),
    (
        r"(superheat|drop|cross_check)_\w+|sensor_offset|stuck_samples|source_lag|Q_cc_(running|low_load|per_drop)",
        "Protection",
        "Cross-check",
    ),
    (r".*_source|.*_mount.*|tau_load|G_case", "General", "Heat source"),
    (r".*_dry|dry_band|tau_rewet|L_vent", "Advanced", "Dry-out"),
    (r"(R|C|tau)_evap|dT_\w+|Q_recede|tau_flood|R_cavity|R_starter", "General", "Evaporator"),
    (r".*_wick|R_p|dp_fri|G_casing|face_share|R_core", "General", "Wick"),
    (r"[VC]_cc|.*_wall|G_cc_amb|G_surface|surface_share|stirring|tau_(heater|sensor)|m_(charge|held)", "General", "CC"),
    (r".*_(vl|ll|stall)|G_inlet|c_tube|elevation|mdot_fixed", "Cold side", "Lines"),
    (r"k_(2phi|sc)|alpha|[Dt]_c|L_cond|.*_plate|G_sink|A_radiator", "Cold side", "Condenser"),
    (r"Q_cc_m(in|ax)|sample_time|T_set_rate|delay_steps|dead_time|heater_doubt", "Control", "Heater and timing"),
    (r".*", "Control", "Gains and filters"),
)
_SHORT = 4  # operations; a longer default becomes a function


def pair(point: Point) -> str:
    return f"{{{point[0]:g}, {point[1]:g}}}"


def placement(center: Point, half_width: float) -> str:
    corners = ", ".join(pair((side * half_width,) * 2) for side in (-1, 1))
    return f"annotation(Placement(transformation(origin = {pair(center)}, extent = {{{corners}}})))"


def typed(variable: Variable, attributes: Mapping[str, object], plain: bool = False) -> tuple[str, str]:
    """Its type, and its attributes in brackets. The `plain` type Real states its unit among them."""
    kind = None if plain else _SI.get(variable.unit)
    if kind == "Temperature" and is_difference(variable):
        kind = "TemperatureDifference"
    if kind == "Distance" and variable.low < 0.0:
        kind = "Position"
    texts = {"unit": None if kind else variable.unit, "displayUnit": display_unit(variable)}
    given = {key: literal(text) for key, text in texts.items() if text} | dict(attributes)
    entries = ", ".join(f"{key} = {value}" for key, value in given.items())
    return f"Modelica.Units.SI.{kind}" if kind else "Real", f"({entries})" if entries else ""


@dataclass(frozen=True)
class Declared:
    lines: list[str]
    functions: list[str]  # that the lines call


def parameters(variables: Sequence[Variable], owner: str, sources: Mapping[str, str]) -> Declared:
    """A derived default is bound to its formula. `sources` says where the values come from that are not defaults."""
    graph = Graph()
    symbols = {variable.name: graph.leaf(variable.name) for variable in variables}
    declared = Declared([], [])
    for variable in variables:
        name, value = modelica_name(variable.name), repr(variable.start)
        if derive := variable.derived:
            formula = symbols[variable.name].explore(lambda: {"": derive(Values(**symbols))})[""]
            reads = [symbols[leaf] for leaf in leaves([formula])]
            value = (
                Text([formula], {leaf.number: leaf.operands[0] for leaf in reads}, None).real(formula)
                if len(needed([formula])) <= _SHORT
                else ""
            )
            if not value:
                default = f"{owner}_{name}"
                declared.functions.append(function(default, f"The default of {name}", {"p": reads}, [formula]))
                value = f"sum(Internal.{default}({array(leaf.operands[0] for leaf in reads)}))"
        limits = {"min": variable.low, "max": variable.high}
        kind, attributes = typed(variable, {key: repr(end) for key, end in limits.items() if abs(end) < UNBOUNDED})
        tab, group = next((tab, group) for pattern, tab, group in _GROUPS if re.fullmatch(pattern, variable.name))
        text = literal(f"{variable.description} [{sources.get(variable.name, variable.source)}]")
        dialog = f'annotation(Dialog(tab = "{tab}", group = "{group}"))'
        declared.lines.append(f"parameter {kind} {name}{attributes} = {value} {text} {dialog};")
    return declared


def assertion(rule: Rule, variable: Variable, value: str) -> str:
    """What follows the condition in an assert. `value` is the text of the rule's variable."""
    start, rest = literal(f"{variable.name} = "), literal(f"{unit_suffix(variable.unit)}: {rule.text}")
    return f"{start} + String({value}) + {rest}" + ", AssertionLevel.warning" * (not rule.fatal)


def check(rule: Rule, component: Component, condition: str) -> str:
    """An assert among equations."""
    return f"assert(noEvent({condition}), {assertion(rule, component.by_name[rule.variable], rule.variable)});"


def position(variables: Sequence[Variable], variable: Variable) -> Point:
    """Of a connector in the icon: inputs down the left side, and outputs down the right."""
    names = [other.name for other in variables if other.role == variable.role]
    height = 100 - 200 * (names.index(variable.name) + 0.5) / len(names)
    return (-110 if variable.role == "input" else 110), round(height, 1)


def connector(variable: Variable, center: Point, half_width: float, attributes: Mapping[str, object]) -> str:
    kind = f"Modelica.Blocks.Interfaces.{variable.type}{variable.role.title()}"
    brackets = typed(variable, attributes, plain=True)[1] if variable.type == "Real" else ""
    return f"{kind} {variable.name}{brackets} {literal(variable.description)} {placement(center, half_width)};"


def _half_width(variables: Sequence[Variable], variable: Variable) -> int:
    return min(10, 100 // sum(other.role == variable.role for other in variables))


def connectors(variables: Sequence[Variable], attributes: Mapping[str, Mapping[str, object]]) -> list[str]:
    return [
        connector(v, position(variables, v), _half_width(variables, v), attributes.get(v.name, {})) for v in variables
    ]


def labels(variables: Sequence[Variable]) -> list[str]:
    """Each connector's name, inside the icon. Every line ends with a comma."""
    texts = []
    for variable in variables:
        (x, y), half = position(variables, variable), min(_half_width(variables, variable), 7)
        left, right, side = (-97, -45, "Left") if x < 0 else (45, 97, "Right")
        extent = array([pair((left, y + half)), pair((right, y - half))])
        texts.append(
            f'Text(extent = {extent}, textString = "{variable.name}", horizontalAlignment = TextAlignment.{side}),'
        )
    return texts
