"""A small Kalman filter whose mean and covariance are variables of the law."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement

from ...core.component import Values, Variable
from ...core.ops import Num, maximum
from ..parts import heater

Weights = Mapping[str, Num]  # by state; one that is left out has the weight 0


def _entry(first: str, second: str) -> str:
    return "P_{}_by_{}".format(*sorted((first, second)))


def variables(*states: Variable) -> tuple[Variable, ...]:
    """The states, and then their covariance."""
    pairs = combinations_with_replacement([state.name for state in states], 2)
    return (*states, *(heater.memory(_entry(a, b), "", f"Covariance of {a} and {b}") for a, b in pairs))


@dataclass(frozen=True)
class Belief:
    mean: dict[str, Num]
    covariance: dict[str, Num]

    @classmethod
    def at_first(cls, guesses: Mapping[str, tuple[Num, Num]]) -> "Belief":
        """From each state's value and standard deviation."""
        pairs = combinations_with_replacement(guesses, 2)
        covariance = {_entry(a, b): guesses[a][1] * guesses[a][1] if a == b else 0.0 for a, b in pairs}
        return cls({name: value for name, (value, _) in guesses.items()}, covariance)

    @classmethod
    def kept_in(cls, v: Values, *states: Variable) -> "Belief":
        values = {variable.name: getattr(v, variable.name) for variable in variables(*states)}
        return cls({state.name: values.pop(state.name) for state in states}, values)

    @property
    def memory(self) -> dict[str, Num]:
        return self.mean | self.covariance

    def _with(self, state: str, weights: Weights) -> Num:
        return sum(weight * self.covariance[_entry(state, other)] for other, weight in weights.items())

    def variance(self, weights: Weights) -> Num:
        """Of the weighted sum of the states. Rounding must not take it below zero."""
        return maximum(sum(weight * self._with(state, weights) for state, weight in weights.items()), 0.0)

    def doubted(self, direction: Weights, variance: Num) -> "Belief":
        """After a random change of the states along `direction`."""
        covariance = dict(self.covariance)
        for a, b in combinations_with_replacement(direction, 2):
            covariance[_entry(a, b)] = covariance[_entry(a, b)] + variance * direction[a] * direction[b]
        return Belief(self.mean, covariance)

    def corrected(self, weights: Weights, surprise: Num, noise: Num, trust: Num = 1.0) -> "Belief":
        """By a reading of the weighted sum that lies `surprise` above it. A `trust` of 0 ignores the reading."""
        shared = {state: self._with(state, weights) for state in self.mean}
        share = trust / (self.variance(weights) + noise * noise)
        pairs = combinations_with_replacement(self.mean, 2)
        return Belief(
            {state: value + shared[state] * share * surprise for state, value in self.mean.items()},
            {_entry(a, b): self.covariance[_entry(a, b)] - shared[a] * share * shared[b] for a, b in pairs},
        )

    def advanced(self, mean: Mapping[str, Num], slopes: Mapping[str, Weights]) -> "Belief":
        """To the new `mean`, which has these slopes by the old states. A state that is left out stays."""
        rows = {state: slopes.get(state, {state: 1.0}) for state in self.mean}
        covariance = {
            _entry(a, b): sum(weight * self._with(state, rows[b]) for state, weight in rows[a].items())
            for a, b in combinations_with_replacement(self.mean, 2)
        }
        return Belief(self.mean | dict(mean), covariance)
