"""A plant's equations on symbols, and the Modelica functions that its model calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.component import SOLVING, Component, Values
from ...core.graph import LEAF, Expression, Graph, border, needed
from ...core.ops import Num
from ...plants import fixed_flow
from ...plants.signals import ADDED_NAMES
from ...slaves import steady_state
from .code import array, filled, function, number
from .declarations import parameter_checks

_FLAT_UP_TO = 600  # operations. Of a larger model, what no port acts on directly goes into one function.


@dataclass(frozen=True)
class Trace:
    component: Component
    values: Values
    constants: Values

    @classmethod
    def of(cls, component: Component) -> "Trace":
        graph = Graph()
        values = Values(**{name: graph.leaf(name) for name in component.by_name} | {SOLVING.name: 0.0})
        return cls(component, values, component.prepare(values))

    def symbols(self, names: Sequence[str]) -> list[Expression]:
        return [getattr(self.values, name) for name in names]

    def results(self) -> dict[str, Num]:
        results = self.component.evaluate(self.constants, self.values)
        if "Q_sink" not in results:
            results |= fixed_flow.port_heats(self.constants, Values(**vars(self.values) | results))
        return results


def start_functions(trace: Trace) -> list[str]:
    """The function `start` gives the states from the parameters and the inputs, as the FMU finds them."""
    component, v, c = trace.component, trace.values, trace.constants
    given = {"p": trace.symbols(component.names("parameter")), "u": trace.symbols(component.names("input"))}
    guess = component.initial(c, v)
    guessed = [guess[name] for name in component.states]
    if not component.steady_start:
        return [function("start", "The steady state for a given T_cc", given, guessed)]
    states = trace.symbols(component.states)
    rates = component.equations(c, Values(**vars(v) | {SOLVING.name: 1.0}), states)[0]
    free = [
        0.0 if name in component.steady_start.held else rate for name, rate in zip(component.states, rates, strict=True)
    ]
    finished = vars(v) | component.steady_start.finish(c, v)
    variables = [component.by_name[name] for name in component.states]
    return [
        function(
            "guess",
            "A guess of the steady state, and whether one is wanted",
            given,
            [*guessed, component.steady_start.wanted(v)],
        ),
        function("residuals", "The derivatives that vanish in steady state", given | {"x": states}, free),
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
                for name, value in vars(steady_state).items()
                if name.startswith("STEADY_") and name != "STEADY_ATTEMPTS"
            },
            STEADY_ATTEMPTS=str(steady_state.STEADY_ATTEMPTS),
        ),
    ]


@dataclass(frozen=True)
class Stages:
    """The values that the model's equations take from functions.

    Each gets a scalar of its own, since a tool that checks units gives all entries of an array the same one.
    """

    declarations: list[str]
    known: dict[int, str]  # the text of each of those values, and of each variable
    functions: list[str]

    @classmethod
    def of(
        cls, trace: Trace, results: Mapping[str, Num], conditions: Sequence[Num], renamed: Mapping[str, str]
    ) -> "Stages":
        """`renamed` has the variables that go by another name in the model."""
        component = trace.component
        names = component.names("parameter")
        constants = [node for node in border([*results.values(), *conditions], names) if node.operation != LEAF]
        own_names = {value.number: n for n, value in vars(trace.constants).items() if isinstance(value, Expression)}
        known = {v.number: renamed.get(n, n) for n, v in vars(trace.values).items() if isinstance(v, Expression)}
        declarations = [f"final parameter Real k[{len(constants)}] = Internal.constants(p);"]
        for index, node in enumerate(constants, 1):
            known[node.number] = f"c_{own_names.get(node.number, index)}"
            declarations.append(f"final parameter Real {known[node.number]} = k[{index}];")
        given = {"p": trace.symbols(names)}
        checks = parameter_checks(component, trace.values)
        functions = [function("constants", "What follows from the parameters alone", given, constants, checks)]
        if len(needed(results.values())) <= _FLAT_UP_TO:
            return cls(declarations, known, functions)
        # The heat at each port stays an equation, so that a tool's loops through the ports are small.
        taken = known.keys() | {node.number for node in needed([results["Q_sink"], results["Q_amb"]])}
        free = [*component.states, *(name for name in ADDED_NAMES if name in component.by_name)]
        inner = [node for node in border(results.values(), [*names, *free]) if node.number not in taken]
        given |= {"k": constants, "x": trace.symbols(free)}
        functions.append(function("inside", "What does not depend on the ports or the heater", given, inner))
        x = array(renamed.get(name, name) for name in free)
        declarations.append(f"Real y[{len(inner)}] = Internal.inside(p, k, {x});")
        for index, node in enumerate(inner, 1):
            known[node.number] = f"y{index}"
            declarations.append(f"Real y{index} = y[{index}];")
        return cls(declarations, known, functions)
