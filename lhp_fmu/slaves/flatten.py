"""Turns a function of numbers into straight-line Python, by running it once on symbols.

Calls, loops, attribute look-ups and unused results drop out, which is most of what the stepper
would otherwise spend its time on.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..core.component import Component, Values
from ..core.graph import LEAF, Expression, Graph, needed
from ..core.ops import FUNCTIONS, Num

_INFIX = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_TEMPLATES = {
    **{operation: f"({{}} {sign} {{}})" for operation, sign in (_INFIX | {"and": "&", "or": "|"}).items()},
    **{name: f"{name}({{}})" for name in FUNCTIONS},
    **{"pow": "pow({}, {})", "neg": "(-{})", "where": "({1} if {0} else {2})"},
}
_MAX_NESTING = 40  # Python's parser has a limit


class _Argument(Expression):
    """It may also be a function or a sequence. The operation is then its own template."""

    def __call__(self, *operands: Num) -> Num:
        return self.graph.apply("{}(" + ", ".join(["{}"] * len(operands)) + ")", self, *operands)

    def __getitem__(self, index: int) -> Num:
        return self.graph.apply(f"{{}}[{index}]", self)


def flatten(function: Callable[..., Sequence[Num]], arity: int) -> Callable[..., tuple[float, ...]]:
    """The same function of `arity` arguments. It must not branch on them."""
    return defined(flat_source(function, arity), vars(math))


def defined(source: str, functions: Mapping[str, Any]) -> Callable[..., Any]:
    namespace = dict(functions)
    exec(source, namespace)
    return namespace.pop("flat")


def flat_source(function: Callable[..., Sequence[Num]], arity: int, for_arrays: bool = False) -> str:
    """Source for arrays calls a function `where`."""
    graph, names = Graph(_Argument), [f"a{index}" for index in range(arity)]
    results = function(*map(graph.leaf, names))
    nodes, templates = needed(results), _TEMPLATES | ({"where": "where({}, {}, {})"} if for_arrays else {})
    read = (*results, *(operand for node in nodes for operand in node.operands))
    uses = Counter(value.number for value in read if isinstance(value, Expression))
    texts = {node.number: node.operands[0] for node in nodes if node.operation == LEAF}

    def text(value: Num) -> str:
        return texts[value.number] if isinstance(value, Expression) else f"({float(value)!r})"

    lines = [f"def flat({', '.join(names)}):"]
    for node in (node for node in nodes if node.operation != LEAF):
        texts[node.number] = templates.get(node.operation, node.operation).format(*map(text, node.operands))
        if uses[node.number] > 1 or texts[node.number].count("(") > _MAX_NESTING:
            lines.append(f"t{node.number} = {texts[node.number]}")
            texts[node.number] = f"t{node.number}"
    lines.append(f"return ({''.join(text(result) + ', ' for result in results)})")
    return "\n    ".join(lines)


def flat_rates(
    component: Component,
    constants: Any,
    table: dict[str, Any],
    inputs: Sequence[str],
    through: Callable[..., Sequence[Num]] = lambda rates, x: rates(*x),
) -> Callable[..., tuple[float, ...]]:
    """(*inputs, *states) -> rates, with the parameters in `table` folded in. `through` may derive more from them."""

    def results(*arguments: Num) -> Sequence[Num]:
        values = Values(**table | dict(zip(inputs, arguments, strict=False)))
        return through(lambda *x: component.equations(constants, values, x)[0], arguments[len(inputs) :])

    return flatten(results, len(inputs) + len(component.states))


def flat_results(
    component: Component, constants: Any, table: dict[str, Any], inputs: Sequence[str]
) -> Callable[..., dict[str, float]]:
    """The same for `Component.evaluate`."""
    names: list[str] = []

    def results(*arguments: Num) -> Sequence[Num]:
        given = dict(zip((*inputs, *component.states), arguments, strict=True))
        found = component.evaluate(constants, Values(**table | given))
        names.extend(found)
        return list(found.values())

    flat = flatten(results, len(inputs) + len(component.states))
    return lambda *arguments: dict(zip(names, flat(*arguments), strict=True))
