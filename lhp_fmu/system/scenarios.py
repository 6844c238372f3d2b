"""The built-in scenarios, and the user's own from a table. The paper prints none, so these are ours."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.component import ZERO_CELSIUS, Component
from ..core.errors import LhpError, suggestion
from ..core.profile import Profile
from ..io import flaws
from ..io.in_memory import InMemory, TableLike, as_source, is_path
from ..io.notes import note
from ..io.tables import Table, check_times, pointing_to_inspect, read_table, refuse_unused
from ..io.tables.sheets import SAMPLED_FROM
from ..plants.parameters import OPERATING_POINT, PAPER_RANGE
from ..plants.signals import ADDED_INPUTS, ADDED_NAMES, HEATER, SCENARIO_OUTPUTS, SIGNALS
from .specification import Specification

Level = tuple[float, ...]  # load in W, sink in degC and, in an open loop, heater in W

LEVELS = ((60, 0), (80, 0), (40, 0), (40, -10), (60, 10), (90, 5), (30, 0), (60, 0))
DEFAULT_STEP = 0.5  # s; the paper's law is stable here even behind a delay
_UNSTATED = Specification()
OWN_RANGE = "operating-range"
# The shares of the ranges of load and sink that it goes through. The ambient goes with the sink.
_SHARES = ((0.5, 0.5), (0.0, 0.0), (1.0, 0.0), (0.0, 0.0), (0.0, 1.0), (1.0, 1.0), (0.5, 0.5))
_HOLD = 300.0  # s


@dataclass(frozen=True)
class Scenario:
    name: str
    profile: Profile
    step: float  # the default communication step
    table: Table | None = None  # where it came from, without the cells
    cold_at: float | None = None  # the loop starts shut down at this temperature, in place of running at the set point

    @property
    def open_loop(self) -> bool:
        return "Q_cc" in self.profile.names

    @property
    def signals(self) -> dict[str, Sequence[float]]:
        """Those that act: an open loop has no use for a set point."""
        columns = zip(self.profile.names, self.profile.columns, strict=True)
        return {name: column for name, column in columns if name != "T_set" or not self.open_loop}

    def unheated(self) -> "Scenario":
        """As an open loop. Unless it drives the heater itself, that stays off."""
        return self if self.open_loop else self.with_input(HEATER, [0.0] * len(self.profile.times))

    def with_input(self, name: str, values: Sequence[float]) -> "Scenario":
        columns = dict(zip(self.profile.names, self.profile.columns, strict=True))
        return replace(self, profile=_profile(self.profile.times, columns | {name: values}))

    def with_set_points_moved(self, shift: float) -> "Scenario":
        moved = self.with_input("T_set", [value + shift for value in self.signals["T_set"]])
        return replace(moved, cold_at=self.cold_at and self.cold_at + shift)

    def for_the_inputs_of(self, plant: Component) -> "Scenario":
        """With a column for each added input that the plant has, and for no other."""
        columns = dict(zip(self.profile.names, self.profile.columns, strict=True))
        for added in ADDED_INPUTS:
            name, asked_by = added.name, added.asked_by
            if name in plant.by_name:
                columns.setdefault(name, [plant.by_name[name].start] * len(self.profile.times))
            elif columns.pop(name, None) is not None:
                remedy = f" To give it one: --set {asked_by}=1." if asked_by in plant.by_name else ""
                note(f"{name} of {self.name} is not used, since this plant has no such input.{remedy}")
        return replace(self, profile=_profile(self.profile.times, columns))

    def at_start(self) -> dict[str, float]:
        return dict(zip(self.profile.names, self.profile.at(self.profile.times[0]), strict=True))


def _profile(
    times: Sequence[float], given: dict[str, Sequence[float]], specification: Specification = _UNSTATED
) -> Profile:
    names = (*SCENARIO_OUTPUTS, *(name for name in (HEATER, *ADDED_NAMES) if name in given))
    columns = (given[name] if name in given else [specification.usual(name)] * len(times) for name in names)
    return Profile(names, times, tuple(columns))


def as_columns(profile: Profile) -> dict[str, np.ndarray]:
    """By their headings in a scenario's file."""
    signals = zip(profile.names, profile.columns, strict=True)
    return {"time [s]": np.array(profile.times)} | {f"{n} [{SIGNALS[n].unit}]": np.array(cells) for n, cells in signals}


def _through(points: Sequence[tuple[float, Level]]) -> Profile:
    loads, sinks, *heater = ([float(value) for value in column] for column in zip(*(p[1] for p in points), strict=True))
    given: dict[str, Sequence[float]] = {"Q_evap": loads, "T_sink": [ZERO_CELSIUS + sink for sink in sinks]}
    return _profile([float(time) for time, _ in points], given | ({"Q_cc": heater[0]} if heater else {}))


