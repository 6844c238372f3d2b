"""The steps of a run, in Python: scenario, controller and plant, in that order. loop.c is its twin."""

import math
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter

import numpy as np

from ..core.errors import ControllerFailure
from .devices import Devices, driven, sensed
from .plan import Clock, Plan
from .record import Record
from .unit import Unit

Noise = Mapping[int, np.ndarray]  # for each sensor, an entry for each row


def as_seen(devices: Devices | None, rows: np.ndarray, row: int, time: float, signals: list[float]) -> list[float]:
    seen = list(signals) if devices else signals
    for channel in devices.channels if devices else ():
        seen[channel.signal] = sensed(channel, rows, row, time, signals[channel.signal])
    return seen


def readings(plan: Plan, signals: list[float], noise: Noise, row: int) -> list[float]:
    values = [signals[tap.signal] * tap.factor + tap.offset for tap in plan.taps]
    for index, tap in enumerate(plan.taps) if noise else ():
        if tap.sensor in noise:
            values[index] += tap.factor * float(noise[tap.sensor][row])
    return values


def bad_output(power: float, time: float) -> ControllerFailure:
    return ControllerFailure(f"controller: its output is {power} at t = {time:g} s. Check its inputs and units.")


class Rows:
    """Passes the heater's power through the hardware, and fills the record with one row after the other."""

    def __init__(self, plan: Plan, devices: Devices | None, record: Record, first_commands: list[float]) -> None:
        self._plan, self._devices, self._record = plan, devices, record
        self._times = plan.times.tolist()
        self._as_recorded, self._as_inputs = itemgetter(*plan.recorded), itemgetter(*plan.sources)
        self._heater_command = plan.sources[plan.heater] - plan.first_command
        self._first_commands = first_commands
        self._latched = 0.0
        self._row = 0

    def add(
        self,
        signals: list[float],
        seen: list[float],
        asked: list[float],
        applied: list[float],
        reports: Sequence[float] = (),
    ) -> list[float]:
        """Gives the plant's inputs. `asked` are the commands of this step, and `applied` those that act in it."""
        row, times, rows = self._row, self._times, self._record.rows
        inputs, of_hardware = list(self._as_inputs(signals + applied)), []
        if self._devices:
            span = times[row] - times[0], times[min(row + 1, len(times) - 1)] - times[0]
            power, first = asked[self._heater_command], self._first_commands[self._heater_command]
            inputs[self._plan.heater], self._latched = driven(
                self._devices.drive, rows, row, span, power, first, self._latched
            )
            of_hardware = [*(seen[channel.signal] for channel in self._devices.channels), power]
        rows[row] = [times[row], *inputs, *self._as_recorded(signals), *of_hardware, *reports]
        self._record.filled[0] = self._row = row + 1
        return inputs


def step_in_python(
    plan: Plan,
    units: Mapping[str, Unit],
    clock: Clock,
    noise: Noise,
    devices: Devices | None,
    commands: list[float],
    record: Record,
) -> Iterator[None]:
    """Fills the record, and yields after each row. `commands` are the controller's outputs at initialization."""
    scenario, plant, controller = units["scenario"], units["plant"], units.get("controller")
    read_scenario, read_plant = scenario.reader(plan.played), plant.reader(plan.measured)
    write_plant = plant.writer(plan.inputs)
    if controller:
        write_controller = controller.writer([tap.name for tap in plan.taps])
        read_controller = controller.reader(plan.command_names + plan.reports)
    times, own_times, own_sizes = plan.times.tolist(), clock.times.tolist(), clock.sizes.tolist()
    rows = Rows(plan, devices, record, commands)
    reports: list[float] = []
    for row, time in enumerate(times):
        signals = read_scenario() + read_plant()
        seen = as_seen(devices, record.rows, row, time, signals)
        size = times[row + 1] - time if row + 1 < len(times) else 0.0
        earlier = commands
        if controller and size:
            write_controller(readings(plan, seen, noise, row))
            controller.step(own_times[row], own_sizes[row])
            outputs = read_controller()
            commands, reports = plan.in_our_units(outputs[: len(commands)]), outputs[len(commands) :]
            if not math.isfinite(sum(commands)):
                raise bad_output(sum(commands), time)
        inputs = rows.add(signals, seen, commands, earlier if plan.delay else commands, reports)
        if size:
            write_plant(inputs)
            plant.step(time, size)
            scenario.step(time, size)
        yield
