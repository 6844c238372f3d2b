"""Tables whose columns stand apart by spaces, where an empty cell leaves no mark but its gap."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ...core.errors import LhpError
from ..quantities import UNITS, fold_unit
from .header import Names, fold, is_value
from .sheets import is_comment

_UNIT = r"(?:\s*[\[(][^\])]*[\])])?"  # stays with its name
_QUOTED = r'"[^"]*"'
# Names of one word, or of several in a table with wider gaps
NAME_PATTERNS = (re.compile(rf"{_QUOTED}|[^\s\[(]+{_UNIT}|[\[(][^\])]*[\])]"), re.compile(rf"{_QUOTED}|\S+(?: \S+)*"))
_DATE = r"\d+[-/.]\w+[-/.]\d+|\d\d? [A-Z][a-z]{2,8} \d{4}|[A-Z][a-z]{2,8} \d\d?, \d{4}"
_CELL = re.compile(rf"{_QUOTED}|(?:(?:{_DATE}),?\s+)?\d+:\d\d\S*(?: [AP]M\b)?|(?i:deg [cfk]\b)|\S+")
_SEPARATE_DATE = re.compile(rf"{_QUOTED}|(?:{_DATE})(?!\S)|\d+:\d\d\S*(?: [AP]M\b)?|(?i:deg [cfk]\b)|\S+")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "event")


def _uncommented(line: str) -> str:
    """A header that is a comment, as NumPy and Modelica tables have it. Every name keeps its place."""
    return re.sub(r"^\s*(?:#+|%+|//)", lambda m: " " * len(m[0]), line)


def names_in(line: str, pattern: re.Pattern[str]) -> list[str]:
    return [word.strip('"') for word in pattern.findall(_uncommented(line))]


def cells_in(line: str) -> list[str]:
    """Of a table with no header."""
    return [cell.strip('"') for cell in _CELL.findall(line)]


def _values_then_text(cells: Sequence[str], count: int) -> bool:
    return len(cells) >= count and all(map(is_value, cells[:count])) and not any(map(is_value, cells[count:][:1]))


class SpacedRows:
    def __init__(
        self, path: Path, header: str, pattern: re.Pattern[str], names: Names, first_lines: Sequence[str]
    ) -> None:
        self._path = path
        self._spans = [match.span() for match in pattern.finditer(_uncommented(header.expandtabs()))]
        self._header = names_in(header, pattern)
        used = [p for p, match in enumerate(names.in_header(self._header)) if match or names.is_given(self._header[p])]
        self._last_used = max(used, default=0)
        self._cell = _SEPARATE_DATE if {"date", "time"} <= set(map(fold, self._header)) else _CELL
        self._numbered = header.split()[:1] == ["#"]  # or that heads a column of row numbers
        with_values = (line for line in first_lines if not is_comment(line) and any(map(is_value, line.split())))
        rows = [(line, self._cells(line)) for line in with_values]
        self._numbered &= bool(rows) and all(
            len(cells) == len(self._spans) + 1 and cells[0].isdigit() and int(cells[0]) - index in (0, 1)
            for index, (_, cells) in enumerate(rows)
        )
        full = [(line, cells) for line, cells in rows if len(cells) == len(self._spans)]
        self._aligned = all(self._by_position(line) == cells for line, cells in full)
        # From this column on there is only text, which may be missing or have spaces in it.
        self._text_from = len(self._spans)
        while self._text_from > self._last_used + 1 and (
            fold(self._header[self._text_from - 1]) in _REMARKS
            or (full and not any(is_value(cells[self._text_from - 1]) for _, cells in full))
        ):
            self._text_from -= 1

    def _cells(self, line: str) -> list[str]:
        if '"' in line or ":" in line or "#" in line or "eg " in line.lower():
            return [cell.strip('"') for cell in self._cell.findall(re.sub(r"(?<=\S)\s+#\s.*", "", line))]
        return line.split()

    def _by_position(self, line: str) -> list[str] | None:
        """If each word stands under exactly one name."""
        cells = [""] * len(self._spans)
        for word in self._cell.finditer(line.expandtabs()):
            under = [i for i, (start, end) in enumerate(self._spans) if word.start() < end and start < word.end()]
            if len(under) != 1 or (is_value(cells[under[0]]) and is_value(word[0])):
                return None
            cells[under[0]] = f"{cells[under[0]]} {word[0].strip(chr(34))}".lstrip()
        return cells

    def _unplaced(self, number: int, count: int) -> LhpError:
        return LhpError(
            f"{self._path}, row {number}: {count} cells stand under {len(self._spans)} headers, and the spaces do not "
            "tell which belongs where. Write NaN for an empty cell, or separate the columns with tabs."
        )

    def above(self, line: str, number: int) -> list[str]:
        """A line above the header, which may hold the units."""
        line = _uncommented(line)
        cells = self._cells(line)
        units = sum(any(fold_unit(cell) in spellings for spellings in UNITS.values()) for cell in cells)
        if len(cells) == len(self._spans) or 2 * units < len(cells) or not units:
            return cells if len(cells) == len(self._spans) else []
        placed = self._by_position(line) if self._aligned and "  " in line.rstrip() else None
        if not placed:
            raise self._unplaced(number, len(cells))
        return placed

    def __call__(self, lines: Iterable[str], first_number: int) -> Iterator[tuple[int, Sequence[str]]]:
        width, text_from = len(self._spans), self._text_from
        for number, line in enumerate(lines, first_number):
            cells = self._cells(line)[self._numbered :]
            if len(cells) == width or not cells or is_comment(line):
                yield number, [line.strip()] if is_comment(line) else cells
            elif self._aligned and re.search(r"  |\t", line.rstrip()) and (placed := self._by_position(line)):
                yield number, placed
            elif text_from < width and _values_then_text(cells, text_from):
                yield number, cells[:text_from]
            elif len(cells) < width and not line.endswith("\n"):
                yield number, cells  # the file was cut off here
            elif set("".join(cells)) <= set("-=_") and len(cells[0]) > 1:
                continue  # a rule under the header
            else:
                raise self._unplaced(number, len(cells))
