"""Date-time stamps and clock readings to seconds since the first row."""

import re
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ..notes import note
from .numbers import BadCell
from .times import clock_changes

_STAMP = re.compile(
    r"(?:(.*?)(?:[T\s,]+|(?<=\d)[-_/@]))??(\d+):(\d\d)(?::(\d\d(?:[.,]\d+|:\d{3})?))?"
    r"\s*([AP]M)?\s*(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.I,
)
_WITHOUT_COLONS = re.compile(r"((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ -](\d\d)[-.]?(\d\d)[-.]?(\d\d(?:\.\d+)?Z?)")
_DATE_ALONE = re.compile(r"\d+[-/. ]+\w+[-/. ,]+\d+")
_GROUPED = re.compile(r"\d{1,3}([. ]\d{3})+(,\d*)?")  # a number, though it looks like a date
_YEAR_FIRST = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%b-%d")
_YEAR_LAST = ("%d.%m.", "%d/%m/", "%m/%d/", "%d-%m-", "%m-%d-", "%d-%b-", "%d %b ", "%b %d, ", "%d %B ", "%B %d, ")
_DATE_FORMATS = (
    *_YEAR_FIRST,
    *(start + year for year in ("%Y", "%y") for start in _YEAR_LAST),
    *(date_format.replace("Y", "y") for date_format in _YEAR_FIRST),
)
_ELAPSED_DAYS = re.compile(r"(\d+) (?:days?|d)")
_DAY = 86400.0
_NO_GAP = 300 * _DAY  # between two rows, which rules out a reading of the dates if another has none
_REMEDY = "Write it as 2025-01-31 14:05:00, or give seconds"


class Origin(NamedTuple):
    """When the first row was taken."""

    clock: float  # s since the start of its day
    days: tuple[int, ...]  # that day's ordinal, in each way to read its date; none if there is no date


class _Interpretation(NamedTuple):  # of the stamps, with their dates in one order
    seconds: np.ndarray
    clock_changes: list[str]  # in words
    first_days: tuple[int, ...]


def is_stamp(cell: Any) -> bool:
    if isinstance(cell, date | time | timedelta):
        return True
    if not isinstance(cell, str) or _GROUPED.fullmatch(cell.strip()):
        return False
    return bool(":" in cell or _DATE_ALONE.fullmatch(cell.strip()) or _WITHOUT_COLONS.fullmatch(cell.strip()))


