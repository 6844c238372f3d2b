"""Cells to numbers, with a decimal point or a decimal comma, and the codes of failed readings among them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from .header import is_value
from .units import conversion, is_unit_of

_MISSING = ("", "-", "na", "n/a", "nan", "#n/a")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ".,"}
# After a sign, between thousands, or Excel's mark of text
_LOOSE = re.compile(r"(?<=^[-+−–])\s+|(?<=\d)[\s'’](?=\d{3}(?!\d))|^'")
_WITH_UNIT = re.compile(r"(.*\d\.?)\s*([^\d\s.,][^\d]{0,15}3?)")
_NUMERIC = re.compile(r"\W*\d")  # a number that is written oddly, and so no word
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# A mark that cannot be a thousands separator: not followed by exactly three digits, or led by a zero
_DECIMAL = {
    mark: re.compile(rf"\{mark}(?:\d{{1,2}}|\d{{4,}})(?!\d)|\d{{4}}\{mark}|(?<![\d.,])0\{mark}|\{other}\d{{3}}\{mark}")
    for mark, other in (".,", ",.")
}

# What loggers write in place of a reading that failed
_CODE_WORDS = re.compile(
    r"[-+]?\s*(?:burn\s?out|open(?:\s?(?:tc|t/c|circuit))?|(?:over|under)\s?(?:load|range|flow)?|out of range|o\.?l\.?"
    r"|ovl?d|ovf|ovr|err(?:or)?\d*|fault|fail(?:ed)?|invalid|no\s?data|null|none|[-+*#?]{2,}(?:\.[-+*#?]+)?)",
    re.I,
)
_OVERLOAD = 1e30  # instruments that speak SCPI write 9.9E+37
# Rows of nines and eights, the ends of 16 bits, and Campbell's limits, with either sign
_SIZES = (
    *(999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 8888, 88888),
    *(3276.7, 3276.8, 32767, 32768, 6553.5, 65535, 6999, 7999),
)
# Of digital probes, and the ends of thermocouples' ranges
_COLD_CODES = (-127.0, -196.6, -99.0, -99.9, -99.99, -200.0, -270.0)
_FAR_COLDER = 50.0  # K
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
    if (failures == "known" and _CODE_WORDS.fullmatch(text)) or (failures == "any" and not _NUMERIC.match(text)):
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
                alike = {u for u in set(units) if u and conversion(name, u, "") == conversion(name, unit, "")}
                for index in (i for i, other in enumerate(units) if other not in alike and is_value(cells[i])):
                    raise BadCell(index, f"the cell is not in {unit}, as those above are. Use one unit in a column")
            parts.append(_parse_chunk(cells, mark, failures))
        except BadCell as error:
            error.index += sum(map(len, parts))
            raise
    return np.concatenate(parts), unit or ""


def failed_readings(values: np.ndarray, is_temperature: bool) -> np.ndarray:
    """A number that could be real, as 999 W could, is a code only where the rest of its column is far from it."""
    failed = np.abs(values) >= _OVERLOAD
    large, cold = np.isin(np.abs(values), _SIZES), np.isin(values, _COLD_CODES)
    others = values[~(failed | large | cold | np.isnan(values))]
    if not is_temperature:
        largest = np.abs(others).max(initial=0.0)
        return failed | cold | (large & ((values < 0.0) | (np.abs(values) > 10.0 * largest) & (largest > 0.0)))
    coldest = others.min() if len(others) else -np.inf
    return failed | large | (cold & (values < coldest - _FAR_COLDER))
