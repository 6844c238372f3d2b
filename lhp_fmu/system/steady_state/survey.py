"""What a plant does at rest over many operating points: by itself, and held at a set point."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .plant import Point, SteadyPlant, is_dry
from .solver import Roots

UNSTABLE, SEVERAL, DRY, NONE = "unstable", "several steady states", "dry-out", "no steady state"
FULL, EMPTY, TOO_COLD = "CC full", "CC empty", "below the fluid's range"


@dataclass(frozen=True)
class Finding:
    point: Point | None  # None where the FMU would not run there
    remarks: tuple[str, ...]


def _judged(plant: SteadyPlant, point: Point, stable: bool, remarks: tuple[str, ...] = ()) -> Finding:
    has_a_charge = "V_cc_l" in plant.component.states
    is_full = has_a_charge and point["V_cc_l"] >= point["V_cc"]
    if plant.why_invalid(point):
        return Finding(None, (FULL if is_full else EMPTY if has_a_charge and point["V_cc_l"] <= 0.0 else NONE,))
    return Finding(point, (*remarks, *[FULL] * is_full, *[UNSTABLE] * (not stable), *[DRY] * is_dry(point)))


def natural(plant: SteadyPlant, inputs: Mapping[str, np.ndarray]) -> list[Finding]:
    """With the heater off. Of several steady states it gives the coldest, which a cold start reaches."""
    owners, roots = plant.steady_states({**inputs, "Q_cc": 0.0})
    points, stable = plant.points(roots), plant.are_stable(roots)
    findings = []
    for index, too_cold in enumerate(plant.too_cold({**inputs, "Q_cc": 0.0})):
        own = np.flatnonzero(owners == index)
        if too_cold or not len(own):
            findings.append(Finding(None, (TOO_COLD if too_cold else NONE,)))
        else:
            findings.append(_judged(plant, points[own[0]], stable[own[0]], (SEVERAL,) * (len(own) > 1)))
    return findings


def held(plant: SteadyPlant, inputs: Mapping[str, np.ndarray], T_set: float) -> list[Finding]:
    """Under the heater power that holds T_set. A point that is unstable needs a controller to stay there."""
    return judged(plant, plant.held({**inputs, "T_set": T_set}))


def judged(plant: SteadyPlant, roots: Roots) -> list[Finding]:
    return [
        _judged(plant, point, stable) if found else Finding(None, (NONE,))
        for point, stable, found in zip(plant.points(roots), plant.are_stable(roots), roots.found, strict=True)
    ]
