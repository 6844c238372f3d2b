"""The one expression graph. Running equations on its leaves records them as single operations.

Straight-line Python, embedded C, Modelica and every list of dependencies are made from it. It needs no CasADi.
"""

import math
import operator
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any

from . import ops
from .branches import Branches, Branching
from .component import Values
from .derivatives import Dual
from .ops import Num

LEAF = "leaf"
COMPARISONS = ("lt", "le", "eq", "ne")
TRUTHS = (*COMPARISONS, "and", "or")  # the operations that give true or false
_ON_FLOATS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "neg", *COMPARISONS)},
    **{name: getattr(math, name) for name in (*ops.FUNCTIONS, "pow")},
    "and": lambda a, b: bool(a) and bool(b),
    "or": lambda a, b: bool(a) or bool(b),
    "where": ops.where,
}


class Expression(Branching):
    def __init__(self, graph: "Graph", operation: str, operands: tuple[Num, ...], number: int) -> None:
        self.graph = graph
        self.branches = graph.branches
        self.operation = operation
        self.operands = operands  # of a leaf, its name
        self.number = number  # above those of its operands

    def apply(self, operation: str, *operands: Num) -> Num:
        return self.graph.apply(operation, *operands)


def _is(value: Num, constant: float) -> bool:
    return not isinstance(value, Expression) and value == constant


def _key(value: Num) -> object:
    return value.number if isinstance(value, Expression) else repr(value)


def on_floats(operation: str, *operands: float) -> float:
    """As in C, a branch that is not taken may be NaN."""
    try:
        return float(_ON_FLOATS[operation](*operands))
    except (ArithmeticError, ValueError):
        return math.nan


def _simplified(operation: str, operands: tuple[Num, ...]) -> Num | None:
    first, last = operands[0], operands[-1]
    if operation == "pos":
        return first
    if not isinstance(first, Expression) and not any(isinstance(operand, Expression) for operand in operands):
        return on_floats(operation, *operands)
    if operation == "where" and not isinstance(first, Expression):
        return operands[1] if first else last
    if operation == "where" and _key(operands[1]) == _key(last):
        return last
    if operation == "mul" and (_is(first, 0.0) or _is(last, 0.0)):
        return 0.0
    neutral = {"add": 0.0, "sub": 0.0, "mul": 1.0, "truediv": 1.0}.get(operation)
    if neutral is not None and _is(last, neutral):
        return first
    if neutral is not None and _is(first, neutral) and operation in ("add", "mul"):
        return last
    return None


class Graph:
    """It holds each distinct operation once."""

    def __init__(self, kind: type[Expression] = Expression) -> None:
        self.branches, self._kind = Branches(), kind
        self._known: dict[tuple, Expression] = {}

    def _node(self, key: tuple, operation: str, operands: tuple[Num, ...]) -> Expression:
        node = self._known.get(key)
        if node is None:
            node = self._known[key] = self._kind(self, operation, operands, len(self._known))
        return node

    def leaf(self, name: str) -> Expression:
        return self._node((LEAF, name), LEAF, (name,))

    def apply(self, operation: str, *operands: Num) -> Num:
        key: list[object] = [operation]
        may_simplify = operation in ("pos", "where")
        for operand in operands:
            if isinstance(operand, Expression):
                key.append(operand.number)
            elif isinstance(operand, Dual):  # its value is an expression, so it comes back here
                return operand.apply(operation, *operands)
            else:
                key.append(repr(float(operand)))
                may_simplify = True
        if may_simplify:
            operands = tuple([operand if isinstance(operand, Expression) else float(operand) for operand in operands])
            if (simpler := _simplified(operation, operands)) is not None:
                return simpler
        return self._node(tuple(key), operation, operands)


def needed(results: Iterable[Num], known: Container[int] = ()) -> list[Expression]:
    """All that the results depend on, each after its operands, down to the nodes whose numbers are `known`."""
    found: dict[int, Expression] = {}
    waiting = list(results)
    while waiting:
        node = waiting.pop()
        if isinstance(node, Expression) and node.number not in found and node.number not in known:
            found[node.number] = node
            waiting += node.operands
    return [found[number] for number in sorted(found)]


def leaves(results: Iterable[Num]) -> list[str]:
    return [node.operands[0] for node in needed(results) if node.operation == LEAF]


def influences(results: Mapping[str, Num]) -> dict[str, frozenset[str]]:
    """The leaves of each result."""
    found: dict[int, frozenset[str]] = {}

    def of(value: Num) -> frozenset[str]:
        return found[value.number] if isinstance(value, Expression) else frozenset()

    for node in needed(results.values()):
        found[node.number] = (
            frozenset(node.operands) if node.operation == LEAF else frozenset().union(*map(of, node.operands))
        )
    return {name: of(result) for name, result in results.items()}


def symbols(names: Iterable[str]) -> Values:
    graph = Graph()
    return Values(**{name: graph.leaf(name) for name in names})


def border(results: Iterable[Num], inner: Container[str]) -> list[Expression]:
    """The nodes that depend on the `inner` leaves alone, and that a result or any other node reads."""
    results = list(results)
    nodes = needed(results)
    inside: set[int] = set()
    for node in nodes:
        operands = (operand.number for operand in node.operands if isinstance(operand, Expression))
        if node.operands[0] in inner if node.operation == LEAF else inside.issuperset(operands):
            inside.add(node.number)
    readers = (*results, *(operand for node in nodes if node.number not in inside for operand in node.operands))
    read = {value.number for value in readers if isinstance(value, Expression)}
    return [node for node in nodes if node.number in inside and node.number in read]


def evaluated(results: Mapping[str, Num], given: Mapping[str, float]) -> dict[str, float]:
    values: dict[int, float] = {}

    def value(operand: Num) -> float:
        return values[operand.number] if isinstance(operand, Expression) else float(operand)

    for node in needed(results.values()):
        is_leaf = node.operation == LEAF
        values[node.number] = (
            given[node.operands[0]] if is_leaf else on_floats(node.operation, *map(value, node.operands))
        )
    return {name: value(result) for name, result in results.items()}
