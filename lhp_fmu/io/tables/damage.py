"""Rows that are no whole readings: short ones, a last one that was cut off, and totals at the end."""

import re
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

from ..notes import note
from .header import is_value, text_of
from .sheets import SAMPLED_FROM, Cells, Sheet, is_comment
from .stamps import is_stamp

_Row = tuple[int, Cells]

_NEAR = 2.0  # in the unit of the cells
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


def _misfit(cell: object, other: object) -> float:
    """From 0 for the same value to 1 for one that has nothing to do with it."""
    a, b = _number(cell), _number(other)
    return float(a != b) if a is None or b is None else min(abs(a - b) / (_NEAR + 0.02 * abs(b)), 1.0)


def _is_shifted(row: Cells, whole: Cells, used: Collection[int], time: int) -> bool:
    """Whether its cells fit a whole row much better if some are missing before the last one in use."""

    def misfit(expected: Cells) -> float:
        return sum(map(_misfit, row, expected)) - (_misfit(row[time], expected[time]) if time < len(row) else 0.0)

    missing, as_it_stands = len(whole) - len(row), misfit(whole)
    shifted = (misfit([*whole[:gap], *whole[gap + missing :]]) for gap in range(min(len(row), max(used) + 1)))
    return as_it_stands > 0.3 and any(other < max(0.5 * as_it_stands, as_it_stands - 0.8) for other in shifted)


def _ends_in_a_cut_cell(row: Cells, above: Sequence[Cells]) -> bool:
    """Whether its last cell is shorter than those above, and only the start of such a number."""
    last = text_of(row[-1])
    others = [text_of(cells[len(row) - 1]) for cells in above if len(cells) >= len(row)]
    if not last or not others or any(_number(other) is None or len(other) <= len(last) for other in others):
        return False
    value, before = _number(last), _number(others[-1]) or 0.0
    decimals = {len(re.sub(r"^[^.,]*", "", other)) for other in others}
    is_a_start = others[-1].startswith(last)
    # A writer that drops trailing zeros has shorter numbers now and then.
    has_fixed_decimals = len(others) > 2 and len(decimals) == 1 and (is_a_start or any(o.endswith("0") for o in others))
    lost_decimals = has_fixed_decimals and len(re.sub(r"^[^.,]*", "", last)) < min(decimals)
    return value is None or lost_decimals or (is_a_start and abs(value) < 0.5 * abs(before))


def _is_filled(row: Cells) -> bool:
    return any(map(text_of, row)) and not is_comment(str(row[0]))


def _footer_length(tail: Sequence[_Row], first: Cells, time: int | None) -> int:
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
        if _is_filled(row) and any(text_of(cell) and not is_value(cell) for cell in row):
            length = count
    return length


def _is_cut(row: Cells, above: Sequence[Cells], used: Collection[int], time: int, from_a_logger: bool) -> bool:
    """Whether the file's last row was cut off while it was written."""
    end = len(row) - 1
    if len(row) >= min(map(_numeric_width, above), default=0):
        return from_a_logger and end in used and _ends_in_a_cut_cell(row, above)
    is_whole = len(text_of(row[end])) >= len(text_of(above[-1][end])) and _misfit(row[end], above[-1][end]) < 1.0
    return end <= time or (end <= max(used) and not is_whole)


def intact_rows(sheet: Sheet, path: Path, used: Collection[int], time: int | None, measured: bool) -> Iterator[_Row]:
    """`used` and `time` are positions of columns. A short row that only omits its last cells is kept."""
    opening, short, cut, footer = sheet.peek(), list[int](), list[int](), list[int]()
    rows, filled = sheet.rows, [row for _, row in opening if _is_filled(row)]
    from_a_logger = measured or len(opening) == SAMPLED_FROM

    def without_the_end() -> Iterator[_Row]:
        tail = deque(islice(rows, _HELD_BACK))
        for entry in rows:
            tail.append(entry)
            yield tail.popleft()
        held = list(tail)
        for _ in range(_footer_length(held, filled[0], time) if filled else 0):
            number, row = held.pop()
            if _is_filled(row):
                footer.insert(0, number)
        above = [row for _, row in held[-11:-1] if _is_filled(row)]
        may_be_cut = sheet.ends_in_mid_line and not footer and above and _is_filled(held[-1][1])
        if may_be_cut and time is not None and _is_cut(held[-1][1], above, used, time, from_a_logger):
            cut.append(held.pop()[0])
        yield from held

    whole = max((row for row in filled if len(row) <= len(sheet.header)), key=_numeric_width, default=())
    width = _numeric_width(whole) if sheet.separator and time is not None else 0
    for number, row in without_the_end():
        if len(row) >= width:
            whole = row
        elif _is_filled(row) and (
            _is_shifted(row, whole[:width], used, time or 0)
            or (from_a_logger and len(row) - 1 in used and _ends_in_a_cut_cell(row, [whole]))
        ):
            short.append(number)
            continue
        yield number, row
    for kind, found in {"short of cells": short, "cut off at the file's end": cut, "a footer": footer}.items():
        if found:
            note(f"Left out {len(found)} row(s) of {path.name} as {kind}, from row {found[0]}.")
