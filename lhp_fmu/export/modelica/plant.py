"""Lhp.Plant: a plant's equations in plain Modelica, behind heat ports."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ...core.component import SEEKING_REST, Component, Rule, Values, Variable
from ...core.ops import Num
from ...model import fixed_flow, signals
from ...slaves import rest
from ..expressions import LEAF, Expression, Graph, border, evaluated, leaves, needed
from . import declarations
from .code import Text, array, filled, function, literal, number

_FLAT_UP_TO = 600  # operations. Of a larger model, what no port acts on directly goes into one function.
_HEATER_PLACE = (-110, 60)
_CONTACT = {"T_source": "1e-3*R_source", "T_evap": "1e-4"}  # K/W, by the temperature behind the source's port
_RUNS_AWAY = (
    " If a mass is close to the source: the four-state model lacks the evaporator's own resistance, and runs away "
    "without one. Set R_port = 0.05."
)


@dataclass(frozen=True)
class Written:
    model: str
    functions: list[str]  # for the package Internal


@dataclass(frozen=True)
class _Trace:
    component: Component
    values: Values
    constants: Values

    @classmethod
    def of(cls, component: Component) -> "_Trace":
        graph = Graph()
        # The plain component has no connector for an added input, so that keeps its start value.
        held = {v.name: float(v.start) for v in component.variables if v.name in signals.ADDED_NAMES}
        values = Values(**{name: graph.leaf(name) for name in component.by_name} | held | {SEEKING_REST.name: 0.0})
        return cls(component, values, component.prepare(values))

    def symbols(self, names: Sequence[str]) -> list[Expression]:
        return [getattr(self.values, name) for name in names]

    def results(self) -> dict[str, Num]:
        results = self.component.evaluate(self.constants, self.values)
        if "Q_sink" not in results:
            results |= fixed_flow.port_heats(self.constants, Values(**vars(self.values) | results))
        return results


def _rules(component: Component) -> list[Rule]:
    """Heat may flow backward at the source, so the load has no bounds. No tool needs a check for NaN."""
    rules = [rule for stage in ("input", "state", "output") for rule in component.rules_of(stage)]
    own = [rule for rule in rules if rule.variable != "Q_evap" or rule in component.rules]
    own = [rule for rule in own if "finite" not in rule.text and rule.variable not in signals.ADDED_NAMES]
    if "T_source" in component.by_name or "mdot_l" not in component.states:
        return own
    return [replace(rule, text=rule.text + _RUNS_AWAY) if rule.fatal else rule for rule in own]


def parameter_checks(component: Component, values: Values) -> list[tuple[Num, str]]:
    """For a function that takes the parameters as p."""
    places = {name: f"p[{index}]" for index, name in enumerate(component.names("parameter"), 1)}
    return [
        (rule.holds(values), declarations.assertion(rule, component.by_name[rule.variable], places[rule.variable]))
        for rule in component.rules_of("parameter")
        if "finite" not in rule.text
    ]


def _start_functions(trace: _Trace) -> list[str]:
    """The function `start` gives the states from the parameters and the inputs, as the FMU finds them."""
    component, v, c = trace.component, trace.values, trace.constants
    given = {"p": trace.symbols(component.names("parameter")), "u": trace.symbols(signals.COMMON_INPUTS)}
    guess = component.initial(c, v)
    guessed = [guess[name] for name in component.states]
    if not component.rest:
        return [function("start", "The states at rest, but for T_cc", given, guessed)]
    states = trace.symbols(component.states)
    rates = component.equations(c, Values(**vars(v) | {SEEKING_REST.name: 1.0}), states)[0]
    free = [0.0 if name in component.rest.held else rate for name, rate in zip(component.states, rates, strict=True)]
    finished = vars(v) | component.rest.finish(c, v)
    variables = [component.by_name[name] for name in component.states]
    return [
        function(
            "guess", "The states near rest, and whether rest is wanted", given, [*guessed, component.rest.wanted(v)]
        ),
        function("restless", "The rates of the states that are free to come to rest", given | {"x": states}, free),
        function(
            "finish",
            "The states that are set after that",
            given | {"x": states},
            [finished[n] for n in component.states],
        ),
        filled(
            "start.mo",
            size=str(len(states)),
            scales=array(number(variable.error_scale) for variable in variables),
            nominals=array(number(variable.nominal or 1.0) for variable in variables),
            **{
                name: number(value)
                for name, value in vars(rest).items()
                if name.startswith("REST_") and name != "REST_ATTEMPTS"
            },
            REST_ATTEMPTS=str(rest.REST_ATTEMPTS),
        ),
    ]


def _regime(results: Mapping[str, Num]) -> str:
    """With events, unlike all else."""
    cases = [f"if {name} > 0 then {number} else " for name, number in signals.REGIMES.items() if name in results]
    return f"regime = {''.join(reversed(cases))}{signals.PAPER_REGIME};"


def _start_attribute(value: float) -> dict[str, object]:
    return {"start": number(float(f"{value:.10g}"))} if math.isfinite(value) else {}


@dataclass(frozen=True)
class _Stages:
    """The values that the model's equations take from functions."""

    constants: list[Expression]  # k, from the parameters alone
    inner: list[Expression]  # y, from the states too; only in a large model
    known: dict[int, str]  # the text of each of those, and of each variable
    functions: list[str]

    @classmethod
    def of(cls, trace: _Trace, results: Mapping[str, Num], conditions: Sequence[Num]) -> "_Stages":
        component = trace.component
        names = component.names("parameter")
        constants = [node for node in border([*results.values(), *conditions], names) if node.operation != LEAF]
        known = {leaf.number: name for name, leaf in vars(trace.values).items() if isinstance(leaf, Expression)}
        known |= {node.number: f"k[{index}]" for index, node in enumerate(constants, 1)}
        given = {"p": trace.symbols(names)}
        checks = parameter_checks(component, trace.values)
        functions = [function("constants", "What follows from the parameters alone", given, constants, checks)]
        if len(needed(results.values())) <= _FLAT_UP_TO:
            return cls(constants, [], known, functions)
        # The heat at each port stays an equation, so that a tool's loops through the ports are small.
        taken = known.keys() | {node.number for node in needed([results["Q_sink"], results["Q_amb"]])}
        inner = [node for node in border(results.values(), [*names, *component.states]) if node.number not in taken]
        given |= {"k": constants, "x": trace.symbols(component.states)}
        functions.append(function("inside", "What follows from the states alone", given, inner))
        known |= {node.number: f"y[{index}]" for index, node in enumerate(inner, 1)}
        return cls(constants, inner, known, functions)


