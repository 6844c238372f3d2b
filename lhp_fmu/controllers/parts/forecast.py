"""The heat that the CC will receive over one step, for the laws that aim at the step's end."""

from ...core.component import STEP_SLACK, Values, Variable
from ...core.ops import Num, exp, maximum, minimum
from ...plants import paper
from ...plants.parameters import ASSUMED
from . import heater

_NODES = 12
RATE_WITH_LAGS = 0.3  # 1/s
_ERROR_SHARE = heater.tunable(
    "error_share", "1", 0.5, (0.01, 1.0), ASSUMED, "Largest fraction of the error that one step removes"
)


def gains(fastest: float, lag: float = 0.0) -> tuple[Variable, ...]:
    """The default rate is `fastest` at a short step. A longer step allows for a `lag`, in s, that the law lacks."""

    def rate(p: Values) -> Num:
        return heater.at_most(fastest, _ERROR_SHARE.start, p.step + minimum(4.0 * p.step, lag))

    decay_rate = heater.tunable("decay_rate", "1/s", rate, (1e-6, 1e4), ASSUMED, "Rate at which the error decays")
    return decay_rate, _ERROR_SHARE


CAPPED = heater.cap(
    "decay_rate",
    lambda v: v.decay_rate * v.step <= v.error_share * (1.0 + STEP_SLACK),
    "error_share over the step",
)


def share(v: Values) -> Num:
    """Of the error, for one step. Removing all of it at once would ring behind a delay."""
    return minimum(v.decay_rate * v.step, v.error_share)


def aim(v: Values, T_cc: Num) -> Num:
    """The temperature to reach."""
    return T_cc + share(v) * (v.T_set - T_cc) + (1.0 - share(v)) * v.step * v.T_set_ramp


def settled(c: Values, v: Values, T_cc: Num) -> tuple[Num, Num, Num, Num]:
    """Q_wick, mdot_v, the length that eta tends to, and the rate at which it does."""
    _, _, Q_wick, mdot_v = paper.evaporator(c, T_cc, v.Q_evap)
    mdot_v = maximum(mdot_v, 0.0)
    uptake = c.G_2phi * maximum(T_cc - v.T_sink, 0.01) / c.dh_cond
    return Q_wick, mdot_v, minimum(mdot_v / uptake, c.L_cond), uptake / c.vapor_per_length


def mean_heat(c: Values, v: Values, T_cc: Num, eta: Num) -> tuple[Num, Num]:
    """The mean heat into the CC over the step, heater apart, and eta at the step's end.

    The liquid column settles within a millisecond, which leaves T_cond at T_cc and eta on an
    exponential. The transient's heat is integrated over the share of it that remains.
    """
    Q_wick, mdot_v, eta_settled, rate = settled(c, v, T_cc)
    gap = eta - eta_settled
    surge = -gap * rate * c.vapor_per_length / c.displacement

    def heat(remaining: Num) -> Num:
        return paper.flow_heat(c, v, T_cc, eta_settled + gap * remaining, mdot_v + surge * remaining, T_cc, mdot_v)

    steady, left = heat(0.0), exp(-rate * v.step)
    width = (1.0 - left) / _NODES
    shares = [left + (node + 0.5) * width for node in range(_NODES)]
    transient = width / rate * sum((heat(share) - steady) / share for share in shares)
    return Q_wick + steady + transient / v.step, eta_settled + gap * left
