"""Bounded least squares of a plant's response against whole logs.

As in the steady fit, the unknowns are logarithms with a weak pull toward their start. Each sensor counts by its own
scatter, and by how far its residuals are correlated from row to row, which is found anew between the rounds.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import OptimizeResult, least_squares
from tqdm import tqdm

from ..core.component import Component
from ..core.errors import LhpError
from ..inputs.logs import Log
from ..slaves.recipe import Recipe
from ..system.settings import parameter_values
from .fit import FITTED, PULL, REACH, Fit, fit_of
from .guesses import first_guesses
from .misfit import Misfit, Record, on_all_cores

_EXTENDED = (*FITTED["extended"], "C_source", "R_source", "C_wall", "tau_sensor")
FITTED_TO_LOGS = {
    "paper": ("R_wick", "k_2phi", "k_sc", "k_ll"),
    "fixed-flow": ("R_wick", "k_2phi", "k_sc", "k_ll", "mdot_fixed", "C_cc"),
    "extended": _EXTENDED,
    "detailed": (
        *_EXTENDED,
        *("tau_load", "G_case", "C_mount", "G_mount", "G_mount_amb", "C_evap", "dT_nucleation"),
        *(
            "Q_dry",
            "dry_band",
            "G_dry",
            "tau_dry",
            "tau_rewet",
            "G_wall",
            "G_surface",
            "stirring",
            "surface_share",
            "tau_heater",
        ),
        *("k_vl", "k_plate", "G_inlet", "tau_stall"),
    ),
}
# The optimizer's most evaluations, and its difference in the logarithms: for each first guess, and then for the best.
# A wide difference looks past a sudden event whose timing would trap the fit.
_ROUNDS = ((22, 0.01), (20, 0.04), (25, 0.01), (15, 0.003))
_CC_COUNTS = 1.75  # times as much as another sensor, where the model cannot follow all: it is what is controlled
_MOST_CORRELATED = 30.0  # rows that count as one


def _spread(residuals: np.ndarray, sensor_error: float) -> float:
    """What one residual of this sensor is worth, in K."""
    power = float(np.mean(residuals**2))
    correlation = (
        max(float(np.mean(residuals[1:] * residuals[:-1])) / power, 0.0) if len(residuals) > 1 and power else 0.0
    )
    as_one = min((1.0 + correlation) / max(1.0 - correlation, 1e-3), _MOST_CORRELATED, len(residuals))
    return math.sqrt(max(power * as_one, sensor_error**2))


@dataclass(frozen=True)
class _Unknowns:
    """The logarithms of the parameters, and then the error of each log's first T_cc in units of the sensors' error."""

    names: Sequence[str]
    sensor_error: float
    low: np.ndarray
    high: np.ndarray
    stiffness: np.ndarray  # of the pull toward the start

    @classmethod
    def of(cls, plant: Component, names: Sequence[str], log_count: int, sensor_error: float) -> "_Unknowns":
        variables = [plant.by_name[name] for name in names]
        given = np.log([variable.start or 1e-3 for variable in variables])
        low = np.maximum(np.log([max(variable.low, 1e-12) for variable in variables]), given - 1.5 * REACH)
        high = np.minimum(np.log([variable.high for variable in variables]), given + 1.5 * REACH)
        return cls(
            names,
            sensor_error,
            np.append(low + 1e-9, [-5.0] * log_count),
            np.append(high - 1e-9, [5.0] * log_count),
            np.append(np.full(len(names), 1.0 / PULL), np.ones(log_count)),
        )

    def vector(self, values: Mapping[str, float]) -> np.ndarray:
        x = np.zeros(len(self.low))
        x[: len(self.names)] = np.log([values[name] or 1e-3 for name in self.names])
        return np.clip(x, self.low, self.high)

    def point(self, x: np.ndarray) -> tuple[dict[str, float], list[float]]:
        """The arguments of a Misfit."""
        logarithms, shifts = np.split(x, [len(self.names)])
        return dict(zip(self.names, np.exp(logarithms).tolist(), strict=True)), (self.sensor_error * shifts).tolist()


@dataclass(frozen=True)
class _Round:
    """One run of the optimizer, with fixed weights."""

    unknowns: _Unknowns
    misfit: Misfit
    in_parallel: Callable[[Sequence[tuple]], list]
    bar: tqdm
    center: np.ndarray  # of the pull
    spreads: np.ndarray  # what one residual is worth, for each sensor of each log
    evaluations: int
    difference: float

    def _scaled(self, x: np.ndarray, parts: Sequence[np.ndarray]) -> np.ndarray:
        weighted = (part / spread for part, spread in zip(parts, self.spreads, strict=True))
        return np.concatenate([*weighted, (x - self.center) * self.unknowns.stiffness])

    def _residuals(self, x: np.ndarray) -> np.ndarray:
        self.bar.update()
        return self._scaled(x, self.misfit(*self.unknowns.point(x))[0])

    def _jacobian(self, x: np.ndarray) -> np.ndarray:
        """Central differences, since one-sided ones lose their way in the fit's narrow valleys."""
        moves = self.difference * np.eye(len(x))
        ends = np.clip([x + sign * move for move in moves for sign in (1, -1)], self.unknowns.low, self.unknowns.high)
        found = self.in_parallel([self.unknowns.point(end) for end in ends])
        columns = []
        for index in range(len(x)):
            upper, lower = ends[2 * index : 2 * index + 2]
            above, failed_above = found[2 * index]
            below, failed_below = found[2 * index + 1]
            if bool(failed_above) != bool(failed_below):  # one failure says nothing of the slope
                below = above
            columns.append((self._scaled(upper, above) - self._scaled(lower, below)) / (upper - lower)[index])
        return np.column_stack(columns)

    def improve(self, x: np.ndarray) -> OptimizeResult:
        done = self.bar.n + self.evaluations
        bounds = self.unknowns.low, self.unknowns.high
        result = least_squares(self._residuals, x, self._jacobian, bounds, ftol=3e-4, max_nfev=self.evaluations)
        self.bar.update(done - self.bar.n)
        return result


