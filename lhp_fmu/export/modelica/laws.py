"""Controllers as blocks in plain Modelica."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...controllers import LYAPUNOV_SENSORS
from ...controllers.parts import heater
from ...controllers.parts.outer_loop import CC_SET_POINT
from ...controllers.protection import FAULT
from ...core.component import TIME, Component, Values, Variable
from ...core.graph import Expression, Graph, leaves
from ..diagram import Point, pins_down_the_sides
from ..listing import CONTROLLER_GROUPS
from . import declarations, graphics
from .code import Text, array, filled, function, literal, number
from .declarations import Declared, Written
from .importable import modelica_name

PAYLOAD_PI = "payload-pi"  # the PI controller in the cascade, whatever the build holds
CONTINUOUS_PI = "continuous-pi"
# Each law's title and symbol in its icon
_ICONS = {
    "lyapunov": ("Lyapunov", "bowl"),
    "thermostat": ("Thermostat", "hysteresis"),
    "pi": ("PI", "step_response"),
    CONTINUOUS_PI: ("PI", "step_response"),
    PAYLOAD_PI: ("PI", "step_response"),
    "adaptive": ("Adaptive", "adjusted"),
    "predictive": ("Predictive", "forecast"),
    "observer": ("Observer", "estimate"),
    LYAPUNOV_SENSORS: ("Lyapunov", "bowl_and_estimate"),
}
_OF_THE_BLOCK = ("p", "x", "started", "first_sample", "Q_cc_before")  # the names in its template


def class_name(law: str) -> str:
    return "".join("PI" if word == "pi" else word.title() for word in law.split("-"))


def parameter_name(name: str) -> str:
    """A user's controller may have a parameter with one of the block's own names."""
    return f"own_{name}" if name in _OF_THE_BLOCK else modelica_name(name)


@dataclass(frozen=True)
class LibraryLaw:
    name: str
    component: Component
    first_power: float  # W, while the model initializes
    sources: Mapping[str, str]  # of the parameters that are not defaults

    @property
    def pins(self) -> dict[str, Point]:
        return pins_down_the_sides(self.component.names("input"), self.component.names("output"))

    @property
    def holds_the_payload(self) -> bool:
        return CC_SET_POINT.name in self.component.by_name


def _icon(law: LibraryLaw) -> list[str]:
    title, symbol = _ICONS.get(law.name, ("Controller", "step_response"))
    remarks = {
        "on estimates": law.name == LYAPUNOV_SENSORS,
        "continuous": law.name == CONTINUOUS_PI,
        "holds payload": law.holds_the_payload,
        "protected": FAULT.name in law.component.by_name,
    }
    titles = filled("icons/titles.mo", title=title, remark=", ".join(filter(remarks.get, remarks)))
    return [*graphics.labels(law.pins), filled(f"icons/{symbol}.mo"), titles]


def _equation_checks(component: Component, v: Values) -> list[str]:
    """The FMU's rules on the inputs. Of a sampled law these are only the warnings, since its function has the rest."""
    known = {leaf.number: name for name, leaf in vars(v).items() if isinstance(leaf, Expression) and name != "step"}
    rules = [rule for rule in component.rules_of("input") if not rule.against_nan]
    rules = [rule for rule in rules if not (component.update and rule.fatal)]
    conditions = [rule.holds(v) for rule in rules]
    text = Text(conditions, known, None)
    checks = (
        declarations.check(r, component, text.truth(c), r.variable) for r, c in zip(rules, conditions, strict=True)
    )
    return [line for lines in checks for line in lines]


def _further_output(output: Variable, index: int) -> tuple[str, str]:
    """A scalar, which a tool can give a unit of its own, and the output's equation."""
    held = f"{output.name}_held"
    before = "T_cc" if output.name == CC_SET_POINT.name else "0"
    value = f"integer({held} + 0.5)" if output.type == "Integer" else f"if started then {held} else {before}"
    return f"Real {held} = x[{index}];", f"{output.name} = {value};"


def law_model(law: LibraryLaw, package: str) -> Written:
    graph, name, component = Graph(), class_name(law.name), law.component
    v = Values(**{variable: graph.leaf(variable) for variable in component.by_name})
    v.step = getattr(v, heater.SAMPLE_TIME.name, 0.0)
    c, parameters, inputs = component.prepare(v), component.names("parameter"), component.names("input")
    start = component.initial(c, v)
    results = component.update(c, v) if component.update else component.evaluate(c, v)
    order = list(dict.fromkeys(["Q_cc", "saturated", *results]))  # the templates expect these two first
    index = {result: position for position, result in enumerate(order, 1)}
    memory = order if component.update else list(component.states)
    rules = component.rules_of("input") if component.update else []
    reads = {*leaves([*start.values(), *results.values()]), *(rule.variable for rule in rules)}
    arguments = {
        "p": parameters,
        "u": [*inputs, TIME.name] if TIME.name in reads or not inputs else inputs,
        "x": memory,
    }
    p, u, x = ([getattr(v, variable) for variable in names] for names in arguments.values())
    # OpenModelica would go on after a failed assert in a when clause, but not after one in a function.
    checks = declarations.function_checks(component, [rule for rule in rules if rule.fatal], v, arguments)
    functions = [
        function(f"{name}_check", "Checks the parameters", {"p": p}, p, declarations.parameter_checks(component, v)),
        function(f"{name}_start", "The controller's initial state", {"p": p, "u": u}, [start[n] for n in memory]),
        function(f"{name}_law", "Its results", {"p": p, "u": u, "x": x}, [results[n] for n in order], checks),
    ]
    variables = [replace(component.by_name[n], name=parameter_name(n)) for n in parameters]
    declared = Declared(variables, name, law.sources, CONTROLLER_GROUPS)
    further = [_further_output(component.by_name[n], index[n]) for n in component.names("output")[2:]]
    parts: dict[str, Any] = {
        "package": package,
        "name": name,
        "description": literal(component.description),
        "parameters": declared.lines(),
        "connectors": declarations.connectors((component.by_name[n] for n in law.pins), law.pins),
        "p": array(map(parameter_name, parameters)),
        "parameter_count": str(len(parameters)),
        "u": array(arguments["u"]),
        "size": str(len(order)),
        "power": number(law.first_power),
        "checks": _equation_checks(component, v),
        "icon": _icon(law),
        "controlled": "the payload, <code>T_source</code>" if law.holds_the_payload else "the compensation chamber",
        "held": [declaration for declaration, _ in further],
        "further_outputs": [equation for _, equation in further],
    }
    if not component.update:
        states = [component.by_name[n] for n in memory]
        parts["states"] = [
            f"Real {s.name}{declarations.typed(s, {}, plain=True)[1]} {literal(s.description)};" for s in states
        ]
        parts["states"] += [f"Real {n}_rate = y[{index[f'der({n})']}];" for n in memory]
        parts |= {"x": array(memory), "rates": [f"der({n}) = {n}_rate;" for n in memory]}
        parts |= {switch.name: str(index[switch.name]) for switch in heater.SWITCHES}
    model = filled("sampled_law.mo" if component.update else "continuous_law.mo", **parts)
    return Written(model, [*declared.functions, *functions])
