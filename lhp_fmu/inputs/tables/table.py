"""The one reader of users' tables: named columns in SI units, from text or a workbook.

It never guesses quietly: it knows, or says in a note what it took, or stops and names the cause and the mend.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...core.component import CELSIUS_BELOW
from ...core.errors import LhpError
from ..in_memory import InMemory, path_of
from ..text import count_lines, lines_of, open_bytes
from . import numbers, stamps, workbook
from .arrays import array_sheet
from .columns import Column, choose_columns, read_cells, read_units
from .delimited import text_sheet
from .header import LIKELY, Names, text_of
from .sheets import HEADER_WITHIN, MAX_MB, MAX_ROWS, Cells, Sheet, column_hint, too_long
from .stamps import is_stamp
from .times import first_lost_row, looks_like_days
from .units import FRACTION, conversion, si_unit

KELVIN_ABOVE = 170.0
_MAX_TIME = 1e11  # s


@dataclass
class Table:
    path: Path
    rows: Sequence[int] = ()  # the file's own row numbers
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # NaN where a cell is empty
    notes: list[str] = field(default_factory=list)
    header: Cells = ()
    given: set[str] = field(default_factory=set)  # the keys of --column that the file has
    stamped: bool = False
    in_workbook: bool = False
    assumed: list[str] = field(default_factory=list)  # the columns that were taken as SI

    def place(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    def refuse(self, wrong: np.ndarray, name: str, cause: str) -> None:
        """Stop at the first row where `wrong` is true."""
        for index in np.flatnonzero(wrong)[:1]:
            value = self.columns[name][index]
            shown = "is empty" if np.isnan(value) else f"= {value:.6g} {si_unit(name)}"
            raise LhpError(f"{self.place(index)}: {name} {shown}: {cause}")

    def lacks(self, needs: str) -> LhpError:
        return LhpError(
            f"{self.path} gives only {', '.join(self.columns) or 'a date'}. {needs} {column_hint(self.header)}"
        )


def refuse_unused(columns: Mapping[str, str] | None, tables: Sequence[Table]) -> None:
    """Each --column must name a column in at least one of a command's files."""
    for theirs in columns or {}:
        if not tables:
            raise LhpError(f"--column {theirs}: no table is read. Give your file with --scenario.")
        if not any(text_of(theirs) in table.given for table in tables):
            raise LhpError(f"--column {theirs}: {tables[0].path} has no such column. {column_hint(tables[0].header)}")


def _temperature_unit(table: Table, column: Column, values: np.ndarray, notes: list[str]) -> str:
    name, given = column.match.name, ~np.isnan(values)
    celsius, kelvin = values < CELSIUS_BELOW, values > KELVIN_ABOVE
    like_first = celsius if celsius[np.argmax(given)] else kelvin
    for index in np.flatnonzero(given & ~like_first)[:1]:
        raise LhpError(
            f"{table.place(index)}: {name} = {values[index]:.6g} leaves the column's unit ambiguous. "
            f'Correct the cell, or add --column "{column.title}={name} [degC]" or [K].'
        )
    unit = "degC" if like_first is celsius else "K"
    notes += [f"{name} has no unit in {table.path.name}: took {unit} from its range."] * bool(given.any())
    return unit


@dataclass
class _Reading:
    column: Column
    values: np.ndarray
    notes: list[str]
    stamped: bool = False
    assumed: bool = False


def _is_stamped(column: Column) -> bool:
    first = next((cell for cells in column.cells() for cell in cells if str(cell).strip()), "")
    return column.match.name == "date" or (column.match.name == "time" and stamps.is_stamp(first))


