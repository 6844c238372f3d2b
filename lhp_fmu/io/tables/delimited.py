"""The table in a text file. Its separator is the one under which a row names most of our columns."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ...core.errors import LhpError
from . import spaced
from .header import Names
from .sheets import HEADER_WITHIN, Sheet, best_header, data_start, header_by_layout, no_header, numbered

_Splits = dict[Any, list[list[str]]]  # the first rows, as each separator or pattern splits them

_SEPARATORS = ("\t", ";", ",", "|")
_CLEAN_VALUE = re.compile(r"[-+−]?\d*(?:[.,]\d*)?(?:[eE][-+]?\d+)?|[^\t;|,]*\d:\d\d(?:[:.,]\d+)* ?[^\s,;]*")
_LONGEST_LINE = 20_000  # of a header


def _record(lines: Sequence[str], index: int, separator: str) -> tuple[list[str], int]:
    """The cells that start in this line, and how many lines they span: a quoted header cell may wrap."""
    with suppress(csv.Error):
        reader = csv.reader(lines[index:], delimiter=separator, skipinitialspace=True)
        cells = next(reader, [])
        is_wrapped = index + reader.line_num < len(lines) and all(cell.count("\n") <= 3 for cell in cells)
        if reader.line_num == 1 or is_wrapped:
            return cells, reader.line_num
    return lines[index].replace('"', "").split(separator), 1


def _rows(
    path: Path, lines: Iterable[str], separator: str, width: int, first_number: int
) -> Iterator[tuple[int, Sequence[str]]]:
    def holds_rows(cell: str) -> bool:
        """A note may span lines, but not many with separators in them, nor any as wide as the table."""
        below = cell.split("\n")[1:]
        as_wide = any(line.count(separator) >= max(width - 1, 1) for line in below)
        return as_wide or (separator in cell and len(below) > 3)

    reader, last = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False), 0
    try:
        for row in reader:
            if reader.line_num > last + 1 and any(map(holds_rows, row)):
                raise csv.Error("a quoted cell swallows the rows below")
            yield first_number + last, row
            last = reader.line_num
    except csv.Error as error:
        raise LhpError(f"{path}, row {first_number + last}: {error}. Check for an unclosed quote.") from None


def _by_layout(readings: _Splits, head: Sequence[str], names: Names) -> tuple[Any, int, bool] | None:
    """The split that gives most clean values, the index of the first row, and whether that is a header."""
    cells = {key: readings[key] for key in _SEPARATORS} | {" ": [spaced.cells_in(line) for line in head]}

    def merit(key: str) -> tuple[bool, float]:
        start = data_start(cells[key])
        rows = [] if start is None else [row for row in cells[key][start : start + 20] if len(row) > 1]
        values = [cell for row in rows for cell in row if cell.strip()]
        return bool(rows), sum(bool(_CLEAN_VALUE.fullmatch(cell.strip())) for cell in values) / max(len(values), 1)

    key = max(cells, key=merit)
    found = header_by_layout(cells[key], names) if merit(key)[0] else None
    if key != " " or not found:
        return found and (key, *found)
    start = data_start(cells[key]) or 0
    for index in range(max(start - 2, 0), start):
        for pattern in spaced.NAME_PATTERNS:
            if len(readings[pattern][index]) == len(cells[key][start]):
                return pattern, index, True
    return key, start, False


def _headerless(path: Path, lines: Iterable[str], separator: str, first: int, above: list[list[str]]) -> Sheet:
    """`lines` start with the one that has the index `first`."""
    by_spaces = enumerate(map(spaced.cells_in, lines), first + 1)
    rows = by_spaces if separator == " " else _rows(path, lines, separator, 2, first + 1)
    opening = list(islice(rows, 20))
    return Sheet(None, numbered(max(len(row) for _, row in opening)), above, chain(opening, rows), separator)


def text_sheet(path: Path, lines: Iterator[str], names: Names, skipped: int = 0) -> Sheet:
    """`skipped` lines of the file stand before these."""
    whole = list(islice(lines, HEADER_WITHIN + 100))
    head = [line[:_LONGEST_LINE] for line in whole]
    records = {s: [_record(head, index, s) for index in range(len(head))] for s in _SEPARATORS}
    readings: _Splits = {s: [cells for cells, _ in found] for s, found in records.items()}
    readings |= {pattern: [spaced.names_in(line, pattern) for line in head] for pattern in spaced.NAME_PATTERNS}
    found = {key: best_header(rows, names) for key, rows in readings.items()}

    def merit(key: Any) -> tuple[float, int, bool]:
        count, index = found[key]
        if not count:
            return 0.0, 0, False
        if key in _SEPARATORS:
            width = len(readings[key][index])
            fits_its_rows = all(len(row) == width for row in readings[key][index + 1 : index + 4])
            return (max(count, 1.45 * fits_its_rows) if width > 1 else 0.5), 0, False
        # Spaces would also split a sentence that mentions the columns, so they are the last resort.
        widths = [len(line.split()) for line in head[index + 1 : index + 6]]
        return min(count, 1.5) - 0.1, count, len(readings[key][index]) in widths

    key = max(found, key=merit)
    count, index = found[key]
    # One word in a title or among spaces is weak evidence.
    is_weak = not count or (count == 1 and (key not in _SEPARATORS or len(readings[key][index]) == 1))
    if count <= 1 and (layout := _by_layout(readings, head, names)):
        its_key, its_index, has_header = layout
        if not has_header and is_weak and (names.by_position or not count):
            above = readings.get(its_key, [])[:its_index]
            return _headerless(path, chain(whole[its_index:], lines), its_key, skipped + its_index, above)
        is_another = has_header and not (count and readings[its_key][its_index] == readings[key][index])
        if is_another and (is_weak or names.score(readings[its_key][its_index])):
            key, index = its_key, its_index
    elif not count:
        raise no_header(path, names)
    header, above = readings[key][index], readings[key][:index]
    number = skipped + index + 1
    if key not in _SEPARATORS:
        rows = spaced.SpacedRows(path, head[index], key, names, head[index + 1 :])
        above = [rows.above(line, row) for row, line in enumerate(head[:index], skipped + 1)]
        return Sheet(number, header, above, rows(chain(whole[index + 1 :], lines), number + 1), " ")
    height = records[key][index][1]
    below = _rows(path, chain(whole[index + height :], lines), key, len(header), number + height)
    return Sheet(number, header, above, below, key)
