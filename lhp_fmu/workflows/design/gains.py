"""Chooses the gains of `pi` and of the outer loop from the plant's linear models over the whole operating range."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...controllers.laws import pi
from ...controllers.parts.outer_loop import MOST_PAYLOAD_GAIN
from ...plants.signals import HEATER, SENSOR
from ...system.loop_gain import LoopGain, delayed, frequencies_for, integrator
from ...system.requirements import USUAL_MARGINS
from ...system.steady_state.linearization import LinearPlant
from ..tune import cascade
from ..verify.criteria import margin_of

FILTER_RATIO = 4.0  # lower than usual, since the derivative also amplifies a real sensor's noise
_INTEGRAL_TIMES = (3.0, 6.0, 12.0, 25.0, 50.0)  # times the heater's and the sensor's lags
_DERIVATIVE_TIMES = (0.0, 0.25, 0.5, 0.75)  # likewise
_GAINS = np.geomspace(0.05, 20.0, 45)  # times the CC's heat capacity over those lags
_USUAL_GAIN = 0.35  # of those, where there is no linear model
_ENOUGH = 1.8  # a peak of the sensitivities, which gives a gain margin of 2.25 and a phase margin of 32 degrees
_WORTH_OF_THE_INTEGRAL = 0.25  # the gain counts for more, since it is what stabilizes a large excursion
_NEARLY = 1.05  # as robust as the most robust
GAIN_MARGIN, PHASE_MARGIN = 2.5, 40.0  # of the cascade, which leaves room for a real heater


@dataclass(frozen=True)
class Gains:
    gain: float
    integral_time: float
    derivative_time: float
    peak: float  # of |S| and |T|, over all frequencies and the points at which the loop is stable


def _peaks(loop: np.ndarray, gains: np.ndarray, growing_modes: int) -> np.ndarray:
    """For each gain. `loop` is the loop gain at a gain of 1."""
    closing = 1.0 + gains[:, None] * loop
    turns = np.angle(closing[:, 1:] / closing[:, :-1]).sum(axis=1) / np.pi  # the Nyquist criterion
    peaks = (np.maximum(np.abs(closing - 1.0), 1.0) / np.abs(closing)).max(axis=1)
    return np.where(np.round(turns) == growing_modes, peaks, np.inf)


def _response(plant: LinearPlant, step: float, dead_time: float) -> tuple[np.ndarray, np.ndarray, int]:
    frequencies = frequencies_for(step, np.linalg.eigvals(plant.A))
    response = plant.sampled_response(HEATER, [SENSOR], step, frequencies)[0]
    return frequencies, response * delayed(dead_time / step, step, frequencies), plant.growing_modes


def _law(integral_time: float, derivative_time: float, step: float, frequencies: np.ndarray) -> np.ndarray:
    sampling = step, delayed(1.0, step, frequencies), integrator(step, frequencies)
    return pi.frequency_response(integral_time, derivative_time, FILTER_RATIO, *sampling)


def choose_gains(plants: Sequence[LinearPlant], capacity: float, lag: float, step: float, dead_time: float) -> Gains:
    """Of the gains that are robust enough at every point, those that reject a change of the load best.

    Where none are stable everywhere, it takes those that are so at the most points.
    """
    if not plants:
        return Gains(_USUAL_GAIN * capacity / lag, _INTEGRAL_TIMES[2] * lag, 0.0, np.nan)
    responses = [_response(plant, step, dead_time) for plant in plants]
    gains, candidates, unstable = _GAINS * capacity / lag, [], []
    for integral_time, derivative_time in lag * np.array(list(product(_INTEGRAL_TIMES, _DERIVATIVE_TIMES))):
        peaks = np.ones((len(responses), len(gains)))
        for row, (frequencies, response, growing_modes) in zip(peaks, responses, strict=True):
            row[:] = _peaks(_law(integral_time, derivative_time, step, frequencies) * response, gains, growing_modes)
        unstable += np.isinf(peaks).sum(axis=0).tolist()
        where_stable = np.where(np.isinf(peaks), 1.0, peaks).max(axis=0).tolist()
        candidates += [
            Gains(gain, float(integral_time), float(derivative_time), peak)
            for gain, peak in zip(gains.tolist(), where_stable, strict=True)
        ]
    stablest = [gains for gains, count in zip(candidates, unstable, strict=True) if count == min(unstable)]
    allowed = max(_ENOUGH, _NEARLY * min(gains.peak for gains in stablest))
    robust = (gains for gains in stablest if gains.peak <= allowed)
    return max(robust, key=lambda gains: gains.gain / gains.integral_time**_WORTH_OF_THE_INTEGRAL)


def has_the_margins(gains: Gains, plants: Sequence[LinearPlant], step: float, dead_time: float) -> bool:
    """Those that the verdict asks for, at every point."""
    for plant in plants:
        frequencies, response, growing_modes = _response(plant, step, dead_time)
        law = _law(gains.integral_time, gains.derivative_time, step, frequencies)
        loop = LoopGain(frequencies, gains.gain * law * response, growing_modes)
        if not loop.is_stable() or any(margin_of(loop.margins(), bound.name) < bound.low for bound in USUAL_MARGINS):
            return False
    return True


def choose_outer_gains(
    plants: Sequence[LinearPlant], inner: Gains, lag: float, conditions: cascade.Conditions, holds_the_payload: bool
) -> dict[str, float]:
    """Where the design holds the payload, also the inner gains that suit that. Otherwise they stay the CC's."""
    start = vars(inner) | {
        "filter_ratio": FILTER_RATIO,
        "setpoint_weight": pi.SETPOINT_WEIGHT,
        "payload_filter_time": 0.5 * lag,
    }
    free = {"payload_gain": (0.0, MOST_PAYLOAD_GAIN), "payload_reset_time": (lag, 200.0 * lag)}
    if holds_the_payload:
        free |= {
            "gain": (0.5 * inner.gain, 2.0 * inner.gain),
            "integral_time": (inner.integral_time, 50.0 * lag + inner.integral_time),
            "derivative_time": (0.0, lag),
        }
    chosen = cascade.choose_cascade(plants, start, free, conditions)
    return chosen and chosen | {"payload_filter_time": start["payload_filter_time"]}
