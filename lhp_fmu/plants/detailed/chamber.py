"""The CC: its wall with the heater, the saturated surface, the bulk liquid below it, and the sensor.

    C_wall dT_wall/dt = Q_heater + G_case (T_source - T_wall) + G_cc_amb (T_amb - T_wall) - G_wall (T_wall - T_cc)
    C_surface dT_cc/dt = Q_wick + G_wall (T_wall - T_cc) + h_fg (uncondensed vapor) - (heat to the bulk and the inlet)
    m_bulk cp dT_bulk/dt = mdot_l cp (T_cc_in - T_bulk) + (heat from the surface) - (heat that goes with mass to it)
    d(rho_l V_cc_l + rho_v (V_cc - V_cc_l))/dt = mdot_l - mdot_v + (vapor that blows through)

Source: mass and energy balances. The surface is a share of the liquid together with all vapor of the loop. The liquid
returns into the bulk, and the wick draws from it. Range: a CC that is not empty; see charge.py for a full one.
"""

from dataclasses import dataclass

from ...core.component import Values, Variable
from ...core.ops import Num, maximum
from .. import signals
from .shared import Rates, Saturated, assumed, enthalpy_gap, heat_capacity, hidden_temperature, mixed, weighted

PARAMETERS = (
    assumed("tau_heater", "s", 2.0, (1e-3, 1e4), "Lag of the CC's heater"),
    assumed("G_wall", "W/K", 10.0, (1e-3, 1e5), "Conductance from the CC's wall to the saturated fluid"),
    assumed("surface_share", "1", 0.3, (0.01, 0.99), "Fraction of the CC's liquid that is at saturation"),
    assumed("G_surface", "W/K", 10.0, (1e-4, 1e5), "Conductance from the surface to the bulk liquid without flow"),
    assumed("stirring", "1", 1.0, (0.0, 1e4), "What the flow adds to G_surface, as a multiple of its mdot cp"),
    assumed(
        "preheating",
        "1",
        0.0,
        (0.0, 1.0),
        "Fraction of the bulk's subcooling that the CC's vapor removes before the wick",
    ),
)
STATES = (
    *signals.outputs("T_cc", "V_cc_l", signals.SENSOR),
    hidden_temperature("T_bulk", "Temperature of the CC's bulk liquid"),
    hidden_temperature("T_wall", "Temperature of the CC's wall"),
    Variable("Q_heater", "local", "W", "Heater power after its first-order lag", nominal=10.0, error_scale=3e3),
)


@dataclass(frozen=True)
class VaporFlows:
    """What becomes of the evaporator's vapor, in kg/s."""

    made: Num
    surplus: Num  # it does not condense in the tubes
    blown: Num  # the part of the surplus that blows through to the CC


@dataclass(frozen=True)
class Inflow:
    """The liquid that returns from the line."""

    mdot: Num
    heat: Num  # that it brings to the bulk


@dataclass(frozen=True)
class Surface:
    """The balance of the saturated surface."""

    warming: Num  # the rate of T_cc
    expanding: Num  # the same, but 0 while T_cc is held to find the start
    vapor_slope: Num  # kg/K; the vapor that the loop gains as it warms
    to_bulk: Num  # W


def vapor_flow(c: Values, v: Values, sat: Saturated, T_bulk: Num, Q_boil: Num) -> Num:
    return Q_boil / (sat.latent + (1.0 - v.preheating) * enthalpy_gap(c, sat.T, T_bulk))


def to_bulk(c: Values, v: Values, mdot_v: Num) -> Num:
    return v.G_surface + v.stirring * c.cp_base * mdot_v


def from_ambient(v: Values, s: Values) -> Num:
    return v.G_cc_amb * (v.T_amb - s.T_wall)


