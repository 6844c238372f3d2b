"""The parameters of source, evaporator, wick and CC."""

from math import log, pi, radians, sin

from .loop import ASSUMED, DERIVED, GIVEN, Derivations, Loop
from .materials import JOINTS
from .surroundings import around_a_body

HOT_SIDE = Derivations()
add = HOT_SIDE.add

_GROOVE_PITCH = 2e-3  # m, where the drawings give none
_LEAST_BOILING = 5e3  # W/(m2 K); in a wick of plastic the liquid evaporates right at the wall
_CAVITY = 1e-5  # m, the radius of the cavities in which boiling starts
_CHAMBER_FILM = 3e3  # W/(m2 K), for a wall that is kept wet


def _is_flat(loop: Loop) -> bool:
    return loop.drawing["evaporator.shape"] == "flat"


def _heated_area(loop: Loop) -> float:
    d = loop.drawing
    return d["evaporator.length"] * (d["evaporator.width"] if _is_flat(loop) else pi * d["evaporator.diameter"])


def _wick_face(loop: Loop) -> float:
    d = loop.drawing
    return d["wick.length"] * (d["wick.width"] if _is_flat(loop) else pi * d["wick.outer_diameter"])


def _perimeter(loop: Loop) -> float:
    """Of the casing, where it leads to the CC."""
    d = loop.drawing
    if _is_flat(loop):
        return 2.0 * (d["evaporator.length"] + d["evaporator.width"])
    return pi * (d["evaporator.diameter"] - d["evaporator.wall"])


def _wick_volume(loop: Loop) -> float:
    d = loop.drawing
    if _is_flat(loop):
        return _wick_face(loop) * d["wick.thickness"]
    return pi / 4 * (d["wick.outer_diameter"] ** 2 - d["wick.inner_diameter"] ** 2) * d["wick.length"]


def liquid_in_the_wick(loop: Loop) -> float:
    """In kg, with the core of a cylindrical one."""
    d = loop.drawing
    core = 0.0 if _is_flat(loop) else pi / 4 * d["wick.inner_diameter"] ** 2 * d["wick.length"]
    return loop.fluid.rho_l(loop.T) * (d["wick.porosity"] * _wick_volume(loop) + core)


def _wick_conductivity(loop: Loop) -> float:
    """Alexander's correlation for sintered powder, filled with liquid."""
    ratio = loop.drawing["wick.material"].conductivity / loop.k_l
    return loop.k_l * ratio ** ((1.0 - loop.drawing["wick.porosity"]) ** 0.59)


def _under_a_fin(loop: Loop) -> float:
    """Fins cover half of the wick, and the mean path from below one to a groove is an eighth of the pitch."""
    return loop.drawing.get("wick.groove_pitch", _GROOVE_PITCH) / 4.0


def _chamber_area(loop: Loop) -> float:
    return 6.0 * loop["V_cc"] ** (2 / 3)


HOT_SIDE.copy_of("R_p", "wick.pore_radius")
HOT_SIDE.copy_of("V_cc", "chamber.volume")


@add("elevation", GIVEN, "elevation, or tilt over span; level without them")
def _(loop: Loop) -> float:
    d = loop.drawing
    return d["span"] * sin(radians(d["tilt"])) if d.get("tilt") else d.get("elevation", 0.0)


@add("A_wick", DERIVED, "the wick's face, or the logarithmic mean of a cylinder's two")
def _(loop: Loop) -> float:
    d = loop.drawing
    if _is_flat(loop):
        return _wick_face(loop)
    return 2.0 * pi * d["wick.length"] * loop["L_wick"] / log(d["wick.outer_diameter"] / d["wick.inner_diameter"])


@add("L_wick", GIVEN, "the wick's thickness, or its two diameters")
def _(loop: Loop) -> float:
    d = loop.drawing
    return d["wick.thickness"] if _is_flat(loop) else 0.5 * (d["wick.outer_diameter"] - d["wick.inner_diameter"])


@add("K_wick", DERIVED, "Carman and Kozeny, from the wick's porosity and pore radius", 3.0)
def _(loop: Loop) -> float:
    return loop.drawing["wick.porosity"] * loop["R_p"] ** 2 / 20.0


@add("R_wick", DERIVED, "conduction across the wick, with Alexander's conductivity", 2.5)
def _(loop: Loop) -> float:
    return loop["L_wick"] / (_wick_conductivity(loop) * loop["A_wick"])


@add("R_evap", DERIVED, "conduction through the wet wick from the fins to the grooves", 3.0)
def _(loop: Loop) -> float:
    return 1.0 / (_wick_face(loop) * max(_wick_conductivity(loop) / _under_a_fin(loop), _LEAST_BOILING))


@add("L_vent", DERIVED, "the vapor's path from below a fin to a groove", 10.0)
def _(loop: Loop) -> float:
    return _under_a_fin(loop) * loop["A_wick"] / _wick_face(loop)


