"""The condenser tube in cells, each with its liquid and its wall on the plate.

    m cp dT_liquid/dt = (heat that the flow and the condensate bring) - cooling
    C dT_wall/dt = condensing + cooling - G_contact (T_wall - T_plate)

Source: the paper's constant coefficients k_2phi and k_sc, here from the fluid to the wall. Within the cell that holds
the front, the wall is warmer behind it than ahead, as it is in steady state. Range: no frozen fluid or gas.
"""

from dataclasses import dataclass, field
from functools import reduce

from ...core.component import Values
from ...core.ops import Num, clip, maximum, minimum, sqrt
from .. import signals
from .front import FULL_FROM, Front
from .numerics import CONDENSER_CELLS, END_BAND, LINE_CELLS
from .shared import Rates, Saturated, assumed, cells, enthalpy_gap, heat_capacity, hidden_temperature, mixed

_SENSOR_SPREAD = 0.04  # of the condenser; the tube's wall carries the front's warmth this far to either side
SENSOR_PLACES = [index / (len(signals.CONDENSER_SENSORS) - 1) for index in range(len(signals.CONDENSER_SENSORS))]
LIQUIDS, WALLS = cells("T_c_liquid", CONDENSER_CELLS), cells("T_c_wall", CONDENSER_CELLS)

PARAMETERS = (
    assumed("k_plate", "W/(m2.K)", 3e4, (1.0, 1e7), "Heat transfer coefficient, wall to plate, on the bore's area"),
    assumed("t_c", "m", 5e-4, (1e-5, 0.02), "Wall thickness of the condenser"),
)
STATES = (
    *(hidden_temperature(name, "Liquid in a cell of the condenser", 3000.0) for name in LIQUIDS),
    *(hidden_temperature(name, "Wall of a cell of the condenser", 1000.0) for name in WALLS),
)


@dataclass(frozen=True)
class Stream:
    """What flows through the condenser."""

    mdot: Num
    T_cond: Num
    T_condensate: Num


@dataclass(frozen=True)
class Contact:
    """What passes between the tube and the plate. The first three lists have an entry for each cell."""

    condensing: list[Num]  # W that the wall takes from the vapor
    cooling: list[Num]  # W that it takes from the liquid
    under: list[Num]  # the plate's temperature
    at_sensors: list[tuple[Num, Num]]  # the temperatures of the liquid and the plate
    coldest: Num  # of the liquid
    into_nodes: Rates = field(default_factory=dict)  # W, for a panel
    lagged: Rates = field(default_factory=dict)  # the targets of a panel's lagged sums


def _wall_under(c: Values, film: Num, T_fluid: Num, T_plate: Num) -> Num:
    return T_plate + film / (film + c.G_contact) * (T_fluid - T_plate)


def _warm_and_cold(c: Values, T_cond: Num, T_liquid: Num, T_plate: Num) -> tuple[Num, Num]:
    """The wall behind the front and ahead of it, in steady state."""
    return _wall_under(c, c.G_2phi_cell, maximum(T_cond, T_plate), T_plate), _wall_under(
        c, c.G_sc_cell, T_liquid, T_plate
    )


def on_one_mass(c: Values, s: Values, front: Front, T_cond: Num) -> Contact:
    liquids = [getattr(s, name) for name in LIQUIDS]
    condensing, cooling = [], []
    for T_liquid, wall, share in zip(liquids, WALLS, front.covered[LINE_CELLS:], strict=True):
        T_wall = getattr(s, wall)
        warm, cold = _warm_and_cold(c, T_cond, T_liquid, s.T_plate)
        condensing.append(share * c.G_2phi_cell * maximum(T_cond - T_wall - (1.0 - share) * (warm - cold), 0.0))
        cooling.append((1.0 - share) * c.G_sc_cell * (T_liquid - T_wall + share * (warm - cold)))
    sensed = [(liquids[min(int(place * CONDENSER_CELLS), CONDENSER_CELLS - 1)], s.T_plate) for place in SENSOR_PLACES]
    return Contact(condensing, cooling, [s.T_plate] * CONDENSER_CELLS, sensed, reduce(minimum, liquids))


