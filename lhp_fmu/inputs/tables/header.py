"""Which of our columns a header cell names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from ...core.errors import LhpError, suggestion
from ...model.signals import SIGNALS
from .units import FRACTION, conversion, is_unit_of

IGNORE = "-"
# How sure a match is. The surest ones for a name are read, and must agree.
GIVEN, EXACT, LIKELY = 0, 1, 2

_TIME_NAMES = ("timestamp", "datetime", "elapsedtime")
_LIKELY_TIME = ("xvalue", "elapsed", "relativetime", "reltime", "timeelapsed", "dateandtime", "zeit")
_FRACTIONS = {
    "ms": "ms",
    "msec": "ms",
    "millis": "ms",
    "millisecond": "ms",
    "milliseconds": "ms",
    "us": "us",
    "usec": "us",
}
_BRACKETED = re.compile(r"(.*?)[\[(]([^\[\]()]*)[\])]\s*")
_NESTED = re.compile(r"([^\[\]()]*)[\[(]([^\[\]()]*/\([^\[\]()]*\))[\])]\s*")  # as in cp_l [J/(kg K)]
_TRAILING = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,]+)((?:deg[\s_]?)?[^\s_]+)", re.I)
# What tools put around a name: the path of a Modelica component, a channel, or how a logger took the value
_DRESSED = re.compile(r"(?:.*[./:<])?\s*(.+?)>?(?:[\s_]+(?:last|ave|avg|average|mean|smp|value)\.?)?\s*", re.I)


def fold(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name)).lower()


def text_of(cell: object) -> str:
    """A workbook gives the header 101 as 101.0, and a cell may span lines."""
    return " ".join((f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)).split())


def _split_unit(text: str) -> tuple[str, str]:
    match = _BRACKETED.fullmatch(text) or _NESTED.fullmatch(text)
    return (match[1].strip(), match[2].strip()) if match else (text, "")


@dataclass(frozen=True)
class Match:
    name: str
    unit: str
    rank: int
    given_as: str = ""  # the key of --column
    unit_is_given: bool = False


class Names:
    """The columns that a command wants, and the user's names for them."""

    def __init__(self, wanted: Sequence[str], columns: Mapping[str, str] | None = None) -> None:
        self.wanted = tuple(wanted)
        self._known = {fold(name): name for name in wanted}
        if "time" in wanted:
            self._known |= dict.fromkeys(_TIME_NAMES, "time") | {"date": "date"}
        self.given: dict[str, tuple[str, str]] = {}
        everything = {fold(name): name for name in ("time", "date", *SIGNALS)}
        for theirs, ours in (columns or {}).items():
            word, unit = _split_unit(ours.strip())
            name = IGNORE if word == IGNORE else everything.get(fold(word))
            if not name:
                raise LhpError(f"--column {theirs}={ours}: we have no column '{word}'. {suggestion(word, wanted)}")
            if unit and fold(name) in self._known:
                conversion(name, unit, f"--column {theirs}={ours}")
            self.given[text_of(theirs)] = name, unit
        self._seen: dict[str, Match | None] = {}

    def match(self, cell: object) -> Match | None:
        text = text_of(cell)
        if text not in self._seen:
            self._seen[text] = (self._given(text) or self._found(text)) if 0 < len(text) < 200 else None
        return self._seen[text]

    def _given(self, text: str) -> Match | None:
        bare, unit = _split_unit(text)
        # By exact spelling first: a file may have both t and T.
        keys = [key for key in self.given if key == text] or [key for key in self.given if key == bare]
        keys = keys or [key for key in self.given if len(fold(key)) > 1 and fold(key) in (fold(text), fold(bare))]
        if not keys:
            return None
        name, given_unit = self.given[keys[0]]
        name = name if fold(name) in self._known else IGNORE
        if name != IGNORE and not unit and (trailing := _TRAILING.fullmatch(text)) and is_unit_of(name, trailing[2]):
            # One letter at the end, as in TC_K, is as likely a type of sensor.
            unit = trailing[2] if len(trailing[2]) > 1 else ""
        return Match(name, given_unit or unit, GIVEN, keys[0], bool(given_unit))

    def _found(self, text: str) -> Match | None:
        readings = [(text, "", False), (*_split_unit(text), False)]
        readings += [(match[1], match[2], True) for match in [_TRAILING.fullmatch(text)] if match]
        for rank in (EXACT, LIKELY):
            for word, unit, loose in readings:
                name = self._known.get(fold(word)) if rank == EXACT else self._likely(word, unit)
                if name and (not loose or is_unit_of(name, unit)):
                    return Match(name, unit.strip(), rank)
        if "time" in self.wanted and fold(text) in _FRACTIONS:
            return Match(FRACTION, _FRACTIONS[fold(text)], LIKELY)
        return None

    def _likely(self, word: str, unit: str) -> str | None:
        bare = word.strip("#% ")
        if "time" in self.wanted and (
            fold(word) in _LIKELY_TIME
            or (bare == "t" and not unit)
            or (bare in ("t", "T") and is_unit_of("time", unit))
        ):
            return "time"
        match = _DRESSED.fullmatch(word)
        name = self._known.get(fold(match[1])) if match else None
        return None if name == "date" else name

    def score(self, row: Sequence[object]) -> int:
        """How many different columns of ours the row names."""
        matches = [match for match in map(self.match, row[:500]) if match]
        return len({match.given_as or match.name for match in matches} - {FRACTION})


def refuse_misspelling(cell: str, absent: Sequence[str], place: str) -> None:
    """An ignored column that was meant to be read would give a wrong result without a word."""
    word = fold(re.split(r"[\[(]", cell)[0])
    candidates = {fold(name): name for name in absent}
    if word not in map(fold, SIGNALS):
        for close in get_close_matches(word, candidates, n=1, cutoff=0.8):
            raise LhpError(
                f"{place}: the header '{cell}' is ambiguous. Did you mean '{candidates[close]}'? "
                f'Then add --column "{cell}={candidates[close]}", and if not, --column "{cell}={IGNORE}".'
            )
