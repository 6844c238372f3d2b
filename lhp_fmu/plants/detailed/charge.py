"""The fluid's mass, how the tubes' liquid expands, and the pressure in a loop whose CC is full of liquid.

    m_charge = m_held + rho_v (V_cc - V_cc_l + V_vapor) + rho_l V_cc_l + rho_tubes (V_tubes - V_vapor)

A full CC takes no more liquid, so the front cannot advance. The pressure then rises until the two-phase length that is
left condenses all vapor, and the CC's liquid is subcooled.

Source: the mass balance. With `m_charge` given, the tubes' liquid has the density of its mean temperature, so that a
cold condenser draws liquid from the CC. Without, it keeps the density at T_cond_ref. Range: that of the fluid's curves.
"""

from ...core.component import Values, Variable
from ...core.ops import Num, maximum, minimum, where
from .condenser import LIQUIDS
from .front import Front
from .numerics import DENSITY_LAG, LINE_CELLS, OVERFILL
from .shared import Rates, Saturated, assumed

_RISE_OF_THE_UNKNOWN = 30.0  # K for each V_cc; see unknown_for

PARAMETERS = (
    assumed("m_charge", "kg", 0.0, (0.0, 100.0), "Mass of the fluid. With 0 it follows from V_cc_l_start instead."),
    assumed(
        "m_held",
        "kg",
        0.0,
        (0.0, 100.0),
        "The part of m_charge that stays in the wick, or in volumes that are not drawn",
    ),
)
STATES = (Variable("rho_tubes", "local", "kg/m3", "Density of the tubes' liquid", nominal=1e3, error_scale=1e4),)


def steady_density(c: Values, v: Values, s: Values, front: Front) -> Num:
    """The liquid line counts as being at the condenser's outlet temperature."""
    volumes = front.liquid_volumes(c)[LINE_CELLS:]
    volumes[-1] += c.A_ll * v.L_ll
    T = sum(volume * getattr(s, name) for volume, name in zip(volumes, LIQUIDS, strict=True)) / sum(volumes)
    return c.fluid.rho_l(where(v.m_charge > 0.0, c.fluid.within_range(T), v.T_cond_ref))


def rates(c: Values, v: Values, s: Values, front: Front) -> Rates:
    return {"rho_tubes": (steady_density(c, v, s, front) - s.rho_tubes) / DENSITY_LAG}


def _with_an_empty_chamber(c: Values, v: Values, s: Values, sat: Saturated) -> Num:
    return v.m_held + sat.rho_v * (v.V_cc + s.V_vapor) + s.rho_tubes * (c.V_tubes - s.V_vapor)


def total(c: Values, v: Values, s: Values, sat: Saturated) -> Num:
    return _with_an_empty_chamber(c, v, s, sat) + (sat.rho_l - sat.rho_v) * s.V_cc_l


def _by_mass(c: Values, v: Values, s: Values, sat: Saturated) -> Num:
    """The CC's liquid, from m_charge."""
    return (v.m_charge - _with_an_empty_chamber(c, v, s, sat)) / (sat.rho_l - sat.rho_v)


def liquid_at_start(c: Values, v: Values, s: Values, sat: Saturated, front: Front) -> Num:
    """In the CC. V_cc_l_start is for a clear vapor line, so a flooded one holds some of it."""
    return where(v.m_charge > 0.0, _by_mass(c, v, s, sat), v.V_cc_l_start - sum(front.liquid_volumes(c)[:LINE_CELLS]))


def excess(c: Values, v: Values, s: Values, sat: Saturated) -> Num:
    """The share by which the CC's liquid exceeds its volume."""
    return where(v.m_charge > 0.0, _by_mass(c, v, s, sat), s.V_cc_l) / v.V_cc - 1.0


def saturation_rise(excess: Num) -> Num:
    """By how much the saturation temperature lies above T_cc."""
    return maximum(excess, 0.0) / OVERFILL


# A full CC is so stiff that the search for a steady state would jump far across its limit. So the solver has another
# unknown in the place of V_cc_l. It is the same below V_cc, and beyond that it stands for the saturation_rise.


def unknown_for(v: Values, excess: Num, rise: Num) -> Num:
    return where(v.m_charge > 0.0, v.V_cc * (1.0 + minimum(excess, 0.0) + rise / _RISE_OF_THE_UNKNOWN), v.V_cc_l_start)


def rise_of(v: Values, unknown: Num) -> Num:
    return _RISE_OF_THE_UNKNOWN * maximum(unknown / v.V_cc - 1.0, 0.0)


def rate_of(v: Values, unknown: Num, excess: Num) -> Num:
    """It vanishes where the unknown agrees with the charge."""
    stood_for = minimum(unknown / v.V_cc - 1.0, 0.0) + OVERFILL * rise_of(v, unknown)
    return where(v.m_charge > 0.0, v.V_cc * (excess - stood_for), v.V_cc_l_start - unknown) / DENSITY_LAG
