"""What the hardware means for a controller: how a law is set up for it, and what it reads in vain."""

import math
from collections.abc import Collection, Mapping

from ..controllers.laws.observer import OPTIONAL_SENSORS
from ..core.component import unit_suffix
from ..io.hardware import Hardware
from ..io.notes import note
from ..plants.signals import SIGNALS

_MEASURABLE = ("Q_evap", "Q_sink")  # besides the temperatures
_QUIETEST = 1e-3  # K; no filter should trust a sensor more than that


def sensors_for_the_observer(hardware: Hardware) -> tuple[str, ...]:
    return tuple(name for name in OPTIONAL_SENSORS if not hardware.lacks(name))


def observer_settings(hardware: Hardware) -> dict[str, float]:
    """Rounding counts as noise."""
    settings = {"dead_time": hardware.dead_time, "heater_doubt": max(map(abs, hardware.heater.gain_error))}
    for name in ("T_cc", *sensors_for_the_observer(hardware)):
        if sensor := hardware.sensor(name):
            noise = math.hypot(sensor.noise, sensor.resolution / math.sqrt(12.0))
            settings["sensor_noise" if name == "T_cc" else f"{name}_noise"] = max(noise, _QUIETEST)
            if name == "Q_evap":
                settings |= {"Q_evap_noise_share": sensor.noise_share, "Q_evap_late": sensor.dead_time}
    return settings


def unmeasurable(reads: Collection[str], hardware: Hardware) -> list[str]:
    """The states of the fluid, unless the hardware claims a sensor."""
    return [
        name for name in reads if SIGNALS[name].unit != "K" and name not in _MEASURABLE and not hardware.sensor(name)
    ]


def note_missing_sensors(
    hardware: Hardware | None, law: str, reads: Collection[str], constants: Mapping[str, float]
) -> None:
    if not (hardware and hardware.name):
        return
    for name, value in constants.items():
        note(
            f"{law} reads {name}, which {hardware.name} lacks, so it gets the constant "
            f"{value:.6g}{unit_suffix(SIGNALS[name].unit)}. Feed it that on hardware too, or state another `constant`."
        )
    if hidden := unmeasurable(reads, hardware):
        note(
            f"{law} reads {', '.join(hidden)}, which no sensor gives. Here it gets the plant's true values, so it "
            "cannot be installed as it is."
        )
    if ideal := [name for name in reads if name not in hidden and not hardware.sensor(name)]:
        note(f"{hardware.name} describes no sensor for {', '.join(ideal)}, so {law} gets the true values.")