def _initial_equations(component: Component, felt: Collection[str]) -> list[str]:
    """A state that the network may feel gets a call of its own, which keeps a tool's iteration small."""
    equations = []
    for index, name in enumerate(component.states, 1):
        value = f"Internal.startOf({index}, p, u_start)" if name in felt else f"x_start[{index}]"
        if name != "T_cc":
            equations.append(f"{name} = {value};")
    return equations


def _hidden_variables(component: Component) -> list[Variable]:
    own = [component.by_name[name] for name in (*component.states, *component.switches)]
    heats = [signals.SIGNALS[name] for name in ("Q_sink", "Q_amb") if name not in component.by_name]
    return [variable for variable in own if variable.role == "local"] + heats


def plant_model(component: Component, point: Mapping[str, float], sources: Mapping[str, str]) -> Written:
    """`point` has every variable at a typical state, from which a tool's iterations start."""
    trace = _Trace.of(component)
    names = component.names("parameter")
    states = component.states
    shown = [*component.names("output"), *component.switches, "Q_sink", "Q_amb", *(f"der({name})" for name in states)]
    results = {name: value for name, value in trace.results().items() if name in shown and name != "regime"}
    rules = _rules(component)
    conditions = [rule.holds(trace.values) for rule in rules]
    stages = _Stages.of(trace, results, conditions)
    text = Text([*results.values(), *conditions], stages.known, "a{}".format)
    typical = {**point, **evaluated({name: node for name, node, _ in text.variables} | results, point)}

    def attributes(name: str) -> dict[str, object]:
        nominal = component.by_name[name].nominal if name in component.by_name else None
        return _start_attribute(typical.get(name, math.nan)) | ({"nominal": number(nominal)} if nominal else {})

    hidden = []
    for variable in _hidden_variables(component):
        kind, brackets = declarations.typed(variable, attributes(variable.name))
        hidden.append(f"{kind} {variable.name}{brackets} {literal(variable.description)};")
    hidden += [f"Real {name}(start = {attributes(name).get('start', 1.0)});" for name, _, _ in text.variables]
    if stages.inner:
        hidden.append(f"Real y[{len(stages.inner)}] = Internal.inside(p, k, {array(states)});")

    equations = [f"{name} = noEvent({value});" for name, _, value in text.variables]
    equations += [f"{name} = noEvent({text.real(value)});" for name, value in results.items()]
    equations.append(_regime(results))
    for rule, holds in zip(rules, conditions, strict=True):
        equations.append(declarations.check(rule, component, text.truth(holds)))

    outputs = [component.by_name[name] for name in component.names("output")]
    declared = declarations.parameters([component.by_name[name] for name in names], "Plant", sources)
    source = "T_source" if "T_source" in component.by_name else "T_evap"
    felt = {source, *leaves([results["Q_sink"], results["Q_amb"]])} if component.rest else states
    model = filled(
        "plant.mo",
        description=literal(component.description),
        parameters=declared.lines,
        contact=_CONTACT[source],
        heater=declarations.connector(component.by_name["Q_cc"], _HEATER_PLACE, 10, attributes("Q_cc")),
        outputs=declarations.connectors(outputs, {variable.name: attributes(variable.name) for variable in outputs}),
        p=array(names),
        constant_count=str(len(stages.constants)),
        parameter_count=str(len(names)),
        state_count=str(len(states)),
        hidden=hidden,
        **{name: number(point[name]) for name in signals.COMMON_INPUTS},
        T_port=number(point[source]),
        x_start=array(number(float(f"{point[name]:.10g}")) for name in states),
        source=source,
        initial=_initial_equations(component, felt),
        equations=equations,
        labels=declarations.labels(outputs),
    )
    starting = [*_start_functions(trace), filled("start_of.mo", size=str(len(states)))]
    return Written(model, [*declared.functions, *stages.functions, *starting])
