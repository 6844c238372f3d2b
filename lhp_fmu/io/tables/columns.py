"""Picks the columns in use, keeps their cells alone, and finds their units around the header."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import Any

from ...core.errors import LhpError
from ..notes import note
from ..quantities import COMPOUND_UNIT
from ..text import GARBLED_DEGREES
from .formulas import Formula
from .header import EXACT, GIVEN, IGNORE, LIKELY, Match, Names, fold, is_value, refuse_misspelling, split_unit, text_of
from .sheets import HEADER_WITHIN, Cells, Sheet, is_comment
from .stamps import is_stamp
from .units import FRACTION, conversion, is_any_unit, is_unit_of, si_unit

_UNIT_LABELS = ("yunitlabel", "unit", "units", "einheit")
_NO_UNIT = ("", "ts", "time", *_UNIT_LABELS)
_TIME_WORD = re.compile(r"time(?![a-z])|stamp", re.I)
_CELLS_AT_ONCE = 200_000
_BELOW_HEADER = 4  # rows that may stand between it and the data


@dataclass
class Column:
    position: int
    title: str
    match: Match
    unit: str
    chunks: list[str | Sequence[Any]] = field(default_factory=list)  # text is joined, which takes a sixth of the memory
    of_a_series: bool = False  # one of several time columns, each for the values behind it

    def cells(self) -> Iterator[Sequence[Any]]:
        return (chunk.split("\n") if isinstance(chunk, str) else chunk for chunk in self.chunks)

    def first(self) -> Any:
        """The first cell that is not empty."""
        return next((cell for cells in self.cells() for cell in cells if str(cell).strip()), "")


def operand_columns(sheet: Sheet, formula: Formula) -> list[Column]:
    titles = {position: text_of(sheet.header[position]) for position in formula.positions}
    match = Match(formula.name, "", GIVEN, is_operand=True)
    return [Column(position, title, match, split_unit(title)[1]) for position, title in titles.items()]


def _is_a_reading(cell: object) -> bool:
    return is_value(cell) or (is_stamp(cell) and str(cell)[-1:].isdigit())


def _with_own_times(chosen: list[Column], operands: set[int], titles: Sequence[str]) -> list[Column]:
    """Where the time's title recurs between the values, the times that count are those before the columns in use."""
    time = min((c for c in chosen if c.match.name == "time"), key=lambda c: c.match.rank, default=None)
    stems = [re.sub(r"(?<=\D{3})\d+$", "", fold(split_unit(t)[0])) if len(fold(t)) > 3 else t for t in titles]
    clocks = [p for p, stem in enumerate(stems) if time and stem and stem == stems[time.position]]
    used = {c.position for c in chosen if c.match.name != "time"} | operands
    if not (time and used) or len(clocks) < 2 or any(p + 1 in clocks for p in clocks):
        return chosen
    own = {max((p for p in clocks if p < position), default=clocks[0]) for position in used}
    own |= {time.position} if time.match.given_as.startswith("#") else set()
    units = {p: time.unit if time.match.unit_is_given else split_unit(titles[p])[1] or time.unit for p in own}
    times = [Column(p, titles[p], time.match, unit, of_a_series=True) for p, unit in units.items()]
    return [*times, *(column for column in chosen if column.position not in clocks)]


