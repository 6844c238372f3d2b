"""The discrete Kalman filter, with its mean x and covariance P kept in variables of the controller.

    Correction by a reading y = h x + noise:    K = P h' / (h P h' + r),    x += K (y - h x),    P -= K h P
    Prediction:                                 x = f(x),    P = F P F',    with F the Jacobian of f
    Process noise along a direction g:          P += q g g'

y - h x is the innovation, and r and q are the variances of the two noises.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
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
class KalmanFilter:
    mean: dict[str, Num]
    covariance: dict[str, Num]
    entry: Callable[[str, str], str] = _entry  # names the variable that holds the covariance of two states

    @classmethod
    def initial(
        cls, guesses: Mapping[str, tuple[Num, Num]], entry: Callable[[str, str], str] = _entry
    ) -> "KalmanFilter":
        """From each state's value and standard deviation."""
        pairs = combinations_with_replacement(guesses, 2)
        covariance = {entry(a, b): guesses[a][1] * guesses[a][1] if a == b else 0.0 for a, b in pairs}
        return cls({name: value for name, (value, _) in guesses.items()}, covariance, entry)

    @classmethod
    def kept_in(cls, v: Values, *states: Variable, entry: Callable[[str, str], str] = _entry) -> "KalmanFilter":
        mean = {state.name: getattr(v, state.name) for state in states}
        names = (entry(a, b) for a, b in combinations_with_replacement(mean, 2))
        return cls(mean, {name: getattr(v, name) for name in names}, entry)

    @property
    def memory(self) -> dict[str, Num]:
        return self.mean | self.covariance

    def _times(self, state: str, weights: Weights) -> Num:
        """One entry of P h'."""
        return sum(weight * self.covariance[self.entry(state, other)] for other, weight in weights.items())

    def variance(self, weights: Weights) -> Num:
        """h P h'. Rounding must not take it below zero."""
        return maximum(sum(weight * self._times(state, weights) for state, weight in weights.items()), 0.0)

    def with_noise(self, direction: Weights, variance: Num) -> "KalmanFilter":
        covariance = dict(self.covariance)
        for a, b in combinations_with_replacement(direction, 2):
            covariance[self.entry(a, b)] += variance * direction[a] * direction[b]
        return replace(self, covariance=covariance)

    def corrected(self, weights: Weights, innovation: Num, noise: Num, trust: Num = 1.0) -> "KalmanFilter":
        """`noise` is the reading's standard deviation. A `trust` of 0 ignores the reading."""
        shared = {state: self._times(state, weights) for state in self.mean}
        share = trust / (self.variance(weights) + noise * noise)
        mean = {state: value + shared[state] * share * innovation for state, value in self.mean.items()}
        covariance = {
            self.entry(a, b): self.covariance[self.entry(a, b)] - shared[a] * share * shared[b]
            for a, b in combinations_with_replacement(mean, 2)
        }
        return KalmanFilter(mean, covariance, self.entry)

    def predicted(self, mean: Mapping[str, Num], jacobian: Mapping[str, Weights]) -> "KalmanFilter":
        """`mean` is f(x). A state that is left out stays."""
        rows = {state: jacobian.get(state, {state: 1.0}) for state in self.mean}
        covariance = {
            self.entry(a, b): sum(weight * self._times(state, rows[b]) for state, weight in rows[a].items())
            for a, b in combinations_with_replacement(self.mean, 2)
        }
        return KalmanFilter(self.mean | dict(mean), covariance, self.entry)
