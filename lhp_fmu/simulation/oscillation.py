"""Finds a lasting oscillation of the controlled temperature or of the heater, in a stretch of a run.

What the inputs force, and what the hardware's noise and resolution cause, is no oscillation.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

BAND = 1.0  # K around the set point, into which a loop must return
LEAST_SWING = 0.1  # K from peak to trough, with ideal hardware
_LEAST_HEATER_SWING = 0.02  # of the heater's range
_UNDAMPED = 0.8  # of its height, that a swing keeps over two periods
_PERIODIC = 0.8  # the autocorrelation after one period, which filtered noise does not reach
_WINDOWS = (256, 2048)  # rows
_FEWEST_ROWS = 32
_LIMIT_TO_LIMIT = 0.9  # of the heater's range
_AT_BOTH_LIMITS = 0.05  # of the time at each
_MEMORY = 2 ** np.arange(11)  # rows, over which an input's past is averaged for the regression
_FITTED_ROWS = 20_000


@dataclass(frozen=True)
class Floors:
    """What the hardware does to a sound loop."""

    swing: float = LEAST_SWING  # K
    heater_resolution: float = 0.0  # W
    heater_period: float = 0.0  # s, of a heater that switches on and off
    resolutions: Mapping[str, float] = field(default_factory=dict)  # by the column of each reading


@dataclass(frozen=True)
class Oscillation:
    swing: float  # K from peak to trough
    period: float  # s
    heater_swing: float | None = None  # W, where only the heater shows it

    def __str__(self) -> str:
        how = (
            f"swings its heater by {self.heater_swing:.2g} W"
            if self.heater_swing
            else f"oscillates by {self.swing:.2g} K"
        )
        return f"{how} from peak to trough, with a period of about {self.period:.0f} s"


def averaged(values: np.ndarray, rows: int) -> np.ndarray:
    """Each entry is the mean of that many up to it."""
    if rows <= 1:
        return values
    sums = np.cumsum(np.pad(values - values[0], (rows, 0)))
    return values[0] + (sums[rows:] - sums[:-rows]) / rows


def turning_points(values: np.ndarray, least: float) -> list[int]:
    """The positions of the peaks and troughs that are at least `least` apart in height. Neither end counts."""
    if len(values) < 3 or np.ptp(values) <= least:
        return []
    slopes = np.sign(np.diff(values))
    candidates = [0, *(np.flatnonzero(slopes[1:] != slopes[:-1]) + 1).tolist(), len(values) - 1]
    heights = values.tolist()
    points: list[int] = []
    highest = lowest = direction = 0
    for index in candidates:
        highest = index if heights[index] > heights[highest] else highest
        lowest = index if heights[index] < heights[lowest] else lowest
        if direction >= 0 and heights[highest] - heights[index] > least:
            points += [highest] if direction else []
            direction, lowest = -1, index
        elif direction <= 0 and heights[index] - heights[lowest] > least:
            points += [lowest] if direction else []
            direction, highest = 1, index
    return points


def _goes_back_and_forth(values: np.ndarray) -> bool:
    changes = np.diff(values)
    return bool(np.count_nonzero(np.diff(np.sign(changes[np.abs(changes) > 1e-9]))) > 2)


def _forced_parts(signals: np.ndarray, inputs: Sequence[np.ndarray]) -> np.ndarray:
    """Of each signal, what a linear regression on the inputs' past explains. Only inputs that keep turning count."""
    turning = [values for values in inputs if _goes_back_and_forth(values)]
    forced, fitted = np.zeros_like(signals), slice(None, None, 1 + signals.shape[1] // _FITTED_ROWS)

    def regressors() -> Iterator[np.ndarray]:
        for values in turning:
            for rows in _MEMORY[len(values) > 8 * _MEMORY].tolist():
                yield (past := averaged(values, rows)) - past.mean()

    if columns := [regressor[fitted] for regressor in regressors()]:
        centered = signals - signals.mean(axis=1, keepdims=True)
        weights = np.linalg.lstsq(np.array(columns).T, centered[:, fitted].T, rcond=1e-6)[0]
        for weight, regressor in zip(weights, regressors(), strict=True):
            forced += np.outer(weight, regressor)
    return forced


def _of_the_temperature(times: np.ndarray, error: np.ndarray, least: float, is_held: bool) -> Oscillation | None:
    turns = np.array(turning_points(error, least), int)
    heights = np.abs(np.diff(error[turns]))
    if len(lasting := np.flatnonzero(heights[4:] >= _UNDAMPED * heights[:-4])):
        first = lasting[heights[lasting + 4].argmax()]
        return Oscillation(float(heights[first + 4]), 0.5 * float(times[turns[first + 4]] - times[turns[first]]))
    # Under constant inputs a single period tells, if the loop moves as much at the end as it did at the start.
    *earlier, last = (float(np.ptp(third)) for third in np.array_split(error, 3))
    if is_held and len(turns) > 1 and last > max(least, 0.5 * max(earlier)):
        return Oscillation(float(heights.max()), 2.0 * float(np.diff(times[turns]).mean()))
    return None


def _periodic(power: np.ndarray, least: float) -> tuple[slice, int] | None:
    """A window in which the power repeats itself without decaying, and its period in rows."""
    for width in sorted({min(width, len(power)) for width in (*_WINDOWS, len(power))}):
        starts = np.unique([*range(0, len(power) - width, width // 2), len(power) - width])
        windows, ramp = sliding_window_view(power, width)[starts], np.linspace(-1.0, 1.0, width)
        windows = windows - windows.mean(axis=1, keepdims=True) - np.outer(windows @ ramp / (ramp @ ramp), ramp)
        before, after = (half.std(axis=1) for half in np.array_split(windows, 2, axis=1))
        is_large = (np.sqrt(8.0) * after > least) & (np.ptp(windows, axis=1) > least) & (after > _UNDAMPED * before)
        lags = np.arange(width // 4)
        covariances = np.fft.irfft(np.abs(np.fft.rfft(windows[is_large], 2 * width)) ** 2)[:, lags] / (width - lags)
        for start, covariance in zip(starts[is_large].tolist(), covariances, strict=True):
            repeats = np.maximum.accumulate(covariance < 0.0) & (covariance > _PERIODIC * covariance[0])
            if repeats.any():
                first = int(repeats.argmax())
                return slice(start, start + width), first + int(covariance[first : first + 1 + first // 4].argmax())
    return None


def _steps_of_the_readings(power: np.ndarray, readings: Mapping[str, np.ndarray], floors: Floors) -> float:
    """W; by how much the controller answers one step of each sensor's resolution."""
    answer = 0.0
    for name, resolution in floors.resolutions.items():
        if (changes := np.diff(readings[name])).any():
            answer += resolution * abs(float(np.diff(power) @ changes / (changes @ changes)))
    return answer


def _step_of_the_heater(error: np.ndarray, power: np.ndarray, resolution: float) -> float:
    """K; the error that it takes for the controller to reach the heater's next level."""
    answer = float(np.abs(np.diff(power)).sum())
    return min(resolution * float(np.abs(np.diff(error)).sum()) / answer, BAND) if answer else 0.0


def _of_the_heater(
    times: np.ndarray, error: np.ndarray, power: np.ndarray, least: float, heater_range: float
) -> Oscillation | None:
    if len(power) >= _FEWEST_ROWS and np.ptp(power) > least and (found := _periodic(power, least)):
        window, rows = found
        return Oscillation(float(np.ptp(error[window])), float(rows * (times[1] - times[0])), np.ptp(power[window]))
    later = slice(len(power) // 3, None)
    low, high = np.quantile(power[later], [_AT_BOTH_LIMITS, 1.0 - _AT_BOTH_LIMITS])
    least = max(least, _LIMIT_TO_LIMIT * heater_range)
    if high - low > least and len(turns := turning_points(power[later], least)) > 3:  # periodic or not
        return Oscillation(float(np.ptp(error[later])), 2.0 * float(np.diff(times[later][turns]).mean()), high - low)
    return None


def oscillation_in(
    times: np.ndarray,
    error: np.ndarray,
    power: np.ndarray,
    inputs: Sequence[np.ndarray],
    readings: Mapping[str, np.ndarray],
    heater_range: float,
    floors: Floors,
) -> Oscillation | None:
    """`heater_range` is 0 for an on-off controller, which cycles by design, and may do so within the band."""
    rows = round(floors.heater_period / (times[1] - times[0]))
    signals = np.array([averaged(error, rows), averaged(power, rows)])
    forced = _forced_parts(signals, inputs)
    (own_error, own_power), (forced_swing, forced_power) = signals - forced, 0.5 * np.ptp(forced, axis=1)
    by_resolution = 2.0 * floors.heater_resolution + 3.0 * _steps_of_the_readings(power, readings, floors)
    least = floors.swing + 2.0 * _step_of_the_heater(error, power, floors.heater_resolution)
    least = least if heater_range else max(least, 2.0 * BAND)
    is_held = not any(np.ptp(values[len(values) // 3 :]) > 1e-9 for values in inputs)
    found = _of_the_temperature(times, own_error, least + forced_swing, is_held)
    if found or not heater_range:
        return found
    least_power = _LEAST_HEATER_SWING * heater_range + by_resolution + forced_power
    return _of_the_heater(times, error, own_power, least_power, heater_range)
