"""The sensors and the heater between plant and controller. docs/reference/hardware.md describes the file."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.errors import LhpError, suggestion
from ..plants.signals import ADDED_NAMES, SENSOR, SIGNALS
from .entries import Span, spelled_as
from .in_memory import InMemory, TomlLike, path_of
from .notes import collected
from .quantities import Number
from .toml_files import located, read_toml

SETS = Path(__file__).parent / "hardware_sets"
HEATER = "heater"
IDEAL = "ideal"  # the name for no hardware, where a parameter file names some
SENSED = tuple(name for name in SIGNALS if name not in ("T_set", "Q_cc", SENSOR, "regime", *ADDED_NAMES))
_LONGEST = 3600.0  # s, of a dead time or a period
_USUAL_ERROR, _USUAL_TIME = 3.0, 120.0  # K and s; more is questioned


@dataclass(frozen=True)
class Sensor:
    noise: float = 0.0  # one standard deviation
    noise_share: float = 0.0  # the same, as a share of the reading
    resolution: float = 0.0
    offset: Span = (0.0, 0.0)  # drawn for each sample, like the gain error
    gain_error: Span = (0.0, 0.0)
    dead_time: float = 0.0  # s
    absent: bool = False
    constant: float | None = None  # what an absent or lost sensor reads
    stuck_at: float = math.inf  # s
    lost_at: float = math.inf
    drift: float = 0.0  # in the signal's unit for each second
    drift_at: float | None = None  # s; None is from the start

    @property
    def fails(self) -> bool:
        return bool(self.drift) or min(self.stuck_at, self.lost_at) < math.inf


@dataclass(frozen=True)
class Heater:
    gain_error: Span = (0.0, 0.0)
    resolution: float = 0.0
    dead_time: float = 0.0
    period: float = 0.0  # s, at which it switches on and off; 0 for a heater that takes any power


@dataclass(frozen=True)
class Hardware:
    """With no name it is ideal, and only limits the heater, and lets `tune` disturb it."""

    name: str = field(default="", compare=False)
    sensors: Mapping[str, Sensor] = field(default_factory=dict)
    heater: Heater = Heater()
    # For a parameter file: a built-in set's name, or else all entries, since their own file may change or move
    stated: str | Mapping[str, Any] | None = field(default=None, compare=False)

    def sensor(self, signal: str) -> Sensor | None:
        """None where the file says nothing. Below a radiator, the sink's sensor sits on the plate."""
        return self.sensors.get(signal) or (self.sensors.get("T_sink") if signal == "T_plate" else None)

    @property
    def dead_time(self) -> float:
        """From T_cc to the heater's power, in s. A heater that switches adds half of its period."""
        return (self.sensor("T_cc") or Sensor()).dead_time + self.heater.dead_time + 0.5 * self.heater.period

    def lacks(self, signal: str) -> bool:
        return (self.sensor(signal) or Sensor()).absent

    @property
    def entries(self) -> dict[str, Any]:
        """Of a file that describes it."""
        return {"based_on": self.stated} if isinstance(self.stated, str) else dict(self.stated or {})

    def changed(self, name: str, changes: Iterable[tuple[str, str, object]]) -> "Hardware":
        """Each change is a section, a key and its value, as in a file."""
        entries = self.entries
        for device, key, value in changes:
            section = spelled_as(device, entries) or device
            kept = {word: entry for word, entry in entries.get(section, {}).items() if word.lower() != key}
            entries[section] = kept | {key: value}
        with collected():  # the user has heard of its odd values
            return read_hardware(InMemory(name, entries))


def _drawn(kind: Number, value: object, place: str) -> Span:
    ends = [kind.read(end, place) for end in (value if isinstance(value, list) else [value])]
    if not isinstance(value, list):
        if ends[0] < 0.0:
            raise LhpError(f"{place} = {value!r}: one value means plus or minus that. For a fixed one give [X, X].")
        return -ends[0], ends[0]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise LhpError(f"{place} = {value!r} must be [LOW, HIGH].")
    return ends[0], ends[1]


