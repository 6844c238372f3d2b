"""The predictive law on measurable signals alone.

The model carries eta forward. A Kalman filter estimates T_cc and the heat that the model misses,
which removes any steady offset.
"""

from collections.abc import Callable, Iterable, Mapping

from ..core.component import Component, Rule, Values, Variable
from ..core.ops import Num, minimum
from ..model import fixed_flow, paper
from ..model.fluid import Fluid
from ..model.parameters import ASSUMED, loop_parameters, start_parameters
from . import forecast, heater
from .set_point import Law

BANDWIDTH_SHARE = 0.25  # the most of bandwidth times step, so that a long or delayed step stays stable
_UNKNOWN_AT_START = 0.05  # of the heater's range: how wrong the model's heat may be before any reading

Covariance = tuple[Num, Num, Num]


def unknown_at_start(v: Values) -> dict[str, Num]:
    return {
        "T_estimate": v.T_cc,
        "Q_missed": 0.0,
        "P_TT": 1.0,
        "P_TQ": 0.0,
        "P_QQ": (_UNKNOWN_AT_START * (v.Q_cc_max - v.Q_cc_min)) ** 2,
    }


def start(c: Values, v: Values) -> dict[str, Num]:
    return unknown_at_start(v) | {"eta_estimate": forecast.settled(c, v, v.T_cc)[2]}


def drift(v: Values, warming: Num, bandwidth: Num) -> Num:
    """Of the missed heat in one step, such that the settled filter has this bandwidth."""
    return minimum(bandwidth * v.step, BANDWIDTH_SHARE) ** 2 * v.sensor_noise / warming


def corrected(v: Values) -> tuple[Num, Num, Covariance]:
    """The estimates of T_cc's reading and of the missed heat, after this sample."""
    noise = v.sensor_noise * v.sensor_noise
    gain_T, gain_Q = v.P_TT / (v.P_TT + noise), v.P_TQ / (v.P_TT + noise)
    surprise = v.T_cc - v.T_estimate
    covariance = gain_T * noise, gain_Q * noise, v.P_QQ - gain_Q * v.P_TQ
    return v.T_estimate + gain_T * surprise, v.Q_missed + gain_Q * surprise, covariance


def spread(covariance: Covariance, warming: Num, wander: Num) -> dict[str, Num]:
    """The covariance one step later."""
    P_TT, P_TQ, P_QQ = covariance
    return {
        "P_TT": P_TT + warming * (2.0 * P_TQ + warming * P_QQ),
        "P_TQ": P_TQ + warming * P_QQ,
        "P_QQ": P_QQ + wander * wander,
    }


def update(c: Values, v: Values) -> dict[str, Num]:
    T_cc, Q_missed, covariance = corrected(v)
    heat, eta = forecast.mean_heat(c, v, T_cc, v.eta_estimate)
    warming = v.step / v.C_cc  # K for each watt
    output = heater.limited(v, (forecast.aim(v, T_cc) - T_cc) / warming - heat - Q_missed)
    return output | {
        "T_estimate": T_cc + warming * (output["Q_cc"] + heat + Q_missed),
        "Q_missed": Q_missed,
        "eta_estimate": eta,
        **spread(covariance, warming, drift(v, warming, v.bandwidth)),
    }


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    return built(fluid, settings, start, update, lambda p: paper.prepare(fluid, p))


def built(
    fluid: Fluid,
    settings: Mapping[str, float],
    start: Law,
    update: Law,
    prepare: Callable[[Values], Values],
    added: Iterable[Variable] = (),
    rules: tuple[Rule, ...] = (),
) -> Component:
    """Both forms of the law have these variables first."""
    own = (
        *forecast.GAINS,
        heater.tunable("bandwidth", "1/s", 0.25, (1e-4, 1e3), ASSUMED, "Bandwidth of the settled Kalman filter"),
        heater.tunable("sensor_noise", "K", 0.005, (1e-6, 1.0), ASSUMED, "Standard deviation of the T_cc reading"),
        *loop_parameters(fluid),
        start_parameters(fluid)[1],
        fixed_flow.capacity_parameter(fluid),
        heater.memory("T_estimate", "K", "T_cc expected at the next sample"),
        heater.memory("Q_missed", "W", "Estimate of the heat that the model misses"),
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
        (paper.wick_rule(fluid), forecast.CAPPED, heater.rate_cap("bandwidth", BANDWIDTH_SHARE), *rules),
        prepare=prepare,
        **heater.built_in(start, update, added),
    )
