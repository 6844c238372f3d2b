"""The condenser tube in cells, each with its liquid and its wall on the plate.

Source: the paper's constant coefficients k_2phi and k_sc, here from the fluid to the wall. Within the cell that holds
the front, the wall is warmer behind it than ahead, as it is at rest. Range: laminar liquid; no frozen fluid or gas.
"""

from ...core.component import Values
from ...core.ops import Num, clip, maximum, minimum, sqrt
from .. import signals
from ..subsystems import FULL_BAND, FULL_FROM
from .front import CONDENSER_CELLS, LINE_CELLS, Front
from .shared import Rates, Saturated, assumed, cells, enthalpy_gap, heat_capacity, hidden_temperature, in_series, mixed

_SENSOR_SPREAD = 0.04  # of the condenser; the tube's wall carries the front's warmth this far to either side
LIQUIDS, WALLS = cells("T_c_liquid", CONDENSER_CELLS), cells("T_c_wall", CONDENSER_CELLS)

PARAMETERS = (
    assumed("k_plate", "W/(m2.K)", 3e4, (1.0, 1e7), "Heat transfer, condenser wall to plate, on the bore's area"),
    assumed("t_c", "m", 5e-4, (1e-5, 0.02), "Wall thickness of the condenser"),
)
STATES = (
    *(hidden_temperature(name, "Liquid in a cell of the condenser", 3000.0) for name in LIQUIDS),
    *(hidden_temperature(name, "Wall of a cell of the condenser", 1000.0) for name in WALLS),
)


def _wall_under(c: Values, film: Num, T_fluid: Num, T_plate: Num) -> Num:
    return T_plate + film / (film + c.G_contact) * (T_fluid - T_plate)


def _warm_and_cold(c: Values, T_cond: Num, T_liquid: Num, T_plate: Num) -> tuple[Num, Num]:
    """The wall behind the front and ahead of it, at rest."""
    return _wall_under(c, c.G_2phi_cell, maximum(T_cond, T_plate), T_plate), _wall_under(
        c, c.G_sc_cell, T_liquid, T_plate
    )


def exchange(c: Values, s: Values, front: Front, T_cond: Num) -> tuple[list[Num], list[Num]]:
    """The heat that each cell's wall takes from the vapor, and from the liquid."""
    condensing, cooling = [], []
    for liquid, wall, share in zip(LIQUIDS, WALLS, front.covered[LINE_CELLS:], strict=True):
        T_liquid, T_wall = getattr(s, liquid), getattr(s, wall)
        warm, cold = _warm_and_cold(c, T_cond, T_liquid, s.T_plate)
        condensing.append(share * c.G_2phi_cell * maximum(T_cond - T_wall - (1.0 - share) * (warm - cold), 0.0))
        cooling.append((1.0 - share) * c.G_sc_cell * (T_liquid - T_wall + share * (warm - cold)))
    return condensing, cooling


def to_plate(c: Values, s: Values) -> Num:
    return c.G_contact * (sum(getattr(s, name) for name in WALLS) - CONDENSER_CELLS * s.T_plate)


def rates(
    c: Values, s: Values, sat: Saturated, front: Front, heats: tuple[list[Num], list[Num]], carried: list[Num]
) -> Rates:
    result = {}
    for liquid, wall, share, condensing, cooling, gain in zip(
        LIQUIDS, WALLS, front.covered[LINE_CELLS:], *heats, carried, strict=False
    ):
        T_liquid = getattr(s, liquid)
        mass = s.rho_tubes * (c.V_c_cell - share * c.V_two_phase_cell)
        gain += condensing / sat.latent * enthalpy_gap(c, s.T_cc, T_liquid) - cooling
        result[liquid] = gain / (mass * heat_capacity(c, T_liquid))
        result[wall] = (condensing + cooling - c.G_contact * (getattr(s, wall) - s.T_plate)) / c.C_c_cell
    return result


def sensors(c: Values, s: Values, front: Front, T_cond: Num) -> dict[str, Num]:
    """The outside of the tube, evenly from its inlet to its outlet."""
    readings = {}
    for index, name in enumerate(signals.CONDENSER_SENSORS):
        place = index / (len(signals.CONDENSER_SENSORS) - 1)
        T_liquid = getattr(s, LIQUIDS[min(int(place * CONDENSER_CELLS), CONDENSER_CELLS - 1)])
        warm, cold = _warm_and_cold(c, T_cond, T_liquid, s.T_plate)
        behind = (front.eta / c.L_cond - min(place, 1.0 - _SENSOR_SPREAD)) / _SENSOR_SPREAD
        share = 0.5 + 0.5 * behind / sqrt(1.0 + behind * behind) if index else clip(behind, 0.0, 1.0)
        readings[name] = cold + share * (warm - cold)
    return readings


def length_at_rest(c: Values, heat: Num, supply: Num, T_cond: Num, T_plate: Num) -> Num:
    """As a share of the condenser. What it cannot take of `heat` blows through: `supply` times the depth squared."""
    whole = CONDENSER_CELLS * c.G_2phi_cell * maximum(T_cond - _wall_under(c, c.G_2phi_cell, T_cond, T_plate), 1e-9)
    band = FULL_BAND * whole / supply
    depth = 0.5 * (sqrt(band * band + 4.0 * maximum(heat - FULL_FROM * whole, 0.0) / supply) - band)
    return minimum(heat / whole, FULL_FROM) + FULL_BAND * depth


def at_rest(
    c: Values, sat: Saturated, front: Front, T_cc: Num, T_cond: Num, T_plate: Num, mdot: Num, T_liquid: Num
) -> tuple[Num, Num, Rates]:
    """From the flow and temperature of the liquid that enters: the flow that leaves, and the heat to the plate."""
    states: Rates = {}
    total = 0.0
    for liquid, wall, share in zip(LIQUIDS, WALLS, front.covered[LINE_CELLS:], strict=True):
        warm, _ = _warm_and_cold(c, T_cond, T_plate, T_plate)
        condensate = share * c.G_contact * (warm - T_plate) / sat.latent
        T_in = T_liquid + condensate / (mdot + condensate + 1e-20) * (T_cc - T_liquid)
        mdot += condensate
        T_liquid = mixed(c, mdot, T_in, (maximum(1.0 - share, 1e-9) * in_series(c.G_sc_cell, c.G_contact), T_plate))
        T_wall = share * warm + (1.0 - share) * _wall_under(c, c.G_sc_cell, T_liquid, T_plate)
        states |= {liquid: T_liquid, wall: T_wall}
        total += c.G_contact * (T_wall - T_plate)
    return mdot, total, states