def choose_columns(
    sheet: Sheet, names: Names, formulas: Sequence[Formula], place: str
) -> tuple[list[Column], list[str]]:
    """For each name the surest columns, and the titles of those that stay unread."""
    titles = [text_of(cell) for cell in sheet.header]
    made = {formula.name for formula in formulas}
    operands = {position for formula in formulas for position in formula.positions}
    outdone = made | ({"date", FRACTION} if "time" in made else set())
    matches = [Match(IGNORE, "", GIVEN) if m and m.name in outdone else m for m in names.in_header(titles)]
    if "time" in set(names.wanted) - made and not any(m and m.name in ("time", "date") for m in matches):
        cells = (entry for _, row in sheet.peek()[-10:] for entry in enumerate(row[: len(titles)]))
        stamped = {position for position, cell in cells if is_stamp(cell) and _is_a_reading(cell)}
        likely = [p for p in stamped if not matches[p] and (_TIME_WORD.search(titles[p]) or not (p or titles[p]))]
        if len(likely) == 1:
            titles[likely[0]] = titles[likely[0]] or "the unnamed first column"
            matches[likely[0]] = Match("time", "", LIKELY)
    found = [Column(p, t, m, m.unit) for p, (t, m) in enumerate(zip(titles, matches, strict=True)) if m]
    best = {c.match.name: c.match.rank for c in sorted(found, key=lambda column: -column.match.rank)}
    # A time without a unit is checked against any other column that looks like one.
    ranks = best | ({"time": LIKELY} if best.get("time") == EXACT else {})
    chosen = [c for c in found if c.match.name != IGNORE and c.match.rank <= ranks[c.match.name]]
    chosen = _with_own_times(chosen, operands, titles)
    used = {column.position for column in chosen} | operands
    absent = [name for name in names.wanted if name not in best and name not in made]
    for position, (title, match) in enumerate(zip(titles, matches, strict=True)):
        if title and not match and position not in used:
            refuse_misspelling(title, absent, place)
    return sorted(chosen, key=lambda c: c.match.rank), [t for p, t in enumerate(titles) if t and p not in used]


def _at(row: Cells, column: Column) -> str:
    return text_of(row[column.position]) if column.position < len(row) else ""


def _is_unit_for(column: Column, text: str) -> bool:
    is_known = is_any_unit(text) if column.match.is_operand else is_unit_of(column.match.name, text)
    return is_known or bool(COMPOUND_UNIT.search(text) or (len(text) < 7 and GARBLED_DEGREES.search(text)))  # to refuse


def _is_title(text: str) -> bool:
    return len(text) > 2 and text.isalpha() and not is_any_unit(text) and fold(text) not in _NO_UNIT


def _fits_as_units(row: Cells, columns: Sequence[Column]) -> bool:
    """Whether a row beside the header holds units, and not a title or a list of channels."""
    texts = [(column, _at(row, column)) for column in columns if not column.match.unit_is_given]
    if not all(c.match.is_operand or _is_unit_for(c, text) or fold(text) in _NO_UNIT for c, text in texts):
        return False
    kinds = {si_unit(column.match.name) for column in columns if _is_unit_for(column, _at(row, column))}
    has_numbers = any(re.fullmatch(r"[-+]?[\d.,]+", text) and text != "1" for text in map(text_of, row))
    return len(kinds) > 1 or not (has_numbers or _is_title(text_of(row[0])))


def _take_units(row: Cells, columns: Sequence[Column], place: str) -> bool:
    """Whether this is a row of units."""
    texts = [_at(row, column) for column in columns]
    if any(map(is_value, texts)) or not any(_is_unit_for(c, text) for c, text in zip(columns, texts, strict=True)):
        return False
    for column, text in zip(columns, texts, strict=True):
        if (fold(text) in _NO_UNIT and "%" not in text) or column.match.unit_is_given:
            continue
        name = column.match.name
        if len({conversion(name, unit, place) for unit in (column.unit, text) if is_unit_of(name, unit)}) > 1:
            raise LhpError(
                f"{place}: '{column.title}' has two units, {column.unit} and {text}. Choose with --column "
                f'"{column.title}={name} [UNIT]".'
            )
        column.unit = column.unit or text
    return True


