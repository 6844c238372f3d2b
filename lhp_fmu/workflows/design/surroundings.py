"""The heat that insulated and bare surfaces exchange with the ambient."""

from math import pi, sqrt
from statistics import harmonic_mean

import ht

from ...plants.detailed.plate import STEFAN_BOLTZMANN
from ...plants.extended import GRAVITY
from .loop import DrawnLoop
from .materials import AIR, INSULATIONS

_TYPICAL_GAP = 5.0  # K between a surface and the air
_EMISSIVITY = {"bare": 0.2, "insulated": 0.9}


def _outer_film(loop: DrawnLoop, diameter: float, surface: str) -> float:
    """Radiation, and in air Churchill and Chu's free convection."""
    T = loop.middle("range.ambient")
    radiation = 4.0 * _EMISSIVITY[surface] * STEFAN_BOLTZMANN * T**3
    if loop.drawing.get("surroundings") == "vacuum":
        return radiation
    grashof = GRAVITY * _TYPICAL_GAP / T * diameter**3 / AIR.kinematic_viscosity**2
    return radiation + ht.Nu_horizontal_cylinder_Churchill_Chu(AIR.prandtl, grashof) * AIR.conductivity / diameter


def _insulation(loop: DrawnLoop, part: str) -> tuple[float, float]:
    """Its thickness and conductivity. Of a range of thicknesses the thin parts count most."""
    thickness = harmonic_mean(loop.drawing[f"{part}.insulation"])
    if not thickness:
        return 0.0, 1.0
    own = loop.drawing.get("insulation.conductivity")
    return thickness, own or INSULATIONS[loop.drawing["insulation.material"]]


def around_a_tube(loop: DrawnLoop, part: str) -> float:
    """In W/K for each metre."""
    inner = loop.drawing[f"{part}.outside"]
    thickness, conductivity = _insulation(loop, part)
    outer = inner + 2.0 * thickness
    shell = ht.R_cylinder(inner, outer, conductivity, 1.0) if thickness else 0.0
    return 1.0 / (shell + 1.0 / (pi * outer * _outer_film(loop, outer, "insulated" if thickness else "bare")))


def around_a_body(loop: DrawnLoop, part: str, area: float) -> float:
    """In W/K, as for a sphere of that area."""
    inner = sqrt(area / pi)
    thickness, conductivity = _insulation(loop, part)
    outer = inner + 2.0 * thickness
    shell = thickness / (conductivity * pi * inner * outer)
    return 1.0 / (shell + 1.0 / (pi * outer**2 * _outer_film(loop, outer, "insulated" if thickness else "bare")))