def exchange_with(
    c: Values, s: Values, front: Front, condensing: Num, T_warm: Num, T_cold: Num
) -> tuple[list[Num], list[Num], list[Num]]:
    """The first three fields of a Contact, on a plate with these temperatures behind the front and ahead of it.

    `condensing` is for a whole cell. The heat passes through the wall as in steady state, since one wall temperature
    cannot stand for both sides of a front with tens of kelvin between them.
    """
    shares = front.covered[LINE_CELLS:]
    cooling = [
        (1.0 - share) * c.G_cooling_cell * (getattr(s, name) - T_cold)
        for name, share in zip(LIQUIDS, shares, strict=True)
    ]
    return [share * condensing for share in shares], cooling, [T_cold + share * (T_warm - T_cold) for share in shares]


def _into_the_plate(c: Values, s: Values, contact: Contact) -> list[Num]:
    return [c.G_contact * (getattr(s, wall) - T) for wall, T in zip(WALLS, contact.under, strict=True)]


def to_plate(c: Values, s: Values, contact: Contact) -> Num:
    return sum(_into_the_plate(c, s, contact))


def rates(c: Values, s: Values, sat: Saturated, front: Front, contact: Contact, carried: list[Num]) -> Rates:
    result = {}
    heats = zip(contact.condensing, contact.cooling, _into_the_plate(c, s, contact), carried, strict=False)
    for liquid, wall, share, (condensing, cooling, passed_on, gain) in zip(
        LIQUIDS, WALLS, front.covered[LINE_CELLS:], heats, strict=True
    ):
        T_liquid = getattr(s, liquid)
        mass = s.rho_tubes * (c.V_c_cell - share * c.V_two_phase_cell)
        gain += condensing / sat.latent * enthalpy_gap(c, sat.T, T_liquid) - cooling
        result[liquid] = gain / (mass * heat_capacity(c, T_liquid))
        result[wall] = (condensing + cooling - passed_on) / c.C_c_cell
    return result


def sensors(c: Values, front: Front, contact: Contact, T_cond: Num) -> dict[str, Num]:
    """The outside of the tube, evenly from its inlet to its outlet."""
    readings = {}
    for name, place, around in zip(signals.CONDENSER_SENSORS, SENSOR_PLACES, contact.at_sensors, strict=True):
        warm, cold = _warm_and_cold(c, T_cond, *around)
        behind = (front.eta / c.L_cond - min(place, 1.0 - _SENSOR_SPREAD)) / _SENSOR_SPREAD
        share = 0.5 + 0.5 * behind / sqrt(1.0 + behind * behind) if place else clip(behind, 0.0, 1.0)
        readings[name] = cold + share * (warm - cold)
    return readings


def steady_length(c: Values, heat: Num, supply: Num, T_cond: Num, T_plate: Num) -> Num:
    """As a share of the condenser. What it cannot take of `heat` blows through: `supply` times the depth squared."""
    whole = CONDENSER_CELLS * c.G_2phi_cell * maximum(T_cond - _wall_under(c, c.G_2phi_cell, T_cond, T_plate), 1e-9)
    band = END_BAND * whole / supply
    depth = 0.5 * (sqrt(band * band + 4.0 * maximum(heat - FULL_FROM * whole, 0.0) / supply) - band)
    return minimum(heat / whole, FULL_FROM) + END_BAND * depth


def steady_values(
    c: Values, sat: Saturated, front: Front, T_cond: Num, plate: tuple[Num, Num], mdot: Num, T_liquid: Num
) -> tuple[Num, Num, Rates]:
    """From the flow and temperature of the liquid that enters: the flow that leaves, and the heat to the plate.

    `plate` holds its temperatures behind the front and ahead of it.
    """
    states: Rates = {}
    total = 0.0
    T_warm, T_cold = plate
    for liquid, wall, share in zip(LIQUIDS, WALLS, front.covered[LINE_CELLS:], strict=True):
        warm, _ = _warm_and_cold(c, T_cond, T_warm, T_warm)
        condensate = share * c.G_contact * (warm - T_warm) / sat.latent
        T_in = T_liquid + condensate / (mdot + condensate + 1e-20) * (sat.T - T_liquid)
        mdot += condensate
        T_liquid = mixed(c, mdot, T_in, (maximum(1.0 - share, 1e-9) * c.G_cooling_cell, T_cold))
        T_wall = share * warm + (1.0 - share) * _wall_under(c, c.G_sc_cell, T_liquid, T_cold)
        states |= {liquid: T_liquid, wall: T_wall}
        total += c.G_contact * (T_wall - T_cold - share * (T_warm - T_cold))
    return mdot, total, states
