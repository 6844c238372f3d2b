"""What can go wrong with a time column without any cell being wrong."""

from collections.abc import Mapping
from datetime import date

import numpy as np

_DAY = 86400.0
_DAY_SERIALS = ((36526, 73051), (730486, 767011))  # the years 2000 to 2099, in spreadsheets and in MATLAB
_AN_HOUR = 0.045  # of a day, and a little more
_SHORTEST_STEP, _SHORTEST_LOG = 0.9e-3, 10.0  # s; days that are taken for seconds fall below both
_A_LOG = 20  # rows
_HOUR = 3600.0
_CHANGING_MONTHS = (3, 4, 9, 10, 11)
_NIGHT = 6 * _HOUR  # from 23 o'clock


def is_day_serial(number: float) -> bool:
    return any(first < number < last for first, last in _DAY_SERIALS)


def clock_changes(seconds: np.ndarray, clocks: np.ndarray, ordinals: np.ndarray | None) -> np.ndarray:
    """For each row, by how much the clock was put forward before it: by an hour, on the hour, in spring or autumn."""
    steps, changes = np.diff(seconds), np.zeros(len(seconds))
    usual = steps[(steps > 0.0) & (steps <= 0.5 * _HOUR)]
    if not len(usual):
        return changes
    longest = 1.5 * np.median(usual)
    at_night = (clocks[1:] + _HOUR) % _DAY < _NIGHT
    for change in (_HOUR, -_HOUR):
        true_steps = steps - change
        on_the_hour = (clocks[1:] % _HOUR <= true_steps) & at_night
        for index in np.flatnonzero((true_steps > 0.0) & (true_steps <= longest) & on_the_hour) + 1:
            if ordinals is None or date.fromordinal(ordinals[index]).month in _CHANGING_MONTHS:
                changes[index] = change
    return changes


def looks_like_days(times: np.ndarray, in_workbook: bool) -> bool:
    """A spreadsheet's times without their format are days since 1900, or shares of a day."""
    times = times[np.isfinite(times)]
    if len(times) < 2 or not (times % 1).any():
        return False
    if is_day_serial(times[0]) and times[-1] - times[0] < 100:
        return True

    def has_more_decimals(count: int) -> bool:
        return bool(np.abs(times * 10**count - np.round(times * 10**count)).max() > 1e-3)

    whole_seconds = np.abs(times * _DAY - np.round(times * _DAY)).max() < 0.06
    is_odd = has_more_decimals(2) and (whole_seconds or times[0] > 0.0 or times.max() < 0.1)
    if times.max() < 1.0 and (in_workbook or is_odd):
        return True
    return bool(has_more_decimals(4) and whole_seconds and (times.max() < 3.0 or np.median(np.diff(times)) < _AN_HOUR))


def absurd_span(times: np.ndarray, seconds_each: float) -> float:
    """The span in seconds if no logger would have written these rows in it, and else 0."""
    times = times[np.isfinite(times)]
    if len(times) < 3:
        return 0.0
    span = float(times[-1] - times[0]) * seconds_each
    step = span / (len(times) - 1)
    is_a_date = seconds_each != _DAY and is_day_serial(times[0]) and step < _AN_HOUR * seconds_each / 3
    is_too_short = is_a_date or (step < _SHORTEST_STEP and span < _SHORTEST_LOG)
    return span if span > 0.0 and (is_too_short or (step > 2 * _DAY and len(times) >= _A_LOG)) else 0.0


def first_lost_row(times: np.ndarray, signals: Mapping[str, np.ndarray], stamped: bool) -> int | None:
    """Two rows at one time are a jump. More, or two at every tick of a clock, show that the clock is too coarse."""
    same = np.diff(times) == 0.0
    if not same.any() or not signals:
        return None
    changes = np.zeros(len(same), bool)
    for values in signals.values():
        changes |= np.abs(np.diff(values)) > 0.0
    group = np.cumsum(~same)
    for crowded in np.flatnonzero(np.bincount(group[same & changes]) > 1)[:1]:
        return int(np.flatnonzero(same & changes & (group == crowded))[0]) + 1
    ticks = np.diff(times)[~same]
    is_regular = stamped and len(ticks) and ticks[0] in (1.0, 60.0, _DAY) and (ticks == ticks[0]).all()
    every_tick = is_regular and same.sum() >= max(len(ticks) - 1, 2)
    # In a profile of steps, nothing changes from one jump to the next.
    return int(np.argmax(same)) + 1 if every_tick and changes[~same].any() else None
