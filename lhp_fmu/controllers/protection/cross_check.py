"""Compares the sensors: gives an estimate of T_cc from the other two, and finds that the three disagree.

One equation ties three sensors together, so it cannot tell which of them drifts. A disagreement is only reported.
It is judged against the loop's own first steady state, since a real loop may be far from its model: from there,
the superheat T_evap - T_cc must move the same way as the drop T_source - T_evap, which measures the load.
"""

from dataclasses import dataclass

from ...core.component import Values
from ...core.ops import Num, clip, flag, maximum, minimum, where
from ...plants.parameters import DERIVED
from ..estimation.monitor import Readings
from ..parts import heater
from ..parts.filters import followed
from . import superheat
from .diagnosis import all_working
from .superheat import Superheat

_NOISE_LAG, _SLOW_LAG = 5.0, 30.0  # s, of the two filters on the sensors
_ARMING = 60.0  # s for which the loop must have run quietly before the check counts
_QUIET = 0.25  # of the tolerance, between the two filters
_PERSISTENCE = 120.0  # s for which the sensors must disagree
_FIRST_ESTIMATE = 120.0  # s of estimating the offsets, after which that goes on only under a load
_SPREAD = 3.0  # a factor on the superheat's slope, beyond what the first superheat tells of the model's error
_SHARE, _SHARE_PER_KELVIN = 0.3, 0.05  # of the superheat, by which the sink and the CC's temperature may change it
_CHAMBER_LAG, _WARMED = 300.0, 0.3  # s and K; a CC that has warmed by this much may have stalled the loop

_PARAMETERS = (
    heater.tunable("cross_check_tolerance", "K", 0.5, (1e-3, 1e3), DERIVED, "Least disagreement that is reported"),
    heater.tunable("Q_cc_running", "W", 0.0, (-1e4, 1e4), DERIVED, "Heater power that only a running loop needs"),
)
_MEMORY = (
    heater.memory("superheat_seen", "K", "Filtered T_evap - T_cc"),
    heater.memory("drop_seen", "K", "Filtered T_source - T_evap"),
    heater.memory("T_cc_recent", "K", "T_cc after a slow filter"),
    heater.memory("running_time", "s", "For how long the loop has run quietly, up to the time that arms the check"),
    heater.memory("learning_time", "s", "For how long the offsets have been estimated, up to two minutes"),
    heater.memory("disagreement", "1", "1 while the sensors disagree"),
    heater.memory("superheat_recent", "K", "superheat_seen after a slow filter"),
    heater.memory("superheat_error", "K", "T_evap - T_cc less the model's, when T_cc last changed"),
    heater.memory("superheat_first", "K", "superheat_seen when the check was first armed"),
    heater.memory("drop_first", "K", "drop_seen at that time"),
    heater.memory("T_cc_first", "K", "T_cc at that time; 0 before it"),
    heater.memory("disagreeing_time", "s", "For how long the sensors have disagreed, up to the time that is reported"),
)
VARIABLES = (*superheat.PARAMETERS, *_PARAMETERS, *superheat.MEMORY, *_MEMORY)


@dataclass(frozen=True)
class Consistency:
    disagreement: Num  # 1 or 0
    T_cc: Num  # as the other sensors have it
    drop: Num
    memory: dict[str, Num]


def _drop(readings: Readings) -> Num:
    return readings["T_source"].value - readings["T_evap"].value if "T_source" in readings else 0.0


def shows_a_load(v: Values, drop: Num) -> Num:
    """Whether the drop is more than the sensors' offsets could feign."""
    return drop > 0.25 * v.drop_low + 2.0 * v.sensor_offset


def first(v: Values, readings: Readings) -> Consistency:
    memory, drop, T_evap = superheat.first_memory(v), _drop(readings), readings["T_evap"].value
    T_cc, seen = T_evap - Superheat.at(Values(**vars(v) | memory), drop).value, T_evap - readings["T_cc"].value
    memory |= dict.fromkeys((variable.name for variable in _MEMORY), 0.0)
    memory |= {"superheat_seen": seen, "superheat_recent": seen, "drop_seen": drop}
    return Consistency(0.0, T_cc, drop, memory | {"T_cc_recent": readings["T_cc"].value})


