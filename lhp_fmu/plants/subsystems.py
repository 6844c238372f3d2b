"""One function for each part of the loop. The plant models and the controllers compose them.

`c` holds the geometry from `geometry` and the fluid properties that the calling model supplies.
"""

from math import pi

from ..core.component import Values
from ..core.ops import Num, exp, maximum, minimum, sqrt, where
from .fluid import Fluid

FULL_FROM = 0.98  # of L_cond; below it the condenser follows the paper exactly
FULL_BAND = 0.015  # no vapor condenses at FULL_FROM + FULL_BAND
FLOODED_BELOW = 0.015  # of L_cond; with less, a host's solver may step past the front's end without a load
_BRAKING_LENGTH = 2e-4  # of L_cond
_NO_FLOW = 1e-12  # kg/s; keeps exp(-k / mdot_l) finite
_BACKFLOW = -1e-9  # kg/s; a column that stands still wavers around zero by less than this
_SHORTEST = 1e-9  # m; a solver may try a length that the solution never reaches


def geometry(fluid: Fluid, p: Values) -> Values:
    return Values(
        fluid=fluid,
        L_cond=p.L_cond,
        L_ll=p.L_ll,
        V_cc=p.V_cc,
        A_c=pi / 4 * p.D_c**2,
        A_ll=pi / 4 * p.D_ll**2,
        G_2phi=pi * p.D_c * p.k_2phi,  # W/K for each metre
        G_sc=pi * p.D_c * p.k_sc,
        G_ll=pi * p.D_ll * p.k_ll * p.L_ll,  # W/K
        drag_c=laminar_drag(p.D_c),
        drag_ll=laminar_drag(p.D_ll) * p.L_ll,
    )


def laminar_drag(diameter: Num) -> Num:
    """Hagen-Poiseuille: the pressure loss for each metre, mass flow and kinematic viscosity."""
    return 128.0 / (pi * diameter**4)


def two_phase_density(rho_l: Num, rho_v: Num, alpha: Num) -> Num:
    return rho_l * (1.0 - alpha) + rho_v * alpha


def vapor_enthalpy(cp: Num, dh_v: Num, T_vapor: Num, T_cc: Num) -> Num:
    """The heat that turns one kilogram of the CC's liquid into the evaporator's vapor."""
    return cp * (T_vapor - T_cc) + dh_v


def full_condenser(c: Values, eta: Num, T_cc: Num, T_sink: Num) -> tuple[Num, Num]:
    """The share of the vapor that passes uncondensed, and the wall temperature that the rest meets.

    As the liquid leaves the condenser, a sink warmer than the CC finds nothing more to evaporate.
    The last term stops the interface against any remaining push, such as gravity.
    """
    depth = maximum(eta - FULL_FROM * c.L_cond, 0.0) / (FULL_BAND * c.L_cond)
    passing = depth * depth
    overshoot = maximum(passing - 1.0, 0.0)
    return passing, T_sink - passing * maximum(T_sink - T_cc, 0.0) - 10.0 * overshoot * overshoot


def flooded_condenser(flooded: Num, eta: Num, T_cc: Num, T_sink: Num) -> Num:
    """How much warmer the wall looks as the front falls below the length `flooded`, which stops condensation."""
    covered = maximum(flooded / maximum(eta, _SHORTEST) - 1.0, 0.0)
    return covered * covered * (maximum(T_cc - T_sink, 0.0) + 1.0)


def fullness(c: Values, eta: Num) -> Num:
    return (eta - FULL_FROM * c.L_cond) / c.L_cond


def condenser(c: Values, eta: Num, mdot_in: Num, mdot_l: Num, T_wall: Num) -> tuple[Num, Num, Num]:
    """The rate of eta, the saturation temperature and the heat of condensation.

    `c.displacement` is the vapor stored for each kilogram of liquid that is pushed out.
    """
    stored = c.displacement * (mdot_l - mdot_in)
    Q_2phi = c.dh_cond * (mdot_in - stored)
    return stored / c.vapor_per_length, T_wall + Q_2phi / (c.G_2phi * maximum(eta, _SHORTEST)), Q_2phi


def subcooled_length(c: Values, eta: Num) -> Num:
    return maximum(c.L_cond - eta, 0.0)


