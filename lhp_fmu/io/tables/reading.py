"""The one reader of users' tables: named columns in SI units.

It never guesses quietly: it knows, or says in a note what it took, or stops and names the cause and the remedy.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from ...core.errors import LhpError
from ..in_memory import InMemory, path_of
from ..notes import collected, note
from . import numbers, stamps
from .columns import Column, choose_columns, operand_columns, read_cells, read_units
from .damage import intact_rows
from .formats import opened_sheet
from .formulas import Formula, formulas_for
from .header import GIVEN, LIKELY, Match, Names, fold, split_unit, text_of
from .sheets import Sheet
from .table import Table, pointing_to_inspect
from .temperatures import give_units
from .times import absurd_span, is_day_serial, looks_like_days
from .units import FRACTION, conversion, si_unit

_MADE = -1  # the position of a column that a formula makes


@dataclass(frozen=True)
class _Source:
    """What the reading of each column needs to know."""

    table: Table
    sheet: Sheet
    mark: str  # the decimal mark
    measured: bool

    @property
    def place(self) -> str:
        return self.sheet.place(self.table.path)


@dataclass
class _Reading:
    column: Column
    values: np.ndarray  # in SI; a temperature without a unit is as written
    failed: np.ndarray
    unit: str
    origin: stamps.Origin | None = None

    @property
    def assumed(self) -> bool:
        return not self.unit and not self.origin and si_unit(self.column.match.name) != "K"


def _is_stamped(column: Column) -> bool:
    return column.match.name == "date" or (column.match.name == "time" and stamps.is_stamp(column.first()))


def _holds_day_serials(column: Column, mark: str) -> bool:
    """A spreadsheet's dates without their format, which any other time column beats."""
    with suppress(numbers.BadCell):
        if column.match.name == "time" and not column.unit and column.match.rank != GIVEN:
            first = numbers.parse_column([[column.first()]], mark, "time")[0][0]
            return is_day_serial(first) and bool(first % 1 or "date" in fold(column.title))
    return False


def _numbers(source: _Source, column: Column) -> tuple[np.ndarray, str]:
    """Infinite for a failed reading. The unit is the one in the cells, if any."""
    name = column.match.name
    if name == "time":
        return numbers.parse_column(column.cells(), source.mark, name)
    values, unit = numbers.parse_column(column.cells(), source.mark, name, "any" if source.measured else "known")
    return np.where(numbers.failed_readings(values, si_unit(name) == "K"), np.inf, values), unit


def _in_si(source: _Source, column: Column, values: np.ndarray, unit: str) -> _Reading:
    name, failed, question = column.match.name, np.isinf(values), ""
    factor, offset = conversion(name, unit or si_unit(name), source.place)
    if name == "time" and not column.match.unit_is_given:
        is_typed = (source.sheet.separator or source.sheet.in_workbook) and column.position != _MADE
        if not unit and looks_like_days(values, source.sheet.in_workbook):
            question = f"time = {values[0]:.10g} is ambiguous: seconds, or a spreadsheet's date or time in days?"
        elif is_typed and (span := absurd_span(values, factor)):
            question = f"'{column.title}' makes {len(values)} rows span {span:.3g} s. Is its unit another one?"
    if question:
        given = f'--column "{column.title}=time [d]"'
        raise LhpError(f"{source.table.place(0)}: {question} Give its unit: {given}, or [s], or any other.")
    with np.errstate(over="ignore"):  # the callers' bounds refuse such a value
        return _Reading(column, np.where(failed, np.nan, values) * factor + offset, failed, unit)


def _stated_interval(sheet: Sheet) -> float:
    """LabVIEW may leave its time column empty, and state the interval above the header. It is 0 if there is none."""
    stated = [text_of(row[1]) for row in sheet.above if len(row) > 1 and fold(text_of(row[0])) == "deltax"]
    return float(numbers.parse_column([[["0", *stated][-1].replace(",", ".")]], ".", "time")[0][0])


