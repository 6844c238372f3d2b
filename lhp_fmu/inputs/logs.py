"""A measured log over time: what drove the loop, and what its sensors read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..model import signals
from ..model.fluid import Fluid
from ..model.parameters import OPERATING_POINT
from ..model.signals import PLANT_INPUTS, SIGNALS
from .in_memory import TableLike, as_source
from .tables import Table, check_times, read_table, refuse_unused

SENSORS = (
    *("T_cc", "T_evap", "T_source", "T_cc_in", "T_cond", "T_cond_out"),
    *(*signals.VAPOR_LINE_SENSORS, *signals.CONDENSER_SENSORS),
)
_ZERO_DRIFT = 1.0  # W; a power meter may read this much below zero


@dataclass(frozen=True)
class Log:
    name: str
    times: np.ndarray
    inputs: np.ndarray  # a row for each time, a column for each of PLANT_INPUTS
    sensors: dict[str, np.ndarray]  # NaN where a cell is empty
    notes: list[str]


def _input(table: Table, name: str) -> np.ndarray:
    times, column = table.columns["time"], table.columns[name]
    empty = np.isnan(column)
    if empty.any():
        table.notes.append(f"{name} is empty in {empty.sum()} row(s) of {table.path.name}: interpolated there.")
        column = np.where(empty, np.interp(times, times[~empty], column[~empty]), column)
    if name == "Q_evap" and -_ZERO_DRIFT <= column.min() < 0.0:
        table.notes.append(f"Q_evap is down to {column.min():.2g} W in {table.path.name}: took 0 W there.")
        column = np.maximum(column, 0.0)
    table.columns[name] = column
    return column


def _log_of(table: Table, fluid: Fluid) -> Log:
    columns = table.columns
    for name in [name for name, column in columns.items() if np.isnan(column).all()]:
        table.notes.append(f"{name} is empty throughout {table.path.name}.")
        del columns[name]
    if not {"time", "Q_evap", "T_sink"} <= columns.keys():
        raise table.lacks("A log needs time, Q_evap and T_sink, and may have T_amb, Q_cc and sensors such as T_cc.")
    check_times(table, [name for name in PLANT_INPUTS if name in columns])
    fill_absent_inputs(table)
    inputs = np.column_stack([_input(table, name) for name in PLANT_INPUTS])
    for name in columns.keys() - {"time"}:
        low, high = signals.coldest(fluid) if name in SENSORS else SIGNALS[name].low, SIGNALS[name].high
        table.refuse(
            (columns[name] < low) | (columns[name] > high), name, "no loop has that. Check its unit, or empty the cell."
        )
    return Log(table.path.name, columns["time"], inputs, {n: columns[n] for n in SENSORS if n in columns}, table.notes)


def fill_absent_inputs(table: Table) -> None:
    for name, default in (("Q_cc", 0.0), ("T_amb", OPERATING_POINT.T_amb)):
        if name not in table.columns:
            table.columns[name] = np.full(len(table.rows), default)
            table.notes.append(f"{table.path.name} has no {name}: took {default:g} {SIGNALS[name].unit}.")


def read_logs(logs: Sequence[TableLike], fluid: Fluid, columns: Mapping[str, str] | None) -> list[Log]:
    sources = [as_source(log, f"log {number}" if len(logs) > 1 else "log") for number, log in enumerate(logs, 1)]
    tables = [read_table(source, ("time", *PLANT_INPUTS, *SENSORS), columns) for source in sources]
    refuse_unused(columns, tables)
    return [_log_of(table, fluid) for table in tables]