def returning_liquid(c: Values, eta: Num, mdot_l: Num, T_cond: Num, T_sink: Num, T_amb: Num) -> tuple[Num, Num]:
    """The liquid's temperature after the subcooled region and after the liquid line."""
    flow = maximum(mdot_l, _NO_FLOW)
    T_cond_out = T_sink + (T_cond - T_sink) * exp(-c.G_sc / c.cp_sc * subcooled_length(c, eta) / flow)
    T_cc_in = T_amb + (T_cond_out - T_amb) * exp(-c.G_ll / c.cp_ll / flow)
    return T_cond_out, T_cc_in


def carried_heat(mdot_l: Num, cp: Num, T_from: Num, T_to: Num) -> Num:
    """Upwind: liquid that flows backward leaves at the temperature of the place it leaves."""
    return maximum(mdot_l, 0.0) * cp * (T_from - T_to)


def inlet_temperature(mdot_l: Num, T_cc_in: Num, T_cc: Num) -> Num:
    return where(mdot_l < _BACKFLOW, T_cc, T_cc_in)


def column_loss(c: Values, eta: Num, mdot_l: Num) -> Num:
    """The pressure that a steady liquid flow needs: friction, less the change of momentum."""
    friction = c.nu_l * (c.drag_c * subcooled_length(c, eta) + c.drag_ll) * mdot_l
    return friction - c.momentum_gain * mdot_l * mdot_l


def column_acceleration(c: Values, eta: Num, mdot_l: Num, T_cond: Num, p_back: Num) -> Num:
    """The rate of mdot_l, driven by the condenser's pressure against p_back."""
    p_cond = c.fluid.pressure(maximum(T_cond, 0.5 * c.fluid.T_min))  # Antoine's pole lies below
    inertance = subcooled_length(c, eta) * (1.0 / c.A_c) + c.L_ll / c.A_ll
    return (p_cond - p_back - column_loss(c, eta, mdot_l)) / inertance


def column_brake(c: Values, passing: Num, surge: Num) -> Num:
    """Vapor that blows through stops pushing the liquid, whose momentum would carry eta past L_cond."""
    outward = maximum(surge, 0.0)
    eta_rate = outward * c.displacement / c.vapor_per_length
    return passing * outward * eta_rate / (_BRAKING_LENGTH * c.L_cond)


def settled_condenser(c: Values, mdot_v: Num, p_back: Num, T_sink: Num, flooded: Num) -> tuple[Num, Num]:
    """eta and mdot_l in steady state. Friction barely moves T_cond, so a few passes converge."""
    eta, mdot_l = 0.0, mdot_v
    for _ in range(4):
        T_cond = c.fluid.saturation_temperature(p_back + column_loss(c, eta, mdot_l))
        # The share of the vapor that one metre condenses
        uptake = c.G_2phi * maximum(T_cond - T_sink, 0.0) / (c.dh_cond * maximum(mdot_v, _NO_FLOW))
        below, band = uptake * FULL_FROM * c.L_cond, uptake * FULL_BAND * c.L_cond
        depth = 0.5 * (sqrt(band * band + 4.0 * maximum(1.0 - below, 0.0)) - band)
        eta = c.L_cond * (FULL_FROM / maximum(below, 1.0) + FULL_BAND * depth)
        mdot_l = mdot_v * (1.0 - depth * depth)
    # Below `flooded`, the condenser's equation is a quadratic in the `covered` of flooded_condenser.
    cooling = maximum(T_cond - T_sink, 0.0)
    film = minimum(c.dh_cond * mdot_v / (c.G_2phi * maximum(flooded, _SHORTEST)), cooling)
    covered = (sqrt(film * film + 4.0 * (cooling + 1.0) * (cooling - film)) - film) / (2.0 * (cooling + 1.0))
    return where(eta < flooded, flooded / (1.0 + covered), eta), mdot_l


def displacement_heat(rho_l: Num, rho_v: Num, dh_v: Num) -> Num:
    """The paper's A: the heat released by the vapor that one kilogram of incoming liquid displaces."""
    return rho_v * dh_v / (rho_l - rho_v)


def chamber_rates(c: Values, heat: Num, inflow: Num, capacity: Num, mass_slope: Num) -> tuple[Num, Num]:
    """The rates of T_cc and V_cc_l from the CC's energy and mass balances.

    `mass_slope` is the mass that the CC takes up for each kelvin at a fixed liquid volume.
    """
    dT_cc = (heat + c.A * inflow) / capacity
    return dT_cc, (inflow - mass_slope * dT_cc) / (c.rho_l - c.rho_v)