def _read_column(source: _Source, column: Column, dates: Column | None) -> _Reading:
    table, name, unit = source.table, column.match.name, column.unit
    try:
        if _is_stamped(column):
            days = chain.from_iterable(dates.cells()) if dates else None
            with collected() as on_the_stamps:
                values, origin = stamps.parse_stamps(chain.from_iterable(column.cells()), days, unit)
            note(*(f"{table.path.name}: {text}" for text in on_the_stamps))
            return _Reading(column, values, np.zeros(len(values), bool), unit, origin)
        if name == "time" and column.first() == "" and (interval := _stated_interval(source.sheet)):
            note(f"{table.path.name} has no times: took its Delta_X of {interval:g} s from row to row.")
            return _in_si(source, column, interval * np.arange(len(table.rows)), "s")
        values, in_cells = _numbers(source, column)
    except numbers.BadCell as error:
        raise LhpError(f"{table.place(error.index)}, column {name}: {error}.") from None
    if in_cells and unit and conversion(name, unit, source.place) != conversion(name, in_cells, source.place):
        raise LhpError(f"{source.place}: '{column.title}' is in {unit}, but its cells say {in_cells}. Correct one.")
    return _in_si(source, column, values, unit or in_cells)


def _read_formula(source: _Source, formula: Formula, operands: Sequence[Column]) -> _Reading:
    cells, units = {}, []
    for column in operands:
        try:
            cells[column.position], in_cells = _numbers(source, column)
        except numbers.BadCell as error:
            raise LhpError(f"{source.table.place(error.index)}, column {column.title}: {error}.") from None
        units.append(column.unit or in_cells)
    unit = formula.unit_from(units)
    made = Column(_MADE, formula.text, Match(formula.name, unit, GIVEN), unit)
    reading = _in_si(source, made, formula.values(cells, len(source.table.rows)), unit)
    note(f"Made {formula.name} of {source.table.path.name} as {formula.text}.")
    return reading


def _one_of(source: _Source, columns: Sequence[Column], dates: Column | None) -> _Reading:
    """Several columns for one name must agree."""
    columns = [column for column in columns if not _holds_day_serials(column, source.mark)] or columns
    first, name = _read_column(source, columns[0], dates), columns[0].match.name
    for column in columns[1:]:
        lesser = column.match.rank > first.column.match.rank
        try:
            with collected():
                other = _read_column(source, column, dates) if first.assumed or not lesser else None
        except LhpError:
            if not lesser:
                raise
            other = None
        if other is None or (lesser and not ((np.diff(other.values) >= 0).all() and np.ptp(other.values) > 0)):
            continue  # a t that does not rise is no time
        relative = name == "time" and not column.of_a_series
        a, b = (r.values - r.values[0] if relative else r.values for r in (first, other))
        if np.allclose(a, b, 1e-6, 1e-9, equal_nan=True) and (first.origin == other.origin or not column.of_a_series):
            continue
        if column.of_a_series:
            places = f"columns {first.column.position + 1} and {column.position + 1}"
            raise LhpError(f"{source.place}: each series has its own time, and {places} differ. Export one for all.")
        titles = first.column.title, column.title
        theirs = titles[1] if titles[0] != titles[1] else f"#{column.position + 1}"
        raise LhpError(
            f"{source.place}: the header is ambiguous: '{titles[0]}' and '{titles[1]}' both name {name}, and "
            f'they disagree. Choose one, as in --column "{theirs}={name}".'
        )
    if first.column.match.rank == LIKELY:
        note(f"Took '{first.column.title}' of {source.table.path.name} as {name}.")
    return first


def _add_fraction(table: Table, time: Column, fraction: Column, mark: str) -> None:
    """Some loggers keep the milliseconds in a column of their own."""
    times = table.columns["time"]
    with suppress(numbers.BadCell):
        factor = conversion(FRACTION, fraction.match.unit, "")[0]
        part = factor * numbers.parse_column(fraction.cells(), mark, FRACTION)[0]
        belongs = (np.diff(times) == 0).any() or (table.origin and fraction.position == time.position + 1)
        if belongs and not (times % 1).any() and ((part >= 0) & (part < 1)).all():
            table.columns["time"] = np.round(times + part - (part[0] if table.origin else 0.0), 6)
            note(f"Added the column '{fraction.title}' of {table.path.name} to its time.")
            return
    note(f"Ignored column of {table.path.name}: {fraction.title}.")


