"""Rules that catch an input which is not connected. Hosts feed it exactly 0, which no running plant gives."""

from math import pi

from ...core.component import Rule, Values
from ...core.ops import Num
from ...plants.subsystems import FULL_FROM

_CONNECT = "Connect this input to the plant's output of the same name."


def _condensing(v: Values) -> Num:
    """The heat that the two-phase length gives to the sink, in W."""
    return pi * v.D_c * v.k_2phi * v.eta * (v.T_cc - v.T_sink)


def _flows(v: Values) -> Num:
    """A loop that is only starting has no flow yet, and no condensation."""
    is_full = v.eta >= FULL_FROM * v.L_cond
    return (abs(v.mdot_l) > 0.0) | (v.Q_evap <= 0.0) | (_condensing(v) < 0.5 * v.Q_evap) | is_full


ETA = Rule(
    "input", "eta", lambda v: (v.eta > 0.0) | (v.Q_evap <= 0.0), f"a loop under load has a two-phase region. {_CONNECT}"
)
VOLUME = Rule("input", "V_cc_l", lambda v: v.V_cc_l > 0.0, f"the CC cannot be empty. {_CONNECT}")
FLOW = Rule("input", "mdot_l", _flows, f"the condenser is at work, so liquid must flow. {_CONNECT}")
