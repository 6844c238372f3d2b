"""The plate under the condenser: one mass, on the sink through a conductance or radiating to it.

Source: conduction, or Stefan-Boltzmann for a gray surface that sees the sink alone. Range: a plate that is isothermal;
put a fin's efficiency into A_radiator.
"""

from ...core.component import Values
from ...core.ops import Num, maximum, sqrt, where
from .. import signals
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
    return (T * T) * (T * T)


def to_sink(v: Values, s: Values) -> Num:
    radiated = STEFAN_BOLTZMANN * v.A_radiator * (_fourth_power(s.T_plate) - _fourth_power(v.T_sink))
    return radiated + where(v.A_radiator > 0.0, 0.0, v.G_sink) * (s.T_plate - v.T_sink)


def rates(v: Values, s: Values, from_tube: Num) -> Rates:
    return {"T_plate": (from_tube - to_sink(v, s)) / v.C_plate}


def at_rest(v: Values, heat: Num) -> Num:
    emitted = maximum(heat, 0.0) / (STEFAN_BOLTZMANN * maximum(v.A_radiator, 1e-12))
    return where(v.A_radiator > 0.0, sqrt(sqrt(_fourth_power(v.T_sink) + emitted)), v.T_sink + heat / v.G_sink)
