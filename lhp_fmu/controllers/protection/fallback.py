"""The temperature that the control law gets as T_cc: the reading, or else the estimate from T_evap.

A coarse T_cc that stays put while the estimate leaves it may be stuck, or the estimate may be wrong. The controller
finds out by following the estimate slowly. That moves the CC, so a working sensor soon changes and is believed again.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ...core.component import Values
from ...core.ops import Num, clip, flag, maximum, minimum, where
from ...plants.parameters import DERIVED
from ..estimation.monitor import Reading
from ..parts import heater
from ..parts.filters import followed
from .cross_check import Consistency, shows_a_load

_HANDOVER = 60.0  # s, over which the law goes from one source of T_cc to the other
_FEW_REPEATS, _DEPARTURE, _COARSE = 5.0, 0.3, 0.25  # samples, K beyond two digits, and K of the largest digit
_TRIAL_RATE, _TRIAL_TIME = 0.05, 120.0  # K/s at which the estimate is followed on trial, and s until it is believed
_UNKNOWN = -1.0  # in place of the estimate's share

VARIABLES = (
    heater.tunable(
        "Q_cc_low_load", "W", 1e4, (0.0, 1e4), DERIVED, "Heater power that a loop at a low load does not need for long"
    ),
    heater.memory("T_cc_used", "K", "The value of T_cc that the control law last received"),
    heater.memory("T_cc_handover", "K", "Offset on T_cc_used for a bumpless change of its source"),
    heater.memory("T_cc_replaced", "1", "1 while T_cc_used is the estimate from T_evap, and -1 while it is unknown"),
    heater.memory("no_flow", "1", "1 while T_evap cannot stand in for T_cc, since the loop seems to have stopped"),
    heater.memory("suspect_time", "s", "For how long T_cc has stayed put against the estimate"),
)


@dataclass(frozen=True)
class Chamber:
    best: Num  # the best knowledge of T_cc
    for_the_law: Num
    failed: Num  # 1 while the reading is not believed
    blind: Num  # 1 while no sensor tells it
    memory: dict[str, Num]


def _chamber(best: Num, handover: Num, share: Num, no_flow: Num, suspect_time: Num = 0.0) -> Chamber:
    memory = {"T_cc_used": best + handover, "T_cc_handover": handover, "T_cc_replaced": share, "no_flow": no_flow}
    return Chamber(best, best + handover, abs(share), flag(share < 0.0), memory | {"suspect_time": suspect_time})


def _a_witness_failed(readings: Mapping[str, Reading]) -> Num:
    return flag(sum(reading.failed for name, reading in readings.items() if name != "T_cc") > 0.0)


def first(readings: Mapping[str, Reading], check: Consistency | None) -> Chamber:
    """`check` is None without a sensor for T_evap."""
    T_cc, is_dead = readings["T_cc"].value, readings["T_cc"].failed
    share = is_dead * (1.0 - _a_witness_failed(readings)) if check else 0.0
    best = where(share > 0.0, check.T_cc, T_cc) if check else T_cc
    return _chamber(best, 0.0, where(is_dead > share, _UNKNOWN, share), 0.0)


def _no_flow(v: Values, check: Consistency, aim: Num) -> Num:
    """In a loop that has stopped, T_evap no longer answers the heater, which would go on heating the CC."""
    is_below_any_load = check.drop < 0.6 * v.drop_low - 2.0 * v.sensor_offset
    heats_in_vain = v.heater_mean > minimum(v.Q_cc_low_load, 0.9 * v.Q_cc_max)
    is_uncertain = (flag(shows_a_load(v, check.drop)) < 0.5) & (check.T_cc < aim)
    return flag(is_below_any_load | (is_uncertain & (heats_in_vain | (v.no_flow > 0.0))))


def _suspect_time(v: Values, reading: Reading, estimate: Num, aim: Num) -> Num:
    """The trial ends only once the law has brought the estimate back, which a saturated heater cannot."""
    departure = _DEPARTURE + 2.0 * minimum(v.T_cc_resolution, _COARSE)
    has_left = (reading.repeats >= _FEW_REPEATS) & (abs(estimate - reading.value) > departure)
    is_suspect = has_left | ((v.suspect_time > 0.0) & (reading.repeats > 0.0))
    is_back = (abs(estimate - aim) < 0.5 * departure) | (v.suspect_time >= _TRIAL_TIME)
    return v.protection * flag(is_suspect) * minimum(v.suspect_time + v.step, _TRIAL_TIME * where(is_back, 1.0, 0.5))


def chosen(v: Values, readings: Mapping[str, Reading], check: Consistency | None, aim: Num) -> Chamber:
    """`aim` is the CC's set point."""
    best, is_dead = readings["T_cc"].value, v.protection * readings["T_cc"].failed
    no_flow, has_an_estimate, suspect_time = 0.0, 0.0, 0.0
    if check:
        no_flow = _no_flow(v, check, aim) if "T_source" in readings else 0.0
        has_an_estimate = (1.0 - no_flow) * (1.0 - _a_witness_failed(readings))
        is_open = maximum(has_an_estimate * (1.0 - is_dead), flag(v.suspect_time >= _TRIAL_TIME))
        suspect_time = is_open * _suspect_time(v, readings["T_cc"], check.T_cc, aim)
        is_dead = maximum(is_dead, flag(suspect_time >= _TRIAL_TIME))
        on_trial = v.T_cc_used + clip(check.T_cc - v.T_cc_used, -_TRIAL_RATE * v.step, _TRIAL_RATE * v.step)
        best = where(is_dead > 0.0, check.T_cc, where(suspect_time > 0.0, on_trial, best))

    # While the CC's temperature is unknown the law sees no error, so that it does not wind up.
    is_blind = is_dead > has_an_estimate
    best, share = where(is_blind, aim, best), where(is_blind, _UNKNOWN, is_dead)
    fading = followed(v.T_cc_handover, 0.0, _HANDOVER, v.step)
    handover = where(abs(share - v.T_cc_replaced) > 0.1, v.T_cc_used - best, fading)
    return _chamber(best, handover, share, is_dead * no_flow, suspect_time)
