"""One run that lies in several files: one after the other, or side by side from several loggers."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from ..core.errors import LhpError
from ..plants.signals import PLANT_INPUTS
from .flaws import longest_gap
from .notes import note
from .tables import Table

_DAY = 86400.0
SAMPLED_WITHIN = 10.0  # s; an input holds from one reading to the next if they are no further apart


def _signals(table: Table) -> set[str]:
    return table.columns.keys() - {"time"}


def _starts_from(tables: Sequence[Table], first_day: int) -> tuple[float, list[float]]:
    """Each file's start if the first one has this date, and how far they lie from where they are expected."""
    starts: list[float] = []
    distance = 0.0
    for index, table in enumerate(tables):
        assert table.origin
        expected = first_day * _DAY + table.origin.clock
        if index:
            before = tables[index - 1]
            goes_on = bool(_signals(before) & _signals(table) - {"T_sink", "T_amb"})
            expected = starts[-1] + goes_on * before.columns["time"][-1]
        nearest_day = round((expected - table.origin.clock) / _DAY)
        days = table.origin.days if table.origin.days and first_day else (nearest_day,)
        starts.append(min((day * _DAY + table.origin.clock for day in days), key=lambda start: abs(start - expected)))
        distance += abs(starts[-1] - expected)
    return distance, starts


def offsets_of(tables: Sequence[Table]) -> list[float] | None:
    """What puts each file's times on one clock. None if some have time stamps and others have not."""
    origins = [table.origin for table in tables if table.origin]
    if len(origins) < len(tables):
        return None if origins else [0.0] * len(tables)
    _, starts = min(_starts_from(tables, day) for day in origins[0].days or (0,))
    return [round(start - min(starts), 6) for start in starts]


def follow_each_other(tables: Sequence[Table]) -> bool:
    """Whether each file goes on where another ends."""
    offsets = offsets_of(tables)
    if offsets is None or len({bool(table.origin and table.origin.days) for table in tables}) > 1:
        return False
    times = sorted((t.columns["time"] + offset for t, offset in zip(tables, offsets, strict=True)), key=lambda t: t[0])
    return all(0.0 <= later[0] - earlier[-1] <= longest_gap(earlier) for earlier, later in pairwise(times))


def _refuse_disagreement(earlier: Table, later: Table) -> None:
    shared = later.columns["time"] < earlier.columns["time"][-1]
    times = later.columns["time"][shared]
    for name in sorted(_signals(earlier) & _signals(later)):
        other = np.interp(times, earlier.columns["time"], earlier.columns[name])
        if (np.abs(other - later.columns[name][shared]) > 1e-6).any():
            raise LhpError(
                f"{earlier.path} and {later.path} both give {name} from {times[0]:.10g} s on, and disagree. "
                "If each file counts its time anew, name a column of time stamps: --column THEIRS=time."
            )


def _refuse_holes(name: str, having: Sequence[Table], max_gap: float | None) -> None:
    for earlier, later in pairwise(having):
        since, until = earlier.columns["time"][-1], later.columns["time"][0]
        if until - since > (max_gap or longest_gap(earlier.columns["time"])):
            raise LhpError(
                f"{name} has no reading from {since:.10g} s, where {earlier.path} ends, to {until:.10g} s, where "
                f"{later.path} begins. Add the file between them, or bridge that with --max-gap {until - since:.0f}."
            )


def _between_readings(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """An input at the times of other loggers' rows, as a replay would take it."""
    known = np.flatnonzero(~np.isnan(values))
    before = np.clip(np.searchsorted(known, np.arange(len(times)), "right") - 1, 0, len(known) - 1)
    is_held = np.diff(times[known], append=np.inf)[before] <= SAMPLED_WITHIN
    filled = np.where(is_held, values[known][before], np.interp(times, times[known], values[known]))
    return np.where(np.isnan(values), filled, values)


def joined(tables: Sequence[Table], max_gap: float | None) -> Table:
    """Merges tables with one clock and no gaps in their inputs, over the time in which all inputs are known."""
    tables = sorted(tables, key=lambda table: table.columns["time"][0])
    for earlier, later in combinations(tables, 2):
        _refuse_disagreement(earlier, later)
    # A row is known by its time, and by how many rows of its file have that time before it.
    keys = [
        np.column_stack([t, np.arange(len(t)) - np.searchsorted(t, t)]) for t in (t.columns["time"] for t in tables)
    ]
    rows, places = np.unique(np.vstack(keys), axis=0, return_inverse=True)
    places_of = np.split(places.ravel(), np.cumsum([len(key) for key in keys])[:-1])
    times = rows[:, 0]
    whole = Table(Path(" + ".join(table.path.name for table in tables)), range(1, len(times) + 1), {"time": times})
    for table, own in zip(tables, places_of, strict=True):
        whole.header = [*whole.header, *table.header]
        for name in _signals(table):
            column = whole.columns.setdefault(name, np.full(len(times), np.nan))
            column[own] = np.where(np.isnan(table.columns[name]), column[own], table.columns[name])
        for name, mask in table.left_out.items():
            whole.left_out.setdefault(name, np.zeros(len(times), bool))[own] |= mask
    kept = np.ones(len(times), bool)
    for name in (name for name in PLANT_INPUTS if name in whole.columns):
        having = [table for table in tables if name in table.columns]
        _refuse_holes(name, having, max_gap)
        kept &= (times >= having[0].columns["time"][0]) & (times <= max(t.columns["time"][-1] for t in having))
        whole.columns[name] = _between_readings(times, whole.columns[name])
    if kept.sum() < 2:
        raise LhpError(f"the inputs of {whole.path} share no time. Check the loggers' clocks, and their time zones.")
    note(f"Joined {whole.path} by their times, from {times[kept][0]:.10g} to {times[kept][-1]:.10g} s.")
    if not kept.all():
        note(f"Left out {(~kept).sum()} row(s) at which an input is not known.")
    return whole.part(kept)
