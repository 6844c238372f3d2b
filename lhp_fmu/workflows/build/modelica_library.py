"""What the components and the examples of the Modelica library need to know of a system."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...controllers import CONTROLLERS
from ...controllers.laws import pi
from ...controllers.parts import heater
from ...core.component import SAMPLE_TIME, Values
from ...core.errors import LhpError
from ...export.modelica.examples import Sizing
from ...export.modelica.laws import CONTINUOUS_PI, PAYLOAD_PI, LibraryLaw
from ...export.modelica.plant import INPUT_SWITCHES, LibraryPlant
from ...plants.signals import ADDED_INPUTS, PAYLOAD, usual_value
from ...slaves.recipe import Recipe
from ...system.controller import choose_controller
from ...system.parameters import Parameters
from ...system.settings import entries_for, settings_for
from ...system.steady_state.plant import SteadyPlant
from ...system.system import System
from .start_values import plant_at_start

_HEATER_SHARE = 0.4  # of its range, at which the examples hold the set point
_GAPS = np.arange(4.0, 70.0, 2.0)  # K from the set point down to the sink, among which they choose
_LAG_SHARE = 0.35  # of the inverse of all lags, a crossover that leaves room for a delay
_STEP = 1.0  # s


def sources_of(owner: str, parameters: Parameters, found: Iterable[str] = ()) -> dict[str, str]:
    """Where each value comes from that is no default. A file's own remark on it counts. `found` are start values."""
    remarks = parameters.remarks
    sources = dict.fromkeys(found, "the scenario's start")
    for name, (_, place) in entries_for(owner, parameters).items():
        if parameters.file and place == str(parameters.file):
            remark = remarks.get(name.lower())
            place = parameters.file.name + (f": {remark}" if remark else "")
        sources[name] = f"from {place}"
    return sources


def plant_for(system: System, sources: Mapping[str, str]) -> LibraryPlant:
    """The library's plant has every further input that its model can have, each behind a check box."""
    further = [added.name for added in ADDED_INPUTS if system.plant.name in added.models]
    switches = {INPUT_SWITCHES[name]: 1.0 for name in further}
    recipe = replace(system.plant, settings=system.plant.settings | system.start.plant | switches)
    point = {name: usual_value(name) for name in further} | plant_at_start(system) | switches
    sinks = [*system.scenario.signals["T_sink"], *system.parameters.specification.ranges.get("T_sink", ())]
    return LibraryPlant(recipe.component(), point, sources, float(max(sinks)))


def _library_law(system: System, choice: str, parameters: Parameters) -> LibraryLaw:
    law = choose_controller(choice, parameters, system.plant, {}, system.experiment.step, hardware=system.hardware)
    if (law.exact_name, law.controlled) == (system.controller.exact_name, system.controller.controlled):
        law = system.controller  # with its tuned defaults
    start = replace(system, controller=replace(law, controlled=system.controller.controlled)).start
    assert isinstance(law.source, Recipe)
    recipe = replace(law.source, settings=law.source.settings | start.controller)
    sources = sources_of("controller", system.parameters, start.controller)
    return LibraryLaw(choice, recipe.component(), start.inputs.get("Q_cc", 0.0), sources)


def _continuous_pi(sampled: LibraryLaw, system: System) -> LibraryLaw:
    """It has the gains that were set, and neither the outer loop nor the protection."""
    given = {variable.name: variable.start for variable in sampled.component.variables if variable.is_set}
    settings = settings_for("controller", system.parameters) | given | {SAMPLE_TIME: heater.SAMPLE_TIME.low}
    component = pi.continuous(pi.component(system.plant.fluid, settings, for_lags=False))
    return replace(sampled, name=CONTINUOUS_PI, component=component)


def laws_for(system: System, sizing: Sizing) -> dict[str, LibraryLaw]:
    """A law that refuses these parameters or this hardware is left out."""
    laws, parameters = {}, system.parameters
    for name in CONTROLLERS:
        with suppress(LhpError):
            laws[name] = _library_law(system, name, parameters)
    if "pi" in laws:
        laws[CONTINUOUS_PI] = _continuous_pi(laws["pi"], system)
    if parameters.specification.controlled != PAYLOAD:
        specification = replace(parameters.specification, controlled=PAYLOAD, T_set=sizing.T_payload)
        parameters = replace(parameters, specification=specification)
    with suppress(LhpError):
        laws[PAYLOAD_PI] = replace(_library_law(system, "pi", parameters), name=PAYLOAD_PI)
    return laws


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
    sink = float(sinks[best])
    point = plant.at(T_set, {"Q_evap": load, "T_sink": sink, "T_amb": first["T_amb"], "Q_cc": power})
    T_payload = float(np.nan_to_num(point.get(PAYLOAD, T_set), nan=T_set))
    return Sizing(load, sink, first["T_amb"], T_set, T_payload, power, (low, high), *_cautious_gains(plant, T_set))
