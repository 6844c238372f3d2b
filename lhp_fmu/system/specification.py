"""What a loop is to do. `design`, `tune` and `verify` share it, and a parameter file carries it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from ..core.component import ZERO_CELSIUS, unit_suffix
from ..core.errors import LhpError
from ..io.entries import Span, as_number, as_span, spelled_as
from ..io.hardware import IDEAL, Hardware, read_hardware
from ..io.in_memory import InMemory, TomlLike, kind_of
from ..io.quantities import quantity
from ..io.toml_files import name_or_file, path_from
from ..plants.parameters import OPERATING_POINT, PAPER_RANGE
from ..plants.signals import CONTROLLABLE, SIGNALS, usual_value

RAMP_TIME = 600.0  # s
RAMP_TIMES = (0.1, 86400.0)  # s, the shortest and the longest
_PREFIX = "operating_"
SET_KEYS = ("controlled", "T_set", *(_PREFIX + name for name in PAPER_RANGE))  # --set may give these too
FILE_KEYS = ("hardware", "requirements", "ramp_time", *SET_KEYS)
_AROUND_ONE_LOAD = 0.2  # share of that load
_ROUNDING = 1e-6
_LOAD_SHARES = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)  # denser at the low end, where the loop changes most


def celsius(T: float) -> str:
    return f"{round(T - ZERO_CELSIUS, 2) + 0.0:.4g} degC"


class Condition(NamedTuple):
    """The disturbances and the set point at one point of the operating range."""

    Q_evap: float
    T_sink: float
    T_amb: float
    T_set: float

    def __str__(self) -> str:
        return f"{self.Q_evap:.4g} W, sink {celsius(self.T_sink)}, ambient {celsius(self.T_amb)}"


def as_table(conditions: list[Condition]) -> dict[str, np.ndarray]:
    return dict(zip(Condition._fields, np.array(conditions).T, strict=True))


@dataclass(frozen=True)
class Bound:
    name: str  # of a plant's output, a score or a stability margin
    unit: str  # as the user stated it. The ends are in SI.
    low: float = -math.inf
    high: float = math.inf
    to_si: tuple[float, float] = (1.0, 0.0)  # the factor and the offset of that unit

    def __str__(self) -> str:
        if math.isinf(self.low) or math.isinf(self.high):
            return f"{self.name} {self.limits}"
        return f"{self.shown(self.low):g} <= {self.name} <= {self.with_unit(self.high)}"

    @property
    def limits(self) -> str:
        if math.isinf(self.low) or math.isinf(self.high):
            return f"<= {self.with_unit(self.high)}" if math.isinf(self.low) else f">= {self.with_unit(self.low)}"
        return f"{self.shown(self.low):g} to {self.with_unit(self.high)}"

    def shown(self, value: Any) -> Any:
        return np.round((value - self.to_si[1]) / self.to_si[0], 10) + 0.0

    def with_unit(self, value: float, digits: int = 5) -> str:
        return f"{self.shown(value):.{digits}g}{unit_suffix(self.unit)}"

    def margin(self, value: float) -> float:
        """The distance to the nearer end, which is negative outside."""
        below = math.inf if math.isinf(self.low) else value - self.low
        return min(below, math.inf if math.isinf(self.high) else self.high - value)


def requirement_texts(stated: object, place: str) -> tuple[str, ...]:
    """In the form of --require, from a dict, a list of such texts, or one."""

    def text_of(name: object, value: object) -> str:
        if isinstance(value, list | tuple):
            value = ":".join("" if end is None or end in (-math.inf, math.inf) else str(end) for end in value)
        return str(name) if value is True else f"{name}={value}"

    if isinstance(stated, Mapping):
        return tuple(text_of(*entry) for entry in stated.items())
    texts = [stated] if isinstance(stated, str) else stated
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise LhpError(f"{place} is {kind_of(stated)}. Give a dict of bounds by name, or a list of NAME=LOW:HIGH.")
    return tuple(texts)


def as_ramp_time(value: object, place: str) -> float:
    time = quantity(value, "s", place)[0]
    if not RAMP_TIMES[0] <= time <= RAMP_TIMES[1]:
        raise LhpError(f"{place} is {time:g} s. Give {RAMP_TIMES[0]:g} to {RAMP_TIMES[1]:g} s.")
    return time


@dataclass(frozen=True)
class Specification:
    """Where no range or set point is stated, the paper's stands in."""

    ranges: Mapping[str, Span] = field(default_factory=dict)  # by disturbance
    T_set: float | None = None
    controlled: str = "T_cc"  # the signal that T_set is the set point of
    ramp_time: float = RAMP_TIME  # s, from one end of the range to the other
    hardware: TomlLike | InMemory | None = None  # as the user gave it
    requirements: tuple[str, ...] = ()  # as --require takes them
    # What those mean for one plant; see with_requirements
    bounds: tuple[Bound, ...] = ()
    survival_bound: Bound | None = None  # on the payload while its load is off
    required_cases: frozenset[str] = frozenset()  # the optional cases that must pass
    fastest_ramp: float | None = None  # s; a ramp over all loads in this time must pass

    @cached_property
    def devices(self) -> Hardware | None:
        if self.hardware is None or (isinstance(self.hardware, str) and self.hardware.lower() == IDEAL):
            return None
        return read_hardware(self.hardware)

    @property
    def set_point(self) -> float:
        return self.T_set or OPERATING_POINT.T_set

    def span(self, name: str) -> Span:
        return self.ranges.get(name, PAPER_RANGE[name])

    def usual(self, name: str) -> float:
        """The set point, or the middle of a disturbance's range."""
        if name == "T_set":
            return self.set_point
        return fmean(self.ranges[name]) if name in self.ranges else usual_value(name)

    def covers(self, name: str, low: float, high: float) -> bool:
        first, last = self.ranges.get(name, (low, high))
        return first - _ROUNDING <= low and high <= last + _ROUNDING

    def at(self, load: float, sink: float, ambient: float | None = None) -> Condition:
        """Each argument is a share of its range. Unless it is given, the ambient is as cold or as hot as the sink."""
        shares = {"Q_evap": load, "T_sink": sink, "T_amb": sink if ambient is None else ambient}
        values = {name: float(np.interp(share, (0.0, 1.0), self.span(name))) for name, share in shares.items()}
        return Condition(**values, T_set=self.set_point)

    @property
    def grid(self) -> list[Condition]:
        """Where the linear models are taken. It holds every corner and the centre."""
        inside = (self.at(load, sink) for sink, load in product((0.0, 0.5, 1.0), _LOAD_SHARES))
        corners = (self.at(*shares) for shares in product((0.0, 1.0), repeat=3))
        return list(dict.fromkeys([*inside, *corners]))

    @property
    def range_in_words(self) -> str:
        loads = " to ".join(dict.fromkeys(f"{load:g}" for load in self.span("Q_evap")))
        sinks, ambients = (" to ".join(dict.fromkeys(map(celsius, self.span(name)))) for name in ("T_sink", "T_amb"))
        return f"{loads} W, a sink of {sinks} and an ambient of {ambients}"

    def requiring(self, stated: object, place: str) -> "Specification":
        """Each new requirement replaces that of the same name, and NAME=false lifts it. The others stay."""

        def name_in(text: str) -> str:
            return text.partition("=")[0].strip().lower().replace("_", "-")

        new = requirement_texts(stated, place)
        kept = (text for text in self.requirements if name_in(text) not in map(name_in, new))
        return replace(self, requirements=(*kept, *new))

    def with_ranges_from(self, seen: Mapping[str, Span]) -> "Specification":
        """`seen` stands in where no range is stated. A single load is widened, so that a scenario can vary it."""
        ranges = {name: seen[name] for name in PAPER_RANGE if name in seen}
        low, high = ranges["Q_evap"]
        if high - low < _AROUND_ONE_LOAD * high:
            ranges["Q_evap"] = (1.0 - _AROUND_ONE_LOAD) * low, (1.0 + _AROUND_ONE_LOAD) * high
        return replace(self, ranges=ranges | dict(self.ranges))

    def entries(self, folder: Path) -> dict[str, object]:
        """For a parameter file in `folder`."""
        hardware = self.hardware.value if isinstance(self.hardware, InMemory) else path_from(folder, self.hardware)
        controlled = None if self.controlled == "T_cc" else self.controlled
        stated = {"hardware": hardware, "T_set": self.T_set, "controlled": controlled}
        stated["ramp_time"] = self.ramp_time if self.ranges or self.ramp_time != RAMP_TIME else None
        stated["requirements"] = self.requirements or None
        ranges = {_PREFIX + name: span for name, span in self.ranges.items()}
        return {key: value for key, value in stated.items() if value is not None} | ranges

    def with_entry(self, key: str, value: object, place: str, folder: Path) -> "Specification":
        """`key` is one of FILE_KEYS. A file is found from `folder`."""
        if key == "T_set":
            return replace(self, T_set=_signal(key, key, as_number(key, value, place), place))
        if key == "controlled":
            return replace(self, controlled=as_controlled(value, f"{place}: controlled"))
        if key == "ramp_time":
            return replace(self, ramp_time=as_ramp_time(value, f"{place}: ramp_time"))
        if key == "requirements":
            return self.requiring(value, f"{place}: requirements")
        if key == "hardware" and isinstance(value, dict):
            return replace(self, hardware=InMemory(f"the hardware in {Path(place).name}", value))
        if key == "hardware":
            return replace(self, hardware=name_or_file(key, value, place, folder))
        name = key.removeprefix(_PREFIX)
        is_one_value = isinstance(value, int | float) or (isinstance(value, str) and not set(value) & set(":,"))
        low, high = (
            _signal(name, key, end, place) for end in as_span(key, [value] * 2 if is_one_value else value, place)
        )
        return replace(self, ranges={**self.ranges, name: (low, high)})


def _signal(name: str, key: str, value: float, place: str) -> float:
    signal = SIGNALS[name]
    low, hint = (1.0, " If it is in Celsius, add 273.15.") if signal.unit == "K" else (signal.low, "")
    if not low <= value <= signal.high:
        raise LhpError(
            f"{place}: {key} has the value {value:g}, but must lie from {low:g} to {signal.high:g} {signal.unit}.{hint}"
        )
    return value


def as_controlled(value: object, place: str) -> str:
    if not (name := spelled_as(str(value).strip(), CONTROLLABLE)):
        raise LhpError(f"{place} is {value!r}, which no controller holds. Give T_cc, or T_source for the payload.")
    return name