def surface(c: Values, v: Values, s: Values, sat: Saturated, vapor: VaporFlows, heat: Num) -> Surface:
    """Vapor that forms and does not condense in the tubes gives its heat to the surface."""
    fluid = c.fluid
    room = v.V_cc - s.V_cc_l + s.V_vapor
    compressed = sat.rho_v_slope * room + sat.rho_v * s.V_cc_l * sat.rho_l_slope / sat.rho_l
    vapor_slope = compressed / (1.0 - sat.rho_v / sat.rho_l)
    sensible = (v.surface_share * sat.rho_l * s.V_cc_l + sat.rho_v * room) * heat_capacity(c, s.T_cc)
    latent = sat.latent * vapor_slope + room * (sat.rho_v * fluid.dh_v.slope(s.T_cc) - fluid.pressure_slope(s.T_cc))
    # The surface grows with the liquid, and must warm what it takes from the bulk. With `preheating` it warms only
    # what the wick draws, as the thin top layer of a stratified CC does.
    inflow = s.rho_tubes / sat.rho_v * (vapor.surplus - vapor.blown) - vapor.surplus
    lost = to_bulk(c, v, vapor.made) * (s.T_cc - s.T_bulk)
    moving = 1.0 - v.seeking_rest
    lost += moving * (1.0 - v.preheating) * v.surface_share * maximum(inflow, 0.0) * enthalpy_gap(c, s.T_cc, s.T_bulk)
    preheating = v.preheating * vapor.made * enthalpy_gap(c, s.T_cc, s.T_bulk)
    # In steady state the surplus is what blows through. The rest of it would only mislead the search for that state.
    condensing = vapor.blown + moving * (vapor.surplus - vapor.blown)
    gained = heat + v.G_wall * (s.T_wall - s.T_cc) - lost - preheating + sat.latent * condensing
    warming = gained / (sensible + latent)
    return Surface(warming, moving * warming, vapor_slope, lost)


def rates(
    c: Values,
    v: Values,
    s: Values,
    sat: Saturated,
    vapor: VaporFlows,
    top: Surface,
    returned: Inflow,
    through_case: Num,
) -> Rates:
    swelling = sat.rho_l_slope * s.V_cc_l + sat.rho_v_slope * (v.V_cc - s.V_cc_l)
    filling = (returned.mdot - vapor.made + vapor.blown - swelling * top.expanding) / (sat.rho_l - sat.rho_v)
    more_liquid = sat.rho_l * filling + sat.rho_l_slope * s.V_cc_l * top.expanding
    to_surface = top.vapor_slope * top.expanding + v.surface_share * more_liquid - vapor.surplus
    bulk_mass = (1.0 - v.surface_share) * sat.rho_l * maximum(s.V_cc_l, 1e-3 * v.V_cc)
    bulk_gain = returned.heat + top.to_bulk - to_surface * enthalpy_gap(c, s.T_cc, s.T_bulk)
    wall_gain = s.Q_heater + through_case + from_ambient(v, s) - v.G_wall * (s.T_wall - s.T_cc)
    return {
        "T_cc": top.warming,
        "V_cc_l": filling,
        signals.SENSOR: (s.T_cc - s.T_cc_sensor) / v.tau_sensor,
        "T_bulk": bulk_gain / (bulk_mass * heat_capacity(c, s.T_bulk)),
        "T_wall": wall_gain / maximum(v.C_wall, 1e-3),
        "Q_heater": (v.Q_cc - s.Q_heater) / v.tau_heater,
    }


def steady_wall(v: Values, T_cc: Num, T_source: Num) -> Num:
    pairs = (v.G_wall, T_cc), (v.G_case, T_source), (v.G_cc_amb, v.T_amb)
    return weighted(*pairs) + v.Q_cc / (v.G_wall + v.G_case + v.G_cc_amb)


def steady_bulk(c: Values, v: Values, T_cc: Num, T_in: Num, mdot_l: Num, mdot_v: Num) -> Num:
    blown = maximum(mdot_v - mdot_l, 0.0) * heat_capacity(c, T_cc)
    return mixed(c, mdot_l, T_in, (to_bulk(c, v, mdot_v) + blown, T_cc))
