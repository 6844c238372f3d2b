"""A table's header and rows, whatever kind of file they came from."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any

from ...core.errors import LhpError, suggestion
from ..text import encoding_advice
from .header import Names, fold, is_value, text_of
from .units import is_any_unit

MAX_ROWS = 2_000_000
MAX_MB = 250
HEADER_WITHIN = 200  # rows
CHUNK = 20_000  # rows that are worked on together
MOST_SHOWN = 100  # columns
SAMPLED_FROM = 20  # rows; a shorter table may well be written by hand

Cells = Sequence[Any]


class MissingColumns(LhpError):
    """The table does not name the columns that are needed."""


class SeveralSheets(LhpError):
    """The user has to choose one."""

    longest = ""


@dataclass
class Sheet:
    header_row: int | None  # None where the columns are named arrays, or have no names
    header: Cells
    above: Sequence[Cells]
    rows: Iterator[tuple[int, Cells]]  # with the numbers that an editor shows
    separator: str = ""
    name: str = ""  # in a file that may hold several
    beside: Sequence[str] = ()  # the names of the others
    in_workbook: bool = False
    ends_in_mid_line: bool = False

    def place(self, path: Path) -> str:
        """The header's place, for a message."""
        return f"{path}, row {self.header_row}" if self.header_row else str(path)

    def peek(self, count: int = SAMPLED_FROM) -> list[tuple[int, Cells]]:
        """The first rows, which stay in the sheet. One that cannot be read raises only in its turn."""
        opening: list[tuple[int, Cells]] = []
        try:
            opening.extend(islice(self.rows, count))
        except LhpError as error:
            self.rows = _raising(error)
        self.rows = chain(opening, self.rows)
        return opening


def _raising(error: LhpError) -> Iterator[tuple[int, Cells]]:
    yield from ()
    raise error


def is_comment(start: str) -> bool:
    """Whether a row with this first cell is a comment. A spreadsheet's errors start with # too."""
    return bool(re.match(r"\s*#(?!N/A\b|[A-Z/0]+[!?])", start))


def best_header(rows: Sequence[Cells], names: Names) -> tuple[int, int]:
    """How many of our columns the best row names, and its index. Of equals, the first with values soon below."""

    def merit(index: int) -> tuple[int, bool, int]:
        used = [position for position, cell in enumerate(rows[index][:500]) if names.match(cell)]
        below = [row for row in rows[index + 1 : index + 20] if any(map(text_of, row))][:4]
        return scores[index], any(all(is_value(row[p]) for p in used if p < len(row)) for row in below), -index

    scores = [names.score(row) for row in rows[:HEADER_WITHIN]]
    most = max(scores, default=0)
    return (most, max((i for i, score in enumerate(scores) if score == most), key=merit)) if most else (0, 0)


def data_start(rows: Sequence[Cells]) -> int | None:
    """Where the last and longest run of rows of values begins, whatever the names above it."""

    counts = [(index, sum(map(is_value, row))) for index, row in enumerate(rows) if any(map(text_of, row))]
    usual = sorted(values for _, values in counts[len(counts) // 2 :])[len(counts) // 4] if counts else 0
    enough = [(index, usual > 0 and values >= usual) for index, values in counts]
    runs = [[index for index, _ in run] for is_data, run in groupby(enough, lambda entry: entry[1]) if is_data]
    if not runs:
        return None
    # Rows with gaps belong to the data too, if they start with a value.
    start = max(reversed(runs), key=len)[0]
    for index, values in reversed([entry for entry in counts if entry[0] < start]):
        if not (values and is_value(rows[index][0]) and len(rows[index]) == len(rows[start])):
            break
        start = index
    return start


def header_by_layout(rows: Sequence[Cells], names: Names) -> tuple[int, bool] | None:
    """For a table that names none of our columns: the index of its header and True, or of its first row and False."""
    start = data_start(rows)
    if start is None:
        return None
    filled = sum(bool(text_of(cell)) for cell in rows[start])
    near = range(max(start - 4, 0), start)
    above = [index for index in near if sum(map(bool, map(text_of, rows[index]))) >= filled - 1]
    named = [index for index in above if len(rows[index]) >= filled and not _holds_units(rows[index])]
    named = named or ([] if names.by_position else above[:1])  # names such as Secs and CP look like units
    return (named[-1], True) if named else (start, False)


def _holds_units(row: Cells) -> bool:
    texts = [text for text in map(text_of, row) if text]
    return 2 * sum(is_any_unit(text) or text[0] in "[(" or not re.search(r"\w", text) for text in texts) > len(texts)


def numbered(width: int) -> list[str]:
    """The header of a table that has none."""
    return [f"#{number}" for number in range(1, width + 1)]


def choose_sheet(
    path: Path, heads: Mapping[str, Sequence[Cells]], names: Names, choice: str | None, rows_shown: Mapping[str, int]
) -> tuple[str, int | None]:
    """The table to read, and the index of its header if that names our columns. A hidden sheet shows no rows."""
    if choice is not None:
        chosen = [name for name in heads if name == choice] or [name for name in heads if fold(name) == fold(choice)]
        if len(chosen) != 1:
            raise LhpError(f"--sheet {choice}: {path} has no such sheet. {suggestion(choice, heads)}")
        heads = {chosen[0]: heads[chosen[0]]}
    found = {name: best_header(rows, names) for name, rows in heads.items()}

    def merit(name: str) -> tuple[int, bool, int, bool]:
        count, index = found[name]
        given = sum(map(names.is_given, heads[name][index])) if count else 0
        spans_time = "time" in names.wanted and sum(any(map(is_value, row)) for row in heads[name][index:]) > 1
        return given, spans_time, min(count, 2), rows_shown[name] > 0

    with_data = [name for name in heads if found[name][0] or data_start(heads[name]) is not None]
    if not with_data:
        raise no_header(path, names)
    merits = {name: merit(name) for name in with_data}
    best = [name for name in with_data if merits[name] == max(merits.values())]
    if len(best) > 1:
        error = SeveralSheets(f"{path}: the sheets {', '.join(best)} all hold a table. Choose one with --sheet NAME.")
        error.longest = max(best, key=lambda name: rows_shown[name])
        raise error
    count, index = found[best[0]]
    return best[0], index if count else None


def column_hint(cells: Cells) -> str:
    found = list(dict.fromkeys(filter(None, map(text_of, cells))))
    listed = ", ".join(f"'{text[:40]}'" for text in found[:60]) + (", ..." if len(found) > 60 else "")
    example = '--column "Heat Load=Q_evap [W]"'
    return f"Its columns: {listed}. Name one with --column THEIRS=OURS, as in {example}.{encoding_advice(listed)}"


def no_header(path: Path, names: Names) -> LhpError:
    return MissingColumns(
        f"{path}: no header in the first {HEADER_WITHIN} rows names any of {', '.join(names.wanted)}, and there are no "
        "rows of numbers. Check that it is the table."
    )


def too_long(path: Path) -> LhpError:
    return LhpError(f"{path} has more than the limit of {MAX_ROWS:,} rows. Thin it out, or split it.")
