"""Parameters, connectors and checks as a library declares them: with SI types and dialog groups."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...core.component import SAMPLE_TIME, UNBOUNDED, Component, Rule, Values, Variable, unit_suffix
from ...core.graph import Graph, leaves, needed
from ...core.ops import Num
from ..description import display_unit, is_difference
from ..diagram import Point
from ..listing import FIRST_GROUP, Groups, place_of
from .code import Text, array, function, literal, number
from .graphics import pin_size, placement
from .importable import modelica_name

_SI = {
    **{"K": "Temperature", "W": "Power", "s": "Time", "kg": "Mass", "Pa": "Pressure", "kg/s": "MassFlowRate"},
    **{"m": "Distance", "m2": "Area", "m3": "Volume", "kg/m3": "Density", "m/s": "Velocity", "J/K": "HeatCapacity"},
    **{"K/W": "ThermalResistance", "W/K": "ThermalConductance", "W/(m2.K)": "CoefficientOfHeatTransfer"},
}
_SHORT = 4  # operations; a longer default becomes a function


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
class Written:
    """A class of the library."""

    model: str
    internals: list[str]  # the classes that it needs in the package Internal


class Declared:
    """A derived default is bound to its formula. `sources` says where the values come from that are not defaults."""

    def __init__(self, variables: Sequence[Variable], owner: str, sources: Mapping[str, str], groups: Groups) -> None:
        self._variables, self._owner, self._sources, self._groups = variables, owner, sources, groups
        graph = Graph()
        self._symbols = {variable.name: graph.leaf(variable.name) for variable in variables}
        self._formulas = {variable.name: self._formula(variable) for variable in variables if variable.follows}

    def _formula(self, variable: Variable) -> Num:
        assert variable.formula
        return variable.formula(Values(**self._symbols, step=self._symbols.get(SAMPLE_TIME, 0.0)))

    def _is_short(self, name: str) -> bool:
        return len(needed([self._formulas[name]])) <= _SHORT

    def _derived(self, name: str, prefix: str = "") -> str:
        """Its formula, on the parameters with that prefix."""
        formula = self._formulas[name]
        reads = {self._symbols[leaf].number: prefix + leaf for leaf in leaves([formula])}
        if self._is_short(name):
            return Text([formula], reads, None).real(formula)
        return f"sum(Internal.{self._owner}_{name}({array(reads.values())}))"

    @property
    def functions(self) -> list[str]:
        """The Modelica functions for the long defaults."""
        long = {name: formula for name, formula in self._formulas.items() if not self._is_short(name)}
        reads = {name: [self._symbols[leaf] for leaf in leaves([formula])] for name, formula in long.items()}
        return [function(f"{self._owner}_{n}", f"The default of {n}", {"p": reads[n]}, [long[n]]) for n in long]

    def _default(self, variable: Variable, record: str) -> str:
        name = variable.name
        if not record or variable.structural:
            return self._derived(name) if name in self._formulas else repr(variable.start)
        entry = f"{record}.{name}"
        if name in self._formulas:
            entry = f"Internal.following({entry}, {self._derived(name, record + '.')}, {self._derived(name)})"
        return f"builtWith({variable.start:.6g}, {entry})"

    def lines(self, record: str = "") -> list[str]:
        """With the name of a `record`, the defaults are its entries."""
        lines = []
        for variable in self._variables:
            limits = {"min": variable.low, "max": variable.high}
            kind, attributes = typed(variable, {key: repr(end) for key, end in limits.items() if abs(end) < UNBOUNDED})
            tab, group = place_of(variable.name, self._groups)
            origin = self._sources.get(variable.name, variable.source)
            text = literal(f"{variable.description} [{origin}]")
            dialog = f'annotation(Dialog(tab = "{tab}", group = "{group}"))'
            name, value = modelica_name(variable.name), self._default(variable, record)
            prefix = "final parameter" if variable.structural else "parameter"
            lines.append((group != FIRST_GROUP, f"{prefix} {kind} {name}{attributes} = {value} {text} {dialog};"))
        return [line for _, line in sorted(lines, key=lambda entry: entry[0])]  # a dialog keeps this order


def message(rule: Rule, variable: Variable, value: str) -> str:
    """`value` is the text of the rule's variable."""
    start, rest = literal(f"{variable.name} = "), literal(f"{unit_suffix(variable.unit)}: {rule.text}")
    return f"{start} + String({value}) + {rest}"


def function_checks(
    component: Component, rules: Iterable[Rule], values: Values, arguments: Mapping[str, Sequence[str]]
) -> list[tuple[Num, str]]:
    """For a function that takes those arrays of variables."""
    places = {name: f"{key}[{index}]" for key, names in arguments.items() for index, name in enumerate(names, 1)}
    checks = []
    for rule in rules:
        if not rule.against_nan:
            text = message(rule, component.by_name[rule.variable], places[rule.variable])
            checks.append((rule.holds(values), text if rule.fatal else f"{text}, AssertionLevel.warning"))
    return checks


def parameter_checks(component: Component, values: Values) -> list[tuple[Num, str]]:
    return function_checks(component, component.rules_of("parameter"), values, {"p": component.names("parameter")})


def check(rule: Rule, component: Component, condition: str, value: str) -> list[str]:
    """Among equations.

    After the start, OpenModelica ignores a failed assert at any instant with an event, and a sampled controller makes
    one in each step. An assert inside a function always stops it.
    """
    text = message(rule, component.by_name[rule.variable], value)
    if not rule.fatal:
        return [f"assert(noEvent({condition}), {text}, AssertionLevel.warning);"]
    return [f"assert(noEvent({condition}), {text});", f"when not {condition} then Internal.stop({text}); end when;"]


def connector(variable: Variable, place: str = "", condition: str = "") -> str:
    """It has no start value, since OMEdit would offer that in the dialog, where it does nothing."""
    kind = f"Modelica.Blocks.Interfaces.{variable.type}{variable.role.title()}"
    nominal = {"nominal": number(variable.nominal)} if variable.nominal else {}
    brackets = typed(variable, nominal, plain=True)[1] if variable.type == "Real" else ""
    words = [kind, variable.name + brackets, condition and f"if {condition}", literal(variable.description), place]
    return " ".join(filter(None, words)) + ";"


def connectors(variables: Iterable[Variable], pins: Mapping[str, Point]) -> list[str]:
    """Those without a pin are not drawn, but can be read and connected all the same."""
    return [connector(v, placement(pins[v.name], pin_size(pins, v.name)) if v.name in pins else "") for v in variables]


def start_attribute(value: float) -> dict[str, object]:
    return {"start": number(float(f"{value:.10g}"))} if math.isfinite(value) else {}


def guesses(variables: Iterable[Variable], values: Mapping[str, float]) -> list[str]:
    """Protected aliases that carry the start values of connectors, from which a tool's iterations begin."""
    lines = []
    for variable in variables:
        start = start_attribute(values.get(variable.name, math.nan))
        if variable.type == "Real" and start:
            lines.append(f"Real {variable.name}_guess{typed(variable, start, plain=True)[1]} = {variable.name};")
    return lines
