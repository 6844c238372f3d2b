"""The Kalman filter of both forms of the observer. It estimates T_cc and the heat that the model misses."""

from ...core.component import Values
from ...core.ops import Num, minimum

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
