"""Column names and their units."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from ..core.component import ZERO_CELSIUS
from ..core.errors import LhpError
from ..model.signals import SIGNALS

CELSIUS = (1.0, ZERO_CELSIUS)
# SI unit: {spelling: (factor, offset)}
UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "s": {
        **dict.fromkeys(("s", "sec", "seconds"), (1.0, 0.0)),
        **dict.fromkeys(("min", "minutes"), (60.0, 0.0)),
        **dict.fromkeys(("h", "hr", "hours"), (3600.0, 0.0)),
        **dict.fromkeys(("d", "days"), (86400.0, 0.0)),
        "ms": (1e-3, 0.0),
    },
    "W": {"w": (1.0, 0.0), "kw": (1e3, 0.0), "mw": (1e-3, 0.0)},
    "K": {
        **dict.fromkeys(("k", "degk", "kelvin"), (1.0, 0.0)),
        **dict.fromkeys(("degc", "c", "celsius"), CELSIUS),
        **dict.fromkeys(("degf", "f"), (5 / 9, ZERO_CELSIUS - 32 * 5 / 9)),
    },
    "m": {"m": (1.0, 0.0), "cm": (1e-2, 0.0), "mm": (1e-3, 0.0)},
    "m3": {"m3": (1.0, 0.0), "cm3": (1e-6, 0.0), "ml": (1e-6, 0.0)},
    "kg/s": {"kg/s": (1.0, 0.0), "g/s": (1e-3, 0.0), "mg/s": (1e-6, 0.0)},
}
_TIME_NAMES = ("timestamp", "datetime", "elapsedtime")
_BRACKETED = re.compile(r"(.*?)[\[(]([^\[\]()]*)[\])]\s*")
_TRAILING = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,]+)([^\s_]+)")


def fold(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name)).lower()


def fold_unit(text: str) -> str:
    """Whatever a code page made of the degree sign, it is not ASCII."""
    plain = re.sub(r"[\s\[\]()^.]+", "", unicodedata.normalize("NFKC", text.replace("º", "°"))).lower()
    return re.sub(r"^[^\x00-\x7f]+(?=[cfk]$)", "deg", plain)


def si_unit(name: str) -> str:
    return "s" if name in ("time", "date") else SIGNALS[name].unit


def parse_cell(cell: object, names: Sequence[str]) -> tuple[str, str] | None:
    """The wanted column that a header cell names, and the unit written with it."""
    known = {fold(name): name for name in names}
    if "time" in names:
        known |= dict.fromkeys(_TIME_NAMES, "time")
    text = str(cell).strip()
    if fold(text) in known:
        return known[fold(text)], ""
    for pattern in (_BRACKETED, _TRAILING):
        match = pattern.fullmatch(text) if len(text) < 200 else None
        name = known.get(fold(match[1])) if match else None
        if match and name and (pattern is _BRACKETED or fold_unit(match[2]) in UNITS[si_unit(name)]):
            return name, match[2].strip()
    return None


def conversion(name: str, unit: str, place: str) -> tuple[float, float]:
    spellings = UNITS[si_unit(name)]
    if fold_unit(unit) not in spellings:
        raise LhpError(f"{place}: '{unit}' is not a unit of {name}. Use one of: {', '.join(spellings)}.")
    return spellings[fold_unit(unit)]


def refuse_misspelling(cell: object, absent: Sequence[str], place: str) -> None:
    """An ignored column that was meant to be read would give a wrong result without a word."""
    word = fold(re.split(r"[\[(]", str(cell))[0])
    candidates: Mapping[str, str] = {fold(name): name for name in absent if name != "date"}
    if word not in map(fold, SIGNALS):
        for close in get_close_matches(word, candidates, n=1, cutoff=0.8):
            raise LhpError(
                f"{place}: the header '{cell}' is ambiguous. Did you mean '{candidates[close]}'? "
                "Rename it to that, or to something unlike it if the column is not to be read."
            )
