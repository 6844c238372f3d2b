"""Reads what a loop must keep to, from --require, `requirements` or a drawing's [requirements]."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from ..core.component import Component
from ..core.errors import LhpError, suggestion
from ..io.entries import spelled_as
from ..io.in_memory import kind_of
from ..io.quantities import quantity
from .specification import Bound, Specification

RequirementsLike: TypeAlias = Mapping[str, object] | Sequence[str] | str

LOAD_OFF, COLD_START, SENSOR_STUCK, SENSOR_LOST = "load-off", "cold-start", "sensor-stuck", "sensor-lost"
SURVIVAL = "survival"
OPTIONAL_CASES = (LOAD_OFF, SURVIVAL, COLD_START, SENSOR_STUCK, SENSOR_LOST)
FASTEST_RAMP = "fastest-ramp"
RAMP_TIMES = (0.1, 86400.0)  # s, the shortest and the longest
# The scores of a run, which simulation/scores.py computes, and their headings
SCORES = {
    "max_error_K": "max error [K]",
    "rms_error_K": "RMS error [K]",
    "settling_time_s": "settling [s]",
    "heater_energy_J": "energy [J]",
    "heater_travel_W": "travel [W]",
    "time_saturated_s": "saturated [s]",
    "max_rate_K_per_min": "max rate [K/min]",
}
SCORE_UNITS = {key: heading.partition("[")[2].rstrip("]") for key, heading in SCORES.items()}
_FORM = 'Give LOW:HIGH, as in "T_source=19 degC:21 degC". One end may be empty.'


def _entries(stated: RequirementsLike, place: str) -> list[tuple[str, object]]:
    if isinstance(stated, Mapping):
        return [(str(name), value) for name, value in stated.items()]
    texts = [stated] if isinstance(stated, str) else stated
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise LhpError(f"{place} is {kind_of(stated)}. Give a dict of bounds by name, or a list of NAME=LOW:HIGH.")
    return [(name, value if equals else True) for name, equals, value in (text.partition("=") for text in texts)]


def _ends(value: object, unit: str, place: str, is_difference: bool) -> tuple[float, float]:
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise LhpError(f"{place} = {value!r} has no two ends. {_FORM}")
    low, high = (
        unbounded
        if end is None or str(end).strip() in ("", str(unbounded))
        else quantity(end, unit, place, is_difference)[0]
        for end, unbounded in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low > high or (math.isinf(low) and math.isinf(high)):
        raise LhpError(f"{place} = {value!r} {'does not rise' if low > high else 'bounds nothing'}. {_FORM}")
    return low, high


def _is_wanted(value: object, place: str) -> bool:
    if str(value).strip().lower() not in ("true", "false"):
        raise LhpError(f"{place} = {value!r}: this is a case and takes no bounds. Give its name alone, or true.")
    return str(value).strip().lower() == "true"


def _ramp_time(value: object, place: str) -> float:
    is_span = isinstance(value, list | tuple) or ":" in str(value)
    time = _ends(value, "s", place, False)[1] if is_span else 0.0 if value is True else quantity(value, "s", place)[0]
    if not RAMP_TIMES[0] <= time <= RAMP_TIMES[1]:
        raise LhpError(f'{place} needs a time from {RAMP_TIMES[0]:g} s to a day, as in "{FASTEST_RAMP}=60 s".')
    return time


def with_requirements(
    specification: Specification, stated: RequirementsLike | None, plant: Component, place: str = "--require"
) -> Specification:
    """A bound may be on a score, or on an output of this plant."""
    units = {name: plant.by_name[name].unit for name in plant.names("output")} | SCORE_UNITS
    known = [*units, *OPTIONAL_CASES, FASTEST_RAMP]
    bounds, cases, fastest_ramp = [], set(), None
    for word, value in _entries({} if stated is None else stated, place):
        name = spelled_as(word.strip(), known) or spelled_as(word.strip().replace("_", "-"), known)
        if not name:
            raise LhpError(
                f"{place}: '{word}' is no output of this plant, no score and no case. {suggestion(word, known)}"
            )
        if name == FASTEST_RAMP:
            fastest_ramp = _ramp_time(value, f"{place}: {name}")
        elif name in OPTIONAL_CASES:
            cases |= {name} if _is_wanted(value, f"{place}: {name}") else set()
        elif value is True:
            raise LhpError(f"{place}: {name} has no bounds. {_FORM}")
        else:
            unit, is_score = units[name] or "1", name in SCORES
            bounds.append(Bound(name, unit, *_ends(value, unit, f"{place}: {name}", is_score), is_score))
    distinct = tuple(dict.fromkeys(bounds))
    return replace(specification, bounds=distinct, required_cases=frozenset(cases), fastest_ramp=fastest_ramp)
