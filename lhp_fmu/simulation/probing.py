"""A controller's response to a small step of each of its readings. That needs no model of it."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ..export.ssp.system_description import Value
from .exchange_unit import ExchangeUnit
from .plan import Plan
from .unit import Unit, Unpacked

_SETTLING = 200  # samples before the step, in which a filter's gains converge
_RECORDED_TIME, _RECORDED_STEPS = 300.0, (600, 3000)  # s, and the fewest and most steps for that


@dataclass(frozen=True)
class Probe:
    readings: Mapping[str, float]  # in steady state, by the controller's own names and in its own units
    start: Mapping[str, Value]  # its parameters for that state
    steps: tuple[tuple[str, float], ...]  # on which reading, and how large


def heater_powers(fmu: Unpacked, plan: Plan, step: float, probe: Probe, settings: Mapping[str, float]) -> np.ndarray:
    """A row without a step and then one for each, from its time on. The other readings stay constant."""
    length = int(np.clip(_RECORDED_TIME / step, *_RECORDED_STEPS))
    heater = plan.commands[0]
    rows = []
    for name, size in (("", 0.0), *probe.steps):
        with closing((Unit if fmu.cosimulates else ExchangeUnit)(fmu, "controller")) as unit:
            unit.initialize(0.0, {**probe.start, **settings}, probe.readings)
            write, read = unit.writer(list(probe.readings)), unit.reader([heater.source[1]])
            usual = list(probe.readings.values())
            stepped = [value + size if reading == name else value for reading, value in probe.readings.items()]
            powers = []
            for row in range(_SETTLING + length):
                write(stepped if row >= _SETTLING else usual)
                unit.step(row * step, step)
                powers += read()
        rows.append(powers[_SETTLING:])
    return np.array(rows) * heater.factor + heater.offset
