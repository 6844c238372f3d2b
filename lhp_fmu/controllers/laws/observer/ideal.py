"""observer-ideal: the predictive law on measurable signals alone.

The model carries eta forward. A Kalman filter estimates T_cc and the heat that the model misses,
which removes any steady offset.
"""

from collections.abc import Callable, Iterable, Mapping

from ....core.component import Component, Rule, TuningBounds, Values, Variable
from ....core.ops import Num
from ....plants import fixed_flow, paper
from ....plants.fluid import Fluid
from ....plants.parameters import ASSUMED, loop_parameters, start_parameters
from ...estimation import kalman
from ...parts import forecast, heater
from ...parts.set_point import Law

_LAG = 1.0  # s, the dead time that stands for the detailed plant's lags


def start(c: Values, v: Values) -> dict[str, Num]:
    eta = forecast.settled(c, v, v.T_cc)[2]
    heat, _ = forecast.mean_heat(c, v, v.T_cc, eta)
    return kalman.unknown_at_start(v) | {"eta_estimate": eta, "Q_missed": -heat - heater.start_power(v, -heat)}


def update(c: Values, v: Values) -> dict[str, Num]:
    T_cc, Q_missed, covariance = kalman.corrected(v)
    heat, eta = forecast.mean_heat(c, v, T_cc, v.eta_estimate)
    warming = v.step / v.C_cc  # K for each watt
    output = heater.limited(v, (forecast.aim(v, T_cc) - T_cc) / warming - heat - Q_missed)
    return output | {
        "T_estimate": T_cc + warming * (output["Q_cc"] + heat + Q_missed),
        "Q_missed": Q_missed,
        "eta_estimate": eta,
        **kalman.spread(covariance, warming, kalman.drift(v, warming, v.bandwidth)),
    }


def tuning_bounds(v: Values) -> TuningBounds:
    return {
        "decay_rate": heater.rate_bounds(v.error_share, v.step),
        "bandwidth": heater.rate_bounds(kalman.BANDWIDTH_SHARE, v.step),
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
    last: Iterable[Variable] = (),
) -> Component:
    """This law and observer-lagged have these variables first. `bandwidth` is the default at a short step."""
    default = heater.default_rate(bandwidth, kalman.BANDWIDTH_SHARE)
    own = (
        *gains,
        heater.tunable("bandwidth", "1/s", default, (1e-4, 1e3), ASSUMED, "Bandwidth of the settled Kalman filter"),
        heater.tunable("sensor_noise", "K", 0.005, (1e-6, 1.0), ASSUMED, "Standard deviation of the T_cc reading"),
        *loop_parameters(fluid),
        start_parameters(fluid)[1],
        fixed_flow.capacity_parameter(fluid),
        heater.memory("T_estimate", "K", "T_cc expected at the next sample"),
        heater.memory("Q_missed", "W", "Estimate of the unmodeled heat flow into the CC"),
        heater.memory("eta_estimate", "m", "eta expected at the next sample"),
        heater.memory("P_TT", "K2", "Variance of T_estimate"),
        heater.memory("P_TQ", "K.W", "Covariance of T_estimate and Q_missed"),
        heater.memory("P_QQ", "W2", "Variance of Q_missed"),
    )
    return heater.controller(
        "Observer-based controller that reads measurable signals only",
        ("T_set", "T_cc", "Q_evap", "T_sink", "T_amb"),
        own,
        fluid,
        settings,
        (paper.wick_rule(fluid), forecast.CAPPED, heater.rate_cap("bandwidth", kalman.BANDWIDTH_SHARE), *rules),
        prepare=prepare,
        tuning_bounds=bounds,
        **heater.built_in(start, update, (*added, heater.OPTIONAL_START_POWER, *last)),
    )
