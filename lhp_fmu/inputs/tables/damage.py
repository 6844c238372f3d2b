"""Rows that are no whole readings: short ones, a last one that was cut off, and totals at the end."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from .header import text_of
from .sheets import SAMPLED_FROM, Cells, Sheet, is_comment, is_value
from .stamps import is_stamp

Row = tuple[int, Cells]

_HELD_BACK = 40  # rows, among which a footer is looked for
_TOTAL = re.compile(
    r"(?:av(?:g|e|erage)|mean|median|(?:min|max)(?:imum)?|sum|totals?|std?\.? ?dev\w*|std|count|mittelwert|summe)\W*",
    re.I,
)


def _number(cell: object) -> float | None:
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return None


def _numeric_width(row: Cells) -> int:
    return max((position + 1 for position, cell in enumerate(row) if _number(cell) is not None), default=0)


def _is_shifted(row: Cells, whole: Cells) -> bool:
    """Whether its cells fit a whole row much better if some are missing before its end."""

    def misfit(expected: Cells) -> float:
        pairs = zip(map(_number, row), map(_number, expected), strict=False)
        return sum(1e6 * (a != b) if a is None or b is None else abs(a - b) for a, b in islice(pairs, 1, None))

    missing = _numeric_width(whole) - len(row)
    return any(misfit([*whole[:gap], *whole[gap + missing :]]) < 0.5 * misfit(whole) for gap in range(1, len(row)))


def _ends_in_a_cut_cell(row: Cells, above: Sequence[Cells]) -> bool:
    """Whether its last cell is shorter than those above, and only the start of such a number."""
    last = text_of(row[-1])
    others = [text_of(cells[len(row) - 1]) for cells in above if len(cells) >= len(row)]
    if not last or not others or any(_number(other) is None or len(other) <= len(last) for other in others):
        return False
    value, before = _number(last), _number(others[-1]) or 0.0
    decimals = {len(re.sub(r"^[^.,]*", "", other)) for other in others}
    lost_decimals = len(others) > 2 and len(decimals) == 1 and len(re.sub(r"^[^.,]*", "", last)) < min(decimals)
    return value is None or lost_decimals or (others[-1].startswith(last) and abs(value) < 0.5 * abs(before))


def _is_filled(row: Cells) -> bool:
    return any(map(text_of, row)) and not is_comment(str(row[0]))


def _footer_length(tail: Sequence[Row], first: Cells, time: int | None) -> int:
    """Rows at the end are a footer from the first that has words in place of a time, or the label of a total."""

    def time_of(row: Cells) -> object:
        return row[time] if time is not None and time < len(row) else ""

    def is_labelled(row: Cells) -> bool:
        return bool(_TOTAL.fullmatch(text_of(row[0]))) and (is_value(first[0]) or not text_of(first[0]))

    def is_timeless(row: Cells) -> bool:
        is_time = is_value(time_of(row)) or (is_stamp(time_of(row)) and not is_value(time_of(first)))
        return bool(text_of(time_of(first))) and not is_time

    length = 0
    for count, (_, row) in enumerate(reversed(tail), 1):
        if row is first or (_is_filled(row) and not (is_labelled(row) or is_timeless(row))):
            break
        if _is_filled(row) and any(isinstance(cell, str) and re.match(r"\s*[^\W\d]", cell) for cell in row):
            length = count
    return length


def _without_short_rows(rows: Iterator[Row], whole: Cells, measured: bool, short: list[int]) -> Iterator[Row]:
    """A row that only omits its last cells is kept."""
    width = _numeric_width(whole)
    for number, row in rows:
        if len(row) >= width:
            whole = row
        elif (_is_filled(row) and _is_shifted(row, whole[:width])) or (
            measured and _is_filled(row) and _ends_in_a_cut_cell(row, [whole])
        ):
            short.append(number)
            continue
        yield number, row


def intact_rows(sheet: Sheet, path: Path, time: int | None, measured: bool, notes: list[str]) -> Iterator[Row]:
    """`time` is the position of the time column. The notes are added once the rows have been read."""
    opening = list(islice(sheet.rows, SAMPLED_FROM))
    filled = [row for _, row in opening if _is_filled(row)]
    left_out: dict[str, list[int]] = {"short of cells": [], "cut off at the file's end": [], "a footer": []}
    short, cut, footer = left_out.values()
    widest = max((row for row in filled if len(row) <= len(sheet.header)), key=_numeric_width, default=())
    from_a_logger = measured or len(opening) == SAMPLED_FROM

    def without_the_end(rows: Iterator[Row]) -> Iterator[Row]:
        tail = deque(islice(rows, _HELD_BACK))
        for entry in rows:
            tail.append(entry)
            yield tail.popleft()
        held = list(tail)
        for _ in range(_footer_length(held, filled[0], time) if filled else 0):
            number, row = held.pop()
            footer[:0] = [number] * _is_filled(row)
        if sheet.ends_in_mid_line and time is not None and not footer and len(held) > 1 and _is_filled(held[-1][1]):
            last, above = held[-1][1], [row for _, row in held[-11:-1] if _is_filled(row)]
            is_short = len(last) < min(map(_numeric_width, above), default=0)
            if is_short or (from_a_logger and _ends_in_a_cut_cell(last, above)):
                cut.append(held.pop()[0])
        yield from held

    rows = without_the_end(chain(opening, sheet.rows))

    def noted() -> Iterator[Row]:
        yield from _without_short_rows(rows, widest, measured, short) if sheet.separator and time is not None else rows
        for kind, numbers in left_out.items():
            if numbers:
                notes.append(f"Left out {len(numbers)} row(s) of {path.name} as {kind}, from row {numbers[0]}.")

    return noted()
