"""A table's header and rows, whatever kind of file they came from."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import LhpError
from .header import Names, text_of

MAX_ROWS = 2_000_000
MAX_MB = 250
HEADER_WITHIN = 200  # rows

Cells = Sequence[Any]


@dataclass
class Sheet:
    header_row: int | None  # None where the columns are named arrays
    header: Cells
    above: Sequence[Cells]
    rows: Iterator[tuple[int, Cells]]  # with the numbers that an editor shows
    separator: str = ""

    def place(self, path: Path) -> str:
        """Of the header."""
        return f"{path}, row {self.header_row}" if self.header_row else str(path)


def is_value(cell: Any) -> bool:
    """Whether it starts as a number or a date does."""
    return not isinstance(cell, str) or bool(re.match(r"\s*[-+−]?\s*[.,]?\d", cell))


def is_comment(start: str) -> bool:
    """Of a row that starts so. A spreadsheet's errors start with # too."""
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


def column_hint(cells: Cells) -> str:
    found = list(dict.fromkeys(filter(None, map(text_of, cells))))
    listed = ", ".join(f"'{text[:40]}'" for text in found[:60]) + ", ..." * (len(found) > 60)
    return f'Its columns: {listed}. Name one with --column THEIRS=OURS, as in --column "Heat Load=Q_evap [W]".'


def no_header(path: Path, names: Names, readings: Sequence[Sequence[Cells]]) -> LhpError:
    """`readings` are the first rows, in each way to read them. The one with most words above values is shown."""
    candidates = [
        row
        for rows in readings
        for index, row in enumerate(rows[:HEADER_WITHIN])
        if any(
            len(below) >= len(row) and sum(map(is_value, below)) > len(row) // 3
            for below in rows[index + 1 : index + 5]
        )
    ]
    best = max(
        candidates,
        key=lambda row: sum(bool(re.search(r"[^\W\d]", cell)) for cell in row if isinstance(cell, str)),
        default=(),
    )
    hint = (
        column_hint(best) if len(best) > 1 and not all(map(is_value, best)) else "Add a line with the columns' names."
    )
    return LhpError(
        f"{path}: no header in the first {HEADER_WITHIN} rows names any of {', '.join(names.wanted)}. {hint}"
    )


def too_long(path: Path) -> LhpError:
    return LhpError(f"{path} has more than the limit of {MAX_ROWS:,} rows. Thin it out, or split it.")
