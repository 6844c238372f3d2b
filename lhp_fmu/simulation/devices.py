"""What the hardware does to the signals in one run. devices.h is the twin in C of `sensed` and `driven`.

A device with a dead time reads its past from the rows of the record.
"""

import math
import zlib
from dataclasses import dataclass, replace

import numpy as np

from ..core.component import ZERO_CELSIUS
from ..core.ops import clip
from ..io.hardware import Sensor
from ..plants.signals import SIGNALS
from ..system.system import System
from .plan import ASKED, Plan, SensedSignal

_PHASE_SLACK = 1e-9  # of a heater's period, for the rounding of the clock


@dataclass(frozen=True)
class Channel:
    """One sensor."""

    signal: int  # its position among the signals
    column: int  # of the true value in the record
    seen: int  # of the reading
    noise: np.ndarray  # for each row
    noise_share: np.ndarray
    dead_time: float = 0.0  # steps
    gain_error: float = 0.0
    zero: float = 0.0  # the value that a gain error leaves right
    offset: float = 0.0
    resolution: float = 0.0
    lowest: float = -math.inf
    stuck_at: float = math.inf
    lost_at: float = math.inf
    constant: float = 0.0
    drift: float = 0.0
    drift_at: float = 0.0


@dataclass(frozen=True)
class Drive:
    """The heater."""

    asked: int  # the column of the controller's output
    dead_time: float  # steps
    gain: float
    resolution: float
    period: float
    low: float
    high: float


@dataclass(frozen=True)
class Devices:
    channels: list[Channel]
    drive: Drive
    drawn: dict[str, float]  # the offsets and gain errors, by name

    def without_the_offset_of(self, column: int, name: str) -> "Devices":
        channels = [replace(channel, offset=0.0) if channel.column == column else channel for channel in self.channels]
        return Devices(channels, self.drive, {key: x for key, x in self.drawn.items() if key != f"{name}_offset"})

    def stressed(self, extra_delay: float, stronger: float) -> "Devices":
        """`extra_delay` is in steps, and `stronger` a factor."""
        return replace(
            self,
            drive=replace(self.drive, dead_time=self.drive.dead_time + extra_delay, gain=self.drive.gain * stronger),
        )


def _generator(seed: tuple[int, int], name: str) -> np.random.Generator:
    """By the device's name, so that every controller meets the same errors."""
    return np.random.default_rng([*seed, zlib.crc32(name.encode())])


def _channel(sensed: SensedSignal, sensor: Sensor, plan: Plan, step: float, seed: tuple[int, int]) -> Channel:
    silence = np.zeros(len(plan.times))
    channel = Channel(sensed.signal, sensed.column, sensed.seen, silence, silence, dead_time=sensor.dead_time / step)
    if sensor.absent:
        return replace(channel, lost_at=-math.inf, constant=sensed.constant)
    random, variable = _generator(seed, sensed.name), SIGNALS[sensed.name]
    offset, gain_error = random.uniform(*sensor.offset), random.uniform(*sensor.gain_error)
    return replace(
        channel,
        noise=random.normal(0.0, sensor.noise, len(silence)) if sensor.noise else silence,
        noise_share=random.normal(0.0, sensor.noise_share, len(silence)) if sensor.noise_share else silence,
        offset=offset,
        gain_error=gain_error,
        zero=ZERO_CELSIUS if variable.unit == "K" else 0.0,
        resolution=sensor.resolution,
        lowest=variable.low,
        stuck_at=sensor.stuck_at,
        lost_at=sensor.lost_at,
        constant=sensor.constant or 0.0,
        drift=sensor.drift,
        drift_at=float(plan.times[0]) if sensor.drift_at is None else sensor.drift_at,
    )


def draw(system: System, plan: Plan, limits: tuple[float, float], seed: tuple[int, int]) -> Devices | None:
    """`seed` is that of the study, and the sample."""
    if not (hardware := system.hardware):
        return None
    step, heater = system.experiment.step, hardware.heater
    channels, drawn = [], {}
    for sensed in plan.sensed:
        sensor = hardware.sensor(sensed.name) or Sensor()
        channels.append(_channel(sensed, sensor, plan, step, seed))
        for key in ("offset", "gain_error"):
            if any(getattr(sensor, key)) and not sensor.absent:
                drawn[f"{sensed.name}_{key}"] = getattr(channels[-1], key)
    asked, dead_time = plan.columns.index(ASKED), plan.delay + heater.dead_time / step
    gain_error = _generator(seed, "heater").uniform(*heater.gain_error)
    drawn |= {"heater_gain_error": gain_error} if any(heater.gain_error) else {}
    return Devices(
        channels, Drive(asked, dead_time, 1.0 + gain_error, heater.resolution, heater.period, *limits), drawn
    )


def _delayed(rows: np.ndarray, row: int, column: int, dead_time: float, now: float, before: float) -> float:
    """Between two rows, each counts by its share. `before` is the value ahead of the first."""
    whole = math.floor(dead_time)
    newer, older = (
        now if at == row else before if at < 0 else rows[at, column] for at in (row - whole, row - whole - 1)
    )
    return float(newer + (dead_time - whole) * (older - newer))


def _rounded(value: float, resolution: float) -> float:
    return resolution * math.floor(value / resolution + 0.5) if resolution else value


def sensed(channel: Channel, rows: np.ndarray, row: int, time: float, true: float) -> float:
    if time >= channel.lost_at:
        return channel.constant
    if time >= channel.stuck_at and row:
        return float(rows[row - 1, channel.seen])
    value = _delayed(rows, row, channel.column, channel.dead_time, true, rows[0, channel.column] if row else true)
    error = (
        (channel.gain_error + channel.noise_share[row]) * (value - channel.zero) + channel.offset + channel.noise[row]
    )
    drifted = channel.drift * (time - channel.drift_at) if time > channel.drift_at else 0.0
    return max(_rounded(value + float(error) + drifted, channel.resolution), channel.lowest)


def _switched(duty: float, latched: float, start: float, end: float) -> tuple[float, float]:
    """The share of a step for which the heater is on, and the duty of its last period. Times are in periods."""
    first, last = math.floor(start + _PHASE_SLACK), math.ceil(end - _PHASE_SLACK) - 1
    if start - first < _PHASE_SLACK:
        latched = duty
    on = max(min(end - first, latched) - (start - first), 0.0)
    if last > first:
        on += (last - first - 1) * duty + min(end - last, duty)
        latched = duty
    return min(on / (end - start), 1.0), latched


def driven(
    drive: Drive, rows: np.ndarray, row: int, span: tuple[float, float], asked: float, first: float, latched: float
) -> tuple[float, float]:
    """The mean power over the `span` of time since the start, and the latched duty. `first` is the initial output."""
    command = _delayed(rows, row, drive.asked, drive.dead_time, asked, first)
    power = clip(_rounded(command, drive.resolution), drive.low, drive.high)
    if drive.period and span[1] > span[0]:
        duty = clip((power - drive.low) / (drive.high - drive.low), 0.0, 1.0)
        share, latched = _switched(duty, latched, span[0] / drive.period, span[1] / drive.period)
        power = drive.low + share * (drive.high - drive.low)
    return drive.gain * power, latched
