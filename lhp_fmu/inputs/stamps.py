"""Date-time stamps and clock readings to seconds since the first row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from .numbers import BadCell

_STAMP = re.compile(
    r"(?:(.*?)[T\s,]+)??(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?", re.I
)
_DATE_ALONE = re.compile(r"\d+[-/. ]+\w+[-/. ,]+\d+")
_YEAR_FIRST = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d")
_YEAR_LAST = ("%d.%m.", "%d/%m/", "%m/%d/", "%d-%m-", "%m-%d-", "%d-%b-", "%d %b ", "%b %d, ", "%d %B ", "%B %d, ")
_DATE_FORMATS = (*_YEAR_FIRST, *(start + year for year in ("%Y", "%y") for start in _YEAR_LAST))
_MEND = "Write it as 2025-01-31 14:05:00, or give seconds"


def is_stamp(cell: Any) -> bool:
    if isinstance(cell, date | time | timedelta):
        return True
    return isinstance(cell, str) and bool(":" in cell or _DATE_ALONE.fullmatch(cell.strip())) and not _grouped(cell)


def _grouped(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{1,3}([. ]\d{3})+(,\d*)?", cell.strip()))


def _split(cell: Any, index: int, dated: bool) -> tuple[str, float]:
    """The date as written, or nothing, and the seconds since that day's start in UTC."""
    if isinstance(cell, timedelta):
        return "", cell.total_seconds()
    text = str(cell).strip()
    match = _STAMP.fullmatch(text) if len(text) < 100 else None
    if not match:
        if _DATE_ALONE.fullmatch(text):
            return text, 0.0
        raise BadCell(index, f"'{text[:60]}' is not a date and time. {_MEND}")
    day, hours, minutes, seconds, half, sign, zone_hours, zone_minutes = match.groups()
    if not (day or dated or seconds or half):
        raise BadCell(index, f"'{text}' is ambiguous: hours and minutes, or minutes and seconds? Write hh:mm:ss")
    hour = int(hours) % 12 + 12 * (half.upper() == "PM") if half else int(hours)
    clock = 3600.0 * hour + 60 * int(minutes) + (float(seconds.replace(",", ".")) if seconds else 0.0)
    if sign:
        clock -= int(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    return day or "", clock


def _day_numbers(days: Sequence[str]) -> list[np.ndarray]:
    """The days since the first row, once for each date format that fits all rows."""
    distinct = list(dict.fromkeys(days))
    if distinct == [""]:
        return [np.zeros(len(days))]
    readings, furthest = [], 0
    for date_format in _DATE_FORMATS:
        ordinals: dict[str, int] = {}
        with suppress(ValueError):
            for day in distinct:
                ordinals[day] = datetime.strptime(day, date_format).toordinal()
            readings.append(np.array([ordinals[day] for day in days]) - ordinals[days[0]])
        furthest = max(furthest, len(ordinals))
    if not readings:
        raise BadCell(days.index(distinct[furthest]), f"cannot read the date '{distinct[furthest]}'. {_MEND}")
    return readings


def parse_stamps(cells: Sequence[Any], dates: Sequence[Any] | None) -> np.ndarray:
    """`dates` is a separate date column, if the file has one."""
    days, clocks = zip(*(_split(cell, index, dates is not None) for index, cell in enumerate(cells)), strict=True)
    if dates is not None and not any(days):
        days = tuple(_split(cell, index, True)[0] for index, cell in enumerate(dates))
    # A stamp has no more than microseconds, and rounding to them drops the subtraction's noise.
    readings = [np.round(86400.0 * numbers + (np.array(clocks) - clocks[0]), 6) for numbers in _day_numbers(days)]
    first, *others = [seconds for seconds in readings if (np.diff(seconds) >= 0).all()] or readings[:1]
    for other in others:
        for index in np.flatnonzero(other != first)[:1]:
            raise BadCell(index, f"the date '{days[index]}' is ambiguous: day first, or month first? {_MEND}")
    return first
