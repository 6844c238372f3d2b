"""What one run does on each step, as data that the loop in Python and the loop in C both follow."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import LhpError
from ..export.description import Experiment
from ..plants.signals import HEATER, SENSOR
from ..system.system import System

MAX_STEPS = 5_000_000
ASKED, SEEN_SUFFIX = "Q_cc_asked", "_seen"  # of the columns that hardware adds


def time_grid(experiment: Experiment) -> np.ndarray:
    steps = (experiment.stop - experiment.start) / experiment.step
    if steps > MAX_STEPS:
        raise LhpError(
            f"a step of {experiment.step:g} s makes {steps:.3g} steps, and the limit is {MAX_STEPS:,}. "
            f"Give --step {(experiment.stop - experiment.start) / MAX_STEPS * 1.01:.3g} or more."
        )
    offsets = np.arange(max(math.ceil(steps - 1e-6), 1)) * experiment.step
    return np.append(experiment.start + offsets, experiment.stop)


@dataclass(frozen=True)
class Tap:
    """An input of the controller: factor * (signal + noise) + offset."""

    name: str
    signal: int
    factor: float
    offset: float
    sensor: int  # which stream of noise it has; -1 for none, 0 for T_cc


@dataclass(frozen=True)
class SensedSignal:
    """A signal that reaches the controller through a sensor."""

    name: str
    signal: int
    column: int  # of the true value
    seen: int  # of the reading
    constant: float  # what the controller gets if there is no such sensor


class Plan:
    """On each step the signals stand in one list: the scenario's, the plant's, and then the controller's commands.

    This turns the wires' names into positions in that list, once. A row of the record is the time, the plant's inputs,
    the `recorded` signals, what the hardware adds, and the controller's `reports`.
    """

    def __init__(self, system: System, delay: bool) -> None:
        plant = system.plant.component()
        outputs, wires = plant.names("output"), system.wires()
        self.delay = delay
        self.times = time_grid(system.experiment)
        self.inputs = plant.names("input")
        recorded = sorted([*outputs, "T_set"], key=lambda name: name == "T_coldest")  # the columns of result.csv
        self.columns = ["time", *self.inputs, *recorded]
        self.played = list(system.scenario.profile.names)
        self.measured = plant.outputs_by_type
        signals = [*(("scenario", name) for name in self.played), *(("plant", name) for name in self.measured)]
        self.recorded = [signals.index(("scenario" if name == "T_set" else "plant", name)) for name in recorded]
        self.commands = [wire for wire in wires if wire.source[0] == "controller"]
        self.first_command = len(signals)
        signals += [wire.source for wire in self.commands]
        source_of = {wire.target[1]: wire.source for wire in wires if wire.target[0] == "plant"}
        self.sources = [signals.index(source_of[name]) for name in self.inputs]  # of each input of the plant
        self.heater = self.inputs.index(HEATER)

        def sensor(owner: str, name: str) -> int:
            if owner != "plant" or plant.by_name[name].unit != "K":
                return -1
            return 0 if name in ("T_cc", SENSOR) else outputs.index(name)

        self.taps = [
            Tap(wire.target[1], signals.index(wire.source), wire.factor, wire.offset, sensor(*wire.source))
            for wire in wires
            if wire.target[0] == "controller"
        ]
        self.sensors = sorted({tap.sensor for tap in self.taps} - {-1})
        self.sensed: list[SensedSignal] = []
        for name, source in system.sensed().items() if system.hardware else ():
            places = signals.index(source), self.columns.index(source[1]), len(self.columns)
            self.sensed.append(SensedSignal(name, *places, system.constants.get(name, 0.0)))
            self.columns.append(name + SEEN_SUFFIX)
        self.columns += [ASKED] if system.hardware else []
        self.reports = [] if system.scenario.open_loop else system.controller.reports
        self.columns += self.reports

    def with_set_points_moved(self, shift: float) -> "Plan":
        """For the controller. The record still gets the scenario's own."""
        moved, T_set = copy.copy(self), self.played.index("T_set")
        moved.taps = [replace(t, offset=t.offset + t.factor * shift) if t.signal == T_set else t for t in self.taps]
        return moved

    @property
    def command_names(self) -> list[str]:
        """The controller's own names for its outputs."""
        return [wire.source[1] for wire in self.commands]

    def in_our_units(self, commands: Sequence[float]) -> list[float]:
        return [value * wire.factor + wire.offset for value, wire in zip(commands, self.commands, strict=True)]


@dataclass(frozen=True)
class Clock:
    """The controller's time and step size for each row."""

    times: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, step: float, from_zero: bool, fixed_step: bool) -> "Clock":
        if from_zero:
            times = np.append(np.arange(len(times) - 1) * step, times[-1] - times[0])
        return cls(times, np.full(len(times) - 1, step) if fixed_step else np.diff(times))
