"""observer-ideal: the predictive law on measurable signals alone.

The model carries eta forward. A disturbance observer, a Kalman filter on

    T_cc[k+1] = T_cc[k] + step / C_cc (Q_cc + Q_model + Q_missed),    Q_missed[k+1] = Q_missed[k] + noise

estimates T_cc and the heat that the model misses, which removes any steady offset.
"""

from collections.abc import Callable, Iterable, Mapping

from ....core.component import Component, Rule, TuningBounds, Values, Variable
from ....core.ops import Num
from ....plants import fixed_flow, paper
from ....plants.fluid import Fluid
from ....plants.parameters import ASSUMED, loop_parameters, start_parameters
from ...estimation import disturbance
from ...estimation.kalman import KalmanFilter
from ...parts import forecast, heater
from ...parts.set_point import Law

_LAG = 1.0  # s, the dead time that stands for the detailed plant's lags
_FIRST_ERROR = 0.05  # of the heater's range: how wrong the model's heat may be before any reading
_STATES = (
    heater.memory("T_estimate", "K", "T_cc expected at the next sample"),
    heater.memory("Q_missed", "W", "Estimate of the unmodeled heat flow into the CC"),
)


def _entry(first: str, second: str) -> str:
    """P_TT, P_TQ or P_QQ."""
    return "P_" + "".join(sorted(first[0] + second[0], reverse=True))


def first_estimate(v: Values, Q_missed: Num) -> dict[str, Num]:
    guesses = {"T_estimate": (v.T_cc, 1.0), "Q_missed": (Q_missed, _FIRST_ERROR * (v.Q_cc_max - v.Q_cc_min))}
    return KalmanFilter.initial(guesses, _entry).memory


def corrected(v: Values) -> KalmanFilter:
    estimate = KalmanFilter.kept_in(v, *_STATES, entry=_entry)
    return estimate.corrected({"T_estimate": 1.0}, v.T_cc - v.T_estimate, v.sensor_noise)


def predicted(estimate: KalmanFilter, net_heat: Num, warming: Num, drift: Num) -> dict[str, Num]:
    """The memory for the next sample. `warming` is the step over the heat capacity."""
    T_cc, jacobian = estimate.mean["T_estimate"] + warming * net_heat, {"T_estimate": 1.0, "Q_missed": warming}
    estimate = estimate.predicted({"T_estimate": T_cc}, {"T_estimate": jacobian})
    return estimate.with_noise({"Q_missed": 1.0}, drift * drift).memory


def start(c: Values, v: Values) -> dict[str, Num]:
    eta = forecast.settled(c, v, v.T_cc)[2]
    heat, _ = forecast.mean_heat(c, v, v.T_cc, eta)
    return first_estimate(v, -heat - heater.start_power(v, -heat)) | {"eta_estimate": eta}


def update(c: Values, v: Values) -> dict[str, Num]:
    estimate = corrected(v)
    T_cc, Q_missed = estimate.mean.values()
    heat, eta = forecast.mean_heat(c, v, T_cc, v.eta_estimate)
    warming = v.step / v.C_cc  # K for each watt
    output = heater.limited(v, (forecast.aim(v, T_cc) - T_cc) / warming - heat - Q_missed)
    drift = disturbance.drift(v, warming, v.bandwidth)
    return output | predicted(estimate, output["Q_cc"] + heat + Q_missed, warming, drift) | {"eta_estimate": eta}


def tuning_bounds(v: Values) -> TuningBounds:
    return {
        "decay_rate": heater.rate_bounds(v.error_share, v.step),
        "bandwidth": heater.rate_bounds(disturbance.BANDWIDTH_SHARE, v.step),
        "C_cc": None,
    }


def component(fluid: Fluid, settings: Mapping[str, float], for_lags: bool) -> Component:
    return built(
        fluid,
        settings,
        forecast.gains(1.0, _LAG if for_lags else 0.0),
        0.25,
        start,
        update,
        lambda p: paper.prepare(fluid, p),
        tuning_bounds,
    )


def built(
    fluid: Fluid,
    settings: Mapping[str, float],
    gains: Iterable[Variable],
    bandwidth: float,
    start: Law,
    update: Law,
    prepare: Callable[[Values], Values],
    bounds: Callable[[Values], TuningBounds],
    added: Iterable[Variable] = (),
    rules: tuple[Rule, ...] = (),
) -> Component:
    """What this law and observer-lagged share. `bandwidth` is the default at a short step."""
    default = heater.default_rate(bandwidth, disturbance.BANDWIDTH_SHARE)
    own = (
        *gains,
        heater.tunable("bandwidth", "1/s", default, (1e-4, 1e3), ASSUMED, "Bandwidth of the settled Kalman filter"),
        heater.tunable("sensor_noise", "K", 0.005, (1e-6, 1.0), ASSUMED, "Standard deviation of the T_cc reading"),
        *loop_parameters(fluid),
        start_parameters(fluid)[1],
        fixed_flow.capacity_parameter(fluid),
        *_STATES,
        heater.memory("eta_estimate", "m", "eta expected at the next sample"),
        heater.memory("P_TT", "K2", "Variance of T_estimate"),
        heater.memory("P_TQ", "K.W", "Covariance of T_estimate and Q_missed"),
        heater.memory("P_QQ", "W2", "Variance of Q_missed"),
        heater.OPTIONAL_START_POWER,
        *added,
    )
    return heater.built_in(
        "Observer-based controller that reads measurable signals only",
        ("T_set", "T_cc", "Q_evap", "T_sink", "T_amb"),
        own,
        fluid,
        settings,
        (paper.wick_rule(fluid), forecast.CAPPED, heater.rate_cap("bandwidth", disturbance.BANDWIDTH_SHARE), *rules),
        prepare=prepare,
        tuning_bounds=bounds,
        start=start,
        update=update,
    )
