"""Plays a log's inputs through a plant FMU, from the state that the log's first row shows."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...core.errors import LhpError
from ...io.joining import SAMPLED_WITHIN
from ...io.logs import Log
from ...plants.signals import SENSOR
from ...simulation.unit import Unit, Unpacked
from ...slaves.recipe import Recipe
from ...system.steady_state.plant import SteadyPlant

# The most that a ramp moves in one step, in W and K
_NOTICED, _NOTICED_OF_OTHERS = {"Q_evap": 0.5, "T_sink": 0.1, "T_amb": 0.5}, 0.05
_MOST_PIECES = 50
_COLD_BELOW = 0.2  # of the rise over T_cc that a sensor has in steady state under the first row's load
_UNSETTLED = 0.3  # K; a source that is further from its steady state than this starts where it was measured


@dataclass(frozen=True)
class Steps:
    times: np.ndarray
    names: list[str]  # of the inputs
    inputs: np.ndarray  # a column for each, held from each time to the next
    rows: np.ndarray  # the positions in `times` at which the sensors are read


def steps_of(log: Log) -> Steps:
    """Inputs hold from one sample of the logger to the next. Across a longer gap they ramp."""
    names, inputs = list(log.inputs), np.column_stack(list(log.inputs.values()))
    noticed = [_NOTICED.get(name, _NOTICED_OF_OTHERS) for name in names]
    gaps, changes = np.diff(log.times), np.diff(inputs, axis=0)
    ramped = gaps > min(1.5 * np.percentile(gaps[gaps > 0], 5), SAMPLED_WITHIN)
    pieces = np.where(ramped, np.clip(np.ceil(np.abs(changes / noticed).max(axis=1)), 1, _MOST_PIECES), 1).astype(int)
    rows = np.concatenate([[0], np.cumsum(pieces)])
    owner = np.repeat(np.arange(len(gaps)), pieces)
    share = (np.arange(rows[-1]) - rows[owner]) / pieces[owner]
    middle = ramped[owner] * (share + 0.5 / pieces[owner])
    times = np.append(log.times[owner] + share * gaps[owner], log.times[-1])
    return Steps(times, names, inputs[owner] + middle[:, None] * changes[owner], rows)


def start_of(log: Log, plant: Recipe) -> dict[str, float]:
    """The parameters that start the plant as the first row shows, except those that the user has set."""
    steady, inputs = SteadyPlant(plant), {name: float(cells[0]) for name, cells in log.inputs.items()}
    first = {name: float(values[0]) for name, values in log.sensors.items() if not np.isnan(values[0])}
    T_cc = next((first[name] for name in ("T_cc", "T_cond", "T_evap") if name in first), None)
    start: dict[str, float] = {}
    with suppress(ArithmeticError, ValueError):  # the FMU explains a bad input better
        if T_cc is None:
            point = steady.settle(inputs)
            T_cc = point["T_cc"] if point.found else inputs["T_amb"]
        start["T_cc_start"] = T_cc = plant.settings.get("T_cc_start", T_cc)
        if "flooded_start" in steady.component.by_name:
            running = steady.at(T_cc, inputs)
            hottest = next((name for name in ("T_source", "T_evap") if name in first), None)
            rise = running[hottest] - T_cc if hottest else 0.0
            start["flooded_start"] = float(bool(hottest and rise > 1.0 and first[hottest] - T_cc < _COLD_BELOW * rise))
            excess = first.get("T_source", math.nan) - steady.at(T_cc, inputs | start)["T_source"]
            start["dT_source_start"] = min(max(excess, -200.0), 200.0) if abs(excess) > _UNSETTLED else 0.0
    return {name: value for name, value in start.items() if name not in plant.settings}


@dataclass
class Played:
    readings: np.ndarray  # a row for each of Steps.rows that was reached, a column for each sensor
    failure: str | None = None
    warnings: list[str] = field(default_factory=list)


def play(
    fmu: Unpacked,
    parameters: Mapping[str, float],
    steps: Steps,
    sensors: Sequence[str],
    tolerance: float,
    on_step: Callable[[], object] = lambda: None,
) -> Played:
    readings, failure = [], None
    wanted = np.zeros(len(steps.times), bool)
    wanted[steps.rows] = True
    times, inputs = (steps.times - steps.times[0]).tolist(), steps.inputs.tolist()
    with closing(Unit(fmu, "plant")) as plant:
        read = plant.reader([SENSOR if name == "T_cc" and SENSOR in fmu.variables else name for name in sensors])
        write = plant.writer(steps.names)
        try:
            plant.initialize(0.0, parameters, dict(zip(steps.names, inputs[0], strict=True)), tolerance)
            readings.append(read())
            for (time, end), row, is_read in zip(pairwise(times), inputs, wanted[1:].tolist(), strict=True):
                write(row)
                plant.step(time, end - time)
                if is_read:
                    readings.append(read())
                on_step()
        except LhpError as error:
            failure = str(error)
    return Played(np.reshape(readings, (-1, len(sensors))), failure, plant.warnings)