def _read_column(table: Table, column: Column, mark: str, dates: Column | None, place: str) -> _Reading:
    name, unit = column.match.name, column.unit
    notes: list[str] = []
    try:
        if _is_stamped(column):
            days = chain.from_iterable(dates.cells()) if dates else None
            values = stamps.parse_stamps(chain.from_iterable(column.cells()), days, unit, notes)
            return _Reading(column, values, [f"{table.path.name}: {note}" for note in notes], stamped=True)
        values, in_cells = numbers.parse_column(column.cells(), mark, name)
    except numbers.BadCell as error:
        raise LhpError(f"{table.place(error.index)}, column {name}: {error}.") from None
    if in_cells and unit and conversion(name, unit, place) != conversion(name, in_cells, place):
        raise LhpError(f"{place}: '{column.title}' is in {unit}, but its cells say {in_cells}. Correct one of them.")
    unit = unit or in_cells
    assumed = not unit and si_unit(name) != "K"
    if not unit and name == "time" and looks_like_days(values, table.in_workbook):
        raise LhpError(
            f"{table.place(0)}: time = {values[0]:.10g} is ambiguous: seconds, or a spreadsheet's date or "
            "time in days? "
            f'Give its unit: --column "{column.title}=time [d]", or [s].'
        )
    unit = unit or (si_unit(name) if assumed else _temperature_unit(table, column, values, notes))
    factor, offset = conversion(name, unit, place)
    with np.errstate(over="ignore"):  # the callers' bounds refuse such a value
        return _Reading(column, values * factor + offset, notes, assumed=assumed)


def _one_of(table: Table, columns: Sequence[Column], mark: str, dates: Column | None, place: str) -> _Reading:
    """Several columns for one name must agree."""
    first, name = _read_column(table, columns[0], mark, dates, place), columns[0].match.name
    for column in columns[1:]:
        lesser = column.match.rank > first.column.match.rank
        try:
            other = _read_column(table, column, mark, dates, place) if first.assumed or not lesser else None
        except LhpError:
            if not lesser:
                raise
            other = None
        if other is None or (
            lesser and not ((np.diff(other.values) >= 0).all() and other.values[-1] > other.values[0])
        ):
            continue  # a t that does not rise is no time
        a, b = (r.values - r.values[0] * (name == "time") for r in (first, other))
        if not np.allclose(a, b, rtol=1e-6, atol=1e-9, equal_nan=True):
            titles = first.column.title, column.title
            raise LhpError(
                f"{place}: the header is ambiguous: '{titles[0]}' and '{titles[1]}' both name {name}, and "
                "they disagree. "
                + (f'Choose one, as in --column "{titles[1]}={name}".' if titles[0] != titles[1] else "Rename one.")
            )
    if first.column.match.rank == LIKELY:
        first.notes.append(f"Took '{first.column.title}' of {table.path.name} as {name}.")
    return first


def _add_fraction(table: Table, time: Column, fraction: Column, mark: str) -> None:
    """Some loggers keep the milliseconds in a column of their own."""
    times = table.columns["time"]
    with suppress(numbers.BadCell):
        part = (
            numbers.parse_column(fraction.cells(), mark, FRACTION)[0] * conversion(FRACTION, fraction.match.unit, "")[0]
        )
        belongs = (np.diff(times) == 0).any() or (table.stamped and fraction.position == time.position + 1)
        if belongs and not (times % 1).any() and ((part >= 0) & (part < 1)).all():
            table.columns["time"] = np.round(times + part - part[0] * table.stamped, 6)
            table.notes.append(f"Added the column '{fraction.title}' of {table.path.name} to its time.")
            return
    table.notes.append(f"Ignored column of {table.path.name}: {fraction.title}.")


