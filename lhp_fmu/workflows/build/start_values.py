"""Writes a system's start into its components, so that every export begins as the simulation does."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...slaves.recipe import Recipe
from ...system.steady_state.plant import SteadyPlant
from ...system.system import System


def plant_at_start(system: System) -> dict[str, float]:
    """Every variable of the plant as the run begins. Their defaults stand in where it cannot start."""
    start = system.start
    steady = SteadyPlant(replace(system.plant, settings=system.plant.settings | start.plant))
    plant = steady.component
    with suppress(ArithmeticError, ValueError):
        point = steady.at(plant.by_name["T_cc_start"].start, start.inputs)
        if np.isfinite([point[name] for name in plant.states]).all():
            return {name: float(value) for name, value in point.items()}
    return {variable.name: float(variable.start or variable.nominal or 0.0) for variable in plant.variables}


def with_start_values(system: System) -> System:
    """The inputs get start values too: FMPy initializes each FMU of an SSP file from those alone."""
    start, controller = system.start, system.controller
    plant = replace(system.plant, settings=system.plant.settings | start.plant, first_inputs=start.inputs)
    if isinstance(law := controller.source, Recipe):
        signals = plant_at_start(system) | system.scenario.at_start()
        readings = {
            wire.target[1]: signals[wire.source[1]] for wire in system.wires() if wire.target[0] == "controller"
        }
        law = replace(law, settings=law.settings | start.controller, first_inputs=readings)
        controller = replace(controller.tuned(start.controller), source=law)
    return replace(system, plant=plant, controller=controller)
