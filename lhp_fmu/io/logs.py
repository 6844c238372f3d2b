"""A measured log over time: what drove the loop, and what its sensors read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.errors import LhpError
from ..plants import signals
from ..plants.fluid import Fluid
from ..plants.parameters import OPERATING_POINT
from ..plants.signals import PLANT_INPUTS, SIGNALS
from . import flaws, joining
from .in_memory import TableLike, as_source
from .notes import note
from .tables import Table, check_times, pointing_to_inspect, read_table, refuse_unused

SENSORS = (
    *("T_cc", "T_evap", "T_source", "T_cc_in", "T_cond", "T_cond_out"),
    *(*signals.VAPOR_LINE_SENSORS, *signals.CONDENSER_SENSORS),
)
LOG_COLUMNS = ("time", *PLANT_INPUTS, *SENSORS)
NEEDED = ("time", "Q_evap", "T_sink")
_NEEDS = "A log needs time, Q_evap and T_sink, and may have T_amb, Q_cc and sensors such as T_cc."
_ZERO_DRIFT = 1.0  # W; a power meter may read this much below zero


@dataclass(frozen=True)
class Log:
    name: str
    times: np.ndarray
    inputs: dict[str, np.ndarray]  # those that every plant has, and any added one that the log holds
    sensors: dict[str, np.ndarray]  # NaN where a cell is empty
    left_out: dict[str, np.ndarray] = field(default_factory=dict)  # the times of each column's flawed cells

    def part(self, rows: slice) -> "Log":
        inputs, sensors = ({name: cells[rows] for name, cells in kind.items()} for kind in (self.inputs, self.sensors))
        return replace(self, times=self.times[rows], inputs=inputs, sensors=sensors)


@dataclass(frozen=True)
class Selection:
    """The options that say what to read of a command's tables. Times are in seconds."""

    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    start: float | None = None
    stop: float | None = None
    max_gap: float | None = None
    T_amb: float = OPERATING_POINT.T_amb  # for a table that has none
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.max_gap is not None and not self.max_gap > 0.0:
            raise LhpError(f"--max-gap is {self.max_gap:g}. Give a positive number of seconds.")
        if self.start is not None and self.stop is not None and not self.start < self.stop:
            raise LhpError(f"--start is {self.start:g} s and --stop is {self.stop:g} s. Give a later --stop.")


def screen(table: Table, fluid: Fluid) -> None:
    """Check the times, and make gaps of the flawed cells."""
    columns = table.columns
    for name in [name for name, column in columns.items() if np.isnan(column).all()]:
        if name not in table.left_out or name in SENSORS:
            note(f"{name} is empty throughout {table.path.name}.")
            del columns[name]
    if "time" not in columns:
        raise table.lacks(_NEEDS)
    check_times(table, [name for name in PLANT_INPUTS if name in columns])
    for name in (name for name in (*PLANT_INPUTS, *SENSORS) if name in columns):
        low = (
            signals.coldest(fluid)
            if name in SENSORS
            else SIGNALS[name].low - (_ZERO_DRIFT if name == "Q_evap" else 0.0)
        )
        is_temperature = SIGNALS[name].unit == "K"
        if is_temperature:
            flaws.leave_out_jumps(table, name)
        flaws.leave_out_impossible(table, name, low, SIGNALS[name].high)
        if is_temperature:
            flaws.leave_out_spikes(table, name)
    if "Q_evap" in columns and (columns["Q_evap"] < 0.0).any():
        note(f"Q_evap is down to {np.nanmin(columns['Q_evap']):.2g} W in {table.path.name}: took 0 W there.")
        columns["Q_evap"] = np.maximum(columns["Q_evap"], 0.0)


def bridge_inputs(table: Table, max_gap: float | None) -> None:
    mend = "Choose a part of the log with --start and --stop, bridge more with --max-gap, or fill the cells."
    times = table.columns["time"]
    for name in (name for name in PLANT_INPUTS if name in table.columns):
        known = times[~np.isnan(table.columns[name])]
        is_stated_once = len(known) == 1 and name not in table.left_out
        longest = np.inf if is_stated_once else flaws.longest_gap(known if len(known) > 2 else times)
        flaws.bridge(table, name, max_gap or longest, mend)


def fill_absent_inputs(table: Table, T_amb: float) -> None:
    for name, default in (("Q_cc", 0.0), ("T_amb", T_amb)):
        if name not in table.columns:
            table.columns[name] = np.full(len(table.rows), default)
            note(f"{table.path.name} has no {name}: took {default:g} {SIGNALS[name].unit}.")


def _log_of(tables: Sequence[Table], selection: Selection) -> Log:
    """Of the files of one run."""
    offsets, names = joining.offsets_of(tables), " + ".join(table.path.name for table in tables)
    if offsets is None:
        raise LhpError(
            f"only some of {names} have time stamps, so they share no clock. Name the same kind of time in each."
        )
    for table, offset in zip(tables, offsets, strict=True):
        table.columns["time"] = table.columns["time"] + offset
    parts = [part for table in tables if len((part := flaws.within(table, selection.start, selection.stop)).rows)]
    if len({time for part in parts for time in part.columns["time"][[0, -1]]}) < 2:
        ends = [time for table in tables for time in table.columns["time"][[0, -1]]]
        raise flaws.empty_range(names, min(ends), max(ends))
    for part in parts:
        with pointing_to_inspect(part.path):
            bridge_inputs(part, selection.max_gap)
    table = parts[0] if len(parts) == 1 else joining.joined(parts, selection.max_gap)
    columns = table.columns
    if not columns.keys() >= set(NEEDED):
        raise table.lacks(_NEEDS)
    fill_absent_inputs(table, selection.T_amb)
    left_out = {name: columns["time"][mask] for name, mask in table.left_out.items() if mask.any()}
    if len(left_out) > 1:
        note(f"In all, {sum(map(len, left_out.values()))} cells of {names} are left out.")
    inputs = {name: columns[name] for name in PLANT_INPUTS if name in columns}
    sensors = {name: columns[name] for name in SENSORS if name in columns and not np.isnan(columns[name]).all()}
    return Log(table.path.name, columns["time"], inputs, sensors, left_out)


def read_logs(logs: Sequence[TableLike], fluid: Fluid, selection: Selection, one_run: bool = False) -> list[Log]:
    """The files are one run if the caller says so, if one lacks an input, or if each goes on where another ends."""
    if not logs:
        raise LhpError("no log is given. Give a file's path, a dict of arrays or a DataFrame.")
    sources = [as_source(log, f"log {number}" if len(logs) > 1 else "log") for number, log in enumerate(logs, 1)]
    tables = [
        read_table(source, LOG_COLUMNS, selection.columns, selection.sheet, True, selection.encoding)
        for source in sources
    ]
    refuse_unused(selection.columns, selection.sheet, tables)
    for table in tables:
        with pointing_to_inspect(table.path):
            screen(table, fluid)
    one_run = one_run or any(not table.columns.keys() >= set(NEEDED) for table in tables)
    found = []
    for run in [tables] if one_run or joining.follow_each_other(tables) else [[table] for table in tables]:
        with pointing_to_inspect(run[0].path):
            found.append(_log_of(run, selection))
    return found