def _runs(v: Values, readings: Readings, drop: Num) -> Num:
    """Only a running loop brings cold liquid for the heater to warm. T_source, if there is one, must show a load."""
    is_cooled = (v.heater_mean > v.Q_cc_running) & (readings["T_cc"].value - v.T_cc_recent < _WARMED)
    return is_cooled & shows_a_load(v, drop) if "T_source" in readings else is_cooled


def _excess(v: Values, seen: Num, drop: Num, T_cc: Num) -> Num:
    """By how much the superheat has left what any loop could do, over the tolerance."""
    by_the_model = superheat.nominal(v, drop) - superheat.nominal(v, v.drop_first)
    modelled, offsets = maximum(superheat.nominal(v, v.drop_first), 1e-3), 2.0 * v.sensor_offset
    least, most = (v.superheat_first - offsets) / modelled, (v.superheat_first + offsets) / modelled
    ends = clip(least, 0.0, 1.0) / _SPREAD * by_the_model, clip(most, 1.0, _SPREAD) * _SPREAD * by_the_model
    change = seen - v.superheat_first
    share = _SHARE + _SHARE_PER_KELVIN * abs(T_cc - v.T_cc_first)
    tolerance = v.cross_check_tolerance + share * abs(v.superheat_first)
    return maximum(minimum(*ends) - change, change - maximum(*ends)) / tolerance


def judged(v: Values, readings: Readings) -> Consistency:
    chamber, T_evap = readings["T_cc"], readings["T_evap"].value
    T_cc = where(chamber.failed > 0.0, v.T_cc_used, chamber.value)
    seen = followed(v.superheat_seen, T_evap - T_cc, _NOISE_LAG, v.step)
    drop = followed(v.drop_seen, _drop(readings), _NOISE_LAG, v.step)
    expected, all_work = Superheat.at(v, drop), all_working(readings) * flag(v.suspect_time <= 0.0)
    counts = all_work * flag(_runs(v, readings, drop))

    is_quiet = abs(seen - v.superheat_recent) < _QUIET * v.cross_check_tolerance
    was_armed = v.running_time >= _ARMING
    running_time = counts * flag(is_quiet | was_armed) * minimum(v.running_time + v.step, _ARMING)
    is_armed, has_a_first = running_time >= _ARMING, v.T_cc_first > 0.0
    is_first = is_armed & (v.T_cc_first <= 0.0)
    disagrees = has_a_first & (_excess(v, seen, drop, T_cc) > 1.0 - 0.5 * v.disagreement)
    disagreeing_time = flag(disagrees) * minimum(v.disagreeing_time + flag(is_armed) * v.step, _PERSISTENCE)
    disagreement = all_working(readings) * flag(disagreeing_time >= _PERSISTENCE)

    has_a_load = shows_a_load(v, drop) | (v.learning_time < _FIRST_ESTIMATE)
    trust = flag(is_armed & has_a_load) * (1.0 - flag(disagrees))
    learned = expected.learned(seen - expected.value, v.step, trust)
    model = Superheat.at(Values(**vars(v) | learned), drop).value
    # The error stays as it was while T_cc repeats itself, so that the estimate carries on from the last live reading.
    error = where((chamber.repeats > 0.0) | (chamber.failed > 0.0), v.superheat_error + expected.value, seen) - model
    memory = {
        **learned,
        "superheat_seen": seen,
        "superheat_recent": followed(v.superheat_recent, seen, _SLOW_LAG, v.step),
        "superheat_error": error,
        "drop_seen": drop,
        "T_cc_recent": followed(v.T_cc_recent, T_cc, _CHAMBER_LAG, v.step),
        "running_time": running_time,
        "learning_time": minimum(v.learning_time + trust * v.step, _FIRST_ESTIMATE),
        "superheat_first": where(is_first, seen, v.superheat_first),
        "drop_first": where(is_first, drop, v.drop_first),
        "T_cc_first": where(is_first, T_cc, v.T_cc_first),
        "disagreeing_time": disagreeing_time,
        "disagreement": disagreement,
    }
    return Consistency(disagreement, T_evap - model - error, drop, memory)
