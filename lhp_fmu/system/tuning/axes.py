"""Which parameters a tuning varies, and between which bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...controllers.parts import heater, set_point
from ...core.component import UNBOUNDED, Bounds, Values
from ...core.errors import LhpError, suggestion
from ...io.entries import Span, spelled_as
from ...plants.signals import SIGNALS
from ...slaves.recipe import Recipe
from ..system import System

Vary = Mapping[str, Span | None] | Sequence[str]
SET_POINT = "T_set"
_SET_POINT_REACH = 10.0  # K, by which it may move without bounds
_REACH = 10.0  # a parameter without bounds may move by this factor
_MOST_UNASKED = 10
_NO_GAINS = (*heater.LIMIT_NAMES, heater.SAMPLE_TIME.name, set_point.RATE.name)


@dataclass(frozen=True)
class Axis:
    """Logarithmic where the bounds have one sign."""

    name: str
    start: float
    low: float
    high: float

    def value(self, share: float, digits: int = 6) -> float:
        if self.low * self.high > 0.0:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + share * (self.high - self.low)
        return min(max(float(f"{value:.{digits}g}"), self.low), self.high)

    def share(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.low * self.high > 0.0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def _set_point_axis(word: str, bounds: Bounds | None, start: float, allowed: Bounds) -> Axis:
    low, high = bounds or np.clip([start - _SET_POINT_REACH, start + _SET_POINT_REACH], *allowed).tolist()
    if not allowed[0] <= low < high <= allowed[1]:
        raise LhpError(
            f"--vary {word}: {low:g} to {high:g} is no range for it. Give {SET_POINT}=LOW:HIGH in kelvin, rising, from "
            f"{allowed[0]:g} to {allowed[1]:g}."
        )
    return Axis(SET_POINT, start, float(low), float(high))


def axes_for(system: System, vary: Vary | None, T_set: float, prices_energy: bool) -> list[Axis]:
    """`T_set` is the set point before the tuning. Without `vary`, it is tuned only where energy has a price."""
    controller, step = system.controller, system.experiment.step
    dead_time, fluid = system.hardware.dead_time if system.hardware else 0.0, system.plant.fluid
    set_points = fluid.T_min, fluid.T_max if system.controlled == "T_cc" else SIGNALS[SET_POINT].high
    source = controller.source
    values = {name: value for name, value in controller.parameters.items() if isinstance(value, float)}
    law = source.component() if isinstance(source, Recipe) else None
    declared = law.by_name if law else {}
    defaults = law.tuning_bounds(Values(**values | {"step": step, "dead_time": dead_time})) if law else {}
    if vary:
        asked = dict(vary) if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
    else:
        asked = dict.fromkeys(defaults or (name for name, value in values.items() if value and name not in _NO_GAINS))
        if not 0 < len(asked) <= _MOST_UNASKED:
            raise LhpError(
                f"{controller.name} has {len(asked)} real parameters other than 0. Name those to tune with "
                "--vary NAME=LOW:HIGH. In a Python file, they are the class attributes that are numbers."
            )
        asked = asked | ({SET_POINT: None} if prices_energy else {})
    axes = []
    for word, bounds in asked.items():
        name = spelled_as(word, values)
        if not name and spelled_as(word, [SET_POINT]):
            axes.append(_set_point_axis(word, bounds, T_set, set_points))
            continue
        if not name:
            raise LhpError(f"--vary {word}: {controller.name} has no such real parameter. {suggestion(word, values)}")
        start, variable = values[name], declared.get(name)
        least, most = (variable.low, variable.high) if variable else (-math.inf, math.inf)
        around = sorted((start / _REACH, start * _REACH))
        usual = defaults.get(name) or around
        low, high = bounds or np.clip([min(usual[0], start), max(usual[1], start)], least, most).tolist()
        if not (least <= low < high <= most and math.isfinite(high - low)):
            allowed = f", from {least:g} to {most:g}" if variable and most < UNBOUNDED else ""
            raise LhpError(
                f"--vary {word}: {low:g} to {high:g} is no range for it. Give {name}=LOW:HIGH, rising{allowed}."
            )
        axes.append(Axis(name, start, float(low), float(high)))
    return axes
