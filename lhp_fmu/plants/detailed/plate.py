"""The plate under the condenser, on the sink through a conductance or radiating to it.

    C_plate dT_plate/dt = (heat from the tube) + Q_plate - (heat to the sink)

`OneMass` is an isothermal plate. panel.py has the plate whose temperature varies, with the same methods.
Source: conduction, or Stefan-Boltzmann for a gray surface that sees the sink alone.
"""

from dataclasses import dataclass

from ...core.component import Values, Variable
from ...core.ops import Num, maximum, sqrt, where
from .. import signals
from . import condenser
from .front import Front
from .shared import Rates, assumed

STEFAN_BOLTZMANN = 5.670374419e-8

PARAMETERS = (
    assumed("C_plate", "J/K", 200.0, (1e-2, 1e8), "Heat capacity of the condenser's plate"),
    assumed("G_sink", "W/K", 1000.0, (1e-2, 1e6), "Conductance from the plate to the sink"),
    assumed(
        "A_radiator", "m2", 0.0, (0.0, 1e3), "Emissivity times area. Above 0 the plate radiates, in place of G_sink."
    ),
)
STATES = signals.outputs("T_plate")


def _fourth_power(T: Num) -> Num:
    """With the sign of T, so that no search finds a steady state below zero kelvin."""
    return (T * T) * (T * abs(T))


def rejected(v: Values, T: Num) -> Num:
    """The heat that the sink takes from a whole plate at T."""
    radiated = STEFAN_BOLTZMANN * v.A_radiator * (_fourth_power(T) - _fourth_power(v.T_sink))
    return radiated + where(v.A_radiator > 0.0, 0.0, v.G_sink) * (T - v.T_sink)


def absorbed(v: Values) -> Num:
    return signals.added_input(v, "Q_plate")


def steady_values(v: Values, from_tube: Num) -> Num:
    heat = from_tube + absorbed(v)
    emitted = maximum(heat, 0.0) / (STEFAN_BOLTZMANN * maximum(v.A_radiator, 1e-12))
    return where(v.A_radiator > 0.0, sqrt(sqrt(_fourth_power(v.T_sink) + emitted)), v.T_sink + heat / v.G_sink)


@dataclass(frozen=True)
class Guess:
    """Of the plate in steady state."""

    T_warm: Num  # under the two-phase length
    T_cold: Num  # under the subcooled length
    states: Rates


class OneMass:
    states: tuple[Variable, ...] = ()  # besides T_plate

    def guess(self, c: Values, v: Values, from_tube: Num, condensing: Num, T_cond: Num) -> Guess:
        T = steady_values(v, from_tube)
        return Guess(T, T, {"T_plate": T})

    def contact(self, c: Values, v: Values, s: Values, front: Front, fluid: condenser.Stream) -> condenser.Contact:
        return condenser.on_one_mass(c, s, front, fluid.T_cond)

    def to_sink(self, v: Values, s: Values) -> Num:
        return rejected(v, s.T_plate)

    def rates(self, c: Values, v: Values, s: Values, contact: condenser.Contact, from_tube: Num) -> Rates:
        return {"T_plate": (from_tube + absorbed(v) - self.to_sink(v, s)) / v.C_plate}
