"""Cells to numbers, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from .codes import is_code
from .header import is_value
from .units import conversion, is_unit_of

_MISSING = ("", "-", "na", "n/a", "nan", "#n/a")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ".,"}
_LOOSE = re.compile(
    r"(?<=^[-+−–])\s+|(?<=\d)[\s'’](?=\d{3}(?!\d))|^'"
)  # after a sign, between thousands, or Excel's mark of text
_WITH_UNIT = re.compile(r"(.*\d\.?)\s*([^\d\s.,][^\d]{0,15}3?)")
_NUMERIC = re.compile(r"\W*\d")  # a number that is written oddly, and so no word
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# A mark that cannot be a thousands separator: not followed by exactly three digits, or led by a zero
_DECIMAL = {
    mark: re.compile(rf"\{mark}(?:\d{{1,2}}|\d{{4,}})(?!\d)|\d{{4}}\{mark}|(?<![\d.,])0\{mark}|\{other}\d{{3}}\{mark}")
    for mark, other in (".,", ",.")
}

# Which words stand for a failed reading
Failures = Literal["none", "known", "any"]


class BadCell(Exception):
    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def decimal_mark(chunks: Sequence[str | Sequence[Any]], separator: str) -> str:
    """The file's decimal mark: '.' or ',', or '' where a comma could as well group thousands."""
    texts = [c if isinstance(c, str) else "\n".join([cell for cell in c if isinstance(cell, str)]) for c in chunks]
    if not any("," in text for text in texts):
        return "."
    for mark in ",.":
        if any(map(_DECIMAL[mark].search, texts)):
            return mark
    return "," if separator == ";" else ""


def _parse(cell: Any, mark: str, index: int, failures: Failures) -> float:
    if isinstance(cell, float):
        return cell
    text = _LOOSE.sub("", unicodedata.normalize("NFKC", str(cell)).strip()).replace("−", "-").replace("–", "-")
    if text.lower() in _MISSING:
        return math.nan
    if (failures == "known" and is_code(text)) or (failures == "any" and not _NUMERIC.match(text)):
        return math.inf
    if not mark and _GROUPED[","].fullmatch(text):
        raise BadCell(index, f"'{cell}' is ambiguous: the comma may be a decimal mark or group thousands. Use a point")
    grouping = "." if mark == "," else ","
    if _GROUPED[grouping].fullmatch(text):
        text = text.replace(grouping, "")
    text = text.replace(",", ".") if mark == "," else text
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise BadCell(index, f"'{str(cell)[:60]}' is not a number. Correct the cell, or delete the row")
    return float(text)


def _parse_chunk(cells: Sequence[Any], mark: str, failures: Failures) -> np.ndarray:
    """NaN stands for an empty cell, and infinity for a failed reading."""
    kinds = set(map(type, cells))
    joined = "\n".join(cells) if kinds == {str} else ""
    quick: Sequence[Any] | None = cells if kinds <= {float, int} else None
    if joined and "_" not in joined and not (mark == "," and "." in joined):
        quick = joined.replace(",", ".").split("\n") if mark == "," else cells
    if quick is not None and len(quick) == len(cells):
        with suppress(ValueError):
            numbers = np.fromiter(map(float, quick), float, len(quick))
            if np.isfinite(numbers).all():
                return numbers
    return np.array([_parse(cell, mark, index, failures) for index, cell in enumerate(cells)])


def _split_unit(cell: Any, name: str) -> tuple[Any, str]:
    match = _WITH_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) and len(cell) < 60 else None
    return (match[1], match[2]) if match and is_unit_of(name, match[2]) else (cell, "")


def parse_column(
    chunks: Iterable[Sequence[Any]], mark: str, name: str, failures: Failures = "none"
) -> tuple[np.ndarray, str]:
    """The numbers, and the unit if the cells carry one, as in MATLAB's '10 sec'."""
    parts: list[np.ndarray] = []
    unit = None
    for cells in chunks:
        try:
            if unit is None:
                unit = next((_split_unit(cell, name)[1] for cell in cells if is_value(cell)), None)
            if unit:
                cells, units = zip(*(_split_unit(cell, name) for cell in cells), strict=True)
                for index, other in enumerate(units):
                    if (
                        other != unit
                        and is_value(cells[index])
                        and (not other or conversion(name, other, "") != conversion(name, unit, ""))
                    ):
                        raise BadCell(index, f"the cell is not in {unit}, as those above are. Use one unit in a column")
            parts.append(_parse_chunk(cells, mark, failures))
        except BadCell as error:
            error.index += sum(map(len, parts))
            raise
    return np.concatenate(parts), unit or ""
