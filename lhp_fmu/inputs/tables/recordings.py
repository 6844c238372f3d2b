"""The table in a file of named vectors: MATLAB's MAT, or National Instruments' TDMS."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...core.errors import LhpError
from ..mat_files import read_workspace
from .arrays import array_sheet
from .header import Names
from .sheets import HEADER_WITHIN, MAX_MB, MAX_ROWS, Sheet, choose_sheet, too_long

Groups = dict[str, dict[str, Any]]  # each is a table, and plays the part of a workbook's sheet

_MOST_COLUMNS = 500  # of a matrix


def _head(group: Mapping[str, Any]) -> list[list[Any]]:
    """As a workbook's first rows would look. Only the names and the length matter."""
    length = min(max(map(np.size, group.values())), HEADER_WITHIN)
    return [list(group), *[[0.0] * len(group)] * length]


def _chosen(path: Path, groups: Groups, names: Names, choice: str | None, advice: str) -> Sheet:
    if not groups:
        raise LhpError(f"{path} holds no vectors of numbers. {advice}")
    name, _ = choose_sheet(path, {name: _head(group) for name, group in groups.items()}, names, choice)
    sheet = array_sheet(path, groups[name], names, first_row=1)
    sheet.name = name
    sheet.beside = [other for other in groups if other != name]
    return sheet


def _groups_in(variables: Mapping[str, Any], names: Names, owner: str = "") -> Groups:
    """Vectors of one length belong together. Each matrix and each struct stands for itself."""
    groups: Groups = {}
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
                by_length.setdefault(len(value), {})[name] = value.astype(float, copy=False)
            elif value.ndim == 2:
                columns = value if value.shape[1] > _MOST_COLUMNS else value.T
                groups[full_name] = {f"#{number}": column for number, column in enumerate(columns[:_MOST_COLUMNS], 1)}
    for length, vectors in by_length.items():
        several = f" of {length} rows" * (len(by_length) > 1)
        groups[(owner or "vectors") + several] = vectors | constants
    return groups


def mat_sheet(path: Path, data: bytes, names: Names, choice: str | None) -> Sheet:
    try:
        workspace = read_workspace(data, MAX_MB)
    except ValueError as error:
        raise LhpError(f"{path} is a MAT file that cannot be read: {error}.") from None
    objects = "Only MATLAB reads its tables and timetables. " * workspace.has_objects
    advice = f"{objects}Save each column as a vector: save log.mat time Q_evap T_sink -v7"
    return _chosen(path, _groups_in(workspace.variables, names), names, choice, advice)


def _channels(group: Any, names: Names) -> Groups:
    """Channels of one rate belong together. One that ended early is empty from there on."""
    by_interval: dict[float | None, list[Any]] = {}
    for channel in filter(len, group.channels()):
        by_interval.setdefault(channel.properties.get("wf_increment"), []).append(channel)
    groups: Groups = {}
    for interval, channels in by_interval.items():
        length, columns = max(map(len, channels)), {}
        if length > MAX_ROWS:
            raise OverflowError
        for channel in channels:
            unit, values = channel.properties.get("unit_string"), channel[:]
            if len(values) < length:
                filler = np.nan if values.dtype.kind in "iuf" else None
                values = np.append(values if filler else values.astype(object), [filler] * (length - len(values)))
            columns[f"{channel.name} [{unit}]" if unit else channel.name] = values
        if interval and not any(match and match.name == "time" for match in map(names.match, columns)):
            first = channels[0].properties
            seconds = first.get("wf_start_offset", 0.0) + interval * np.arange(length)
            began = first.get("wf_start_time")
            columns["time" if began else "time [s]"] = (
                began + np.round(1e6 * seconds).astype("m8[us]") if began else seconds
            )
        groups[group.name + f" at {interval or 0:g} s" * (len(by_interval) > 1)] = columns
    return groups


def tdms_sheet(path: Path, file: IO[bytes], names: Names, choice: str | None) -> Sheet:
    try:
        from nptdms import TdmsFile
        from nptdms.log import log_manager
    except ImportError:
        raise LhpError(f'{path} is a TDMS file, which needs npTDMS. Install the extra: pip install ".[tdms]"') from None
    log_manager.set_level(logging.ERROR)
    groups: Groups = {}
    try:
        for group in TdmsFile.open(file).groups():
            groups |= _channels(group, names)
    except OverflowError:
        raise too_long(path) from None
    except MemoryError:
        raise
    except Exception as error:  # the library raises many types on a damaged file
        raise LhpError(f"{path} is a TDMS file that cannot be read ({error}). Export it as CSV.") from None
    return _chosen(path, groups, names, choice, "Check that the recording had begun.")
