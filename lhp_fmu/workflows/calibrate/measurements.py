"""Steady operating points from a table, checked for what a real loop cannot do."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.component import ZERO_CELSIUS
from ...core.errors import LhpError
from ...io.flaws import empty_range, within
from ...io.in_memory import InMemory, path_of
from ...io.logs import Selection, fill_absent_inputs
from ...io.notes import note
from ...io.tables import Table, pointing_to_inspect, read_table, refuse_unused
from ...plants.fluid import Fluid
from ...plants.signals import PLANT_INPUTS, SIGNALS, coldest

MEASURED = ("T_cc", "T_evap", "T_cond", "T_cond_out", "T_cc_in", "eta", "mdot_l")
MAX_POINTS = 500
_FEWEST_IN_A_LOG = 6  # rows
_ALIKE = {"Q_evap": 1.0, "Q_cc": 0.1, "T_sink": 0.5}  # W and K; inputs that change less are the same operating point
_SETTLING = 60.0  # s; no loop reaches a new steady state sooner
_MOVING = 0.5  # K, at one operating point
_LARGEST_FLOW = 2.0  # times the flow that the whole load could evaporate
# (warmer, colder, what it would mean otherwise)
_ORDER = (
    ("T_cond_out", "T_sink", "the condenser outlet is colder than the sink"),
    ("T_evap", "T_cc", "the evaporator is colder than the CC"),
    ("T_cc", "T_sink", "the CC is colder than the sink"),
    ("T_cond", "T_sink", "the condenser is colder than the sink"),
    ("T_cond", "T_cond_out", "the condenser is colder than its outlet"),
)


def _check_order(table: Table, tolerance: float) -> None:
    for warmer, colder, meaning in _ORDER:
        if warmer in table.columns and colder in table.columns:
            high, low = table.columns[warmer], table.columns[colder]
            for index in np.flatnonzero(high < low).tolist():
                text = (
                    f"{table.place(index)}: {meaning} ({warmer} = {high[index] - ZERO_CELSIUS:.6g} degC, "
                    f"{colder} = {low[index] - ZERO_CELSIUS:.6g} degC)"
                )
                if low[index] - high[index] > tolerance:
                    raise LhpError(f"{text}, which is impossible. Check the sensors, or whether columns are swapped.")
                note(f"{text}. That is within the sensors' error, so the row is kept.")


def _timed(source: Path | InMemory, wanted: Sequence[str], selection: Selection) -> Table:
    """The rows from --start to --stop."""
    whole = read_table(source, ("time", *wanted), selection.columns, selection.sheet, encoding=selection.encoding)
    if "time" not in whole.columns:
        raise whole.lacks("--start and --stop need a column time.")
    table = within(whole, selection.start, selection.stop)
    if not table.rows:
        raise empty_range(whole.path.name, np.nanmin(whole.columns["time"]), np.nanmax(whole.columns["time"]))
    return table


def _check_not_a_log(table: Table, source: Path | InMemory, selection: Selection) -> None:
    """Steady points differ in their inputs from row to row, and lie far apart in time."""
    columns, count = table.columns, len(table.rows)
    if count < _FEWEST_IN_A_LOG:
        return
    alike = np.ones(count - 1, bool)
    for name in columns.keys() & _ALIKE:
        alike &= ~(np.abs(np.diff(columns[name])) > _ALIKE[name])
    gap, sure = None, False
    with suppress(LhpError, KeyError):  # the time is not needed, so nothing in its column may stop the fit
        timed = _timed(source, list(columns), selection)
        gaps = np.diff(timed.columns["time"])
        gap, sure = float(np.median(gaps)) if (gaps >= 0).all() else None, "time" not in timed.assumed
    if not (
        (alike.mean() > 0.6 and (gap is not None or count > 5 * _FEWEST_IN_A_LOG))
        or (sure and gap is not None and gap < _SETTLING)
    ):
        return
    spacing = "" if gap is None else f", {gap:.3g} s apart,"
    text = f"{table.path} looks like a time log: its {count} rows{spacing} are not one for each steady operating point."
    mend = "To fit a log: --transient --model detailed. For a steady fit, keep the last row of each plateau."
    plateau = np.concatenate([[0], np.cumsum(~alike)])
    drifts = (
        np.ptp(part[np.isfinite(part)])
        for name in columns.keys() & MEASURED
        if name.startswith("T_")
        for part in np.split(columns[name], np.flatnonzero(np.diff(plateau)) + 1)
        if np.isfinite(part).any()
    )
    if count > MAX_POINTS or (gap is not None and max(drifts, default=0.0) > _MOVING):
        raise LhpError(f"{text} {mend}")
    note(f"{text} Each was taken as steady. {mend}")


def read_measurements(
    source: Path | InMemory, fluid: Fluid, L_cond: float, sensor_error: float, selection: Selection
) -> Table:
    wanted = (*PLANT_INPUTS, *MEASURED, "V_cc_l")
    with pointing_to_inspect(path_of(source)):
        if selection.start is None and selection.stop is None:
            table = read_table(source, wanted, selection.columns, selection.sheet, encoding=selection.encoding)
        else:
            table = _timed(source, wanted, selection)
            del table.columns["time"]
        refuse_unused(selection.columns, selection.sheet, [table])
        _check_not_a_log(table, source, selection)
        return _checked(table, fluid, L_cond, sensor_error, selection.T_amb)


def _checked(table: Table, fluid: Fluid, L_cond: float, sensor_error: float, T_amb: float) -> Table:
    columns, count = table.columns, len(table.rows)
    if count > MAX_POINTS:
        raise LhpError(
            f"{table.path} has {count} rows, and the limit is {MAX_POINTS}. Give one row for each steady plateau."
        )
    for name in [name for name in (*MEASURED, "V_cc_l") if name in columns and np.isnan(columns[name]).all()]:
        del columns[name]
    temperatures = [name for name in MEASURED if name.startswith("T_")]
    if not {"Q_evap", "T_sink"} <= columns.keys() or not columns.keys() & set(temperatures):
        raise table.lacks(f"Calibration needs Q_evap, T_sink and at least one of {', '.join(temperatures)}.")
    fill_absent_inputs(table, T_amb)

    for name in (name for name in PLANT_INPUTS if name in columns):
        table.refuse(np.isnan(columns[name]), name, "fill the cell, or delete the row.")
    for name, column in columns.items():
        low, high = (coldest(fluid), 1000.0) if name.startswith("T_") else (SIGNALS[name].low, SIGNALS[name].high)
        table.refuse(
            (column < low) | (column > high),
            name,
            "no loop has that. Give its unit in the header: K or degC, m or mm for millimetres.",
        )
    for name in ("Q_evap", "eta", "mdot_l", "V_cc_l"):
        if name in columns:
            table.refuse(columns[name] <= 0.0, name, "in a running loop it is positive.")
    for name in ("T_cc", "T_evap", "T_cond"):
        if name in columns:
            outside = (columns[name] < fluid.T_min) | (columns[name] > fluid.T_max)
            table.refuse(outside, name, f"the {fluid.name} properties hold from {fluid.T_min:g} to {fluid.T_max:g} K.")
    if "eta" in columns:
        text = f"that is beyond L_cond = {L_cond:g} m. If it is in millimetres, write 'eta [mm]'."
        table.refuse(columns["eta"] >= L_cond, "eta", text)
    if "mdot_l" in columns:
        too_much = columns["mdot_l"] > _LARGEST_FLOW * columns["Q_evap"] / fluid.dh_v(fluid.T_max)
        table.refuse(too_much, "mdot_l", "the load cannot evaporate that. If it is in mg/s, write 'mdot_l [mg/s]'.")
    _check_order(table, 3.0 * sensor_error if count > 1 else 0.0)
    return table
