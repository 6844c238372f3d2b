"""What it would take for the failed cases to pass. Each proposal is simulated before it is named."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...simulation.judgment import STAYS_LIQUID
from ...simulation.margins import LinearLoop
from ...system.controller import Controller
from ...system.specification import Condition
from .cases import Case
from .causes import LITTLE_GAIN, LITTLE_PHASE, MAY_LACK_POWER, MUCH_GAIN
from .result import CaseRun

_GAINS = ("gain", "decay_rate")  # a controller's overall gain has one of these names
_LOWER, _HIGHER = (0.7, 0.5, 0.25, 0.1), (1.5, 2.0, 4.0, 10.0)  # factors on it
_SIZES = (1.25, 1.5, 2.0, 4.0)  # times the power that a heater or a cooler has, or needs in steady state
_COOLER = 0.2  # of the heater's power, where only a transient asks for cooling


@dataclass(frozen=True)
class Remedy:
    text: str
    settings: Mapping[str, float] = field(default_factory=dict)  # of the controller
    plate_power: float = 0.0  # W, up to which a heater on the plate makes up for a low load

    def applied_to(self, case: Case) -> Case:
        if not self.plate_power:
            return case
        powers = [max(self.plate_power - load, 0.0) for load in case.scenario.signals["Q_evap"]]
        scenario = case.scenario.with_input("Q_plate", powers)
        return replace(case, scenario=scenario, description=f"{case.description}, with up to {self.plate_power:g} W")


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _together(remedies: Sequence[Remedy]) -> Remedy:
    settings = {name: value for remedy in remedies for name, value in remedy.settings.items()}
    return Remedy(" and ".join(remedy.text for remedy in remedies), settings, max(r.plate_power for r in remedies))


def _single_changes(
    runs: Sequence[CaseRun], powers: np.ndarray, controller: Controller, against_freezing: float
) -> Iterator[list[Remedy]]:
    """Each kind in rising sizes, and the kinds from the cheapest on. Only a limit that a run has reached is moved."""
    (low, high), causes = controller.heater_limits, {run.cause.kind for run in runs if run.cause}
    tunable = {name: value for name, value in controller.parameters.items() if isinstance(value, float)}
    gain = next((name for name in _GAINS if name in tunable), "")
    for name, factors, cures in (
        (gain, _LOWER, {MUCH_GAIN, LITTLE_PHASE}),
        (gain, _HIGHER, {LITTLE_GAIN}),
        ("integral_time", _HIGHER, {LITTLE_PHASE}),
    ):
        if name in tunable and causes & cures:
            values = [_two_digits(factor * tunable[name]) for factor in factors]
            yield [Remedy(f"{name} = {value:g}", {name: value}) for value in values]
    limited = [run.judgment.asked for run in runs if run.cause and run.cause.kind in MAY_LACK_POWER]
    if any(most >= high - 1e-9 for _, most in limited):
        heaters = [_two_digits(size * max(powers.max(initial=0.0), high)) for size in _SIZES]
        yield [Remedy(f"a heater of {power:g} W on the CC (Q_cc_max)", {"Q_cc_max": power}) for power in heaters]
    if against_freezing and any(run.judgment.breach(STAYS_LIQUID) for run in runs):
        loads = [_two_digits(size * against_freezing / _SIZES[0]) for size in _SIZES]
        yield [Remedy(f"a heater on the plate (Q_plate) that tops the load up to {Q:g} W", {}, Q) for Q in loads]
    if any(least <= low + 1e-9 for least, _ in limited):
        coolers = [_two_digits(size * min(powers.min(initial=0.0), low - _COOLER * abs(high))) for size in _SIZES]
        yield [Remedy(f"a cooler of {-Q:g} W on the CC (Q_cc_min = {Q:g})", {"Q_cc_min": Q}) for Q in coolers]


def what_it_would_take(
    failed: Sequence[CaseRun],
    loops: Mapping[Condition, LinearLoop],
    controller: Controller,
    against_freezing: float,
    still_failing: Callable[[Sequence[CaseRun], Remedy], list[str]],
) -> list[str]:
    """`against_freezing` is the power that keeps an idle plate from freezing, or 0 where the plant has no Q_plate."""
    runs = [run for run in failed if not run.case.fault and not run.case.leaves_the_range]
    weakest = min((run.variant.heater_gain for run in runs), default=1.0)
    powers = np.array([loop.point["Q_cc"] for loop in loops.values() if loop.point.found]) / max(weakest, 0.1)
    kinds = list(_single_changes(runs, powers, controller, against_freezing))
    tried: list[tuple[Remedy, list[str]]] = []

    def cures(sizes: Sequence[Remedy]) -> bool:
        """It stops where a larger size no longer helps."""
        left = [len(runs) + 1] * 2
        for remedy in sizes:
            tried.append((remedy, still_failing(runs, remedy)))
            left.append(len(tried[-1][1]))
            if not left[-1] or left[-3] <= min(left[-2:]):
                break
        return not left[-1]

    helpful = []
    for sizes in kinds:
        before = len(tried)
        if cures(sizes):
            break
        helpful += [sizes] if any(len(left) < len(runs) for _, left in tried[before:]) else []
    else:
        if len(kinds) > 1:
            cures([_together(size) for size in zip(*(helpful if len(helpful) > 1 else kinds), strict=True)])
    if not tried:
        return []
    remedy, left = min(tried, key=lambda entry: len(entry[1]))
    if len(left) >= len(runs):
        return [f"What it would take is not known: even with {tried[-1][0].text}, the same cases fail."]
    outcome = "pass" if not left else f"pass, except {', '.join(left)}"
    return [f"What it would take: with {remedy.text}, the failed runs {outcome}."]
