"""Two-point control with a dead band."""

from collections.abc import Mapping
from math import inf

from ...core.component import Component, TuningBounds, Values
from ...core.ops import Num, where
from ...plants.fluid import Fluid
from ...plants.parameters import DERIVED
from ..parts import heater

_CROSSING_TIME = 0.4  # s; the full heater power alone crosses the default band in this time


def start(c: None, v: Values) -> dict[str, Num]:
    return {"heating": 0.0}


def update(c: None, v: Values) -> dict[str, Num]:
    error, half_band = v.T_set - v.T_cc, 0.5 * v.dead_band
    heating = where(error > half_band, 1.0, where(error < -half_band, 0.0, v.heating))
    return heater.limited(v, where(heating > 0.0, inf, -inf)) | {"heating": heating}


def _default_band(p: Values) -> Num:
    return abs(p.Q_cc_max - p.Q_cc_min) * _CROSSING_TIME / p.C_cc_nominal


def tuning_bounds(v: Values) -> TuningBounds:
    return {"dead_band": (0.0, 2.0 * v.dead_band or 1.0)}


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    own = (
        heater.nominal_capacity(fluid, settings),
        heater.tunable("dead_band", "K", _default_band, (0.0, 100.0), DERIVED, "Width of the band around T_set"),
        heater.memory("heating", "1", "1 while the heater is on"),
    )
    description = "Thermostat with a dead band"
    return heater.built_in(
        description, ("T_set", "T_cc"), own, fluid, settings, (), start, update, tuning_bounds=tuning_bounds
    )
