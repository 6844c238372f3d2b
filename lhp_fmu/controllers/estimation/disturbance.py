"""A disturbance observer: an augmented Kalman filter on T_cc, which also identifies two gain errors of the feedforward.

    T_cc[k+1]     = T_cc[k] + step / C (Q_heater + Q_steady + Q_surge + Q_missed)
    Q_missed[k+1] = Q_missed[k] + steady_error dQ_steady + surge_error dQ_surge + noise

Q_steady and Q_surge are the steady and the transient part of the model's heat, and d is their change in the step. The
random walk Q_missed gives the integral action. It takes up the sensors' offsets, the heater's gain and wrong
parameters. Its noise is adaptive: it grows while the innovations keep one sign.
"""

from dataclasses import dataclass
from math import sqrt

from ...core.component import Values
from ...core.ops import Num, clip, maximum, minimum
from ..parts import heater
from ..parts.filters import lagged
from . import kalman
from .kalman import KalmanFilter

BANDWIDTH_SHARE = 0.25  # the most of bandwidth times step, so that a long or delayed step stays stable
_MODEL_ERROR = 0.15  # of the heater's mean power, by which the model's heat may be wrong at the start
_FORGETTING_TIME = 3000.0  # s, in which the variance of the gain errors returns to its first value
_ERROR_BOUNDS = (-0.7, 1.0)  # of the gain errors
_NEWEST = 0.12  # the weight of the last innovation in their moving average, which filters out noise and ringing
_LIKELY = 1.5  # standard deviations, up to which that average is noise
_MOST_GROWTH = 15.0  # of the process noise, as a multiple of its usual value
_FASTEST, _FASTEST_SHARE = 2.7, 0.43  # the most of the resulting bandwidth times all lags, and times the step

_STATES = (
    heater.memory("T_estimate", "K", "The reading of T_cc expected at the next sample"),
    heater.memory("Q_missed", "W", "Estimate of the unmodeled heat flow into the CC"),
    heater.memory("steady_error", "1", "Estimated gain error of the feedforward's steady part"),
    heater.memory("surge_error", "1", "Estimated gain error of the feedforward's transient part"),
)
_ERRORS = ("steady_error", "surge_error")
MEMORY = (
    *kalman.variables(*_STATES),
    heater.memory("T_cc_surprise", "K", "Recent mean innovation of T_cc"),
    heater.memory("Q_steady", "W", "Steady part of the feedforward in the last step"),
    heater.memory("Q_surge", "W", "Transient part of the feedforward in the last step"),
    heater.memory("Q_net", "W", "Net heat into the CC, filtered with the sensor's time constant"),
)


@dataclass(frozen=True)
class Heat:
    """Into the CC's surface, as a mean over some time."""

    steady: Num
    surge: Num


def drift(v: Values, warming: Num, bandwidth: Num) -> Num:
    """The standard deviation of Q_missed's change in one step, with which the settled filter has this bandwidth."""
    return minimum(bandwidth * v.step, BANDWIDTH_SHARE) ** 2 * v.sensor_noise / warming


def start(v: Values, heat: Num, missed: Num) -> dict[str, Num]:
    guesses = {
        "T_estimate": (v.T_cc, v.sensor_noise),
        "Q_missed": (missed, 0.5 * (_MODEL_ERROR + v.heater_doubt) * (v.Q_cc_max - v.Q_cc_min)),
        **dict.fromkeys(_ERRORS, (0.0, v.model_doubt)),
    }
    return KalmanFilter.initial(guesses).memory | {"T_cc_surprise": 0.0, "Q_steady": heat, "Q_surge": 0.0, "Q_net": 0.0}


@dataclass(frozen=True)
class Estimate:
    """After this sample's reading."""

    v: Values
    state: KalmanFilter
    all_lags: Num  # s, all lags around the loop

    @classmethod
    def of(cls, v: Values, all_lags: Num) -> "Estimate":
        state = KalmanFilter.kept_in(v, *_STATES).corrected({"T_estimate": 1.0}, v.T_cc - v.T_estimate, v.sensor_noise)
        return cls(v, state, all_lags)

    @property
    def T_cc(self) -> Num:
        return self.state.mean["T_estimate"]

    def _error(self, name: str) -> Num:
        return clip(self.state.mean[name], *_ERROR_BOUNDS)

    def _missed(self, heat: Heat) -> Num:
        v = self.v
        surge = (v.surge_share * (1.0 + self._error("surge_error")) - 1.0) * (heat.surge - v.Q_surge)
        return self.state.mean["Q_missed"] + self._error("steady_error") * (heat.steady - v.Q_steady) + surge

    def expected(self, heat: Heat) -> Num:
        return heat.steady + heat.surge + self._missed(heat)

    def _process_noise(self, warming: Num, innovation: Num) -> Num:
        """Of the missed heat. It grows while the innovations keep one sign, as when a sensor has failed."""
        v = self.v
        significance = abs(innovation) / (v.sensor_noise * sqrt(0.5 * _NEWEST))
        growth = 1.0 + clip(2.0 * (significance - _LIKELY), 0.0, _MOST_GROWTH)
        usual = drift(v, warming, v.bandwidth)
        most = minimum(_FASTEST * v.step / self.all_lags, _FASTEST_SHARE) ** 2 * v.sensor_noise / warming
        return minimum(growth * usual, maximum(most, usual))

    def advanced(self, heat: Heat, power: Num, warming: Num, excitation: Num) -> dict[str, Num]:
        """The memory after a step with this mean `power`. The gain errors adapt only under `excitation`, 0 to 1."""
        v = self.v
        mean_net, net = lagged(v.Q_net, power + self.expected(heat), v.tau_sensor, v.step)
        regressors = {
            "steady_error": excitation * (heat.steady - v.Q_steady),
            "surge_error": excitation * (heat.surge - v.Q_surge),
        }
        mean = {"Q_missed": self._missed(heat)} | {name: self._error(name) for name in _ERRORS}
        state = self.state.predicted(mean, {"Q_missed": {"Q_missed": 1.0, **regressors}})
        jacobian = {"T_estimate": {"T_estimate": 1.0, "Q_missed": warming}}
        state = state.predicted({"T_estimate": self.T_cc + warming * mean_net}, jacobian)

        innovation = v.T_cc_surprise + _NEWEST * (v.T_cc - v.T_estimate - v.T_cc_surprise)
        process_noise = self._process_noise(warming, innovation)
        state = state.with_noise({"Q_missed": 1.0}, process_noise * process_noise)
        for name in _ERRORS:
            lost_variance = maximum(v.model_doubt * v.model_doubt - state.variance({name: 1.0}), 0.0)
            state = state.with_noise({name: 1.0}, lost_variance * minimum(v.step / _FORGETTING_TIME, 1.0))
        return state.memory | {
            "T_cc_surprise": innovation,
            "Q_steady": heat.steady,
            "Q_surge": heat.surge,
            "Q_net": net,
        }
