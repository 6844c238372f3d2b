"""Runs a component's equations on CasADi symbols, which also yields their exact derivatives."""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import casadi
import numpy as np

from ...core.branches import Branches, Branching
from ...core.component import Component, RuleStage, Values, start_values
from ...core.ops import Num
from ...slaves import sparse
from .elimination import bordered_jacobian

# Routines that are not worth their own constants, or that run before those are known
RARE = ("parameter_rules", "initial_directional", "factor", "solve", "derive", "derive_directional")

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "where": casadi.if_else,
    "and": casadi.logic_and,
    "or": casadi.logic_or,
    "pos": lambda x: x,
    **{
        name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "pow", "neg", "lt", "le", "eq", "ne")
    },
}


def _plain(value: Num) -> Any:
    return value.expression if isinstance(value, Traced) else casadi.SX(float(value))


class Traced(Branching):
    """Wraps CasADi's symbol, which would silently turn into NaN where a float is asked for."""

    def __init__(self, expression: Any, branches: Branches) -> None:
        self.expression = expression
        self.branches = branches

    def apply(self, operation: str, *operands: Num) -> "Traced":
        function = _OPERATIONS.get(operation) or getattr(casadi, operation)
        return Traced(function(*map(_plain, operands)), self.branches)


@dataclass(frozen=True)
class Program:
    """A component as expressions. Each routine maps C lvalues to what is assigned to them."""

    arguments: dict[str, Any]  # the symbols of each C array that the routines read
    routines: dict[str, dict[str, Any]]
    entry_rows: Sequence[int] = ()  # of a sparse Jacobian, the row of each entry
    rates: Collection[str] = ()  # the targets among the outputs that no step of a study reads


def _sparse_algebra(pattern: sparse.Pattern, lu: Any, b: Any, diagonal: Any) -> dict[str, dict[str, Any]]:
    """`lu` holds the Jacobian's entries for the first routine, and their factors for the second."""
    places = [(row, column) for row, columns in enumerate(pattern) for column in columns]
    entries = {place: lu[index] for index, place in enumerate(places)}
    factors = sparse.factor(pattern, entries, diagonal, hubs=len(pattern) - b.numel())
    solution = sparse.solve(pattern, {place: lu[index] for index, place in enumerate(factors)}, casadi.vertsplit(b))
    return {
        "factor": {f"factors[{index}]": entry for index, entry in enumerate(factors.values())},
        "solve": {f"solution[{index}]": entry for index, entry in enumerate(solution)},
    }


def trace(component: Component) -> Program:
    slots = {**component.references, "step": len(component.by_reference)}
    v, seed, follows = (casadi.SX.sym(name, slots["step"] + 1) for name in ("v", "seed", "follows"))
    x = casadi.SX.sym("x", len(component.states))
    branches = Branches()
    values = Values(**{name: Traced(v[slot], branches) for name, slot in slots.items()})
    constants = component.prepare(values)

    def assigned(results: Mapping[str, Num]) -> dict[str, Any]:
        return {f"v[{slots[name]}]": _plain(value) for name, value in results.items()}

    states = [Traced(entry, branches) for entry in casadi.vertsplit(x)] if component.states else []
    rates = [_plain(rate) for rate in component.equations(constants, values, states)[0]]
    rate_lines = {f"f[{row}]": rate for row, rate in enumerate(rates)}
    size = range(len(rates))

    def directional(results: Mapping[str, Num], names: Sequence[str]) -> dict[str, Any]:
        if not results or component.update:
            return {}
        # One forward sweep for all results, so that they share its work
        knowns, stacked = [slots[name] for name in names], casadi.vertcat(*map(_plain, results.values()))
        derivatives = casadi.densify(casadi.jtimes(stacked, v[knowns], seed[knowns]))
        return {f"change[{slots[name]}]": derivatives[row] for row, name in enumerate(results)}

    results = component.evaluate(constants, values)
    initial = component.initial(constants, values)
    at_start = (
        {} if component.steady_start else initial | component.evaluate(constants, Values(**vars(values) | initial))
    )
    inputs = component.names("input")

    lu, b, diagonal = (
        casadi.SX.sym(name, count) for name, count in (("J", len(size) ** 2), ("b", len(size)), ("diagonal", 1))
    )
    derivatives: dict[str, Any] = {}
    algebra, entry_rows = {}, []
    if len(rates) > sparse.DENSE_UP_TO:
        bordered = bordered_jacobian(casadi.vertcat(*rates), x)
        derivatives = {f"J[{index}]": slope for index, slope in enumerate(s for row in bordered for s in row.values())}
        entry_rows = [number for number, row in enumerate(bordered) for _ in row]
        algebra = _sparse_algebra(tuple(map(tuple, bordered)), lu, b, diagonal)
    elif rates:
        jacobian = casadi.densify(casadi.jacobian(casadi.vertcat(*rates), x))
        derivatives = {f"J[{i}][{j}]": jacobian[i, j] for i in size for j in size}

    # The entry of `follows` after the last variable's flag is the longest step so far.
    flags = {p.name: Traced(follows[slots[p.name]], branches) for p in component.variables if p.formula}
    derived = component.derived(values, flags, Traced(follows[slots["step"]], branches))
    seeds = {f"seed[{slots[name]}]": casadi.jtimes(_plain(value), v, seed) for name, value in derived.items()}

    routines = {
        **algebra,
        "derive": assigned(derived),
        "derive_directional": seeds,
        "initial": assigned(initial),
        "outputs": assigned(results),
        "update": assigned(component.update(constants, values) if component.update else {}),
        "rates": rate_lines,
        "jacobian": rate_lines | derivatives,
        "directional": directional(results, (*inputs, *component.states)),
        "initial_directional": directional(at_start, (*inputs, *component.names("parameter"))),
    }
    if component.steady_start:
        routines["steady_rules"] = {"holds[0]": _plain(component.steady_start.wanted(values))}
        routines["finish"] = assigned(component.steady_start.finish(constants, values))
    for stage in get_args(RuleStage):
        rules = enumerate(component.rules_of(stage))
        routines[f"{stage}_rules"] = {f"holds[{index}]": _plain(rule.holds(values)) for index, rule in rules}
    parameters = v[[slots[name] for name in component.names("parameter")]]
    arguments = {"v": v, "x": x, "follows": follows, "seed": seed, "J": lu, "b": b, "diagonal": diagonal}
    program = _with_constants_hoisted(routines, arguments, parameters)
    return replace(program, entry_rows=entry_rows, rates=[f"v[{slots[f'der({name})']}]" for name in component.states])


