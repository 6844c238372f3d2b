"""What it would take for the failed cases to pass. Each proposal is simulated before it is named."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...simulation.margins import LinearLoop
from ...system.specification import Condition
from .cases import Case
from .result import CaseRun

_SIZES = (1.0, 2.0, 4.0)  # of the first proposal for the heater and the cooler, in the order of trying
_RESERVE = 1.5  # on the steady power
_COOLER = 0.25  # of the heater's power, where only a transient asks for cooling
_OF_THE_PLATE = (1.0, 1.5, 2.0)  # times the power that keeps an idle plate from freezing

Rerun = Callable[[Sequence[Case], Mapping[str, float]], list[CaseRun]]


@dataclass(frozen=True)
class Remedy:
    limits: tuple[float, float]  # W, of the CC's heater
    plate_power: float = 0.0  # W, up to which a heater on the plate makes up for a low load

    def applied_to(self, case: Case) -> Case:
        if not self.plate_power:
            return case
        powers = [max(self.plate_power - load, 0.0) for load in case.scenario.signals["Q_evap"]]
        scenario = case.scenario.with_input("Q_plate", powers)
        return replace(case, scenario=scenario, description=f"{case.description}, with up to {self.plate_power:g} W")

    @property
    def settings(self) -> dict[str, float]:
        return {"Q_cc_min": self.limits[0], "Q_cc_max": self.limits[1]}

    def beyond(self, limits: tuple[float, float]) -> str:
        (low, high), parts = self.limits, []
        if high > limits[1]:
            parts.append(f"a heater of {high:g} W on the CC (Q_cc_max)")
        if low < limits[0]:
            parts.append(f"a cooler of {-low:g} W on the CC (Q_cc_min = {low:g})")
        if self.plate_power:
            parts.append(f"a heater on the plate (Q_plate) that tops the load up to {self.plate_power:g} W")
        return " and ".join(parts)


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _limits(
    size: float, runs: Sequence[CaseRun], powers: np.ndarray, present: tuple[float, float]
) -> tuple[float, float]:
    """Only a limit that a failed run has reached is moved."""
    low, high = present
    if any(run.judgment.asked[0] <= low + 1e-9 for run in runs):
        low = _two_digits(size * min(_RESERVE * powers.min(initial=0.0), low - _COOLER * abs(high)))
    if any(run.judgment.asked[1] >= high - 1e-9 for run in runs):
        high = _two_digits(size * max(_RESERVE * powers.max(initial=0.0), _RESERVE * high))
    return low, high


def what_it_would_take(
    failed: Sequence[CaseRun],
    loops: Mapping[Condition, LinearLoop],
    limits: tuple[float, float],
    against_freezing: float,
    rerun: Rerun,
) -> list[str]:
    """`against_freezing` is the power that keeps an idle plate from freezing, or 0 where the plant has no Q_plate."""
    runs = [run for run in failed if not run.case.fault and not run.case.leaves_the_range]
    powers = np.array([loop.point["Q_cc"] for loop in loops.values() if loop.point.found])
    freezes = any(run.judgment.is_frozen for run in runs)
    remedies = (
        Remedy(_limits(size, runs, powers, limits), _two_digits(times * against_freezing) if freezes else 0.0)
        for size, times in zip(_SIZES, _OF_THE_PLATE, strict=True)
    )
    first_limits = _limits(_SIZES[0], runs, powers, limits)
    tried: dict[Remedy, list[str]] = {}  # the cases that still fail

    def cures(remedy: Remedy) -> bool:
        if remedy not in tried:
            again = rerun([remedy.applied_to(run.case) for run in runs], remedy.settings)
            tried[remedy] = [run.case.name for run in again if not run.passed]
        return not tried[remedy]

    for remedy in remedies:
        if remedy != Remedy(limits) and cures(remedy):
            cures(replace(remedy, limits=first_limits))  # it may have been the plate's heater that was too small
            break
    if not tried:
        return []
    remedy, left = min(tried.items(), key=lambda entry: (len(entry[1]), np.ptp(entry[0].limits)))
    if len(left) >= len(runs):
        return [f"What it would take is not known: even with {[*tried][-1].beyond(limits)}, the same cases fail."]
    outcome = "pass" if not left else f"pass, except {', '.join(left)}"
    return [f"What it would take: with {remedy.beyond(limits)}, the failed cases {outcome}, on the nominal plant."]
