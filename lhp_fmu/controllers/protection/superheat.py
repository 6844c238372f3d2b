"""The model that ties the three sensors together. While the loop runs, the evaporator is warmer than the CC by

    T_evap - T_cc = a + b d + c d^2 + bias + scale d (b + 2 c d),    d = T_source - T_evap

since the drop d measures the load. The polynomial is fitted to the plant's steady states when the controller is built.
A Kalman filter without process noise estimates the sensors' offsets (bias) and the error of the source's resistance
(scale). Its gain falls with time, so it does not follow a sensor that drifts.
"""

from dataclasses import dataclass

from ...core.component import Values
from ...core.ops import Num, clip, maximum, sqrt
from ...plants.parameters import DERIVED
from ..estimation import kalman
from ..estimation.kalman import KalmanFilter
from ..parts import heater

_ANY = (-1e3, 1e3)
PARAMETERS = (
    heater.tunable("superheat_offset", "K", 0.1, _ANY, DERIVED, "T_evap - T_cc at no drop from T_source to T_evap"),
    heater.tunable("superheat_slope", "1", 0.0, _ANY, DERIVED, "Slope of T_evap - T_cc over T_source - T_evap"),
    heater.tunable(
        "superheat_curvature", "1/K", 0.0, _ANY, DERIVED, "Factor on the square of T_source - T_evap in that fit"
    ),
    heater.tunable("drop_low", "K", 0.0, _ANY, DERIVED, "T_source - T_evap at the lowest load"),
    heater.tunable("drop_high", "K", 100.0, _ANY, DERIVED, "T_source - T_evap at the highest load"),
    heater.tunable("sensor_offset", "K", 0.3, (0.0, 100.0), DERIVED, "The largest offset of a sensor"),
)
_STATES = (
    heater.memory("superheat_bias", "K", "Estimate of the sensors' offsets in T_evap - T_cc"),
    heater.memory("superheat_scale", "1", "Estimate of the relative error of the drop"),
)
MEMORY = kalman.variables(*_STATES)
_BIAS, _SCALE = (state.name for state in _STATES)
_LEAST_BIAS, _SCALE_ERROR = 0.2, 0.5  # standard deviations at the start, in K and as a share
_MODEL_ERROR, _MODEL_ERROR_TIME = 0.15, 30.0  # K, and the time in s for which it lasts


def first_memory(v: Values) -> dict[str, Num]:
    bias = _LEAST_BIAS + v.sensor_offset * (1.0 + abs(v.superheat_slope))
    return KalmanFilter.initial({_BIAS: (0.0, bias), _SCALE: (0.0, _SCALE_ERROR)}).memory


def _along_the_fit(v: Values, drop: Num) -> tuple[Num, Num]:
    """The nearest drop that the polynomial has data for, and the slope there."""
    within = clip(drop, v.drop_low, 1.2 * v.drop_high)
    return within, maximum(v.superheat_slope + 2.0 * within * v.superheat_curvature, 0.0)


def nominal(v: Values, drop: Num) -> Num:
    """Beyond its data, the polynomial goes on as a straight line."""
    within, slope = _along_the_fit(v, drop)
    return v.superheat_offset + within * (v.superheat_slope + within * v.superheat_curvature) + slope * (drop - within)


@dataclass(frozen=True)
class Superheat:
    """The expected T_evap - T_cc at one drop."""

    value: Num
    state: KalmanFilter
    weights: dict[str, Num]

    @classmethod
    def at(cls, v: Values, drop: Num) -> "Superheat":
        state, (within, slope) = KalmanFilter.kept_in(v, *_STATES), _along_the_fit(v, drop)
        weights = {_BIAS: 1.0, _SCALE: within * slope}
        return cls(nominal(v, drop) + state.mean[_BIAS] + weights[_SCALE] * state.mean[_SCALE], state, weights)

    def learned(self, residual: Num, step: Num, trust: Num) -> dict[str, Num]:
        """The memory after a reading that lies `residual` above the value. A `trust` of 0 ignores it."""
        noise = _MODEL_ERROR * sqrt(maximum(_MODEL_ERROR_TIME / step, 1.0))
        return self.state.corrected(self.weights, residual, noise, trust).memory
