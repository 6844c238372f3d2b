"""A log as a replay reads it, and from that same reading each of its columns, whatever their names."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Literal

import numpy as np

from ...core.errors import LhpError
from ..in_memory import InMemory, path_of
from ..notes import collected, note
from . import numbers, stamps
from .columns import Column, read_cells, read_units
from .formats import opened_sheet
from .header import GIVEN, Match, Names, is_value, split_unit, text_of, unit_in
from .reading import fill
from .sheets import MOST_SHOWN, Sheet
from .table import Table
from .units import is_any_unit


@dataclass(frozen=True)
class Surveyed:
    position: int  # from 0
    title: str
    unit: str  # as the file states it
    kind: Literal["numbers", "stamps", "text", "empty"]
    first: str
    last: str
    values: np.ndarray  # as written, or seconds; NaN in a gap, and throughout where they cannot be read


def _surveyed(column: Column, mark: str) -> Surveyed:
    first, last, count = column.first(), "", 0
    for cells in column.cells():
        last, count = next((cell for cell in reversed(cells) if str(cell).strip()), last), count + len(cells)
    in_title = unit_in(column.title, "T_cc") or unit_in(column.title, "Q_evap")
    unit = column.unit if is_any_unit(column.unit) else in_title or column.unit
    kind: Literal["numbers", "stamps", "text", "empty"] = "text" if first != "" else "empty"
    values = np.full(count, np.nan)
    with suppress(numbers.BadCell):
        if stamps.is_stamp(first):
            kind = "stamps"
            with collected():  # the reader says it
                values = stamps.parse_stamps(chain.from_iterable(column.cells()), None, unit)[0]
        elif any(is_value(cell) for cell in next(column.cells())[:1000] if str(cell).strip()):
            values = numbers.parse_column(column.cells(), mark, "T_cc", "any")[0]
            values[numbers.failed_readings(values, is_temperature=False)] = np.nan
            kind = "numbers"
    column.chunks.clear()
    return Surveyed(column.position, column.title, unit, kind, text_of(first), text_of(last), values)


def _every_column(sheet: Sheet, path: Path) -> list[Column]:
    """With their units. It takes the rows of units out of the sheet."""
    anything, titles = Match("T_cc", "", GIVEN, is_operand=True), map(text_of, sheet.header[:MOST_SHOWN])
    found = [Column(position, title, anything, split_unit(title)[1]) for position, title in enumerate(titles)]
    with suppress(LhpError), collected():  # the reader says it better
        read_units(sheet, found, path)
    return found


def survey(
    source: Path | InMemory, names: Names, choice: str | None, encoding: str | None
) -> tuple[list[Surveyed], Sheet, Table, LhpError | None]:
    """The columns, the sheet without its rows, the table as far as it was read, and what stopped the reader."""
    path, problem = path_of(source), None
    with opened_sheet(source, names, choice, encoding) as sheet:
        table = Table(path, header=sheet.header, sheet=sheet.name)
        if not sheet.header:
            raise LhpError(f"{path} has no columns. Give a table.")
        found = _every_column(replace(sheet, rows=iter(sheet.peek())), path)
        try:
            fill(table, sheet, names, measured=True, onlookers=found)
        except LhpError as error:
            problem, table = error, replace(table, columns={}, positions={})
    if not table.rows:  # the reader did not get through the rows, so they are read again as far as that is possible
        with opened_sheet(source, names, choice, encoding) as sheet:
            found = _every_column(sheet, path)
            try:
                with collected():
                    read_cells(sheet, found, path, forgiving=True)
            except LhpError:
                note("Only the rows above the first one that cannot be read are shown.")
    if not found[0].chunks:
        raise problem or LhpError(f"{path} has no data below its header.")
    numeric = [chunk for column in found if not stamps.is_stamp(column.first()) for chunk in column.chunks[:1]]
    mark = numbers.decimal_mark(numeric, sheet.separator)
    return [_surveyed(column, mark) for column in found], sheet, table, problem
