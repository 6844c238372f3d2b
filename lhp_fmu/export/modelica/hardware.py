"""The package Hardware: a sensor and a heater, with the errors and the dead times of --hardware."""

from collections.abc import Mapping
from dataclasses import dataclass

from .code import filled, number

Modifiers = Mapping[str, float]  # the parameters of a block, by name


@dataclass(frozen=True)
class DeviceBlocks:
    step: float  # s, at which they are sampled
    chamber_sensor: Modifiers
    heater: Modifiers


def hardware_package(devices: DeviceBlocks, package: str) -> str:
    """The defaults of the blocks are the build's sensor on the CC, and its heater."""
    sensor = {f"sensor_{key}": number(value) for key, value in devices.chamber_sensor.items()}
    heater = {f"heater_{key}": number(value) for key, value in devices.heater.items()}
    return filled("hardware.mo", package=package, step=number(devices.step), **sensor, **heater)


def modifiers(entries: Modifiers, defaults: Modifiers) -> str:
    changes = [f"{key} = {number(value)}" for key, value in entries.items() if value != defaults.get(key)]
    return f"({', '.join(changes)})" if changes else ""
