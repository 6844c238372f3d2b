"""Single entries of a user's file or of --set: their names, numbers and ranges."""

import math
from collections.abc import Iterable

from ..core.errors import LhpError

Span = tuple[float, float]


def spelled_as(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` is, in any letter case unless that leaves a choice."""
    names = set(known)
    matches = [word] if word in names else [name for name in names if name.lower() == word.lower()]
    return matches[0] if len(matches) == 1 else None


def as_number(name: str, value: object, place: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise LhpError(f"{place}: {name} = {value!r} is not a number. Give it in SI, with a point and without a unit.")
    return number


def as_span(name: str, value: object, place: str) -> Span:
    if isinstance(value, str):  # from --set
        value = value.strip("[] ").replace(":", ",").split(",")
    if isinstance(value, list | tuple) and len(value) == 2:
        low, high = (as_number(name, end, place) for end in value)
        if low <= high:
            return low, high
    raise LhpError(f"{place}: {name} = {value!r} is no range. Give [LOW, HIGH].")
