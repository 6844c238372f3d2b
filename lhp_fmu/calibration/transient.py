"""Bounded least squares of a plant's response against whole logs.

As in the steady fit, the unknowns are logarithms with a weak pull toward their start. Each sensor counts by its own
scatter, and by how far its residuals are correlated from row to row, which is found anew between the rounds.
"""

import math
import queue
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from tqdm import tqdm

from ..core.errors import LhpError
from ..inputs.logs import Log
from ..simulation.playback import Steps, play, start_of, steps_of
from ..simulation.replay import playable
from ..simulation.unit import Unpacked
from ..slaves.recipe import Recipe
from ..system.isolation import Worker, core_count
from ..system.settings import parameter_values
from .fit import FITTED, PULL, REACH, Fit, fit_of
from .guesses import first_guesses

_EXTENDED = (*FITTED["extended"], "C_source", "R_source", "C_wall", "tau_sensor")
FITTED_TO_LOGS = {
    "paper": ("R_wick", "k_2phi", "k_sc", "k_ll"),
    "fixed-flow": ("R_wick", "k_2phi", "k_sc", "k_ll", "mdot_fixed", "C_cc"),
    "extended": _EXTENDED,
    "detailed": (
        *_EXTENDED,
        *("tau_load", "G_case", "C_mount", "G_mount", "G_mount_amb", "C_evap", "dT_nucleation"),
        *(
            "Q_dry",
            "dry_band",
            "G_dry",
            "tau_dry",
            "tau_rewet",
            "G_wall",
            "G_surface",
            "stirring",
            "surface_share",
            "tau_heater",
        ),
        *("k_vl", "k_plate", "G_inlet", "tau_stall"),
    ),
}
_TOLERANCE = 1e-6
# The optimizer's most evaluations, and its difference in the logarithms: for each first guess, and then for the best.
# A wide difference looks past a sudden event whose timing would trap the fit.
_ROUNDS = ((22, 0.01), (20, 0.04), (25, 0.01), (15, 0.003))
_ENOUGH_ROWS = 1000  # a longer log is thinned
_JUMPS = np.array([0.5, 0.5, 2.0, 0.1])  # of PLANT_INPUTS, in W and K
_OUTLYING = 1.5  # K; beyond this a residual counts less, as where a sudden event comes a row late
_LOST = 10.0  # K; what a row counts as that a failed run did not reach
_CC_COUNTS = 1.75  # times as much as another sensor, where the model cannot follow all: it is what is controlled
_MOST_CORRELATED = 30.0  # rows that count as one


def _thinned(log: Log) -> tuple[Steps, np.ndarray]:
    """The steps, and the log's rows that they read: those around each jump of an input, and ever fewer after it."""
    steps, count = steps_of(log), len(log.times)
    if count <= _ENOUGH_ROWS:
        return steps, np.arange(count)
    # A slow ramp counts each time that it crosses a level.
    moves, crossings = np.abs(np.diff(log.inputs, axis=0)), np.diff(np.floor(log.inputs / (4 * _JUMPS) + 0.37), axis=0)
    jumps, ramps = np.flatnonzero((moves > _JUMPS).any(axis=1)), np.flatnonzero(crossings.any(axis=1))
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
    totals = np.vstack([np.zeros(len(_JUMPS)), np.cumsum(steps.inputs * np.diff(steps.times)[:, None], axis=0)])[
        steps.rows[kept]
    ]
    spans = np.diff(times)[:, None]
    means = np.where(
        spans > 0.0, np.diff(totals, axis=0) / np.maximum(spans, 1e-300), steps.inputs[steps.rows[kept[:-1]]]
    )
    return Steps(times, np.maximum(means, steps.inputs.min(axis=0)), np.arange(len(kept))), kept


