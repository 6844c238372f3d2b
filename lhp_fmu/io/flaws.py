"""What is wrong with readings that are numbers: impossible values, lone spikes, and gaps in an input."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.errors import LhpError
from .notes import note
from .tables import Table

SHORT_GAP = 60.0  # s; an input is bridged over this, or over a few of its own samples
_SAMPLES_IN_A_SHORT_GAP = 3.5
_LOWEST_SPIKE = 5.0  # K; a surge of liquid can move a sensor almost as far between two readings
_LOWEST_SUSPECT_SPIKE = 25.0  # K, where the loop could have done it
_LOWEST_SPIKE_IN_A_PULSE = 150.0  # K, where the load went there and back too
_TIMES_THE_SURROUNDINGS = 6.0
_WIDEST_SPIKE = 3  # readings
_JUMP = 100.0  # K from one reading to the next, which no part of a loop does
_LIKELY = (200.0, 400.0)  # K
_SPARSE = 60.0  # s between readings, in which a loop can move and come back
_LOAD_CHANGE = 0.05  # of the load


def leave_out_impossible(table: Table, name: str, low: float, high: float) -> None:
    """If that is most of the column, its unit is wrong."""
    values = table.columns[name]
    wrong = (values < low) | (values > high)
    if 2 * wrong.sum() > np.isfinite(values).sum():
        table.refuse(wrong, name, "no loop has that. Check its unit, or ignore the column: --column THEIRS=-.")
    table.leave_out(name, wrong, "impossible")


def _spikes(times: np.ndarray, values: np.ndarray, load_changes: np.ndarray) -> np.ndarray:
    """Up to three readings that lie far beyond those on both sides. A step stays at its new level, so it is none."""
    count, found = len(values), np.zeros(len(values), bool)
    noise = np.median(np.abs(np.diff(values))) if count > 8 else 0.0
    # Mirrored, so that the first and the last reading have two sides too
    padded = np.pad(values, 2, "reflect")
    for width in range(1, min(_WIDEST_SPIKE, count // 2) + 1):
        first = np.arange(count - width + 1)
        last = first + width - 1
        at_an_end = (first == 0) | (last == count - 1)
        runs = np.lib.stride_tricks.sliding_window_view(values, width)
        before, after = padded[first + 1], padded[last + 3]
        height = np.maximum(runs.min(axis=1) - np.maximum(before, after), np.minimum(before, after) - runs.max(axis=1))
        slope = np.minimum(np.abs(before - padded[first]), np.abs(after - padded[last + 4]))
        slope[~at_an_end & (count <= 4)] = 0.0  # there the mirror shows the spike itself
        around = np.maximum(np.maximum(np.abs(after - before), noise), slope)

        later = np.minimum(last + 1, count - 1)
        is_sparse = times[later] - times[np.maximum(first - 1, 0)] > _SPARSE * (width + 1)
        changes = load_changes[later] - load_changes[np.maximum(first - 2, 0)]
        has_a_cause = is_sparse | (changes > 0)
        lowest = np.where(has_a_cause | (first == 0), _LOWEST_SUSPECT_SPIKE, _LOWEST_SPIKE)
        lowest[changes > 1] = _LOWEST_SPIKE_IN_A_PULSE
        is_spike = (height > np.maximum(lowest, _TIMES_THE_SURROUNDINGS * around)) & ~(at_an_end & has_a_cause)
        for offset in range(width):
            found[first[is_spike] + offset] = True
    return found


def _beyond_jumps(times: np.ndarray, values: np.ndarray, load_changes: np.ndarray, may_step: bool) -> np.ndarray:
    """Stretches of any length that a jump cuts off from the rest, as when a thermocouple comes loose."""
    has_a_cause = (np.diff(times) > _SPARSE) | (load_changes[1:] > np.append(0, load_changes[:-2]))
    cuts = np.flatnonzero((np.abs(np.diff(values)) > _JUMP) & ~has_a_cause) + 1
    stretches = np.split(values, cuts)
    levels, lengths = np.array([np.median(part) for part in stretches]), np.array(list(map(len, stretches)))
    is_likely = (levels > _LIKELY[0]) & (levels < _LIKELY[1])
    true_level = levels[np.argmax(lengths + len(values) * is_likely)]
    is_far = np.abs(levels - true_level) > 0.8 * _JUMP
    is_far[[0, -1]] &= not may_step
    return np.repeat(is_far, lengths)


def _leave_out(table: Table, name: str, find: Callable[..., np.ndarray], kind: str) -> None:
    values = table.columns[name]
    known, wrong = np.isfinite(values), np.zeros(len(values), bool)
    if known.sum() > 2:
        loads = np.nan_to_num(table.columns.get("Q_evap", np.zeros(len(values))))
        changes = np.abs(np.diff(loads, prepend=loads[0])) > _LOAD_CHANGE * np.maximum(loads, 10.0)
        wrong[known] = find(table.columns["time"][known], values[known], np.cumsum(changes)[known])
    table.leave_out(name, wrong, kind)


def leave_out_jumps(table: Table, name: str) -> None:
    """Of a temperature. Only the sink can jump that far and stay there."""
    _leave_out(table, name, partial(_beyond_jumps, may_step=name == "T_sink"), "failed readings")


def leave_out_spikes(table: Table, name: str) -> None:
    """Of a temperature."""
    _leave_out(table, name, _spikes, "lone spikes")


def longest_gap(times: np.ndarray) -> float:
    """That is bridged in an input with readings at these times."""
    steps = np.diff(times)
    return max(SHORT_GAP, _SAMPLES_IN_A_SHORT_GAP * float(np.median(steps[steps > 0.0]))) if steps.any() else SHORT_GAP


def bridge(table: Table, name: str, longest: float, mend: str) -> None:
    """Fill the gaps of an input along straight lines, and stop at one of more than `longest` seconds."""
    times, values = table.columns["time"], table.columns[name]
    empty = np.isnan(values)
    if not empty.any():
        return
    table.refuse(empty & empty.all(), name, f"it has no reading at all. {mend}")
    starts, ends = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2).T
    since, until = times[np.maximum(starts - 1, 0)], times[np.minimum(ends, len(times) - 1)]
    for gap in np.flatnonzero(until - since > longest)[:1]:
        cause = (
            f"it has no reading from {since[gap]:.10g} to {until[gap]:.10g} s, and at most {longest:g} s are bridged."
        )
        table.refuse(np.arange(len(times)) == starts[gap], name, f"{cause} {mend}")
    table.columns[name] = np.where(empty, np.interp(times, times[~empty], values[~empty]), values)
    note(f"{name} is empty in {empty.sum()} row(s) of {table.path.name}: interpolated there.")


def within(table: Table, start: float | None, stop: float | None) -> Table:
    """The rows from --start to --stop."""
    if start is None and stop is None:
        return table
    times = table.columns["time"]
    return table.part((times >= (-np.inf if start is None else start)) & (times <= (np.inf if stop is None else stop)))


def empty_range(name: str, first: float, last: float) -> LhpError:
    return LhpError(
        f"--start and --stop leave too little of {name}, which runs from {first:.10g} to {last:.10g} s. Widen them."
    )
