"""The criteria on the linear loop at one operating point."""

import math
from collections.abc import Sequence

from ...simulation.judgment import Check, checked
from ...simulation.margins import LinearLoop
from ...system.loop_gain import Margins, NoMargins
from ...system.requirements import GAIN_MARGIN, MARGIN_UNITS, PHASE_MARGIN, USUAL_MARGINS
from ...system.specification import Bound, Specification

IS_STABLE = "Linear loop is stable"


def margin_bounds(specification: Specification) -> list[Bound]:
    stated = [bound for bound in specification.bounds if bound.name in MARGIN_UNITS]
    return stated + [usual for usual in USUAL_MARGINS if usual.name not in {bound.name for bound in stated}]


def margin_of(margins: Margins, name: str) -> float:
    """The gain margin is the smaller of the factors up and down."""
    both_ways = min(margins.gain or math.inf, 1.0 / margins.lower_gain if margins.lower_gain else math.inf)
    return {GAIN_MARGIN: both_ways, PHASE_MARGIN: math.inf if margins.phase_deg is None else margins.phase_deg}[name]


def linear_checks(loop: LinearLoop, bounds: Sequence[Bound]) -> dict[str, Check]:
    """None where the loop has no linear model."""
    margins, unstable = loop.margins, Check("the linear loop is unstable")
    if margins == NoMargins.NO_CONTROLLER and loop.point.found and loop.point.linear:
        return {IS_STABLE: unstable if loop.point.linear.growing_modes else Check(None)}
    if isinstance(margins, NoMargins):
        return {IS_STABLE: unstable} if margins == NoMargins.UNSTABLE else {}
    found = {bound: margin_of(margins, bound.name) for bound in bounds}
    return {IS_STABLE: Check(None)} | {str(bound): checked(bound, value, value) for bound, value in found.items()}
