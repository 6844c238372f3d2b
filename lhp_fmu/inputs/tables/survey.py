"""Every column of a table, whatever its name, as far as it can be read."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Literal

import numpy as np

from ...core.errors import LhpError
from ..in_memory import InMemory, path_of
from . import numbers, stamps
from .codes import failed_readings
from .columns import Column, read_cells, read_units
from .damage import intact_rows
from .formats import opened_sheet
from .header import GIVEN, Match, Names, is_value, split_unit, text_of, unit_in
from .sheets import Cells, Sheet
from .units import is_any_unit

MOST_COLUMNS = 100


@dataclass(frozen=True)
class Surveyed:
    position: int  # from 0
    title: str
    unit: str  # as the file states it
    kind: Literal["numbers", "stamps", "text", "empty"]
    first: str
    last: str
    values: np.ndarray  # as written, or seconds; NaN in a gap, and throughout where they cannot be read


def _surveyed(column: Column, mark: str, count: int) -> Surveyed:
    first = column.first()
    last = ""
    for cells in column.cells():
        last = next((cell for cell in reversed(cells) if str(cell).strip()), last)
    opening = [cell for cell in next(column.cells())[:1000] if str(cell).strip()]
    in_title = unit_in(column.title, "T_cc") or unit_in(column.title, "Q_evap")
    unit = column.unit if is_any_unit(column.unit) else in_title or column.unit
    kind: Literal["numbers", "stamps", "text", "empty"] = "text" if first != "" else "empty"
    values = np.full(count, np.nan)
    with suppress(numbers.BadCell):
        if stamps.is_stamp(first):
            kind = "stamps"
            values = stamps.parse_stamps(chain.from_iterable(column.cells()), None, unit, [])[0]
        elif any(map(is_value, opening)):
            values = numbers.parse_column(column.cells(), mark, "T_cc", "any")[0]
            values[failed_readings(values, is_temperature=False)] = np.nan
            kind = "numbers"
    column.chunks.clear()
    return Surveyed(column.position, column.title, unit, kind, text_of(first), text_of(last), values)


def _as_far_as_readable(rows: Iterator[tuple[int, Cells]], notes: list[str]) -> Iterator[tuple[int, Cells]]:
    try:
        yield from rows
    except LhpError:  # the reader gives the cause
        notes.append("Only the rows above the first one that cannot be read are shown.")


def _layout(sheet: Sheet) -> str:
    separators = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
    parts = [f"sheet '{sheet.name}'"] if sheet.name else []
    parts += [f"separated by {separators[sheet.separator]}"] if sheet.separator else []
    parts += [f"header in row {sheet.header_row}"] if sheet.header_row else ["no header"] * bool(sheet.separator)
    parts += [f"the first {MOST_COLUMNS} of {len(sheet.header)} columns"] * (len(sheet.header) > MOST_COLUMNS)
    return ", ".join(parts)


def survey(
    source: Path | InMemory, wanted: tuple[str, ...], columns: Mapping[str, str] | None, choice: str | None
) -> tuple[list[Surveyed], str, Sheet]:
    """The columns, a phrase on the file's layout, and the sheet without its rows."""
    names, path = Names(wanted, columns, browsing=True), path_of(source)
    with opened_sheet(source, names, choice) as sheet:
        if not sheet.header:
            raise LhpError(f"{path} has no columns. Give a table.")
        sheet.rows = _as_far_as_readable(sheet.rows, sheet.notes)
        anything = Match("T_cc", "", GIVEN, is_operand=True)
        titles = map(text_of, sheet.header[:MOST_COLUMNS])
        found = [Column(position, title, anything, split_unit(title)[1]) for position, title in enumerate(titles)]
        with suppress(LhpError):  # the reader says it better
            read_units(sheet, found, path, [])
        on_rows: list[str] = []  # the reader makes these notes too
        opening = list(islice(sheet.rows, 1))
        time = next((p for p, cell in enumerate(opening[0][1]) if is_value(cell)), None) if opening else None
        sheet.rows = chain(opening, sheet.rows)
        sheet.rows = intact_rows(sheet, path, range(len(found)), time, True, on_rows)
        count = len(read_cells(sheet, found, path, on_rows, forgiving=True))
        if not count:
            raise LhpError(f"{path} has no data below its header.")
        numeric = [chunk for column in found if not stamps.is_stamp(column.first()) for chunk in column.chunks[:1]]
        mark = numbers.decimal_mark(numeric, sheet.separator)
        return [_surveyed(column, mark, count) for column in found], _layout(sheet), sheet