def _plateaus(levels: Sequence[Level], length: float, ramp: float = 0.0, end: float | None = None) -> Profile:
    points = []
    for number, level in enumerate(levels):
        points += [(number * length + (ramp if number else 0.0), level), ((number + 1) * length, level)]
    return _through([*points[:-1], (end or points[-1][0], levels[-1])])


def _orbit() -> Profile:
    period, points = 5400, []
    for time in range(0, 2 * period + 1, 30):
        sink = 8.0 * math.sin(2 * math.pi * time / period)
        before, after = (80 if 900 <= (time + shift) % period < 2700 else 40 for shift in (-1, 0))
        points += [(time, (load, sink)) for load in dict.fromkeys((before, after))]
    return _through(points)


def _open_loop() -> Profile:
    heater = OPERATING_POINT.Q_cc
    levels = [(60, 0, heater + change) for change in (0, 1, -1, 0)]
    levels += [(load, 0, heater) for load in (70, 50, 60)] + [(60, sink, heater) for sink in (5, -5, 0)]
    return _plateaus(levels, 800, end=7980)


def _duty() -> Profile:
    """As long as `ramps`, with other levels, ramps and holds: a test for a law that was tuned there."""
    points: list[tuple[float, Level]] = [(0, (50, 3))]
    for hold, ramp, level in (
        (500, 45, (75, 3)), (700, 90, (75, -6)), (900, 75, (35, -6)), (600, 40, (55, 2)), (1100, 120, (85, 8)),
        (800, 80, (45, 4)), (450, 30, (35, -3)), (950, 60, (70, -8)), (700, 50, (50, 3)),
    ):  # fmt: skip
        time, before = points[-1]
        points += [(time + hold, before), (time + hold + ramp, level)]
    return _through([*points, (7980, points[-1][1])])


def _set_points() -> Profile:
    levels = (27.0, 28.0, 25.0, 30.0, 26.5, 27.0)
    times = [400.0 * (number + end) for number in range(len(levels)) for end in (0, 1)]
    return _profile(times, {"T_set": [ZERO_CELSIUS + level for level in levels for _ in range(2)]})


def over_the_range(specification: Specification = _UNSTATED) -> Profile:
    times = [
        number * (_HOLD + specification.ramp_time) + offset for number in range(len(_SHARES)) for offset in (0.0, _HOLD)
    ]
    shares = dict(zip(("Q_evap", "T_sink"), np.repeat(_SHARES, 2, axis=0).T, strict=True))
    shares["T_amb"] = shares["T_sink"]
    return _profile(
        times, {n: np.interp(s, (0, 1), specification.span(n)).tolist() for n, s in shares.items()}, specification
    )


_COLD_AT = {"cold-start": ZERO_CELSIUS + 10.0}
BUILT_IN: dict[str, tuple[Callable[[], Profile], float]] = {
    "steps": (lambda: _plateaus(LEVELS, 100), 0.1),
    "ramps": (lambda: _plateaus(LEVELS, 1000, ramp=60, end=7980), DEFAULT_STEP),
    "orbit": (_orbit, DEFAULT_STEP),
    "corners": (lambda: _plateaus(((60, 0), (20, -15), (100, -15), (100, 15), (20, 15), (60, 0)), 400), DEFAULT_STEP),
    "duty": (_duty, DEFAULT_STEP),
    "setpoints": (_set_points, DEFAULT_STEP),
    "cold-start": (lambda: _plateaus(((40, 0), (60, 0)), 1200, ramp=60), DEFAULT_STEP),
    "open-loop": (_open_loop, 1.0),
    OWN_RANGE: (over_the_range, DEFAULT_STEP),
}


def _stays_in_range(
    profile: Profile, specification: Specification, names: Iterable[str] = ("Q_evap", "T_sink")
) -> bool:
    columns = dict(zip(profile.names, profile.columns, strict=True))
    return all(specification.covers(name, min(columns[name]), max(columns[name])) for name in names)


def default_scenario(usual: str, specification: Specification) -> str:
    """A command's usual one, unless that leaves the loop's operating range."""
    return usual if _stays_in_range(BUILT_IN[usual][0](), specification) else OWN_RANGE