@dataclass(frozen=True)
class _Record:
    """One log, ready for many runs."""

    log: Log  # its first row alone, which sets the start
    steps: Steps
    sensors: list[str]
    measured: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, log: Log, plant: Recipe) -> "_Record":
        log, outputs = playable(log, plant)[0], plant.component().by_name
        steps, kept = _thinned(log)
        sensors = [name for name, values in log.sensors.items() if name in outputs and not np.isnan(values[kept]).all()]
        if not sensors:
            raise LhpError(
                f"{log.name} has no sensor to fit the {plant.name} plant to. Name one: --column THEIRS=T_cc."
            )
        spans = np.gradient(log.times[kept])
        first = replace(
            log, times=log.times[:1], inputs=log.inputs[:1], sensors={n: v[:1] for n, v in log.sensors.items()}
        )
        measured = np.column_stack([log.sensors[name][kept] for name in sensors])
        # Half by row and half by time, so that neither a dense start-up nor a long plateau is lost
        weights = np.sqrt(0.5 + 0.5 * spans / spans.mean())[:, None]
        return cls(first, steps, sensors, measured, weights)


@dataclass
class _Misfit:
    """Model minus measurement in K: an array for each sensor of each log. It lives in each worker."""

    plant: Recipe
    folder: Path
    records: Sequence[_Record]

    @cached_property
    def _fmu(self) -> Unpacked:
        return Unpacked(self.folder)

    def __call__(self, values: Mapping[str, float], shifts: Sequence[float]) -> tuple[list[np.ndarray], str | None]:
        plant, parts, failure = replace(self.plant, settings={**self.plant.settings, **values}), [], None
        parameters = parameter_values(plant.component())
        for record, shift in zip(self.records, shifts, strict=True):
            start = parameters | start_of(record.log, plant)
            start["T_cc_start"] += shift
            played = play(self._fmu, start, record.steps, record.sensors, _TOLERANCE)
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


_held: list[_Misfit] = []  # in a worker


def _evaluate(values: Mapping[str, float], shifts: Sequence[float]) -> tuple[list[np.ndarray], str | None]:
    return _held[0](values, shifts)


def _hold(misfit: _Misfit) -> None:
    _held[:] = [misfit]


@contextmanager
def _on_all_cores(misfit: _Misfit) -> Iterator[Callable[[Sequence[tuple]], list]]:
    free: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def evaluate(arguments: tuple) -> Any:
        worker = free.get()
        try:
            if not worker.calls:
                worker.call(_hold, misfit)
            return worker.call(_evaluate, *arguments)
        finally:
            free.put(worker)

    with ExitStack() as stack:
        for _ in range(core_count()):
            free.put(stack.enter_context(Worker()))
        threads = ThreadPoolExecutor(core_count())
        stack.callback(threads.shutdown, cancel_futures=True)
        yield lambda points: list(threads.map(evaluate, points))


def _spread(residuals: np.ndarray, sensor_error: float) -> float:
    """What one residual of this sensor is worth, in K."""
    power = float(np.mean(residuals**2))
    correlation = (
        max(float(np.mean(residuals[1:] * residuals[:-1])) / power, 0.0) if len(residuals) > 1 and power else 0.0
    )
    as_one = min((1.0 + correlation) / max(1.0 - correlation, 1e-3), _MOST_CORRELATED, len(residuals))
    return math.sqrt(max(power * as_one, sensor_error**2))


