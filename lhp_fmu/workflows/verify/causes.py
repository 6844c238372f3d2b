"""The likely cause of a failed case, from what the heater did and from the steady states along the case's way."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import ControllerFailure
from ...plants.signals import PAYLOAD
from ...simulation.judgment import IS_STEADY, NO_ALARM, RETURNS, RUNS, STAYS_WET, Judgment
from ...simulation.margins import LinearLoop
from ...system.controller import Controller
from ...system.loop_gain import Margins, NoMargins
from ...system.specification import Bound
from ...system.steady_state.operating_point import Remark
from .cases import HOLD, SET_POINT_STEP, Case

SMALL_HEATER, NEEDS_COOLING = "the heater is too small", "the loop would need cooling"
LITTLE_GAIN, MUCH_GAIN = "too little gain", "too much gain"
_FAST_PERIOD = 60.0  # s, plus ten dead times; the loop's own oscillations are slower
_AMPLE_GAIN_MARGIN = 2.0


class Cause(NamedTuple):
    kind: str  # failures of one kind are told together
    detail: str = ""

    def __str__(self) -> str:
        return ": ".join(filter(None, self))


_STALLS = Cause("too much gain on the set point", "a CC that warms quickly stalls the loop. Limit that with T_set_rate")
_OF_THE_PLANT = {
    Remark.DRY: "the load is above the capillary limit",
    Remark.FULL: "the charge is too large, so the CC fills",
    Remark.EMPTY: "the charge is too small, so the CC empties",
    Remark.NONE: "the loop has no steady state at the set point",
}
_OF_A_PASSIVE_LOOP = {remark: _OF_THE_PLANT[remark] for remark in (Remark.DRY, Remark.EMPTY)} | {
    Remark.NONE: "the loop has no steady state within its fluid's range",
    Remark.TOO_COLD: "the loop cools below its fluid's range",
    Remark.UNSTABLE: "the loop oscillates by itself",
}
_PROTECT = "give --set protection=1"
_FREEZES = Cause("the sink is too cold for this fluid at this load")


def _in_steady_state(loops: Sequence[LinearLoop], limits: tuple[float, float]) -> Cause | None:
    """What no controller could change."""
    for loop in reversed(loops):
        place = f"at {loop.at}"
        for remark in _OF_THE_PLANT.keys() & set(loop.point.remarks):
            return Cause(_OF_THE_PLANT[remark], f"{place}")
        if loop.point["Q_cc"] > limits[1]:
            return Cause(SMALL_HEATER, f"{place} it needs {loop.point['Q_cc']:.3g} W, and has {limits[1]:g} W")
        if loop.point["Q_cc"] < limits[0]:
            return Cause(NEEDS_COOLING, f"{place} it needs {loop.point['Q_cc']:.3g} W of heater. Raise the set point")
    return None


def _of_the_linear_loop(loops: Sequence[LinearLoop]) -> Cause | None:
    for loop in reversed(loops):
        if loop.margins == NoMargins.UNSTABLE:
            gain, place = loop.cuts[0], f"at {loop.at}"
            factor = gain.stabilizing_factor()
            if factor is None:
                return Cause(
                    f"no factor on the gain stabilizes the loop {place}", "it has too much lag for its instability"
                )
            cause = LITTLE_GAIN if factor > 1.0 else MUCH_GAIN
            return Cause(cause, f"{place} the linear loop is unstable, and stable with {factor:.3g} times the gain")
    return None


def _at_a_limit(side: str | None, when: str) -> Cause | None:
    cause = {
        "upper": Cause(SMALL_HEATER, f"it is at full power {when}"),
        "lower": Cause(NEEDS_COOLING, f"the heater is at its lower limit {when}"),
    }
    return cause[side] if side else None


def _of_an_oscillation(judgment: Judgment, loops: Sequence[LinearLoop], dead_time: float) -> Cause | None:
    if not judgment.oscillation:
        return None
    if any(loop.obstacle == NoMargins.ON_OFF for loop in loops):
        return Cause(MUCH_GAIN, "an on-off controller always cycles")
    if judgment.oscillation.period > _FAST_PERIOD + 10.0 * dead_time:
        return None
    margins = loops[-1].margins if loops else None
    if isinstance(margins, Margins) and (margins.gain or math.inf) > _AMPLE_GAIN_MARGIN:
        return Cause(
            "the plant's own oscillation, which a large disturbance sets off. Change the load or set point more slowly"
        )
    return Cause(MUCH_GAIN, "the oscillation is as fast as the heater's lags")


def _of_a_bound(
    judgment: Judgment, loops: Sequence[LinearLoop], bounds: Sequence[Bound], controlled: str | None = None
) -> Cause | None:
    for bound in bounds:
        for loop in loops if judgment.breaches.get(str(bound)) and not bound.is_score else ():
            if loop.point.found and not bound.low <= loop.point[bound.name] <= bound.high:
                could_be_held = bound.name == PAYLOAD and controlled == "T_cc"
                advice = "Change the set point or the loop" + (
                    ", or give --controlled T_source" if could_be_held else ""
                )
                return Cause(f"the steady state itself breaks {bound}, at {loop.at}. {advice}")
    return None


def _without_a_heater(judgment: Judgment, loops: Sequence[LinearLoop], bounds: Sequence[Bound]) -> Cause:
    for loop in reversed(loops):
        for remark in _OF_A_PASSIVE_LOOP.keys() & set(loop.point.remarks):
            return Cause(_OF_A_PASSIVE_LOOP[remark], f"at {loop.at}")
    if judgment.is_frozen:
        return _FREEZES
    return _of_a_bound(judgment, loops, bounds) or Cause(
        "a transient of the loop itself, whose steady states are sound"
    )


def likely_cause(
    case: Case,
    judgment: Judgment,
    loops: Sequence[LinearLoop],
    controller: Controller,
    dead_time: float,
    bounds: Sequence[Bound],
) -> Cause:
    if controller.is_passive:
        return _without_a_heater(judgment, loops, bounds)
    limits, follows_slowly = controller.heater_limits, controller.set_point_rate is not None
    if isinstance(judgment.failure, ControllerFailure):
        return Cause("the controller fails")
    if case.fault and judgment.alarm is not None:
        return Cause("the protection flags the sensor, but the others cannot stand in for it")
    if case.fault:
        return Cause(
            "the controller does not notice the sensor's fault", _PROTECT if controller.could_be_protected else ""
        )
    if judgment.failures == [judgment.breaches.get(NO_ALARM)]:
        return Cause("the cross-check does not know this state of the loop", "raise cross_check_tolerance")
    if judgment.is_frozen and RETURNS in judgment.breaches and not judgment.breaches[RETURNS]:
        return _FREEZES
    is_upset = any(judgment.breaches.get(criterion) for criterion in (RUNS, STAYS_WET, IS_STEADY))
    only_bounds = not (is_upset or judgment.breaches.get(RETURNS))
    when = "while the error grows" if case.kind == HOLD else "during the transient"
    causes = (
        _of_a_bound(judgment, loops, bounds, controller.controlled) if only_bounds else None,
        _in_steady_state(loops[-1:], limits),
        _of_the_linear_loop(loops[-1:]),
        _in_steady_state(loops, limits),
        _of_the_linear_loop(loops),
        _STALLS if case.kind == SET_POINT_STEP and is_upset and not follows_slowly else None,
        _of_an_oscillation(judgment, loops, dead_time),
        Cause("the loop does not start, or the model does not hold without a flow")
        if case.leaves_the_range and judgment.breaches[RUNS]
        else None,
        _at_a_limit(judgment.stuck_at, "to the end"),
        _at_a_limit(judgment.first_limit, when),
    )
    return next(filter(None, causes), Cause(LITTLE_GAIN, "the error grows while the heater has power to spare"))
