"""The likely cause of a failed case, from what the heater did and from the steady states along the case's way."""

import math
from collections.abc import Sequence

from ...plants.signals import PAYLOAD
from ...simulation.judgment import IS_STEADY, NO_ALARM, RETURNS, RUNS, STAYS_WET, Judgment
from ...simulation.margins import ON_OFF, UNSTABLE, Loop
from ...system.controller import Controller
from ...system.loop_gain import Margins
from ...system.requirements import Bound
from ...system.steady_state import survey
from .cases import HOLD, SET_POINT_STEP, Case
from .stations import Station

SMALL_HEATER, NEEDS_COOLING = "the heater is too small", "the loop would need cooling"
LITTLE_GAIN, MUCH_GAIN = "too little gain", "too much gain"
_FAST_PERIOD = 60.0  # s, plus ten dead times; the loop's own oscillations are slower
_AMPLE_GAIN_MARGIN = 2.0
_STALLS = "too much gain on the set point: a CC that warms quickly stalls the loop. Limit that with T_set_rate"
_OF_THE_PLANT = {
    survey.DRY: "the load is above the capillary limit",
    survey.FULL: "the charge is too large, so the CC fills",
    survey.EMPTY: "the charge is too small, so the CC empties",
    survey.NONE: "the loop has no steady state at the set point",
}
_OF_A_PASSIVE_LOOP = {remark: _OF_THE_PLANT[remark] for remark in (survey.DRY, survey.EMPTY)} | {
    survey.NONE: "the loop has no steady state within its fluid's range",
    survey.TOO_COLD: "the loop cools below its fluid's range",
    survey.UNSTABLE: "the loop oscillates by itself",
}
_WITH_PROTECTION = ": give --set protection=1"
_FREEZES = "the sink is too cold for this fluid at this load"


def _in_steady_state(stations: Sequence[Station], limits: tuple[float, float]) -> str | None:
    """What no controller could change."""
    for station in reversed(stations):
        place = f"at {station.at}"
        for remark in _OF_THE_PLANT.keys() & set(station.steady.remarks):
            return f"{_OF_THE_PLANT[remark]}: {place}"
        if station.power > limits[1]:
            return f"{SMALL_HEATER}: {place} it needs {station.power:.3g} W, and has {limits[1]:g} W"
        if station.power < limits[0]:
            return f"{NEEDS_COOLING}: {place} it needs {station.power:.3g} W of heater. Raise the set point"
    return None


def _of_the_linear_loop(stations: Sequence[Station]) -> str | None:
    for station in reversed(stations):
        if isinstance(station.loop, Loop) and station.margins == UNSTABLE:
            gain, place = station.loop.at_the_heater, f"at {station.at}"
            factor = gain.stabilizing_factor()
            if factor is None:
                return f"no factor on the gain stabilizes the loop {place}: it has too much lag for its instability"
            cause = LITTLE_GAIN if factor > 1.0 else MUCH_GAIN
            return f"{cause}: {place} the linear loop is unstable, and stable with {factor:.3g} times the gain"
    return None


def _at_a_limit(side: str | None, when: str) -> str | None:
    cause = {
        "upper": f"{SMALL_HEATER}: it is at full power",
        "lower": f"{NEEDS_COOLING}: the heater is at its lower limit",
    }
    return f"{cause[side]} {when}" if side else None


def _of_an_oscillation(judgment: Judgment, stations: Sequence[Station], dead_time: float) -> str | None:
    if not judgment.oscillation:
        return None
    if any(station.loop == ON_OFF for station in stations):
        return f"{MUCH_GAIN}: an on-off controller always cycles"
    if judgment.oscillation.period > _FAST_PERIOD + 10.0 * dead_time:
        return None
    margins = stations[-1].margins if stations else None
    if isinstance(margins, Margins) and (margins.gain or math.inf) > _AMPLE_GAIN_MARGIN:
        return (
            "the plant's own oscillation, which a large disturbance sets off. Change the load or set point more slowly"
        )
    return f"{MUCH_GAIN}: the oscillation is as fast as the heater's lags"


def _of_a_bound(
    judgment: Judgment, stations: Sequence[Station], bounds: Sequence[Bound], controlled: str | None = None
) -> str | None:
    for bound in bounds:
        for station in stations if judgment.breaches.get(str(bound)) and not bound.is_score else ():
            if station.steady.point and not bound.low <= station.steady.point[bound.name] <= bound.high:
                could_be_held = bound.name == PAYLOAD and controlled == "T_cc"
                advice = "Change the set point or the loop" + ", or give --controlled T_source" * could_be_held
                return f"the steady state itself breaks {bound}, at {station.at}. {advice}"
    return None


def cause_without_a_heater(judgment: Judgment, stations: Sequence[Station], bounds: Sequence[Bound]) -> str:
    for station in reversed(stations):
        for remark in _OF_A_PASSIVE_LOOP.keys() & set(station.steady.remarks):
            return f"{_OF_A_PASSIVE_LOOP[remark]}: at {station.at}"
    if judgment.is_frozen:
        return _FREEZES
    return _of_a_bound(judgment, stations, bounds) or "a transient of the loop itself, whose steady states are sound"


def likely_cause(
    case: Case,
    judgment: Judgment,
    stations: Sequence[Station],
    controller: Controller,
    dead_time: float,
    bounds: Sequence[Bound],
) -> str:
    limits, follows_slowly = controller.heater_limits, controller.set_point_rate is not None
    stop = judgment.breaches[RUNS] or ""
    if "(controller:" in stop:
        return "the controller fails"
    if case.fault and judgment.alarm is not None:
        return "the protection flags the sensor, but the others cannot stand in for it"
    if case.fault:
        return "the controller does not notice the sensor's fault" + _WITH_PROTECTION * controller.could_be_protected
    if judgment.failures == [judgment.breaches.get(NO_ALARM)]:
        return "the cross-check does not know this state of the loop: raise cross_check_tolerance"
    if judgment.is_frozen and RETURNS in judgment.breaches and not judgment.breaches[RETURNS]:
        return _FREEZES
    is_upset = any(judgment.breaches.get(criterion) for criterion in (RUNS, STAYS_WET, IS_STEADY))
    only_bounds = not (is_upset or judgment.breaches.get(RETURNS))
    when = "while the error grows" if case.kind == HOLD else "during the transient"
    causes = (
        _of_a_bound(judgment, stations, bounds, controller.controlled) if only_bounds else None,
        _in_steady_state(stations[-1:], limits),
        _of_the_linear_loop(stations[-1:]),
        _in_steady_state(stations, limits),
        _of_the_linear_loop(stations),
        _STALLS if case.kind == SET_POINT_STEP and is_upset and not follows_slowly else None,
        _of_an_oscillation(judgment, stations, dead_time),
        "the loop does not start, or the model does not hold without a flow"
        if case.leaves_the_range and stop
        else None,
        _at_a_limit(judgment.stuck_at, "to the end"),
        _at_a_limit(judgment.first_limit, when),
    )
    return next(filter(None, causes), f"{LITTLE_GAIN}: the error grows while the heater has power to spare")
