"""The conductance from the plate, or from a bare condenser, to what cools it: a cold plate, air or a coolant."""

from collections.abc import Callable
from math import exp, pi, sqrt

import ht

from ...plants.detailed.plate import STEFAN_BOLTZMANN
from ...plants.extended import GRAVITY
from . import ducts
from .drawing import Drawing
from .loop import DrawnLoop
from .materials import AIR, COOLANTS, JOINTS

_FIN_EFFICIENCY = 0.85  # assumed, where the drawings give a finned area and no efficiency
_EMISSIVITY = 0.8  # of a painted or anodized cooler in still air
_WARMER_THAN_STILL_AIR = 25.0  # K, at which free convection is taken
_PARALLEL_PLATES = 7.54  # the Nusselt number of developed laminar flow between them
_BARE_UP_TO = 1.1  # times the plate's faces or the tube's outside; a larger area has fins
_FREE_FINS_FROM = 2.0  # m/s, from which fins of unknown gap count as single plates
_SPEEDS_AGREE = 1.5  # a factor, since a speed may be measured in front of the fins


def face(loop: DrawnLoop) -> float:
    return loop.drawing["plate.length"] * loop.drawing["plate.width"]


def _outer_area(loop: DrawnLoop) -> float:
    """Of the plate's two faces, or of a condenser that has no plate."""
    if loop.drawing.has_a_plate:
        return 2.0 * face(loop)
    condenser = ducts.condenser_of(loop.drawing)
    return condenser.outer_perimeter * condenser.total_length


def _warmed(conductance: float, capacity: float) -> float:
    """Referred to the inlet of a stream of `capacity` W/K, which warms on its way."""
    return capacity * (1.0 - exp(-conductance / capacity))


def _laminar_plate(speed: float, depth: float) -> float:
    nusselt = ht.Nu_horizontal_plate_laminar_Baehr(speed * depth / AIR.kinematic_viscosity, AIR.prandtl)
    return nusselt * AIR.conductivity / depth


def _along_a_plate(speed: float, depth: float) -> float:
    """The boundary layer starts laminar, and only its part beyond a Reynolds number of 5e5 is turbulent."""
    mixed = (0.037 * (speed * depth / AIR.kinematic_viscosity) ** 0.8 - 871.0) * AIR.prandtl ** (1 / 3)
    return max(_laminar_plate(speed, depth), mixed * AIR.conductivity / depth)


def _between_fins(speed: float, depth: float, gap: float) -> float:
    """Laminar flow blends its limits for short and for long channels. Dittus and Boelter give turbulent flow."""
    per_nusselt = AIR.conductivity / (2.0 * gap)
    laminar = (_laminar_plate(speed, depth) ** 3 + (_PARALLEL_PLATES * per_nusselt) ** 3) ** (1 / 3)
    turbulent = ht.turbulent_Dittus_Boelter(speed * 2.0 * gap / AIR.kinematic_viscosity, AIR.prandtl) * per_nusselt
    return max(laminar, turbulent)


def _grashof(T: float, size: float) -> float:
    return GRAVITY * _WARMER_THAN_STILL_AIR / T * size**3 / AIR.kinematic_viscosity**2


def _depth(d: Drawing) -> float:
    """Along the flow. With no plate to tell it, the drawing must."""
    return d.get("air.depth") or (d["plate.width"] if d.has_a_plate else d["air.depth"])


def _bare_films(loop: DrawnLoop, T: float, speed: float) -> tuple[float, float]:
    """In still and in moving air, of a vertical plate or of a horizontal tube across the stream."""
    d = loop.drawing
    if d.has_a_plate:
        depth = _depth(d)
        free = ht.Nu_vertical_plate_Churchill(AIR.prandtl, _grashof(T, depth))
        return free * AIR.conductivity / depth, _along_a_plate(speed, depth)
    diameter = ducts.condenser_of(d).outer_perimeter / pi
    free = ht.Nu_horizontal_cylinder_Churchill_Chu(AIR.prandtl, _grashof(T, diameter))
    forced = speed and ht.Nu_cylinder_Churchill_Bernstein(speed * diameter / AIR.kinematic_viscosity, AIR.prandtl)
    return free * AIR.conductivity / diameter, forced * AIR.conductivity / diameter


def _stream_between_fins(d: Drawing, passage: float) -> float:
    """Its speed, in the free section `passage`."""
    speeds = [d.entries[key] / per for key, per in (("air.speed", 1.0), ("air.flow", passage)) if key in d.entries]
    if speeds and max(speeds) > _SPEEDS_AGREE * min(speeds):
        raise d.refuse(
            f"air.flow gives {speeds[1]:.3g} m/s between these fins, which contradicts air.speed = {speeds[0]:g} m/s. "
            "Keep one."
        )
    return min(speeds, default=0.0)


def _to_air(loop: DrawnLoop) -> float:
    """A fan is never worse than none: the better of free convection with radiation, and of forced convection."""
    d, T = loop.drawing, loop.middle("range.sink")
    bare, gap, flow = _outer_area(loop), d.get("air.fin_gap"), d.get("air.flow")
    area = d.get("air.area", bare)
    effective = area * d.get("air.fin_efficiency", _FIN_EFFICIENCY if "air.area" in d.entries else 1.0)
    if gap:
        depth = _depth(d)
        passage = 0.5 * area / depth * gap
        speed = _stream_between_fins(d, passage)
        elenbaas = _grashof(T, depth) * AIR.prandtl * (gap / depth) ** 4
        free = AIR.conductivity / gap / sqrt(576.0 / elenbaas**2 + 2.873 / sqrt(elenbaas)) * effective
        forced, flow = _between_fins(speed, depth, gap) * effective, speed * passage
    else:
        speed = d["air.speed"] if flow else d.get("air.speed", 0.0)
        has_fins = area > _BARE_UP_TO * bare
        if has_fins and not (speed and flow) and speed < _FREE_FINS_FROM:
            raise d.refuse(
                f"air.area = {area:g} m2 means fins. Below {_FREE_FINS_FROM:g} m/s the gap between them decides how "
                "much air passes. Give air.fin_gap."
            )
        free_film, forced_film = _bare_films(loop, T, speed)
        free = free_film * min(effective, bare)
        forced = (_along_a_plate(speed, _depth(d)) if has_fins else forced_film) * effective
    radiating = 4.0 * _EMISSIVITY * STEFAN_BOLTZMANN * T**3 * min(area, bare)
    return max(free + radiating, speed and (_warmed(forced, flow * AIR.per_volume) if flow else forced))


def _to_a_coolant(loop: DrawnLoop) -> float:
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


def emitting_area(loop: DrawnLoop) -> float:
    return loop.drawing["radiator.emissivity"] * loop.drawing["radiator.area"]


def _to_space(loop: DrawnLoop) -> float:
    """The slope of the radiated heat, in the middle of the range."""
    T = loop.plate_temperature(loop.middle("range.load"), loop.middle("range.sink"))
    return 4.0 * STEFAN_BOLTZMANN * emitting_area(loop) * T**3


_CONDUCTANCES: dict[str, Callable[[DrawnLoop], float]] = {
    "cold_plate": lambda loop: JOINTS[loop.drawing["cold_plate.joint"]] * face(loop),
    "radiator": _to_space,
    "air": _to_air,
    "coolant": _to_a_coolant,
}


def conductance(loop: DrawnLoop) -> float:
    """In W/K, from a plate that is at one temperature."""
    return _CONDUCTANCES[loop.drawing.sink](loop)
