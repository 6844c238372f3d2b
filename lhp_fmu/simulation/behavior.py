"""Whether a closed loop oscillated, returned to its set point or saturated its heater, by absolute measures.

A loop is judged only in quiet stretches, in which no input changes quickly.
"""

from dataclasses import dataclass

import numpy as np

from .record import Columns
from .scores import asked_power, at_a_limit, control_error

BAND = 1.0  # K around the set point, into which a loop must return
SWING = 0.5  # K from peak to trough, above which a lasting movement of T_cc is an oscillation
SETTLING = 600.0  # s; after a shorter stretch, a loop need not be back yet
_GROWING_SWING = 0.05  # K; a smaller oscillation counts from here, if it grows
_HEATER_SWING = 0.9  # of the heater's range
_HEATER_AT_BOTH_LIMITS = 0.05  # of the time at each, which noise alone does not reach
_FEWEST_SWINGS = 4
_END = 0.1  # the share of a stretch in which the loop must be back
_LONG_SATURATION = 300.0  # s
# An input changes quickly if it moves further than this in a minute: in K, or as a share of the highest load.
_QUICK = {"Q_evap": 0.02, "T_sink": 1.0, "T_amb": 1.0, "T_set": 0.1}


@dataclass(frozen=True)
class Oscillation:
    swing: float  # K from peak to trough
    period: float  # s

    def __str__(self) -> str:
        return f"oscillates by {self.swing:.2g} K from peak to trough, with a period of about {self.period:.0f} s"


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


def _quick_changes(columns: Columns) -> dict[str, float]:
    return _QUICK | {"Q_evap": _QUICK["Q_evap"] * float(columns["Q_evap"].max())}


def quiet_stretches(columns: Columns) -> list[slice]:
    times = columns["time"]
    a_minute_ago = np.searchsorted(times, times - 60.0, "right").clip(1) - 1
    is_quiet = np.ones(len(times), bool)
    for name, most in _quick_changes(columns).items():
        is_quiet &= np.abs(columns[name] - columns[name][a_minute_ago]) <= most
    edges = np.flatnonzero(np.diff(is_quiet, prepend=False, append=False))
    return [slice(first, last) for first, last in edges.reshape(-1, 2).tolist() if last - first > 2]


def last_part(stretch: slice, share: float) -> slice:
    return slice(stretch.stop - max(round(share * (stretch.stop - stretch.start)), 1), stretch.stop)


def _is_on_off(columns: Columns, limits: tuple[float, float]) -> bool:
    return bool(np.logical_or(*at_a_limit(asked_power(columns), limits)).all())


def _oscillation_in(columns: Columns, stretch: slice, limits: tuple[float, float]) -> Oscillation | None:
    judged = last_part(stretch, 2 / 3)  # the first third is left to the transient
    times, error = columns["time"][judged], control_error(columns)[judged]
    # A slow input that turns round may take T_cc along.
    forced = sum(len(turning_points(columns[name][judged], most)) for name, most in _quick_changes(columns).items())
    first, second = (float(np.ptp(half)) for half in np.array_split(error, 2))
    is_on_off = _is_on_off(columns, limits)  # such a controller cycles by design, and may do so within the band
    turns = turning_points(error, 2.0 * BAND if is_on_off else SWING) if second > 0.5 * first else []
    if len(turns) < _FEWEST_SWINGS and second > 2.0 * first and not is_on_off:
        turns = turning_points(error, _GROWING_SWING)
    if len(turns) < _FEWEST_SWINGS and not is_on_off:
        power = asked_power(columns)[judged]
        low, high = np.quantile(power, [_HEATER_AT_BOTH_LIMITS, 1.0 - _HEATER_AT_BOTH_LIMITS])
        least = _HEATER_SWING * (limits[1] - limits[0])
        turns = turning_points(power, least) if high - low > least else []
    if len(turns) < _FEWEST_SWINGS + forced:
        return None
    return Oscillation(second, 2.0 * float(times[turns[-1]] - times[turns[0]]) / (len(turns) - 1))


def oscillation(columns: Columns, limits: tuple[float, float]) -> Oscillation | None:
    """The largest that does not die out: of T_cc, or of the heater from limit to limit."""
    found = (_oscillation_in(columns, stretch, limits) for stretch in quiet_stretches(columns))
    return max(filter(None, found), key=lambda entry: entry.swing, default=None)


def settled_ends(columns: Columns) -> list[slice]:
    """The ends of the quiet stretches that are long enough for a loop to return."""
    times = columns["time"]
    lasting = [part for part in quiet_stretches(columns) if times[part.stop - 1] - times[part.start] >= SETTLING]
    return [last_part(stretch, _END) for stretch in lasting]


def largest_error(columns: Columns, part: slice) -> float:
    """With its sign, which is positive where the CC is too warm."""
    error = control_error(columns)[part]
    return float(error[np.abs(error).argmax()])


def _longest_saturation(columns: Columns, limits: tuple[float, float]) -> tuple[float, str]:
    times, longest = columns["time"], []
    for is_there, side in zip(at_a_limit(asked_power(columns), limits), ("lower", "upper"), strict=True):
        first, last = np.flatnonzero(np.diff(is_there[:-1], prepend=False, append=False)).reshape(-1, 2).T
        longest.append((float((times[last] - times[first]).max(initial=0.0)), side))
    return max(longest)


def shortcomings(columns: Columns, limits: tuple[float, float]) -> list[str]:
    """What a run's scores may hide."""
    times, found = columns["time"], []
    duration = float(times[-1] - times[0])
    longest, side = _longest_saturation(columns, limits)
    total = float(np.diff(times)[np.logical_or(*at_a_limit(asked_power(columns), limits))[:-1]].sum())
    if longest >= min(_LONG_SATURATION, 0.5 * duration):
        found.append(
            f"The heater was saturated for {total:.0f} of {duration:.0f} s, and at its {side} limit for "
            f"{longest:.0f} s on end. It cannot control the loop during that time."
        )
    if abs(error := float(control_error(columns)[-1])) > BAND:
        found.append(f"The loop ended {abs(error):.3g} K {'above' if error > 0.0 else 'below'} its set point.")
    if lasting := oscillation(columns, limits):
        found.append(f"The loop {lasting}.")
    if found:
        found[-1] += " `lhp-fmu verify` names the likely cause."
    return found