def fit_logs(
    plant: Recipe, logs: Sequence[Log], names: Sequence[str], sensor_error: float, folder: Path, progress: bool
) -> Fit:
    component, records = plant.component(), [_Record.of(log, plant) for log in logs]
    misfit, values, count = _Misfit(plant, folder, records), parameter_values(component), len(names)
    given = np.log([values[name] or 1e-3 for name in names])
    # After the parameters come the errors of each log's first T_cc, in units of the sensors' error.
    low = np.append(
        np.maximum(np.log([max(component.by_name[n].low, 1e-12) for n in names]), given - 1.5 * REACH) + 1e-9,
        [-5.0] * len(logs),
    )
    high = np.append(
        np.minimum(np.log([component.by_name[n].high for n in names]), given + 1.5 * REACH) - 1e-9, [5.0] * len(logs)
    )
    stiffness = np.append(np.full(count, 1.0 / PULL), np.ones(len(logs)))

    def point(x: np.ndarray) -> tuple[dict[str, float], list[float]]:
        return dict(zip(names, np.exp(x[:count]).tolist(), strict=True)), (sensor_error * x[count:]).tolist()

    def improve(x: np.ndarray, center: np.ndarray, spreads: np.ndarray, evaluations: int, difference: float) -> Any:
        def scaled(at: np.ndarray, parts: Sequence[np.ndarray]) -> np.ndarray:
            return np.concatenate(
                [*(part / spread for part, spread in zip(parts, spreads, strict=True)), (at - center) * stiffness]
            )

        def residuals(at: np.ndarray) -> np.ndarray:
            bar.update()
            return scaled(at, misfit(*point(at))[0])

        def jacobian(at: np.ndarray) -> np.ndarray:
            """Central differences, since one-sided ones lose their way in the fit's narrow valleys."""
            ends = np.clip(
                [at + sign * move for move in difference * np.eye(len(at)) for sign in (1.0, -1.0)], low, high
            )
            found = in_parallel([point(end) for end in ends])
            columns = []
            for index in range(len(at)):
                (above, failed_above), (below, failed_below) = found[2 * index : 2 * index + 2]
                upper, lower = ends[2 * index : 2 * index + 2]
                below = (
                    below if bool(failed_above) == bool(failed_below) else above
                )  # one failure says nothing of the slope
                columns.append((scaled(upper, above) - scaled(lower, below)) / (upper - lower)[index])
            return np.column_stack(columns)

        done = bar.n + evaluations
        result = least_squares(residuals, x, jacobian, bounds=(low, high), ftol=3e-4, max_nfev=evaluations)
        bar.update(done - bar.n)
        return result

    guesses = [
        {name: value for name, value in guess.items() if name in names and name not in plant.settings}
        for guess in first_guesses(logs, values)
    ]
    starts = np.unique(
        [
            np.clip(
                np.append(np.log([(values | guess)[name] or 1e-3 for name in names]), np.zeros(len(logs))), low, high
            )
            for guess in guesses
        ],
        axis=0,
    )
    total = len(starts) * _ROUNDS[0][0] + sum(evaluations for evaluations, _ in _ROUNDS[1:])
    with (
        _on_all_cores(misfit) as in_parallel,
        tqdm(total=total, desc="Fitting", disable=not progress, leave=False) as bar,
    ):
        trust = np.array([_CC_COUNTS if name == "T_cc" else 1.0 for record in records for name in record.sensors])
        alike = sensor_error * math.sqrt(_MOST_CORRELATED) / trust
        best, center = min(
            ((improve(start, start, alike, *_ROUNDS[0]), start) for start in starts), key=lambda pair: pair[0].cost
        )
        for evaluations, difference in _ROUNDS[1:]:
            spreads = np.array([_spread(part, sensor_error) for part in misfit(*point(best.x))[0]])
            weighted = np.maximum(spreads / trust, sensor_error)
            best = improve(best.x, center, weighted, evaluations, difference)
    parts, failure = misfit(*point(best.x))
    if failure:
        raise LhpError(
            f"no parameters were found with which the plant gets through the log. The best ends with: {failure}"
        )

    # The estimate's scatter under these weights, if each residual is uncertain by its spread
    slopes, sizes = best.jac[: -len(best.x)], [len(part) for part in parts]
    weak = np.diag(np.append(np.full(count, 1e-4), np.ones(len(logs))))
    inverse, noise = np.linalg.inv(slopes.T @ slopes + weak), slopes * np.repeat(spreads / weighted, sizes)[:, None]
    relative = np.sqrt(np.diag(inverse @ (noise.T @ noise + weak) @ inverse))[:count]
    return fit_of(names, point(best.x)[0], best.x[:count], relative, low[:count], high[:count])
