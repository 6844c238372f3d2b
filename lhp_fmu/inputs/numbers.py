"""Cells to numbers, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

_MISSING = ("", "-", "na", "n/a", "nan", "#n/a")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ".,"}
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# A mark that cannot be a thousands separator: not followed by exactly three digits, or led by a zero
_DECIMAL = {
    mark: re.compile(rf"\{mark}(?:\d{{1,2}}|\d{{4,}})(?!\d)|\d{{4}}\{mark}|(?<![\d.,])0\{mark}|\{other}\d{{3}}\{mark}")
    for mark, other in (".,", ",.")
}


class BadCell(Exception):
    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def decimal_mark(columns: Iterable[Sequence[Any]], separator: str) -> str:
    """The file's decimal mark: '.' or ',', or '' where a comma could as well group thousands."""
    text = "\n".join("\n".join([cell for cell in column if isinstance(cell, str)]) for column in columns)
    if "," not in text:
        return "."
    for mark in ",.":
        if _DECIMAL[mark].search(text):
            return mark
    return "," if separator == ";" else ""


def _parse(cell: Any, mark: str, index: int) -> float:
    if isinstance(cell, float):
        return cell
    text = re.sub(r"[\s'’]", "", unicodedata.normalize("NFKC", str(cell))).replace("−", "-").replace("–", "-")
    if text.lower() in _MISSING:
        return math.nan
    if not mark and _GROUPED[","].fullmatch(text):
        raise BadCell(index, f"'{cell}' is ambiguous: the comma may be a decimal mark or group thousands. Use a point")
    grouping = "." if mark == "," else ","
    if _GROUPED[grouping].fullmatch(text):
        text = text.replace(grouping, "")
    text = text.replace(",", ".") if mark == "," else text
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise BadCell(index, f"'{str(cell)[:60]}' is not a number. Correct the cell, or delete the row")
    return float(text)


def parse_numbers(cells: Sequence[Any], mark: str) -> np.ndarray:
    """NaN stands for an empty cell."""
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
    return np.array([_parse(cell, mark, index) for index, cell in enumerate(cells)])
