"""Lhp.Controllers: the built-in laws in plain Modelica."""

from collections.abc import Mapping

from ...control.parts import heater, set_point
from ...core.component import Component, Values, Variable
from ..expressions import Expression, Graph
from . import declarations
from .code import Text, array, filled, function, literal, number
from .plant import Written, parameter_checks


def class_name(law: str) -> str:
    return "PI" if law == "pi" else law.title().replace("-", "")


def _input_checks(component: Component, v: Values) -> list[str]:
    """The FMU's rules on the inputs and on the step."""
    known = {leaf.number: name for name, leaf in vars(v).items() if isinstance(leaf, Expression) and name != "step"}
    rules = [rule for rule in component.rules_of("input") if "finite" not in rule.text]
    conditions = [rule.holds(v) for rule in rules]
    text = Text(conditions, known, None)
    return [
        declarations.check(rule, component, text.truth(holds)) for rule, holds in zip(rules, conditions, strict=True)
    ]


def _further_output(output: Variable, index: str) -> str:
    if output.type == "Integer":
        return f"{output.name} = integer(x[{index}] + 0.5);"
    return f"{output.name} = if started then x[{index}] else T_cc;"  # the CC's set point


def law_model(law: str, component: Component, first_power: float, sources: Mapping[str, str]) -> Written:
    graph, name = Graph(), class_name(law)
    v = Values(**{variable: graph.leaf(variable) for variable in component.by_name})
    v.step = getattr(v, heater.SAMPLE_TIME.name, 0.0)
    c, parameters, inputs = component.prepare(v), component.names("parameter"), component.names("input")
    given = {"p": [getattr(v, n) for n in parameters], "u": [getattr(v, n) for n in inputs]}
    start = component.initial(c, v)
    results = component.update(c, v) if component.update else component.evaluate(c, v)
    # The two outputs come first.
    order = list(dict.fromkeys(["Q_cc", "saturated", *results]))
    memory = order if component.update else list(component.states)
    declared = declarations.parameters([component.by_name[n] for n in parameters], name, sources)
    ports = [component.by_name[n] for n in (*inputs, *component.names("output"))]
    functions = [
        function(
            f"{name}_check", "Checks the parameters", {"p": given["p"]}, given["p"], parameter_checks(component, v)
        ),
        function(f"{name}_start", "The law's memory at the start", given, [start[n] for n in memory]),
        function(
            f"{name}_law", "Its results", given | {"x": [getattr(v, n) for n in memory]}, [results[n] for n in order]
        ),
    ]
    index = {result: str(position) for position, result in enumerate(order, 1)}
    parts = {
        "name": name,
        "description": literal(component.description),
        "parameters": declared.lines,
        "connectors": declarations.connectors(
            ports, {n: {"start": number(component.by_name[n].start)} for n in inputs}
        ),
        "p": array(parameters),
        "parameter_count": str(len(parameters)),
        "u": array(inputs),
        "size": str(len(order)),
        "power": number(first_power),
        "checks": _input_checks(component, v),
        "labels": declarations.labels(ports),
        "further_outputs": [_further_output(component.by_name[n], index[n]) for n in component.names("output")[2:]],
    }
    if not component.update:
        parts |= {"rate": index[f"der({set_point.LIMITED.name})"], **{z.name: index[z.name] for z in heater.SWITCHES}}
    model = filled("sampled_law.mo" if component.update else "continuous_law.mo", **parts)
    return Written(model, [*declared.functions, *functions])