def _entry(key: str, value: object, unit: str, place: str) -> dict[str, Any]:
    if key == "absent":
        if str(value).lower() not in ("true", "false"):
            raise LhpError(f"{place} = {value!r} must be true or false.")
        return {key: str(value).lower() == "true"}
    most, usual = (100.0, _USUAL_ERROR) if unit == "K" else (1e5, math.inf)
    size, share = (
        Number(unit, 0.0, most, usually_below=usual, is_difference=True),
        Number("1", 0.0, 1.0, usually_below=0.5),
    )
    if key == "noise":
        is_share = str(value).rstrip().endswith("%")
        if is_share and unit == "K":
            raise LhpError(f'{place} = {value!r}: give the noise of a temperature in kelvin, as "20 mK".')
        noise = (share if is_share else size).read(value, place)
        return {"noise": 0.0 if is_share else noise, "noise_share": noise if is_share else 0.0}
    if key in ("offset", "gain_error"):
        kind = size if key == "offset" else share
        return {key: _drawn(replace(kind, low=-kind.high), value, place)}
    kinds = {
        "resolution": size,
        "drift": Number(f"{unit}/s", -1e5, 1e5, is_difference=True),
        "constant": Number(unit, -math.inf, math.inf),
        **dict.fromkeys(("late", "period"), Number("s", 0.0, _LONGEST, usually_below=_USUAL_TIME)),
        **dict.fromkeys(("stuck_at", "lost_at", "drift_at"), Number("s", -math.inf, math.inf)),
    }
    return {"dead_time" if key == "late" else key: kinds[key].read(value, place)}


def _changed(device: Any, table: Mapping[str, object], unit: str, place: str) -> Any:
    keys = ["late" if key == "dead_time" else key for key in vars(device) if key != "noise_share"]
    changes: dict[str, Any] = {}
    for word, value in table.items():
        key = spelled_as(word, keys)
        if not key:
            raise LhpError(f"{place}: there is no entry '{word}'. {suggestion(word, keys)}")
        if key in changes:
            raise LhpError(f"{place}: {key} is given twice. Keep one.")
        changes |= _entry(key, value, unit, f"{place}: {key}")
    return replace(device, **changes)


def read_hardware(choice: TomlLike | InMemory) -> Hardware:
    source = located(choice, SETS, "a hardware file", "hardware")
    path = path_of(source)
    entries = read_toml(source, "a section for each sensor and for the heater, or leave out --hardware")
    stated = path.stem if path.parent == SETS else dict(entries)
    base = Hardware()
    if key := spelled_as("based_on", entries):
        word, names = str(entries.pop(key)).strip(), [file.stem for file in SETS.glob("*.toml")]
        if not spelled_as(word, names):
            raise LhpError(f"{path}: based_on = {word!r} is no built-in set. {suggestion(word, names)}")
        base = read_hardware(SETS / f"{word.lower()}.toml")
    sensors, heater, done = dict(base.sensors), base.heater, set()
    for word, table in entries.items():
        name = spelled_as(word, (*SENSED, HEATER))
        if not isinstance(table, dict):
            raise LhpError(f"{path}: {word} stands outside a section. Put it below one such as [T_cc] or [heater].")
        if not name:
            raise LhpError(
                f"{path}: [{word}] is neither a sensor nor the heater. {suggestion(word, (*SENSED, HEATER))}"
            )
        if name in done:
            raise LhpError(f"{path}: [{name}] is given twice. Keep one.")
        done.add(name)
        if name == HEATER:
            heater = _changed(heater, table, "W", f"{path}, [{name}]")
        else:
            # A section for a sensor that the base lacks adds that sensor.
            sensor = replace(sensors.get(name, Sensor()), absent=False) if _adds(table) else sensors.get(name, Sensor())
            sensors[name] = _changed(sensor, table, SIGNALS[name].unit, f"{path}, [{name}]")
    return Hardware(path.stem if path.parent == SETS else path.name, sensors, heater, stated)


def _adds(table: Mapping[str, object]) -> bool:
    return [word.lower() for word in table] != ["constant"]
