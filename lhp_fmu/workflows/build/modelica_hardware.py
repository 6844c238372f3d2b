"""A system's sensors and heater, as parameters of the Modelica library's blocks."""

from statistics import fmean

from ...core.component import ZERO_CELSIUS
from ...export.description import Experiment
from ...export.modelica.hardware import DeviceBlocks, Modifiers
from ...export.modelica.system import Wiring
from ...io.hardware import Hardware, Sensor
from ...plants.signals import SIGNALS
from ...system.system import System, equilibrium_start


def _sensor_entries(system: System, signal: str) -> Modifiers:
    """An error that a run draws from a range is in the middle of it. The library's time starts at 0."""
    sensor = (system.hardware or Hardware()).sensor(signal) or Sensor()
    start, variable = system.experiment.start, SIGNALS[signal]
    return {
        **{key: getattr(sensor, key) for key in ("noise", "noise_share", "resolution", "drift")},
        **{key: fmean(getattr(sensor, key)) for key in ("offset", "gain_error")},
        **{key: getattr(sensor, key) - start for key in ("stuck_at", "lost_at")},
        "dead_time": sensor.dead_time,
        "drift_at": 0.0 if sensor.drift_at is None else sensor.drift_at - start,
        "lost_reading": sensor.constant or 0.0,
        "zero": ZERO_CELSIUS if variable.unit == "K" else 0.0,
        "lowest": variable.low,
    }


def devices_of(system: System) -> DeviceBlocks:
    heater, (low, high) = (system.hardware or Hardware()).heater, system.controller.heater_limits
    entries = {"resolution": heater.resolution, "dead_time": heater.dead_time, "period": heater.period}
    entries |= {"gain_error": fmean(heater.gain_error), "Q_cc_min": low, "Q_cc_max": high}
    entries["Q_cc_before"] = system.start.inputs["Q_cc"]
    return DeviceBlocks(system.experiment.step, _sensor_entries(system, "T_cc"), entries)


def wiring_of(system: System, experiment: Experiment) -> Wiring:
    if not system.hardware:
        return Wiring(system.wires(), experiment)
    sensed = system.sensed()
    sensors = {source: _sensor_entries(system, signal) for signal, source in sensed.items()}
    constants = {sensed[signal]: value for signal, value in system.constants.items()}
    start = equilibrium_start(system, heater_gain=1.0 + fmean(system.hardware.heater.gain_error)).controller
    changed = {name: value for name, value in start.items() if value != system.start.controller[name]}
    return Wiring(system.wires(), experiment, devices_of(system), sensors, constants, changed)