def _starts(plant: Recipe, logs: Sequence[Log], unknowns: _Unknowns) -> np.ndarray:
    """A row for each distinct first guess. What the user gave is kept."""
    values = parameter_values(plant.component())
    guesses = (
        {name: value for name, value in guess.items() if name not in plant.settings}
        for guess in first_guesses(logs, values)
    )
    return np.unique([unknowns.vector(values | guess) for guess in guesses], axis=0)


def _relative_errors(best: OptimizeResult, count: int, noise: np.ndarray) -> np.ndarray:
    """The scatter of the first `count` unknowns, if each weighted residual is uncertain by its `noise`."""
    slopes = best.jac[: -len(best.x)]
    weak = np.diag(np.append(np.full(count, 1e-4), np.ones(len(best.x) - count)))
    inverse = np.linalg.inv(slopes.T @ slopes + weak)
    noisy = slopes * noise[:, None]
    return np.sqrt(np.diag(inverse @ (noisy.T @ noisy + weak) @ inverse))[:count]


def fit_logs(
    plant: Recipe, logs: Sequence[Log], names: Sequence[str], sensor_error: float, folder: Path, progress: bool
) -> Fit:
    misfit = Misfit(plant, folder, [Record.of(log, plant) for log in logs])
    unknowns = _Unknowns.of(plant.component(), names, len(logs), sensor_error)
    starts = _starts(plant, logs, unknowns)
    trust = np.array([_CC_COUNTS if name == "T_cc" else 1.0 for record in misfit.records for name in record.sensors])
    total = len(starts) * _ROUNDS[0][0] + sum(evaluations for evaluations, _ in _ROUNDS[1:])
    with (
        on_all_cores(misfit) as in_parallel,
        tqdm(total=total, desc="Fitting", disable=not progress, leave=False) as bar,
    ):
        new_round = partial(_Round, unknowns, misfit, in_parallel, bar)
        alike = sensor_error * math.sqrt(_MOST_CORRELATED) / trust
        first_results = [(new_round(start, alike, *_ROUNDS[0]).improve(start), start) for start in starts]
        best, center = min(first_results, key=lambda pair: pair[0].cost)
        for evaluations, difference in _ROUNDS[1:]:
            spreads = np.array([_spread(part, sensor_error) for part in misfit(*unknowns.point(best.x))[0]])
            weighted = np.maximum(spreads / trust, sensor_error)
            best = new_round(center, weighted, evaluations, difference).improve(best.x)
    values, shifts = unknowns.point(best.x)
    parts, failure = misfit(values, shifts)
    if failure:
        raise LhpError(
            f"no parameters were found with which the plant gets through the log. The best ends with: {failure}"
        )
    count = len(names)
    relative = _relative_errors(best, count, np.repeat(spreads / weighted, [len(part) for part in parts]))
    return fit_of(names, values, best.x[:count], relative, unknowns.low[:count], unknowns.high[:count])