def _built_in(name: str, specification: Specification) -> Scenario:
    """They are written for the paper's loop. For another, they are moved to its set point and into its range."""
    make, step = BUILT_IN[name]
    if name == OWN_RANGE:
        return Scenario(name, over_the_range(specification), step)
    profile = make()
    columns = dict(zip(profile.names, profile.columns, strict=True))
    shift = specification.usual("T_set") - OPERATING_POINT.T_set
    columns["T_set"] = [value + shift for value in columns["T_set"]]
    if not _stays_in_range(profile, specification, ["T_amb"]):
        del columns["T_amb"]
    is_another_range = any(specification.span(signal) != PAPER_RANGE[signal] for signal in ("Q_evap", "T_sink"))
    if not _stays_in_range(profile, specification) or (name == "corners" and is_another_range):
        for signal in ("Q_evap", "T_sink"):
            columns[signal] = np.interp(columns[signal], PAPER_RANGE[signal], specification.span(signal)).tolist()
        if "Q_cc" in columns:
            columns["Q_cc"] = [
                power * specification.usual("Q_evap") / OPERATING_POINT.Q_evap for power in columns["Q_cc"]
            ]
        note(f"The loads and sinks of {name} are scaled from the paper's operating range to the parameter file's.")
    cold_at = _COLD_AT[name] + shift if name in _COLD_AT else None
    return Scenario(name, _profile(profile.times, columns, specification), step, cold_at=cold_at)


def _mended(table: Table) -> Table:
    """Without rows that hold no signal, such as a logger's events, and with short gaps bridged."""
    signals = [name for name in table.columns if name != "time"]
    if "time" not in table.columns or not signals:
        raise table.lacks(f"A scenario needs time and at least one of {', '.join(SCENARIO_OUTPUTS)} and Q_cc.")
    check_times(table, signals)
    times = table.columns["time"]
    longest = flaws.longest_gap(times) if len(times) >= SAMPLED_FROM else flaws.SHORT_GAP
    filled = np.flatnonzero(~np.isnan([table.columns[name] for name in signals]).all(axis=0))
    if len(filled) > 1 and 0.0 < times[-1] - times[filled[-1]] <= longest and times[filled[-1]] > times[0]:
        note(f"{table.path.name} has no signal after row {table.rows[filled[-1]]}: the run ends there.")
        table = table.part(np.arange(len(times)) <= filled[-1])
    for name in signals:
        column, low, high = table.columns[name], SIGNALS[name].low, SIGNALS[name].high
        table.refuse((column < low) | (column > high), name, f"it must lie from {low:g} to {high:g}. Check its unit.")
        flaws.bridge(table, name, longest, "Fill the cell, or delete the row.")
    return table


def read_scenario(
    source: Path | InMemory,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    specification: Specification = _UNSTATED,
    encoding: str | None = None,
) -> Scenario:
    table = read_table(source, ("time", *SCENARIO_OUTPUTS, HEATER, *ADDED_NAMES), columns, sheet, encoding=encoding)
    with pointing_to_inspect(table.path):
        table = _mended(table)
    path, times = table.path, table.columns["time"]
    signals = {name: column for name, column in table.columns.items() if name != "time"}

    missing = [f"{n} = {specification.usual(n):g} {SIGNALS[n].unit}" for n in SCENARIO_OUTPUTS if n not in signals]
    if missing:
        note(f"Not in {path.name}, so held constant: {', '.join(missing)}.")
    if "Q_cc" in signals:
        note(f"{path.name} gives Q_cc, so the loop is open and no controller runs.")
    profile = _profile(times.tolist(), {name: column.tolist() for name, column in signals.items()}, specification)
    step = min(DEFAULT_STEP, float(times[-1] - times[0]) / 10)
    return Scenario(path.name, profile, step, replace(table, rows=(), columns={}, left_out={}))


def load_scenario(
    name_or_file: TableLike,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    specification: Specification = _UNSTATED,
    encoding: str | None = None,
) -> Scenario:
    if not is_path(name_or_file):
        return read_scenario(as_source(name_or_file, "scenario"), columns, sheet, specification, encoding)
    name, path = str(name_or_file).lower(), Path(name_or_file)
    if name in BUILT_IN:
        return _built_in(name, specification)
    if not path.suffix and not path.exists():
        raise LhpError(f"'{name_or_file}' is neither a built-in scenario nor a file. {suggestion(name, BUILT_IN)}")
    return read_scenario(path, columns, sheet, specification, encoding)


def load_scenarios(
    choices: Iterable[TableLike],
    columns: Mapping[str, str] | None,
    sheet: str | None,
    specification: Specification = _UNSTATED,
    encoding: str | None = None,
) -> list[Scenario]:
    scenarios = [load_scenario(choice, columns, sheet, specification, encoding) for choice in choices]
    refuse_unused(columns, sheet, [scenario.table for scenario in scenarios if scenario.table])
    return scenarios
