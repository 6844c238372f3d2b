"""The table in a file of named vectors: MATLAB's MAT, or National Instruments' TDMS."""

import logging
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...core.errors import LhpError
from ..mat_files import read_workspace
from ..notes import note
from ..quantities import conversion_of
from .arrays import array_sheet
from .header import Names
from .modelica import result_sheet
from .sheets import HEADER_WITHIN, MAX_MB, MAX_ROWS, Sheet, choose_sheet, too_long

_Groups = dict[str, dict[str, Any]]  # each is a table, and plays the part of a workbook's sheet

_MOST_COLUMNS = 500  # of a matrix
_LABVIEWS_EPOCH = np.datetime64("1904-01-02")  # a start before this was not set
_JITTER = 0.02  # of an interval, by which the starts of channels in the same rows may differ
_TRUNCATED = re.compile("Last segment|last chunk")  # in npTDMS's warnings
_UNSCALED = "raw counts whose scaling npTDMS cannot apply"  # no column of ours takes this as its unit


def _chosen(path: Path, groups: _Groups, names: Names, choice: str | None, advice: str) -> Sheet:
    if not groups:
        raise LhpError(f"{path} holds no vectors of numbers. {advice}")
    lengths = {name: max(map(np.size, group.values())) for name, group in groups.items()}
    heads: dict[str, Any] = {
        n: [list(g), *[[0.0] * len(g)] * min(lengths[n], HEADER_WITHIN)] for n, g in groups.items()
    }
    name, _ = choose_sheet(path, heads, names, choice, lengths)
    beside = [other for other in groups if other != name]
    return replace(array_sheet(path, groups[name], names, first_row=1), name=name, beside=beside)


def _groups_in(variables: Mapping[str, Any], names: Names, owner: str = "") -> _Groups:
    """Vectors of one length belong together. Each matrix and each struct stands for itself."""
    groups: _Groups = {}
    by_length: dict[int, dict[str, Any]] = {}
    constants: dict[str, float] = {}
    for name, value in variables.items():
        full_name = f"{owner}.{name}" if owner else name
        if isinstance(value, dict):
            groups |= _groups_in(value, names, full_name)
        elif isinstance(value, int | float):
            constants |= {name: value} if names.concerns(name) else {}
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufb" and value.size:
            if value.ndim == 1:
                by_length.setdefault(len(value), {})[name] = value
            elif value.ndim == 2:
                columns = value if value.shape[1] > _MOST_COLUMNS else value.T
                groups[full_name] = {f"#{number}": column for number, column in enumerate(columns[:_MOST_COLUMNS], 1)}
    for length, vectors in by_length.items():
        several = f" of {length} rows" if len(by_length) > 1 else ""
        groups[(owner or "vectors") + several] = vectors | constants
    return groups


def mat_sheet(path: Path, data: bytes, names: Names, choice: str | None) -> Sheet:
    try:
        workspace = read_workspace(data, MAX_MB)
    except ValueError as error:
        raise LhpError(f"{path} is a MAT file that cannot be read: {error}.") from None
    if "Aclass" in workspace.variables:
        return result_sheet(path, workspace.variables, names)
    objects = "Only MATLAB reads its tables and timetables. " if workspace.has_objects else ""
    advice = f"{objects}Save each column as a vector: save log.mat time Q_evap T_sink -v7"
    return _chosen(path, _groups_in(workspace.variables, names), names, choice, advice)


def _seconds(channel: Any, key: str) -> float:
    """It is 0 for a channel whose axis is no time."""
    factor, _ = conversion_of(str(channel.properties.get("wf_xunit_string") or "s"), "s") or (0.0, 0.0)
    return float(channel.properties.get(key, 0.0) * factor)


def _times(channels: list[Any], interval: float) -> tuple[list[np.ndarray], np.datetime64 | None]:
    """Of each channel, in microseconds from the earliest date among them, and that date."""
    stated = (channel.properties.get("wf_start_time") for channel in channels)
    dates = [date if isinstance(date, np.datetime64) and date > _LABVIEWS_EPOCH else None for date in stated]
    began = min(filter(None, dates), default=None)
    starts = np.array([_seconds(channel, "wf_start_offset") for channel in channels])
    starts += [(date - began) / np.timedelta64(1, "s") if date else 0.0 for date in dates]
    late = (starts - starts.min()) / interval
    late = np.where(np.abs(late - np.round(late)) < _JITTER, np.round(late), late)
    samples = (first + np.arange(len(channel)) for first, channel in zip(late, channels, strict=True))
    return [np.round(1e6 * (starts.min() + interval * numbers)) for numbers in samples], began


def _channels(group: Any, names: Names, warnings: list[str]) -> _Groups:
    """Channels of one rate belong together. Each is empty before its own start and after its end."""
    by_interval: dict[float, list[Any]] = {}
    for channel in filter(len, group.channels()):
        if len(channel) > MAX_ROWS:
            raise OverflowError
        by_interval.setdefault(_seconds(channel, "wf_increment"), []).append(channel)
    groups: _Groups = {}
    for interval, channels in by_interval.items():
        is_timed = interval and not any(m and m.name == "time" for m in (names.match(c.name) for c in channels))
        times, began = _times(channels, interval) if is_timed else ([np.arange(len(c)) for c in channels], None)
        rows, columns = reduce(np.union1d, times), {}
        if any(map(_TRUNCATED.search, warnings)):
            ends = (own[-1] for channel, own in zip(channels, times, strict=True) if names.concerns(channel.name))
            rows = rows[rows <= min(ends, default=np.inf)]
        for channel, own in zip(channels, times, strict=True):
            before, values = len(warnings), channel[:][own <= rows[-1]]
            unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
            unit = _UNSCALED if any("scale" in warning for warning in warnings[before:]) else unit
            if len(values) != len(rows):
                placed = np.full(len(rows), np.nan if values.dtype.kind in "iuf" else None)
                placed[np.searchsorted(rows, own[: len(values)])], values = values, placed
            columns[f"{channel.name} [{unit}]" if unit else channel.name] = values
        if is_timed:
            columns["time" if began else "time [s]"] = began + rows.astype("m8[us]") if began else rows / 1e6
        groups[f"{group.name} at {interval:g} s" if len(by_interval) > 1 else group.name] = columns
    return groups


def tdms_sheet(path: Path, file: IO[bytes], names: Names, choice: str | None) -> Sheet:
    try:
        from nptdms import TdmsFile
        from nptdms.log import log_manager
    except ImportError:
        raise LhpError(f'{path} is a TDMS file, which needs npTDMS. Install the extra: pip install ".[tdms]"') from None
    groups: _Groups = {}
    warnings: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        warnings.append(record.getMessage())
        return False  # so that it is not printed

    level, handler = log_manager.log_level, log_manager.console_handler
    log_manager.set_level(logging.WARNING)
    handler.addFilter(keep)
    try:
        for group in TdmsFile.open(file).groups():
            groups |= _channels(group, names, warnings)
    except OverflowError:
        raise too_long(path) from None
    except MemoryError:
        raise
    except Exception as error:  # the library raises many types on a damaged file
        raise LhpError(f"{path} is a TDMS file that cannot be read ({error}). Export it as CSV.") from None
    finally:
        handler.removeFilter(keep)
        log_manager.set_level(level)
    sheet = _chosen(path, groups, names, choice, "Check that the recording had begun.")
    if any(map(_TRUNCATED.search, warnings)):
        note(f"{path.name} is truncated: read it as far as all channels in use reach.")
    return sheet
