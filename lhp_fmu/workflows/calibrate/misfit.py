"""How far a plant is from measured logs, for many sets of parameters at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import LhpError
from ...io.logs import Log
from ...simulation.unit import Unpacked
from ...slaves.recipe import Recipe
from ...system.settings import parameter_values
from ..replay.command import playable
from ..replay.playback import Steps, play, start_of, steps_of

_ENOUGH_ROWS = 1000  # a longer log is thinned
_JUMPS, _JUMP_OF_OTHERS = {"Q_evap": 0.5, "T_sink": 0.5, "T_amb": 2.0}, 0.1  # W and K
_OUTLYING = 1.5  # K; beyond this a residual counts less, as where a sudden event comes a row late
_LOST = 10.0  # K; what a row counts as that a failed run did not reach


def _thinned(log: Log) -> tuple[Steps, np.ndarray]:
    """The steps, and the log's rows that they read: those around each jump of an input, and ever fewer after it."""
    steps, count = steps_of(log), len(log.times)
    if count <= _ENOUGH_ROWS:
        return steps, np.arange(count)
    inputs = np.column_stack([log.inputs[name] for name in steps.names])
    least = np.array([_JUMPS.get(name, _JUMP_OF_OTHERS) for name in steps.names])
    # A slow ramp counts each time that it crosses a level.
    moves, crossings = np.abs(np.diff(inputs, axis=0)), np.diff(np.floor(inputs / (4 * least) + 0.37), axis=0)
    jumps, ramps = np.flatnonzero((moves > least).any(axis=1)), np.flatnonzero(crossings.any(axis=1))
    after = np.unique(np.round(1.35 ** np.arange(math.log(count / 100) / math.log(1.35) + 1)).astype(int))
    evenly = np.linspace(0, count - 1, _ENOUGH_ROWS // 4).astype(int)
    sparse = [
        np.flatnonzero(~np.isnan(values))
        for values in log.sensors.values()
        if (~np.isnan(values)).sum() < _ENOUGH_ROWS // 4
    ]
    kept = np.unique(
        np.minimum(
            np.concatenate(
                [evenly, ramps[:: len(ramps) // _ENOUGH_ROWS + 1], jumps, (jumps[:, None] + after).ravel(), *sparse]
            ),
            count - 1,
        )
    )
    times = steps.times[steps.rows[kept]]
    totals = np.vstack([np.zeros(len(least)), np.cumsum(steps.inputs * np.diff(steps.times)[:, None], axis=0)])[
        steps.rows[kept]
    ]
    spans = np.diff(times)[:, None]
    means = np.where(
        spans > 0.0, np.diff(totals, axis=0) / np.maximum(spans, 1e-300), steps.inputs[steps.rows[kept[:-1]]]
    )
    return Steps(times, steps.names, np.maximum(means, steps.inputs.min(axis=0)), np.arange(len(kept))), kept


@dataclass(frozen=True)
class PreparedLog:
    """One log, ready for many runs."""

    log: Log  # its first row alone, which sets the start
    steps: Steps
    sensors: list[str]
    measured: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, log: Log, plant: Recipe) -> "PreparedLog":
        log, outputs = playable(log, plant)[0], plant.component().by_name
        steps, kept = _thinned(log)
        sensors = [name for name, values in log.sensors.items() if name in outputs and not np.isnan(values[kept]).all()]
        if not sensors:
            raise LhpError(
                f"{log.name} has no sensor to fit the {plant.name} plant to. Name one: --column THEIRS=T_cc."
            )
        spans = np.gradient(log.times[kept])
        measured = np.column_stack([log.sensors[name][kept] for name in sensors])
        # Half by row and half by time, so that neither a dense start-up nor a long plateau is lost
        weights = np.sqrt(0.5 + 0.5 * spans / spans.mean())[:, None]
        return cls(log.part(slice(1)), steps, sensors, measured, weights)


class Candidate(NamedTuple):
    values: Mapping[str, float]
    shifts: Sequence[float]  # K, of each log's first T_cc
    tolerance: float = 1e-6  # of the plant
    task: int = 0


Gaps = tuple[list[np.ndarray], str | None]  # an array for each sensor of each log, and why a run failed


@dataclass
class Misfit:
    """Model minus measurement in K. It is a task of the pool."""

    plant: Recipe
    folder: Path
    records: Sequence[PreparedLog]
    owner = None

    @cached_property
    def _fmu(self) -> Unpacked:
        return Unpacked(self.folder)

    def runner(self, progress_in: Path | None) -> "Misfit":
        return self

    def lost(self, error: LhpError, progress: int) -> Gaps:
        raise error

    def __call__(self, guess: Candidate) -> Gaps:
        plant = replace(self.plant, settings={**self.plant.settings, **guess.values})
        parameters = parameter_values(plant.component())
        parts, failure = [], None
        for record, shift in zip(self.records, guess.shifts, strict=True):
            start = parameters | start_of(record.log, plant)
            start["T_cc_start"] += shift
            played = play(self._fmu, start, record.steps, record.sensors, guess.tolerance)
            gaps = np.full(record.measured.shape, _LOST)
            gaps[: len(played.readings)] = played.readings - record.measured[: len(played.readings)]
            parts += [
                gap[~np.isnan(known)]
                for gap, known in zip(
                    (_OUTLYING * np.arcsinh(gaps / _OUTLYING) * record.weights).T, record.measured.T, strict=True
                )
            ]
            failure = failure or played.failure
        return parts, failure