def _with_constants_hoisted(routines: dict[str, dict[str, Any]], arguments: dict[str, Any], parameters: Any) -> Program:
    """Move all that depends on parameters alone into the routine `prepare`, which runs once."""
    targets = [(routine, target) for routine, lines in routines.items() if routine not in RARE for target in lines]
    symbols, definitions = [], []
    if targets:
        stacked = casadi.cse(casadi.vertcat(*(routines[routine][target] for routine, target in targets)))
        stacked, symbols, definitions = casadi.extract_parametric(stacked, parameters)
        for row, (routine, target) in enumerate(targets):
            routines[routine][target] = stacked[row]
    prepare = {f"k[{index}]": definition for index, definition in enumerate(definitions)}
    return Program(arguments | {"k": casadi.vertcat(casadi.SX(0, 1), *symbols)}, {"prepare": prepare} | routines)


def function_of(program: Program, routine: str) -> Any:
    """A CasADi function from the program's arguments to the routine's results."""
    results = casadi.densify(casadi.vertcat(casadi.SX(0, 1), *program.routines[routine].values()))
    return casadi.Function(routine, list(program.arguments.values()), [results], list(program.arguments), ["results"])


def state_space(component: Component) -> tuple[Any, Any]:
    """The functions rates(x, u) and outputs(x, u), with the parameters as numbers."""
    values, inputs = start_values(component.variables), component.names("input")
    constants = component.prepare(values)
    x, u = casadi.SX.sym("x", len(component.states)), casadi.SX.sym("u", len(inputs))
    branches = Branches()
    for name, symbol in zip((*component.states, *inputs), casadi.vertsplit(casadi.vertcat(x, u)), strict=True):
        setattr(values, name, Traced(symbol, branches))
    known = vars(values) | component.evaluate(constants, values)

    def function(title: str, names: Sequence[str]) -> Any:
        results = casadi.densify(casadi.vertcat(*(_plain(known[name]) for name in names)))
        return casadi.Function(title, [x, u], [results], ["x", "u"], [title], {"cse": True})

    rates = [f"der({name})" for name in component.states]
    return function("rates", rates), function("outputs", component.continuous_outputs)


def evaluators(
    function: Callable[..., Sequence[Num]], arguments: np.ndarray, by: slice
) -> tuple[Callable[[], np.ndarray], Callable[[], np.ndarray]]:
    """The function, and its Jacobian `by` some of its arguments, at whatever `arguments` holds when they are called.

    Each returns the same array on every call, since making one would cost more than the equations.
    """
    symbols = casadi.SX.sym("arguments", len(arguments))
    branches = Branches()
    traced = function(*(Traced(symbol, branches) for symbol in casadi.vertsplit(symbols)))
    results = casadi.cse(casadi.vertcat(*map(_plain, traced)))

    def evaluator(expression: Any, shape: tuple[int, ...]) -> Callable[[], np.ndarray]:
        compiled: Any = casadi.Function("f", [symbols], [casadi.densify(expression)], {"cse": True})
        buffer, run = compiled.buffer()
        cells = np.zeros(expression.numel())
        buffer.set_arg(0, arguments.data)
        buffer.set_res(0, cells.data)
        shaped = cells.reshape(shape, order="F")

        def evaluate(keep_alive: object = buffer) -> np.ndarray:
            run()
            return shaped

        return evaluate

    jacobian = casadi.jacobian(results, symbols[by])
    return evaluator(results, (len(traced),)), evaluator(jacobian, jacobian.shape)
