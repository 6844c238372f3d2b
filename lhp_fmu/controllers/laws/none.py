"""The controller of a passive loop. It reads nothing, and gives 0 W."""

from collections.abc import Mapping

from ...core.component import TIME, Component, resolve
from ...plants import signals
from ...plants.fluid import Fluid
from ..parts import heater


def update(c: None, v: object) -> dict[str, float]:
    return {"Q_cc": 0.0}


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    variables = resolve((TIME, *signals.outputs("Q_cc"), heater.SAMPLE_TIME), settings)
    return Component("LhpController", "No heater", variables, initial=update, update=update)
