"""Traces code that branches on symbols, by running each of its paths and merging the results."""

from collections.abc import Callable
from dataclasses import dataclass

from .errors import LhpError
from .ops import Num, Symbol

MAX_PATHS = 256


@dataclass
class Branches:
    """The decisions that the running path must take, and the conditions that it has met so far."""

    decisions: list[bool] | None = None
    conditions: tuple[Symbol, ...] = ()
    paths: int = 0


class Branching(Symbol):
    branches: Branches  # the same for all symbols of one trace

    def __bool__(self) -> bool:
        branches = self.branches
        if branches.decisions is None:
            return super().__bool__()
        position = len(branches.conditions)
        if position >= MAX_PATHS:
            raise TypeError("a loop runs for as long as a signal says")
        branches.conditions += (self,)
        return position >= len(branches.decisions) or branches.decisions[position]

    def explore(self, run: Callable[[], dict[str, Num]]) -> dict[str, Num]:
        branches = self.branches

        def follow(decisions: list[bool]) -> dict[str, Num]:
            branches.paths += 1
            if branches.paths > MAX_PATHS:
                raise LhpError(f"its branches make more than {MAX_PATHS} paths")
            branches.decisions, branches.conditions = decisions, ()
            results = run()
            conditions = branches.conditions
            for position in reversed(range(len(decisions), len(conditions))):
                other = follow(decisions + [True] * (position - len(decisions)) + [False])
                results = {
                    name: self.apply("where", conditions[position], value, other[name])
                    for name, value in results.items()
                }
            return results

        try:
            return follow([])
        finally:
            branches.decisions, branches.paths = None, 0
