"""Rewrites equations so that single precision resolves their temperatures.

At 300 K a float has steps of 30 microkelvin, which would swallow a filter's small corrections. So each value is split
into a constant offset and a small remainder. The offsets are added up here, in double precision, and mostly cancel.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ...core.graph import COMPARISONS, LEAF, Expression, Graph, needed
from ...core.ops import Num

_ALIKE = 0.25  # two choices share an offset if theirs differ by less than this share of it


@dataclass(frozen=True)
class Split:
    remainder: Num
    offset: float = 0.0

    def around(self, offset: float) -> Num:
        """The value, less that offset."""
        return self.remainder + (self.offset - offset)


def _constant(value: Split) -> float | None:
    return None if isinstance(value.remainder, Expression) else value.remainder + value.offset


def _sum(graph: Graph, operation: str, first: Split, second: Split) -> Split:
    if first.offset or second.offset:  # a constant then joins the offset
        first, second = (value if (c := _constant(value)) is None else Split(0.0, c) for value in (first, second))
    offset = first.offset + second.offset if operation == "add" else first.offset - second.offset
    return Split(graph.apply(operation, first.remainder, second.remainder), offset)


def _choice(graph: Graph, condition: Split, *choices: Split) -> Split:
    sizes = [value.offset if (c := _constant(value)) is None else c for value in choices]
    offset = choices[0].offset or choices[1].offset
    offset = offset if abs(sizes[0] - sizes[1]) < _ALIKE * abs(offset) else 0.0
    return Split(graph.apply("where", condition.around(0.0), *(value.around(offset) for value in choices)), offset)


def _applied(graph: Graph, operation: str, operands: list[Split]) -> Split:
    first, last = operands[0], operands[-1]
    if operation in ("add", "sub"):
        return _sum(graph, operation, first, last)
    if operation == "where":
        return _choice(graph, *operands)
    if operation in COMPARISONS:
        offset = first.offset or last.offset
        return Split(graph.apply(operation, first.around(offset), last.around(offset)))
    if operation == "neg":
        return Split(-first.remainder, -first.offset)
    if operation == "mul" and _constant(first) is not None:
        first, last = last, first
    if operation in ("mul", "truediv") and first.offset and (factor := _constant(last)):
        return Split(graph.apply(operation, first.remainder, factor), graph.apply(operation, first.offset, factor))
    return Split(graph.apply(operation, *(operand.around(0.0) for operand in operands)))


def centered(graph: Graph, results: Mapping[str, Num], leaves: Mapping[str, Split]) -> dict[str, Split]:
    """`leaves` says how those leaves are split that have an offset."""
    done: dict[int, Split] = {}

    def split(value: Num) -> Split:
        return done[value.number] if isinstance(value, Expression) else Split(float(value))

    for node in needed(results.values()):
        if node.operation == LEAF:
            done[node.number] = leaves.get(node.operands[0], Split(node))
        else:
            done[node.number] = _applied(graph, node.operation, [split(operand) for operand in node.operands])
    return {name: split(result) for name, result in results.items()}