def _read_sheet(path: Path, sheet: Sheet, names: Names) -> Table:
    table, place = Table(path, header=sheet.header), sheet.place(path)
    table.in_workbook = bool(sheet.header_row and not sheet.separator)
    table.given = {match.given_as for match in map(names.match, sheet.header) if match}
    opening = list(islice(sheet.rows, 10))
    sheet.rows = chain(opening, sheet.rows)
    columns, others = choose_columns(
        sheet, names, next((row for _, row in opening if row and is_stamp(row[0])), ()), place
    )
    if not columns:
        raise table.lacks(f"None of {', '.join(names.wanted)} is among them.")
    read_units(sheet, columns, path)
    table.rows = read_cells(sheet, columns, path, table.notes)
    if not table.rows:
        raise LhpError(f"{path} has no data below its header{f' in row {sheet.header_row}' * bool(sheet.header_row)}.")
    if others:
        table.notes.append(f"Ignored columns of {path.name}: {', '.join(others)}.")

    by_name: dict[str, list[Column]] = {}
    for column in sorted(columns, key=lambda column: column.position):
        by_name.setdefault(column.match.name, []).append(column)
    dates, fraction = by_name.pop("date", [None])[0], by_name.pop(FRACTION, [None])[0]
    if (
        dates
        and all(column.match.rank == LIKELY for column in by_name.get("time", ()))
        and not any(map(_is_stamped, by_name.get("time", ())))
        and ("time" not in by_name or ":" in str(next(dates.cells())[0]))
    ):
        by_name["time"], dates = [dates], None
    surest = {name: sorted(group, key=lambda column: column.match.rank) for name, group in by_name.items()}
    numeric = (
        column
        for group in surest.values()
        for column in group
        if column.match.rank == group[0].match.rank and not _is_stamped(column)
    )
    mark = numbers.decimal_mark([chunk for column in numeric for chunk in column.chunks], sheet.separator)
    for name, group in surest.items():
        reading = _one_of(table, group, mark, dates if name == "time" else None, place)
        table.columns[name] = reading.values
        table.notes += reading.notes
        table.stamped |= reading.stamped
        table.assumed += [name] * reading.assumed
        for column in group:
            column.chunks.clear()
    if fraction and "time" in surest:
        _add_fraction(table, surest["time"][0], fraction, mark)
    table.notes += [f"{name} has no unit in {path.name}: took {si_unit(name)}." for name in table.assumed]
    return table


def read_table(source: Path | InMemory, wanted: Sequence[str], columns: Mapping[str, str] | None = None) -> Table:
    """Those of the columns `wanted` that the file has. `columns` is --column."""
    names, path = Names(wanted, columns), path_of(source)
    try:
        if isinstance(source, InMemory):
            return _read_sheet(path, array_sheet(path, source.value, names), names)
        with open_bytes(path, MAX_MB) as file:
            is_workbook = file.read(4).startswith(workbook.MARKS)
            file.seek(0)
            if is_workbook:
                return _read_sheet(path, workbook.workbook_sheet(path, file.read(), names), names)
            if count_lines(file) > MAX_ROWS + HEADER_WITHIN:
                raise too_long(path)
            return _read_sheet(path, text_sheet(path, lines_of(file, list(names.given)), names), names)
    except MemoryError:
        pass  # the message is made once the cells are freed
    raise LhpError(f"there is not enough memory to read {path}. Thin it out, split it, or close other programs.")


def check_times(table: Table, signals: Sequence[str]) -> None:
    """For a table that is played over time."""
    times = table.columns["time"]
    table.refuse(np.isnan(times), "time", "fill the cell, or delete the row.")
    table.refuse(np.abs(times) > _MAX_TIME, "time", f"it must be below {_MAX_TIME:g} s. Check its unit.")
    table.refuse(np.diff(times, prepend=times[0]) < 0, "time", "time runs backward here. Sort the rows by time.")
    lost = first_lost_row(times, {name: table.columns[name] for name in signals}, table.stamped)
    if lost is not None:
        raise LhpError(
            f"{table.place(lost)}: the time stamps are coarser than the rows, so this row shares its time with others "
            "and would never be played. Export the times with more digits, or name a finer column: --column "
            "THEIRS=time."
        )
    if times[-1] == times[0]:
        raise LhpError(f"{table.path} spans no time. Add a row for the end of the run.")
