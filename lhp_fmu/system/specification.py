"""What a parameter file is for: its plant, its operating range, and the controller that its gains belong to."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from ..controllers import CONTROLLER_NAMES
from ..core.errors import LhpError, suggestion
from ..io.entries import Span, as_number, as_span, spelled_as
from ..plants import MODELS
from ..plants.parameters import OPERATING_POINT, PAPER_RANGE
from ..plants.signals import CONTROLLABLE, SIGNALS, usual_value

OPERATING_PREFIX = "operating_"
OPERATING_KEYS = ("controlled", "T_set", *(OPERATING_PREFIX + name for name in PAPER_RANGE))  # --set may give these too
KEYS = ("model", "controller", "step", "hardware", *OPERATING_KEYS)
NO_CONTROLLER = "none"  # of a passive loop, which has no heater
_AROUND_ONE_LOAD = 0.2  # share of that load
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Purpose:
    """None, or no entry in `ranges`, where the file says nothing."""

    model: str | None = None
    controller: str | Path | None = None  # a built-in name, or a file
    step: float | None = None
    hardware: str | Path | Mapping[str, Any] | None = None  # a built-in set, a file, or the content of one
    T_set: float | None = None
    ranges: Mapping[str, Span] = field(default_factory=dict)  # by disturbance
    controlled: str | None = None

    @property
    def controlled_signal(self) -> str:
        """That T_set is the set point of."""
        return self.controlled or "T_cc"

    def span(self, name: str) -> Span:
        return self.ranges.get(name, PAPER_RANGE[name])

    def usual(self, name: str) -> float:
        """The set point, or the middle of a disturbance's range. Without one it is the paper's."""
        if name == "T_set":
            return self.T_set or OPERATING_POINT.T_set
        return fmean(self.ranges[name]) if name in self.ranges else usual_value(name)

    def covers(self, name: str, low: float, high: float) -> bool:
        first, last = self.ranges.get(name, (low, high))
        return first - _ROUNDING <= low and high <= last + _ROUNDING

    def with_ranges_from(self, seen: Mapping[str, Span]) -> "Purpose":
        """`seen` stands in where no range is stated. A single load is widened, so that a scenario can vary it."""
        ranges = {name: seen[name] for name in PAPER_RANGE if name in seen}
        low, high = ranges["Q_evap"]
        if high - low < _AROUND_ONE_LOAD * high:
            ranges["Q_evap"] = (1.0 - _AROUND_ONE_LOAD) * low, (1.0 + _AROUND_ONE_LOAD) * high
        return replace(self, ranges=ranges | dict(self.ranges))

    def entries(self, folder: Path) -> dict[str, object]:
        """For a parameter file in `folder`."""
        stated = {key: value for key, value in vars(self).items() if key != "ranges" and value is not None}
        entries = {
            key: _path_from(folder, value) if isinstance(value, Path) else value for key, value in stated.items()
        }
        return entries | {OPERATING_PREFIX + name: span for name, span in self.ranges.items()}


def _path_from(folder: Path, path: Path) -> str:
    with suppress(ValueError):  # on Windows, no path leads to another drive
        path = Path(os.path.relpath(path.resolve(), folder.resolve()))
    return path.as_posix()


def _signal(name: str, key: str, value: float, place: str) -> float:
    signal = SIGNALS[name]
    low = 1.0 if signal.unit == "K" else signal.low
    if not low <= value <= signal.high:
        celsius = " If it is in Celsius, add 273.15." if signal.unit == "K" else ""
        raise LhpError(
            f"{place}: {key} has the value {value:g}, but must lie from {low:g} to {signal.high:g} "
            f"{signal.unit}.{celsius}"
        )
    return value


def _name_or_file(key: str, value: object, place: str, folder: Path) -> str | Path:
    if not isinstance(value, str) or not value.strip():
        raise LhpError(f"{place}: {key} = {value!r} must be a name or a file's path, in quotes.")
    text = value.strip()
    return folder / text if Path(text).suffix else text.lower()


def as_controlled(value: object, place: str) -> str:
    if not (name := spelled_as(str(value).strip(), CONTROLLABLE)):
        raise LhpError(f"{place} is {value!r}, which no controller holds. Give T_cc, or T_source for the payload.")
    return name


def with_entry(purpose: Purpose, key: str, value: object, place: str, folder: Path) -> Purpose:
    """`key` is one of KEYS. A file is found from `folder`."""
    if key.startswith(OPERATING_PREFIX):
        name = key.removeprefix(OPERATING_PREFIX)
        is_one_value = isinstance(value, int | float) or (isinstance(value, str) and not set(value) & set(":,"))
        ends = as_span(key, [value, value] if is_one_value else value, place)
        low, high = (_signal(name, key, end, place) for end in ends)
        return replace(purpose, ranges={**purpose.ranges, name: (low, high)})
    if key == "T_set":
        return replace(purpose, T_set=_signal(key, key, as_number(key, value, place), place))
    if key == "controlled":
        return replace(purpose, controlled=as_controlled(value, f"{place}: controlled"))
    if key == "step":
        if (step := as_number(key, value, place)) <= 0.0:
            raise LhpError(f"{place}: step = {value!r} must be a positive number of seconds.")
        return replace(purpose, step=step)
    if key == "hardware":
        return replace(purpose, hardware=value if isinstance(value, dict) else _name_or_file(key, value, place, folder))
    choice = _name_or_file(key, value, place, folder)
    known = MODELS if key == "model" else (*CONTROLLER_NAMES, NO_CONTROLLER)
    if choice not in known and (key == "model" or isinstance(choice, str)):
        raise LhpError(f"{place}: there is no {key} '{value}'. {suggestion(str(value), known)}")
    return replace(purpose, model=str(choice)) if key == "model" else replace(purpose, controller=choice)