def _split(cell: Any, index: int, dated: bool, unit: str = "") -> tuple[str, float]:
    """The date as written, or nothing, and the seconds since that day's start in UTC."""
    if isinstance(cell, timedelta):
        return "", cell.total_seconds()
    if isinstance(cell, date) and cell.year <= 1900:  # a workbook's duration of a day or more
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return "", (moment - datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)).total_seconds()
    text = str(cell).strip()
    if ":" not in text and (compact := _WITHOUT_COLONS.fullmatch(text)):
        text = compact.expand(r"\1-\2-\3 \4:\5:\6")
    match = _STAMP.fullmatch(text) if len(text) < 100 else None
    if not match:
        if _DATE_ALONE.fullmatch(text):
            return text, 0.0
        empty = "the cell is empty. Fill it, or delete the row"
        raise BadCell(index, f"'{text[:60]}' is not a date and time. {_REMEDY}" if text else empty)
    day, hours, minutes, seconds, half, sign, zone_hours, zone_minutes = match.groups()
    if not (day or dated or seconds or half):
        if unit in ("mm:ss", "min:s", "min"):
            hours, minutes, seconds = "0", hours, minutes
        elif unit not in ("hh:mm", "h:min", "h"):
            mend = 'Give --column "THEIRS=time [h]" for the first, or [min]'
            raise BadCell(index, f"'{text}' is ambiguous: hours and minutes, or minutes and seconds? {mend}")
    elif int(minutes) > 59 or (seconds and int(seconds[:2]) > 60):
        raise BadCell(index, f"'{text}' is no time on a clock. Correct the cell")
    hour = int(hours) % 12 + (12 if half.upper() == "PM" else 0) if half else int(hours)
    clock = 3600.0 * hour + 60 * int(minutes) + (float(seconds.replace(",", ".").replace(":", ".")) if seconds else 0.0)
    if sign:
        clock -= int(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    if day and "d" in day and (elapsed := _ELAPSED_DAYS.fullmatch(day)):
        return "", clock + _DAY * int(elapsed[1])
    return day or "", clock


def _day_numbers(days: Sequence[str], first_rows: Sequence[int]) -> list[np.ndarray]:
    """Each date as its ordinal, once for each format that fits them all."""
    readings, furthest = [], 0
    for date_format in _DATE_FORMATS:
        ordinals: list[int] = []
        with suppress(ValueError):
            for day in days:
                ordinals.append(datetime.strptime(day, date_format).toordinal())
            readings.append(np.array(ordinals))
        furthest = max(furthest, len(ordinals))
    if not readings:
        raise BadCell(first_rows[furthest], f"cannot read the date '{days[furthest]}'. {_REMEDY}")
    return readings


def _without_clock_changes(
    seconds: np.ndarray, clocks: np.ndarray, ordinals: np.ndarray | None
) -> tuple[np.ndarray, list[str]]:
    changes = clock_changes(seconds, clocks, ordinals)
    in_words = [
        f"the clock goes {'forward' if changes[index] > 0 else 'back'} to {clocks[index] // 3600:.0f} o'clock: "
        "took that as the change between winter and summer time, and kept the true time."
        for index in np.flatnonzero(changes)
    ]
    return seconds - np.cumsum(changes), in_words


def parse_stamps(cells: Iterable[Any], dates: Iterable[Any] | None, unit: str) -> tuple[np.ndarray, Origin]:
    """`dates` is a separate date column, if the file has one."""
    numbers: dict[str, int] = {}
    day_of_row, clock_of_row, first_rows = array("l"), array("d"), []
    date_of = lru_cache(16)(lambda cell: _split(cell, len(day_of_row), True)[0])
    for index, (cell, date_cell) in enumerate(zip(cells, repeat(None) if dates is None else dates, strict=False)):
        day, clock = _split(cell, index, dates is not None, unit.strip("[]() ").lower())
        day = day or ("" if dates is None else date_of(date_cell))
        if day not in numbers:
            numbers[day] = len(numbers)
            first_rows.append(index)
        day_of_row.append(numbers[day])
        clock_of_row.append(clock)
    days, which, clocks = list(numbers), np.array(day_of_row), np.array(clock_of_row)
    if days == [""]:
        wraps = (np.diff(clocks, prepend=clocks[0]) < -0.5 * _DAY) & (clocks.max() < _DAY)
        if wraps.any():
            note(f"the clock has no date, and goes back {wraps.sum()} time(s): took that as midnight.")
        seconds = np.round(clocks - clocks[0] + _DAY * np.cumsum(wraps), 6)
        # A clock that starts at 0 counts the time of the run.
        seconds, on_changes = _without_clock_changes(seconds, clocks, None) if clocks[0] else (seconds, [])
        note(*on_changes)
        return seconds, Origin(clocks[0], ())
    formats = _day_numbers(days, first_rows)
    by_spacing: dict[tuple[int, ...], list[np.ndarray]] = {}
    for ordinals in formats:
        by_spacing.setdefault(tuple(ordinals - ordinals[0]), []).append(ordinals)
    readings = []
    for spacing, alike in by_spacing.items():
        # A stamp has no more than microseconds, and rounding to them drops the subtraction's noise.
        seconds = np.round(_DAY * np.array(spacing)[which] + (clocks - clocks[0]), 6)
        corrected = (_without_clock_changes(seconds, clocks, ordinals[which]) for ordinals in alike)
        seconds, on_changes = max(corrected, key=lambda entry: len(entry[1]))
        readings.append(_Interpretation(seconds, on_changes, tuple(int(ordinals[0]) for ordinals in alike)))
    rising = [reading for reading in readings if (np.diff(reading.seconds) >= 0).all()] or readings[:1]
    first, *others = [reading for reading in rising if (np.diff(reading.seconds) < _NO_GAP).all()] or rising
    for other in others:
        for index in np.flatnonzero(other.seconds != first.seconds)[:1]:
            raise BadCell(index, f"the date '{days[which[index]]}' is ambiguous: day first, or month first? {_REMEDY}")
    if len(rising) > 1:
        note(f"dates such as '{days[0]}' read in two orders: took the one that leaves no gap of a year.")
    note(*first.clock_changes)
    return first.seconds, Origin(clocks[0], first.first_days)
