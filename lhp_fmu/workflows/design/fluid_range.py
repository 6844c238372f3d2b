"""Widens the fluid's range of temperatures to the coldest that a loop can get, with its load and heater off."""

import math
from dataclasses import replace

import numpy as np

from ...core.errors import LhpError
from ...io.notes import note
from ...system.specification import celsius
from .drawing import Drawing

_ABOVE_FREEZING, _BELOW_THE_SINK = 1.0, 5.0  # K
_STEP = 40.0  # K
_TRIES = 4  # each a narrower range, for a fluid whose curves cannot span the widest


def covering_the_coldest(drawing: Drawing) -> Drawing:
    """The drawing with that range, unless it states its own."""
    given, fluid = drawing.parameters, drawing.parameters.fluid
    surroundings = min(drawing["range.sink"][0], drawing["range.ambient"][0])
    coldest = max(surroundings - _BELOW_THE_SINK, fluid.T_freeze + _ABOVE_FREEZING)
    if coldest >= fluid.T_min - _ABOVE_FREEZING or "fluid_T_min" in given.fluid_keys:
        return drawing
    # In coarse steps, so that one compiled plant serves many ranges
    rounded = max(fluid.T_min - _STEP * math.ceil((fluid.T_min - coldest) / _STEP), fluid.T_freeze + _ABOVE_FREEZING)
    chosen, causes = drawing, []
    for T_min in np.round([rounded, *np.linspace(coldest, fluid.T_min, _TRIES, endpoint=False)], 1).tolist():
        keys = {"fluid_T_max": round(fluid.T_max, 2)} | given.fluid_keys | {"fluid_T_min": T_min}
        wider = replace(given, fluid_keys=keys)
        try:
            wider.fluid  # noqa: B018
        except LhpError as error:
            causes.append(str(error))
            continue
        chosen = replace(drawing, parameters=wider)
        break
    for cause in causes[1:2]:  # the first try is wider than needed
        note(
            f"With its load and heater off, this loop may cool to {celsius(coldest)}, but a run stops below "
            f"{celsius(chosen.parameters.fluid.T_min)}. The fluid's range could not be widened that far: {cause}"
        )
    return chosen
