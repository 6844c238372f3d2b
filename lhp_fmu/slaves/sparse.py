"""Sparse linear algebra for the stepper of a large model. Run on symbols, it leaves straight-line code."""

from collections.abc import Mapping, Sequence
from functools import cache

from ..core.component import Component
from ..core.graph import influences, symbols
from ..core.ops import Num

DENSE_UP_TO = 8  # states; up to here an explicit inverse is quicker

Pattern = tuple[tuple[int, ...], ...]  # the columns of each row that may be other than zero
Entries = dict[tuple[int, int], Num]


def jacobian_pattern(component: Component) -> Pattern:
    """For each rate, the states that it depends on."""
    values, states = symbols(component.by_name), component.states
    rates, _ = component.equations(component.prepare(values), values, [getattr(values, name) for name in states])
    read = influences(dict(zip(states, rates, strict=True))).values()
    return tuple(tuple(column for column, state in enumerate(states) if state in names) for names in read)


def pattern_of(component: Component) -> Pattern | None:
    """None for a model that is stepped as a dense one."""
    return jacobian_pattern(component) if len(component.states) > DENSE_UP_TO else None


@cache
def _elimination(pattern: Pattern, hubs: int) -> list[tuple[int, list[int], list[int]]]:
    """Each pivot with the rows below and the columns right of it, in the order that fills in least (Markowitz)."""
    left = {row: set(columns) - {row} for row, columns in enumerate(pattern)}
    # A state whose rate reaches it only through hubs has next to no pivot in a long step, until those are gone.
    strong = {row for row, columns in enumerate(pattern) if row in columns or row >= len(pattern) - hubs}
    steps = []
    while left:
        below = {pivot: [row for row in left if pivot in left[row]] for pivot in left}
        candidates = [row for row in left if row in strong] or list(left)
        pivot = min(candidates, key=lambda candidate: len(below[candidate]) * len(left[candidate]))
        right = left.pop(pivot)
        strong |= right.intersection(below[pivot])
        for row in below[pivot]:
            left[row] = (left[row] | right) - {row, pivot}
        steps.append((pivot, below[pivot], sorted(right)))
    return steps


def factor(pattern: Pattern, jacobian: Mapping[tuple[int, int], Num], diagonal: Num, hubs: int = 0) -> Entries:
    """The LU factors of diagonal * I - J, with each pivot inverted. Like the dense inverse, it needs no pivoting.

    The last `hubs` rows are no states but values on the way to the rates, and have 1 for `diagonal`.
    """
    entries: Entries = {place: -entry for place, entry in jacobian.items()}
    for index in range(len(pattern)):
        entries[index, index] = (diagonal if index < len(pattern) - hubs else 1.0) + entries.get((index, index), 0.0)
    for pivot, below, right in _elimination(pattern, hubs):
        entries[pivot, pivot] = 1.0 / entries[pivot, pivot]
        for row in below:
            entries[row, pivot] *= entries[pivot, pivot]
            for column in right:
                entries[row, column] = entries.get((row, column), 0.0) - entries[row, pivot] * entries[pivot, column]
    return entries


def solve(pattern: Pattern, factors: Entries, right_side: Sequence[Num]) -> list[Num]:
    """`right_side` and the result are for the states alone."""
    hubs = len(pattern) - len(right_side)
    x = [*right_side, *[0.0] * hubs]
    for pivot, below, _ in _elimination(pattern, hubs):
        for row in below:
            x[row] -= factors[row, pivot] * x[pivot]
    for pivot, _, right in reversed(_elimination(pattern, hubs)):
        x[pivot] = (x[pivot] - sum(factors[pivot, column] * x[column] for column in right)) * factors[pivot, pivot]
    return x[: len(right_side)]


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
