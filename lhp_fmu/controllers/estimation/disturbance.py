"""The Kalman filter on T_cc for real hardware. It estimates the heat that the outlook misses, and learns by which
shares the outlook's changes are wrong. That takes up the sensors' offsets, the heater's gain and wrong parameters.
"""

from dataclasses import dataclass
from math import sqrt

from ...core.component import Values
from ...core.ops import Num, clip, maximum, minimum
from ..parts import heater
from ..parts.filters import lagged
from . import belief, kalman
from .belief import Belief

_MODEL_DOUBT = 0.15  # of the heater's mean power, by which the model's heat may be wrong at the start
_SHARE_MEMORY = 3000.0  # s, in which what was learned is doubted again
_SHARES = (-0.7, 1.0)  # the bounds of what is learned
_NEWS = 0.12  # the weight of the last surprise in their mean, which thus leaves out noise and ringing
_LIKELY = 1.5  # standard deviations, up to which that mean is noise
_MOST_QUICKENING = 15.0  # by which the drift may grow, as a multiple of itself
_QUICKEST, _QUICKEST_SHARE = 2.7, 0.43  # the most of the quickened bandwidth times all lags, and times the step

_STATES = (
    heater.memory("T_estimate", "K", "The reading of T_cc expected at the next sample"),
    heater.memory("Q_missed", "W", "Estimate of the unmodeled heat flow into the CC"),
    heater.memory("steady_error", "1", "Estimated gain error of the feedforward's steady part"),
    heater.memory("surge_error", "1", "Estimated gain error of the feedforward's transient part"),
)
_ERRORS = ("steady_error", "surge_error")
MEMORY = (
    *belief.variables(*_STATES),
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


def start(v: Values, heat: Num, missed: Num) -> dict[str, Num]:
    guesses = {
        "T_estimate": (v.T_cc, v.sensor_noise),
        "Q_missed": (missed, 0.5 * (_MODEL_DOUBT + v.heater_doubt) * (v.Q_cc_max - v.Q_cc_min)),
        **dict.fromkeys(_ERRORS, (0.0, v.model_doubt)),
    }
    return Belief.at_first(guesses).memory | {"T_cc_surprise": 0.0, "Q_steady": heat, "Q_surge": 0.0, "Q_net": 0.0}


@dataclass(frozen=True)
class Estimate:
    """After this sample's reading."""

    v: Values
    state: Belief
    slowness: Num  # s, all lags around the loop

    @classmethod
    def of(cls, v: Values, slowness: Num) -> "Estimate":
        state = Belief.kept_in(v, *_STATES).corrected({"T_estimate": 1.0}, v.T_cc - v.T_estimate, v.sensor_noise)
        return cls(v, state, slowness)

    @property
    def T_cc(self) -> Num:
        return self.state.mean["T_estimate"]

    def _error(self, name: str) -> Num:
        return clip(self.state.mean[name], *_SHARES)

    def _missed(self, heat: Heat) -> Num:
        v = self.v
        surge = (v.surge_share * (1.0 + self._error("surge_error")) - 1.0) * (heat.surge - v.Q_surge)
        return self.state.mean["Q_missed"] + self._error("steady_error") * (heat.steady - v.Q_steady) + surge

    def expected(self, heat: Heat) -> Num:
        return heat.steady + heat.surge + self._missed(heat)

    def _drift(self, warming: Num, surprise: Num) -> Num:
        """Of the missed heat. It grows while the surprises keep one sign, as when a sensor has failed."""
        v = self.v
        significance = abs(surprise) / (v.sensor_noise * sqrt(0.5 * _NEWS))
        quickening = 1.0 + clip(2.0 * (significance - _LIKELY), 0.0, _MOST_QUICKENING)
        usual = kalman.drift(v, warming, v.bandwidth)
        most = minimum(_QUICKEST * v.step / self.slowness, _QUICKEST_SHARE) ** 2 * v.sensor_noise / warming
        return minimum(quickening * usual, maximum(most, usual))

    def advanced(self, heat: Heat, power: Num, warming: Num, stirred: Num) -> dict[str, Num]:
        """The memory after a step with this mean `power`. Only a change that is `stirred` out of the noise teaches."""
        v = self.v
        mean_net, net = lagged(v.Q_net, power + self.expected(heat), v.tau_sensor, v.step)
        lessons = {
            "steady_error": stirred * (heat.steady - v.Q_steady),
            "surge_error": stirred * (heat.surge - v.Q_surge),
        }
        mean = {"Q_missed": self._missed(heat)} | {name: self._error(name) for name in _ERRORS}
        state = self.state.advanced(mean, {"Q_missed": {"Q_missed": 1.0, **lessons}})
        slopes = {"T_estimate": {"T_estimate": 1.0, "Q_missed": warming}}
        state = state.advanced({"T_estimate": self.T_cc + warming * mean_net}, slopes)

        surprise = v.T_cc_surprise + _NEWS * (v.T_cc - v.T_estimate - v.T_cc_surprise)
        drift = self._drift(warming, surprise)
        state = state.doubted({"Q_missed": 1.0}, drift * drift)
        for name in _ERRORS:
            learned = maximum(v.model_doubt * v.model_doubt - state.variance({name: 1.0}), 0.0)
            state = state.doubted({name: 1.0}, learned * minimum(v.step / _SHARE_MEMORY, 1.0))
        return state.memory | {"T_cc_surprise": surprise, "Q_steady": heat.steady, "Q_surge": heat.surge, "Q_net": net}
