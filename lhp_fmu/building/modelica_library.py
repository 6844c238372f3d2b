"""What the plain Modelica part of Lhp.mo needs to know of a system."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..control import CONTROLLERS
from ..core.component import Values
from ..core.errors import LhpError
from ..export.modelica.examples import Sizing
from ..export.modelica.laws import law_model
from ..export.modelica.plant import Written
from ..inputs.parameters import Parameters
from ..slaves.recipe import Recipe
from ..steady_state.steady import SteadyPlant
from ..system.assembly import System
from ..system.controller import choose_controller
from ..system.settings import entries_for

_HEATER_SHARE = 0.4  # of its range, at which the examples hold the set point
_GAPS = np.arange(4.0, 70.0, 2.0)  # K from the set point down to the sink, among which they choose
_LAG_SHARE = 0.35  # of the inverse of all lags, a crossover that leaves room for a delay
_STEP = 1.0  # s


def sources_of(owner: str, parameters: Parameters, found: Iterable[str] = ()) -> dict[str, str]:
    """Where each value comes from that is no default. A file's own remark on it counts. `found` are start values."""
    lines = re.findall(r"^(\w+) *=[^#\n]*#(.*)$", parameters.text, re.MULTILINE)
    remarks = {name.lower(): remark.strip() for name, remark in lines}
    sources = dict.fromkeys(found, "the scenario's start")
    for name, (_, place) in entries_for(owner, parameters).items():
        if parameters.file and place == str(parameters.file):
            remark = remarks.get(name.lower())
            place = parameters.file.name + (f": {remark}" if remark else "")
        sources[name] = f"from {place}"
    return sources


def laws_for(system: System) -> list[Written]:
    """A law that refuses these parameters is left out."""
    written = []
    for name in CONTROLLERS:
        with suppress(LhpError):
            law = choose_controller(
                name, system.parameters, system.plant, {}, system.experiment.step, hardware=system.hardware
            )
            start = replace(system, controller=law).start
            assert isinstance(law.source, Recipe)
            recipe = replace(law.source, settings=law.source.settings | start.controller)
            power = start.inputs.get("Q_cc", 0.0)
            sources = sources_of("controller", system.parameters, start.controller)
            written.append(law_model(name, recipe.component(), power, sources))
    return written


def _cautious_gains(plant: SteadyPlant, T_set: float) -> tuple[float, float]:
    """A PI law's gain and integral time, from the CC's capacity and lags."""
    v, fluid = Values(**{"C_wall": 0.0, "tau_sensor": 0.0} | vars(plant.values)), plant.constants.fluid
    capacity = v.C_wall + fluid.rho_l(T_set) * v.V_cc_l_start * fluid.cp_l(T_set)
    lags = v.tau_sensor + _STEP + (v.tau_heater + v.C_wall / v.G_wall if hasattr(v, "G_wall") else 0.0)
    return _LAG_SHARE / lags * capacity, 5.0 * lags / _LAG_SHARE


def sizing_for(system: System) -> Sizing:
    """The load is the scenario's first, unless a fit knows better. The sink is where the heater has room both ways."""
    recipe, first = system.plant, system.scenario.at_start()
    plant = SteadyPlant(replace(recipe, settings=recipe.settings | {"A_radiator": 0.0}))
    load = np.mean(system.parameters.fitted.get("Q_evap", first["Q_evap"])) or 20.0
    load = float(min(load, 0.55 * recipe.settings.get("Q_dry", np.inf)))
    T_set = system.steady_plant().chamber_temperature(first["T_set"], system.start.inputs | {"Q_evap": load})
    T_set = T_set if plant.T_min < T_set < plant.T_max else plant.values.T_cond_ref
    low, high = system.controller.heater_limits
    sinks = np.maximum(T_set - _GAPS, recipe.fluid.T_freeze + 5.0)
    powers = plant.holding_powers({"Q_evap": load, "T_sink": sinks, "T_amb": first["T_amb"], "T_set": T_set})
    wanted = low + _HEATER_SHARE * (high - low)
    best = int(np.nan_to_num(np.abs(powers - wanted), nan=np.inf).argmin())
    power = float(np.clip(np.nan_to_num(powers[best], nan=wanted), low, high))
    pi = choose_controller("pi", system.parameters, recipe, {}, hardware=system.hardware)
    further_readings = tuple(port.ours for port in pi.ports.inputs if port.ours not in ("T_set", "T_cc"))
    of_the_pi = *_cautious_gains(plant, T_set), T_set if pi.controlled == "T_cc" else first["T_set"], further_readings
    return Sizing(load, float(sinks[best]), first["T_amb"], T_set, power, (low, high), *of_the_pi)
