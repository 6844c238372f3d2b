"""Sparse linear algebra for the stepper of a large model. Run on symbols, it leaves straight-line code."""

from collections.abc import Mapping, Sequence
from functools import cache

from ..core.component import Component
from ..core.influence import jacobian_pattern
from ..core.ops import Num

DENSE_UP_TO = 8  # states; up to here an explicit inverse is quicker

Pattern = tuple[tuple[int, ...], ...]  # the columns of each row that may be other than zero
Entries = dict[tuple[int, int], Num]


def pattern_of(component: Component) -> Pattern | None:
    """None for a model that is stepped as a dense one."""
    return jacobian_pattern(component) if len(component.states) > DENSE_UP_TO else None


@cache
def _elimination(pattern: Pattern) -> list[tuple[int, list[int], list[int]]]:
    """Each pivot with the rows below and the columns right of it, in the order that fills in least (Markowitz)."""
    left = {row: set(columns) - {row} for row, columns in enumerate(pattern)}
    steps = []
    while left:
        below = {pivot: [row for row in left if pivot in left[row]] for pivot in left}
        pivot = min(left, key=lambda candidate: len(below[candidate]) * len(left[candidate]))
        right = left.pop(pivot)
        for row in below[pivot]:
            left[row] = (left[row] | right) - {row, pivot}
        steps.append((pivot, below[pivot], sorted(right)))
    return steps


def factor(pattern: Pattern, jacobian: Mapping[tuple[int, int], Num], diagonal: Num) -> Entries:
    """The LU factors of diagonal * I - J, with each pivot inverted. Like the dense inverse, it needs no pivoting."""
    entries: Entries = {place: -entry for place, entry in jacobian.items()}
    for index in range(len(pattern)):
        entries[index, index] = diagonal + entries.get((index, index), 0.0)
    for pivot, below, right in _elimination(pattern):
        entries[pivot, pivot] = 1.0 / entries[pivot, pivot]
        for row in below:
            entries[row, pivot] *= entries[pivot, pivot]
            for column in right:
                entries[row, column] = entries.get((row, column), 0.0) - entries[row, pivot] * entries[pivot, column]
    return entries


def solve(pattern: Pattern, factors: Entries, right_side: Sequence[Num]) -> list[Num]:
    x = list(right_side)
    for pivot, below, _ in _elimination(pattern):
        for row in below:
            x[row] -= factors[row, pivot] * x[pivot]
    for pivot, _, right in reversed(_elimination(pattern)):
        x[pivot] = (x[pivot] - sum(factors[pivot, column] * x[column] for column in right)) * factors[pivot, pivot]
    return x


@cache
def column_groups(pattern: Pattern) -> list[list[int]]:
    """Columns that share no row, so that one evaluation gives the differences of them all."""
    groups: list[list[int]] = []
    for column in range(len(pattern)):
        neighbors = {other for row in pattern if column in row for other in row}
        group = next((group for group in groups if neighbors.isdisjoint(group)), None)
        if group is None:
            groups.append(group := [])
        group.append(column)
    return groups
