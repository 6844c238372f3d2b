"""The conductance from the plate, or from a bare condenser, to what cools it: a cold plate, air or a coolant."""

from collections.abc import Callable
from math import exp, pi, sqrt

import ht

from ..model.detailed.plate import STEFAN_BOLTZMANN
from ..model.extended import GRAVITY
from . import ducts
from .loop import Loop
from .materials import AIR, COOLANTS, JOINTS

_FIN_EFFICIENCY = 0.85  # assumed, where the drawings give a finned area and no efficiency
_EMISSIVITY = 0.8  # of a painted or anodized cooler in still air
_WARMER_THAN_STILL_AIR = 25.0  # K, at which free convection is taken
_PARALLEL_PLATES = 7.54  # the Nusselt number of developed laminar flow between them


def face(loop: Loop) -> float:
    return loop.drawing["plate.length"] * loop.drawing["plate.width"]


def _outer_area(loop: Loop) -> float:
    """Of the plate's two faces, or of a condenser that has no plate."""
    if loop.drawing.has_a_plate:
        return 2.0 * face(loop)
    condenser = ducts.condenser_of(loop.drawing)
    return condenser.outer_perimeter * condenser.total_length


def _warmed(conductance: float, capacity: float) -> float:
    """Referred to the inlet of a stream of `capacity` W/K, which warms on its way."""
    return capacity * (1.0 - exp(-conductance / capacity))


def _in_moving_air(speed: float, depth: float, gap: float | None) -> float:
    film = (
        ht.Nu_external_horizontal_plate(speed * depth / AIR.kinematic_viscosity, AIR.prandtl) * AIR.conductivity / depth
    )
    return max(film, _PARALLEL_PLATES * AIR.conductivity / (2.0 * gap)) if gap else film


def _in_still_air(T: float, height: float, gap: float | None) -> float:
    """Churchill and Chu for a vertical plate, and Bar-Cohen and Rohsenow between fins."""
    grashof = GRAVITY * _WARMER_THAN_STILL_AIR / T * height**3 / AIR.kinematic_viscosity**2
    if not gap:
        return ht.Nu_vertical_plate_Churchill(AIR.prandtl, grashof) * AIR.conductivity / height
    elenbaas = grashof * AIR.prandtl * (gap / height) ** 4
    return AIR.conductivity / gap / sqrt(576.0 / elenbaas**2 + 2.873 / sqrt(elenbaas))


def _to_air(loop: Loop) -> float:
    d, T = loop.drawing, loop.middle("range.sink")
    area, gap = d.get("air.area") or _outer_area(loop), d.get("air.fin_gap")
    effective = area * d.get("air.fin_efficiency", _FIN_EFFICIENCY if "air.area" in d.entries else 1.0)
    depth = d.get("air.depth") or d.get("plate.width") or ducts.condenser_of(d).outer_perimeter / pi
    flow, speed = d.get("air.flow"), d.get("air.speed")
    passage = 0.5 * area / depth * gap if gap else None  # the free section between the fins
    if flow and not speed:
        speed = flow / passage if passage else d["air.speed"]
    if not speed:
        radiating = 4.0 * _EMISSIVITY * STEFAN_BOLTZMANN * T**3 * _outer_area(loop)
        return _in_still_air(T, depth, gap) * effective + radiating
    conductance = _in_moving_air(speed, depth, gap) * effective
    flow = flow or (passage and speed * passage)
    return _warmed(conductance, flow * AIR.per_volume) if flow else conductance


def _to_a_coolant(loop: Loop) -> float:
    """It flows through channels in the plate or, without one, through a jacket around the condenser."""
    d = loop.drawing
    coolant = COOLANTS[d.get("coolant.fluid", "water")](loop.middle("range.sink"))
    condenser, bore, flow = ducts.condenser_of(d), d["coolant.bore"], d["coolant.flow"]
    if d.has_a_plate:
        count, length = d.get("coolant.channels", 1), d["coolant.length"]
        diameter, section, area = bore, pi / 4 * bore**2, pi * bore * length * count
    else:
        count, length, outside = condenser.count, condenser.length, condenser.outer_perimeter / pi
        if bore <= outside:
            raise d.refuse(
                f"coolant.bore = {bore:g} m is the jacket's, so it must exceed the condenser's {outside:g} m."
            )
        diameter, section, area = bore - outside, pi / 4 * (bore**2 - outside**2), _outer_area(loop)
    reynolds = flow / (count * section) * diameter / coolant.kinematic_viscosity
    film = ducts.nusselt(reynolds, coolant.prandtl, diameter / length) * coolant.conductivity / diameter
    return _warmed(film * area, flow * coolant.per_volume)


def emitting_area(loop: Loop) -> float:
    return loop.drawing["radiator.emissivity"] * loop.drawing["radiator.area"]


def _to_space(loop: Loop) -> float:
    """The slope of the radiated heat, in the middle of the range."""
    T = loop.plate_temperature(loop.middle("range.load"), loop.middle("range.sink"))
    return 4.0 * STEFAN_BOLTZMANN * emitting_area(loop) * T**3


_CONDUCTANCES: dict[str, Callable[[Loop], float]] = {
    "cold_plate": lambda loop: JOINTS[loop.drawing["cold_plate.joint"]] * face(loop),
    "radiator": _to_space,
    "air": _to_air,
    "coolant": _to_a_coolant,
}


def conductance(loop: Loop) -> float:
    """In W/K, from a plate that is at one temperature."""
    return _CONDUCTANCES[loop.drawing.sink](loop)