def read_units(sheet: Sheet, columns: Sequence[Column], path: Path) -> None:
    """From rows above or below the names. It takes the rows below out of the sheet."""
    place = sheet.place(path)
    first = [entry for entry in sheet.peek(HEADER_WITHIN) if any(map(text_of, entry[1]))][: _BELOW_HEADER + 1]
    # Any word may stand over time stamps.
    numeric = [column for column in columns if not (first and is_stamp(_at(first[-1][1], column)))]

    def pass_over(row: Cells) -> bool:
        looks_so = any(not column.unit and _is_unit_for(column, _at(row, column)) for column in columns)
        if looks_so:
            shown = ", ".join(filter(None, map(text_of, row)))[:60]
            note(f"The row '{shown}' of {path.name} does not fit every column, so it was not taken for units.")
        return looks_so

    def take_from_below(row: Cells) -> bool:
        is_titled = _is_title(text_of(row[0])) and any(column.position == 0 for column in numeric)
        return pass_over(row) if is_titled and not _fits_as_units(row, numeric) else _take_units(row, columns, place)

    filled = [row for row in sheet.above if any(map(text_of, row))]
    last = max(column.position for column in columns)
    for index, row in enumerate(filled):
        is_near = index >= len(filled) - 3 and last < len(row) <= len(sheet.header)
        if fold(text_of(row[0])) in _UNIT_LABELS or (is_near and _fits_as_units(row, numeric)):
            _take_units(row, columns, place)
        elif is_near:
            pass_over(row)
    words = next(
        (i for i, (_, row) in enumerate(first) if any(_is_a_reading(_at(row, c)) for c in columns)), len(first)
    )
    has_units = [take_from_below(row) for _, row in first[:words]]
    has_units += [is_any_unit(text_of(cell)) and not numeric for _, row in first[:words] for cell in row]
    skipped = [any(has_units) or not any(re.search(r"\w", _at(row, c)) for c in columns) for _, row in first[:words]]
    taken = {number for (number, _), skip in zip(first, skipped, strict=False) if skip}
    sheet.rows = (entry for entry in sheet.rows if entry[0] not in taken)


def _refuse_overflow(path: Path, number: int, row: Cells, width: int, last_used: int) -> None:
    """Cells beyond the header are harmless behind an empty one, or where they go on with a remark."""
    remark = last_used < width - 1 and not is_value(row[width - 1]) and bool(text_of(row[width - 1]))
    if text_of(row[width]) and not remark:
        raise LhpError(
            f"{path}, row {number}: {len(row)} cells stand under {width} headers. "
            "If the numbers have decimal commas, separate the columns with semicolons."
        )


def read_cells(
    sheet: Sheet,
    columns: Sequence[Column],
    path: Path,
    onlookers: Sequence[Column] = (),
    forgiving: bool = False,
) -> Sequence[int]:
    """Fills the columns, and gives the file's numbers of their rows. If `forgiving`, a row may have too many cells.

    The `onlookers` get their cells of the same rows, and have no say in which those are.
    """
    width, positions = len(sheet.header), [column.position for column in columns]
    pick = itemgetter(*positions, positions[0])  # the extra item keeps the result a tuple
    titles, padding = pick(sheet.header), [""] * width
    # Labels such as #1 in an unused column are no comments if every row has one.
    labelled = 0 not in positions and all(
        str(row[0]).lstrip().startswith("#") for _, row in sheet.peek(100) if len(row) > max(positions) and any(row)
    )
    numbers, comments, repeats = array("l"), array("l"), array("l")
    kept: list[Cells] = []

    def store() -> None:
        for column in (*columns, *onlookers) if kept else ():
            cells = list(map(itemgetter(column.position), kept))
            text = "\n".join(cells) if sheet.separator else None
            column.chunks.append(text if text is not None and text.count("\n") == len(cells) - 1 else cells)
        kept.clear()

    try:
        for number, row in sheet.rows:
            first = row[0] if row else ""
            is_marked = isinstance(first, str) and "#" in first and is_comment(first)
            if is_marked and not (labelled and len(row) > max(positions)):
                comments.append(number)
                continue
            if len(row) != width:
                if len(row) > width and sheet.separator and not forgiving:
                    _refuse_overflow(path, number, row, width, max(positions))
                row = [*row, *padding]
            cells = pick(row)
            is_odd = isinstance(cells[0], str) and not cells[0][:1].isdigit()  # spares most rows the slower tests
            if is_odd and (cells == titles or not any(str(cell).strip() for cell in cells)):
                if cells == titles and any(cells):
                    repeats.append(number)
                continue
            numbers.append(number)
            kept.append(row)
            if len(kept) * width >= _CELLS_AT_ONCE:
                store()
    finally:  # the rows above one that cannot be read can still be shown
        store()
    for rows, kind in ((comments, "comments"), (repeats, "repeats of the header")):
        if rows:
            note(f"Skipped as {kind} in {path.name}: {len(rows)} row(s), from row {rows[0]}.")
    return numbers
