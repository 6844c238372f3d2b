"""The heater power with which a loop survives while its load is off."""

from ...core.component import start_values
from ...plants.detailed import plate
from ...slaves.recipe import Recipe

MARGIN = 5.0  # K above freezing


def power_against_freezing(plant: Recipe, T_sink: float) -> float:
    """Into a plate that gets no other heat, spread evenly over it. Zero where none is needed, or there is no plate."""
    component = plant.component()
    if "T_plate" not in component.by_name or T_sink >= plant.fluid.T_freeze:
        return 0.0
    values = start_values(component.variables)
    values.T_sink = T_sink
    return float(plate.rejected(values, plant.fluid.T_freeze + MARGIN))
