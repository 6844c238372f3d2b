"""The parameters of the tubes, the plate and its sink."""

from collections.abc import Callable
from math import pi, sqrt, tanh
from statistics import fmean, harmonic_mean

import fluids
import ht

from ..model.detailed.liquid_line import INLET_SHARE
from ..model.detailed.plate import STEFAN_BOLTZMANN
from .loop import DERIVED, Derivations, Loop
from .materials import JOINTS
from .surroundings import around_a_tube

COLD_SIDE = Derivations()
add = COLD_SIDE.add

_TUBES = {
    "vapor_line": ("D_vl", "L_vl", "t_vl"),
    "condenser": ("D_c", "L_cond", "t_c"),
    "liquid_line": ("D_ll", "L_ll", "t_ll"),
}
_QUALITIES = [(index + 0.5) / 20 for index in range(20)]


def _wall_of(tube: str) -> Callable[[Loop], float]:
    return lambda loop: 0.5 * (loop.drawing[f"{tube}.outside"] - loop.drawing[f"{tube}.bore"])


for _tube, (_bore, _length, _wall) in _TUBES.items():
    COLD_SIDE.copy_of(_bore, f"{_tube}.bore")
    COLD_SIDE.copy_of(_length, f"{_tube}.length")
    add(_wall, DERIVED, f"the diameters of {_tube}")(_wall_of(_tube))


@add("c_tube", DERIVED, "the tubes' materials")
def _(loop: Loop) -> float:
    return fmean(loop.drawing[f"{tube}.material"].per_volume for tube in _TUBES)


def _void_fractions(loop: Loop) -> list[float]:
    return [fluids.Zivi(quality, loop.fluid.rho_l(loop.T), loop.fluid.rho_v(loop.T)) for quality in _QUALITIES]


@add("alpha", DERIVED, "Zivi's void fraction, averaged over the quality")
def _(loop: Loop) -> float:
    return fmean(_void_fractions(loop))


@add("k_2phi", DERIVED, "the larger of Cavallini, Smith and Zecchin, and conduction through Zivi's annular film", 2.0)
def _(loop: Loop) -> float:
    fluid, T, bore = loop.fluid, loop.T, loop["D_c"]
    properties = fluid.rho_l(T), fluid.rho_v(T), fluid.mu_l(T), fluid.mu_v(T), loop.k_l, fluid.cp_l(T)
    turbulent = [ht.Cavallini_Smith_Zecchin(loop.mdot, quality, bore, *properties) for quality in _QUALITIES]
    laminar = [loop.k_l / (0.5 * bore * (1.0 - sqrt(void))) for void in _void_fractions(loop)]
    # Each step of the quality takes a length that is inverse to its coefficient.
    return harmonic_mean(map(max, turbulent, laminar))


@add("k_sc", DERIVED, "ht's Nusselt number for the liquid in the condenser", 1.5)
def _(loop: Loop) -> float:
    mu, bore = loop.fluid.mu_l(loop.T), loop["D_c"]
    reynolds = 4.0 * loop.mdot / (pi * bore * mu)
    prandtl = mu * loop.fluid.cp_l(loop.T) / loop.k_l
    return ht.Nu_conv_internal(reynolds, prandtl) * loop.k_l / bore


@add("k_vl", DERIVED, "the vapor line's insulation and its outer film", 2.0)
def _(loop: Loop) -> float:
    return around_a_tube(loop, "vapor_line") / (pi * loop["D_vl"])


@add("k_ll", DERIVED, "the liquid line's insulation and its outer film", 2.0)
def _(loop: Loop) -> float:
    return around_a_tube(loop, "liquid_line") / (pi * loop["D_ll"])


@add("G_inlet", DERIVED, "conduction along the liquid line's last piece", 5.0)
def _(loop: Loop) -> float:
    section = pi * (loop["D_ll"] + loop["t_ll"]) * loop["t_ll"]
    return loop.drawing["liquid_line.material"].conductivity * section / (0.5 * INLET_SHARE * loop["L_ll"])


@add("k_plate", DERIVED, "the condenser's wall, and its joint on half of the tube; grease if none is named", 3.0)
def _(loop: Loop) -> float:
    d = loop.drawing
    wall = ht.R_cylinder(d["condenser.bore"], d["condenser.outside"], d["condenser.material"].conductivity, 1.0)
    joint = 1.0 / (JOINTS[d.get("condenser.joint", "grease")] * 0.5 * pi * d["condenser.outside"])
    return 1.0 / ((wall + joint) * pi * loop["D_c"])


def _plate_area(loop: Loop) -> float:
    return loop.drawing["plate.length"] * loop.drawing["plate.width"]


def _fin_efficiency(loop: Loop, film: float) -> float:
    """The plate is a straight fin on either side of the tube, which is spread evenly over it."""
    d = loop.drawing
    reach = (
        0.5
        * _plate_area(loop)
        / loop["L_cond"]
        * sqrt(film / (d["plate.material"].conductivity * d["plate.thickness"]))
    )
    return tanh(reach) / reach


@add("C_plate", DERIVED, "the plate's size and material", 1.2)
def _(loop: Loop) -> float:
    return _plate_area(loop) * loop.drawing["plate.thickness"] * loop.drawing["plate.material"].per_volume


ON_A_COLD_PLATE, ON_A_RADIATOR = Derivations(), Derivations()
ON_A_COLD_PLATE.assume("A_radiator", 0.0, "the plate does not radiate", 1.0)


@ON_A_COLD_PLATE.add("G_sink", DERIVED, "the joint to the cold plate, with the plate as a fin", 3.0)
def _(loop: Loop) -> float:
    film = JOINTS[loop.drawing["cold_plate.joint"]]
    return film * _plate_area(loop) * _fin_efficiency(loop, film)


@ON_A_RADIATOR.add("A_radiator", DERIVED, "the radiator's area and emissivity, with the plate as a fin", 1.1)
def _(loop: Loop) -> float:
    emitting = loop.drawing["radiator.emissivity"] * loop.drawing["radiator.area"]
    T = loop.plate_temperature(loop.middle("range.load"), loop.middle("range.sink"))
    # The flux grows four times as fast as the temperature, so a cooler tip loses what a film of this size would.
    return emitting * _fin_efficiency(loop, 4.0 * STEFAN_BOLTZMANN * T**3 * emitting / _plate_area(loop))


COLD_SIDE.assume("tau_stall", 100.0, "the default", 5.0)
