"""The one reader of users' tables: named columns in SI units, from CSV or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from ..core.component import CELSIUS_BELOW
from ..core.errors import LhpError
from . import header, numbers, stamps
from .sheets import Sheet, open_sheet

KELVIN_ABOVE = 170.0
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_DAY_SERIALS = (36526, 73051)  # the years 2000 to 2099


@dataclass
class Table:
    path: Path
    rows: list[int]  # the file's own row numbers
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # NaN where a cell is empty
    notes: list[str] = field(default_factory=list)

    def place(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    def refuse(self, wrong: np.ndarray, name: str, cause: str) -> None:
        """Stop at the first row where `wrong` is true."""
        for index in np.flatnonzero(wrong)[:1]:
            value = self.columns[name][index]
            shown = "is empty" if np.isnan(value) else f"= {value:.6g} {header.si_unit(name)}"
            raise LhpError(f"{self.place(index)}: {name} {shown}: {cause}")


def _read_header(path: Path, sheet: Sheet, names: Sequence[str]) -> tuple[dict[str, int], dict[str, str], list[str]]:
    """Each wanted column's position and unit, and the headers of the others."""
    place = f"{path}, row {sheet.header_row}"
    positions: dict[str, int] = {}
    units, others = {}, []
    for position, cell in enumerate(sheet.header):
        parsed = header.parse_cell(cell, names)
        if parsed is None:
            others += [str(cell).strip()] if str(cell).strip() else []
        elif parsed[0] in positions:
            first = sheet.header[positions[parsed[0]]]
            raise LhpError(
                f"{place}: the header is ambiguous: '{first}' and '{cell}' both name {parsed[0]}. Rename one."
            )
        else:
            positions[parsed[0]], units[parsed[0]] = position, parsed[1]
    for cell in others:
        header.refuse_misspelling(cell, [name for name in names if name not in positions], place)
    return positions, units, others


def _read_cells(table: Table, sheet: Sheet, positions: dict[str, int]) -> dict[str, list[Any]]:
    """The wanted cells of each data row, whose number it adds to the table."""
    width = len(sheet.header)
    pick = itemgetter(*positions.values(), 0)  # the extra item keeps the result a tuple
    rows, flat, comments = table.rows, [], []
    for number, row in sheet.rows:
        first = row[0] if row else ""
        unusual = isinstance(first, str) and not first[:1].isdigit()  # spares most rows the slower tests
        if unusual and not any(str(cell).strip() for cell in row):
            continue
        if unusual and first.lstrip().startswith("#") and not _SPREADSHEET_ERROR.fullmatch(first.strip()):
            comments.append(number)
            continue
        if len(row) != width:
            if any(cell.strip() for cell in row[width:]):
                raise LhpError(
                    f"{table.path}, row {number}: {len(row)} cells stand under {width} headers. "
                    "If the numbers have decimal commas, separate the columns with semicolons."
                )
            row = [*row, *[""] * width]
        rows.append(number)
        flat.extend(pick(row))
    if comments:  # it might be a label such as #1
        table.notes.append(f"Skipped as comments in {table.path.name}: {len(comments)} row(s), from row {comments[0]}.")
    stride = len(positions) + 1
    return {name: flat[offset::stride] for offset, name in enumerate(positions)}


def _take_unit_row(rows: list[int], cells: dict[str, list[Any]], units: dict[str, str]) -> None:
    """Loggers often put the units in a row of their own below the names."""
    first = {name: str(column[0]).strip() for name, column in cells.items() if column}
    is_unit = (header.fold_unit(text) in header.UNITS[header.si_unit(name)] for name, text in first.items())
    if any(is_unit) and not any(text.lstrip("+-")[:1].isdigit() for text in first.values()):
        units.update({name: text for name, text in first.items() if text.strip("[(-)]") and not units[name]})
        for column in (rows, *cells.values()):
            del column[0]


def _guess_temperature_unit(table: Table, name: str, values: np.ndarray) -> str:
    celsius, kelvin = values < CELSIUS_BELOW, values > KELVIN_ABOVE
    given = ~np.isnan(values)
    like_first = celsius if celsius[np.argmax(given)] else kelvin
    for index in np.flatnonzero(given & ~like_first)[:1]:
        raise LhpError(
            f"{table.place(index)}: {name} = {values[index]:.6g} leaves the column's unit ambiguous. "
            f"Correct the cell, or write '{name} [K]' or '{name} [degC]' in the header."
        )
    unit = "degC" if like_first is celsius else "K"
    if given.any():
        table.notes.append(f"{name} has no unit in {table.path.name}: took {unit} from its range.")
    return unit


def _refuse_day_serials(table: Table, times: np.ndarray) -> None:
    """A spreadsheet's dates without their format are days since 1900."""
    if _DAY_SERIALS[0] < times[0] < _DAY_SERIALS[1] and times[-1] - times[0] < 100 and (times % 1).any():
        raise LhpError(
            f"{table.place(0)}: time = {times[0]:.10g} is ambiguous: seconds, or a spreadsheet's date in days? "
            "Write 'time [s]' or 'time [d]' in the header."
        )


def read_table(path: Path, names: Sequence[str]) -> Table:
    """Those of the columns `names` that the file has."""
    wanted = (*names, "date") if "time" in names else names
    sheet = open_sheet(path, wanted)
    positions, units, others = _read_header(path, sheet, wanted)
    table = Table(path, [])
    cells = _read_cells(table, sheet, positions)
    _take_unit_row(table.rows, cells, units)
    if not table.rows:
        raise LhpError(f"{path} has no data below its header in row {sheet.header_row}.")
    if others:
        table.notes.append(f"Ignored columns of {path.name}: {', '.join(others)}.")

    dates = cells.pop("date", None)
    if dates is not None and "time" not in cells:
        cells["time"], dates = dates, None
    stamped = "time" in cells and stamps.is_stamp(cells["time"][0])
    mark = numbers.decimal_mark((cells[name] for name in cells if not (stamped and name == "time")), sheet.separator)
    for name, column in cells.items():
        try:
            if stamped and name == "time":
                table.columns[name] = stamps.parse_stamps(column, dates)
                continue
            values = numbers.parse_numbers(column, mark)
        except numbers.BadCell as error:
            raise LhpError(f"{table.place(error.index)}, column {name}: {error}.") from None
        unit = units.get(name) or header.si_unit(name)
        if not units.get(name) and name == "time":
            _refuse_day_serials(table, values)
        if not units.get(name) and unit == "K":
            unit = _guess_temperature_unit(table, name, values)
        factor, offset = header.conversion(name, unit, f"{path}, row {sheet.header_row}")
        with np.errstate(over="ignore"):  # the callers' bounds refuse such a value
            table.columns[name] = values * factor + offset
    return table