@add("G_casing", DERIVED, "conduction along the casing's neck", 2.0)
def _(loop: Loop) -> float:
    d = loop.drawing
    return d["evaporator.material"].conductivity * _perimeter(loop) * d["evaporator.wall"] / d["evaporator.neck"]


@add("C_evap", DERIVED, "the casing, the wick and its liquid", 1.5)
def _(loop: Loop) -> float:
    d = loop.drawing
    casing = (_heated_area(loop) + 0.5 * _perimeter(loop) * d["evaporator.neck"]) * d["evaporator.wall"]
    solid = (1.0 - d["wick.porosity"]) * _wick_volume(loop) * d["wick.material"].per_volume
    return casing * d["evaporator.material"].per_volume + solid + liquid_in_the_wick(loop) * loop.fluid.cp_l(loop.T)


@add("R_source", DERIVED, "the source's joint and the casing's wall", 2.0)
def _(loop: Loop) -> float:
    d = loop.drawing
    wall = d["evaporator.wall"] / d["evaporator.material"].conductivity
    return (1.0 / JOINTS[d["source.joint"]] + wall) / _heated_area(loop)


@add("C_source", DERIVED, "the source's mass and material", 1.2)
def _(loop: Loop) -> float:
    return loop.drawing["source.mass"] * loop.drawing["source.material"].specific_heat


def _mount_volume(loop: Loop) -> float:
    return loop.drawing["mount.length"] * (loop.drawing.get("mount.area") or _heated_area(loop))


def _to_the_ambient(loop: Loop) -> float:
    """From the source: through its mount, if it has one, and through the evaporator's insulation."""
    d = loop.drawing
    mount = (
        d["mount.material"].conductivity * _mount_volume(loop) / d["mount.length"] ** 2 if "mount" in d.sections else 0
    )
    return mount + around_a_body(loop, "evaporator", 2.0 * _heated_area(loop))


for _half in ("G_mount", "G_mount_amb"):
    add(_half, DERIVED, "half of the path through the mount and the evaporator's insulation", 3.0)(
        lambda loop: 2.0 * _to_the_ambient(loop)
    )


@add("C_mount", DERIVED, "half of the mount, or a fiftieth of the source without one", 3.0)
def _(loop: Loop) -> float:
    if "mount" not in loop.drawing.sections:
        return max(0.02 * loop["C_source"], 0.01)
    return max(0.5 * _mount_volume(loop) * loop.drawing["mount.material"].per_volume, 0.01)


@add("dT_nucleation", DERIVED, "Young and Laplace for cavities of 10 um, at the coldest ambient", 5.0)
def _(loop: Loop) -> float:
    fluid = loop.fluid
    T = fluid.within_range(loop.drawing["range.ambient"][0])
    return min(fluid.saturation_temperature(fluid.pressure(T) + 2.0 * fluid.sigma(T) / _CAVITY) - T, 30.0)


@add("G_dry", ASSUMED, "a twentieth of the wet wick's conductance, behind a blanket of vapor", 10.0)
def _(loop: Loop) -> float:
    return 0.05 / (loop["R_source"] + loop["R_wick"])


@add("C_wall", DERIVED, "the CC's wall, as a cube's", 2.0)
def _(loop: Loop) -> float:
    return _chamber_area(loop) * loop.drawing["chamber.wall"] * loop.drawing["chamber.material"].per_volume


@add("G_cc_amb", DERIVED, "the CC's insulation and its outer film", 2.0)
def _(loop: Loop) -> float:
    return around_a_body(loop, "chamber", _chamber_area(loop))


@add("G_wall", ASSUMED, "3000 W/(m2.K) on the CC's wall", 3.0)
def _(loop: Loop) -> float:
    return _CHAMBER_FILM * _chamber_area(loop)


@add("G_surface", ASSUMED, "a well mixed CC, whose wall joins the surface to the bulk", 30.0)
def _(loop: Loop) -> float:
    return loop["G_wall"] / 4.0


HOT_SIDE.assume("stirring", 10.0, "a well mixed CC", 10.0)
HOT_SIDE.assume("surface_share", 0.3, "the default", 3.0)
HOT_SIDE.assume("face_share", 0.0, "the superheat drives the casing's leak, and not the wick's", 1.0)
HOT_SIDE.assume("G_case", 0.0, "the source does not touch the CC", 1.0)
HOT_SIDE.assume("dT_onset", 0.1, "a small superheat at any load", 5.0)
HOT_SIDE.assume("tau_load", 1.0, "the default", 5.0)
HOT_SIDE.assume("tau_heater", 2.0, "a foil heater", 3.0)
HOT_SIDE.assume("tau_sensor", 0.5, "a small sensor on the wall", 3.0)
HOT_SIDE.assume("dry_band", 0.3, "the default", 3.0)
HOT_SIDE.assume("tau_dry", 100.0, "the default", 5.0)
HOT_SIDE.assume("tau_rewet", 30.0, "the default", 5.0)