def _by_name(columns: Sequence[Column]) -> tuple[dict[str, list[Column]], Column | None]:
    """The columns for each name, the surest first, and the column of dates that goes with the time."""
    by_name: dict[str, list[Column]] = {}
    for column in sorted(columns, key=lambda column: (column.match.rank, column.position)):
        by_name.setdefault(column.match.name, []).append(column)
    dates, times = by_name.pop("date", [None])[0], by_name.get("time", ())
    has_only_likely_times = all(column.match.rank == LIKELY and not _is_stamped(column) for column in times)
    if dates and has_only_likely_times and (not times or ":" in str(dates.first())):
        by_name["time"], dates = [dates], None
    return by_name, dates


def _keep(table: Table, name: str, reading: _Reading) -> None:
    table.columns[name] = reading.values
    table.taken[name] = reading.column.title, reading.unit
    if reading.column.position != _MADE:
        table.positions[reading.column.position] = name
    title, is_named = reading.column.title, reading.column.match.given_as and not reading.column.match.unit_is_given
    if is_named and not reading.origin and reading.column.match.unit not in ("", split_unit(title)[1]):
        note(f"Took the unit '{reading.unit}' of {name} from the title '{title}'.")
    table.origin = table.origin or reading.origin
    if reading.assumed:
        table.assumed.append(name)
    table.leave_out(name, reading.failed, "failed readings")


def fill(table: Table, sheet: Sheet, names: Names, measured: bool, onlookers: Sequence[Column] = ()) -> None:
    """The `onlookers` get the cells of the rows that are read."""
    path = table.path
    formulas = formulas_for(sheet.header, names, table.unmade)
    table.given = {match.given_as for match in names.in_header(sheet.header) if match} | {f.text for f in formulas}
    formulas = [formula for formula in formulas if formula.name in names.wanted]
    named, others = choose_columns(sheet, names, formulas, sheet.place(path))
    operands = [operand_columns(sheet, formula) for formula in formulas]
    columns = [*named, *chain.from_iterable(operands)]
    if not columns:
        raise table.lacks(f"It has no header that names any of {', '.join(names.wanted)}.")
    read_units(sheet, columns, path)
    time = next((column.position for column in columns if column.match.name in ("time", "date")), None)
    sheet.rows = intact_rows(replace(sheet), path, {column.position for column in columns}, time, measured)
    table.rows = read_cells(sheet, columns, path, onlookers)
    if not table.rows:
        where = f" in row {sheet.header_row}" if sheet.header_row else ""
        raise LhpError(f"{path} has no data below its header{where}.")
    if others and not onlookers:  # which show every column
        note(f"Ignored columns of {path.name}: {', '.join(others[:30])}{', ...' if others[30:] else ''}.")

    by_name, dates = _by_name(named)
    fraction = by_name.pop(FRACTION, [None])[0]
    surest = [c for group in by_name.values() for c in group if c.match.rank == group[0].match.rank]
    numeric = [*(column for column in surest if not _is_stamped(column)), *chain.from_iterable(operands)]
    mark = numbers.decimal_mark([chunk for column in numeric for chunk in column.chunks], sheet.separator)
    source = _Source(table, sheet, mark, measured)
    for name, group in sorted(by_name.items(), key=lambda entry: min(column.position for column in entry[1])):
        _keep(table, name, _one_of(source, group, dates if name == "time" else None))
        for column in group:
            column.chunks.clear()
    for formula, its_operands in zip(formulas, operands, strict=True):
        _keep(table, formula.name, _read_formula(source, formula, its_operands))
    if fraction and "time" in by_name:
        _add_fraction(table, by_name["time"][0], fraction, mark)
    give_units(table, measured)
    note(*(f"{name} has no unit in {path.name}: took {si_unit(name)}." for name in table.assumed))


def read_table(
    source: Path | InMemory,
    wanted: Sequence[str],
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    measured: bool = False,
    encoding: str | None = None,
) -> Table:
    """Those of the columns `wanted` that the file has. `columns` is --column, and `sheet` is --sheet.

    A `measured` table is a logger's for sure, so any word in a column of numbers stands for a failed reading.
    """
    names = Names(wanted, columns)
    with pointing_to_inspect(path_of(source)), opened_sheet(source, names, sheet, encoding) as opened:
        table = Table(path_of(source), header=opened.header, sheet=opened.name)
        fill(table, opened, names, measured)
        return table
