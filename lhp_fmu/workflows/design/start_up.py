"""What a designed loop needs to start from flooded grooves."""

from dataclasses import dataclass

import numpy as np

from ...plants.detailed import evaporator, wick
from ...plants.detailed.shared import Saturated
from ...system.steady_state.plant import SteadyPlant
from .limits import budget


@dataclass(frozen=True)
class StartUp:
    """From flooded grooves, with the CC at T_cc."""

    T_cc: float
    nucleation: float  # K of superheat
    gravity: float  # K, by which the vapor must be warmer than the CC to lift the liquid
    least_load: float  # W; below it the CC warms along with the evaporator, and that superheat does not build up


def start_up(plant: SteadyPlant, T: float) -> StartUp:
    v, fluid = plant.values, plant.constants.fluid
    head = max(budget(plant, 0.0, T, v.elevation).losses["gravity"], 0.0)
    gravity = fluid.saturation_temperature(fluid.pressure(T) + head) - T
    nucleation = evaporator.nucleation(plant.constants, v, Saturated.at(fluid, T))
    leak = (nucleation + gravity) * (v.G_casing + v.G_case) + gravity / wick.resistance(v)
    chamber = v.C_wall + fluid.rho_l(T) * v.V_cc_l_start * fluid.cp_l(T)
    return StartUp(T, nucleation, gravity, leak * (chamber + v.C_source + v.C_evap) / chamber)


def start_at(plant: SteadyPlant, load: float, T_cold: float) -> StartUp | None:
    """A warmer CC needs less superheat, so a small load starts the loop later. None if it never does."""
    starts = (start_up(plant, T) for T in np.arange(T_cold, plant.T_max, 1.0).tolist())
    return next((start for start in starts if start.least_load <= load), None)
