"""Which of our columns a header cell names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from ...core.errors import LhpError, suggestion
from ...plants.signals import ADDED_NAMES, SIGNALS
from ..quantities import COMPOUND_UNIT
from ..text import GARBLED_DEGREES, encoding_advice
from .units import FRACTION, conversion, is_any_unit, is_unit_of, si_unit

IGNORE = "-"
# How sure a match is. The surest ones for a name are read, and must agree.
GIVEN, EXACT, LIKELY = 0, 1, 2

_TIME_NAMES = ("timestamp", "datetime", "elapsedtime")
_LIKELY_TIME = ("xvalue", "elapsed", "relativetime", "reltime", "timeelapsed", "dateandtime", "zeit")
_FRACTIONS = ("ms", "msec", "millis", "millisecond", "milliseconds", "us", "usec")
_BRACKETED = re.compile(r"(.*?)[\[(]([^\[\]()]*)[\])]\s*")
_NESTED = re.compile(r"([^\[\]()]*)[\[(]([^\[\]()]*/\([^\[\]()]*\))[\])]\s*")  # as in cp_l [J/(kg K)]
_TRAILING = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,]+)((?:deg[\s_]?)?[^\s_]+)", re.I)
_UNIT_INSIDE = re.compile(r"([^\[(]+?)\s*[\[(]([^\[\]()]+)[\])]([^\[(]+)")
_NAMED_CHANNEL = re.compile(r"(\d+)\s*<\s*([^<>]*?)\s*>")  # as in 101 <Tank>
_ZONED_TIME = re.compile(r"(?:date ?)?time(?:stamp)?,? (?:GMT|UTC)[-+ :\d]*", re.I)
_SET_APART = re.compile(r"(?<=[\[(/])\s*[^\[\]()/]+?\s*(?=[\])]|$)")  # in brackets, or behind a slash
_WORD = re.compile(r"(?i:deg(?:rees?)?[\s_]?[cfk]\b)|[°º]\s?[CFK]|[^\W\d_]+|[℃℉]")
# What tools put around a name: the path of a Modelica component, a channel, or how a logger took the value
_DRESSED = re.compile(r"(?:.*[./:<])?\s*(.+?)>?(?:[\s_]+(?:last|ave|avg|average|mean|smp|value)\.?)?\s*", re.I)


def fold(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name)).lower()


def _loosely(name: str, trailing_unit: bool = False) -> tuple[str, str, list[str]]:
    """A title without its letter case and spaces. Brackets and signs stay, to tell units and formulas apart."""
    word, unit = split_unit(name)
    if trailing_unit and (match := _TRAILING.fullmatch(name)):
        word, unit = match.groups()
    word, unit = (word, unit) if is_any_unit(unit) else (name, "")
    return fold(word), fold(unit), re.findall(r"[+*/^]|^[-#](?=\d)|(?<=\d)\.(?=\d)", word)


def text_of(cell: object) -> str:
    """A workbook gives the header 101 as 101.0, and a cell may span lines."""
    return " ".join((f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)).split())


def is_value(cell: object) -> bool:
    """Whether it starts as a number or a date does."""
    return not isinstance(cell, str) or bool(re.match(r"\s*[-+−]?\s*[.,]?\d", cell))


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.]+", text))


def _may_be_a_unit(word: str) -> bool:
    """A lone letter, as in TC_K, is as likely a type or a channel, and "of" is no degree Fahrenheit."""
    return word in ("s", "h", "W", "℃", "℉") or (len(word) > 1 and word != "of")


def unit_in(title: str, name: str) -> str:
    """A unit of this column anywhere in its title, or else one that rules the column out."""
    if compound := COMPOUND_UNIT.search(title):
        return compound[0]
    trailing = [match[2] for match in [_TRAILING.fullmatch(title)] if match]
    words = filter(_may_be_a_unit, [*trailing, *reversed(_WORD.findall(title))])
    set_apart = reversed(_SET_APART.findall(title))
    return next((unit.strip() for unit in (*set_apart, *words) if is_unit_of(name, unit)), "")


def split_unit(text: str) -> tuple[str, str]:
    plain = text.translate(str.maketrans("（）［］", "()[]"))  # as East Asian keyboards type them
    match = _BRACKETED.fullmatch(plain) or _NESTED.fullmatch(plain)
    return (match[1].strip(), match[2].strip()) if match else (text, "")


def spellings(title: str) -> list[str]:
    """By which --column may name this column, the fullest first."""
    bare = split_unit(title)[0]
    channel = _NAMED_CHANNEL.fullmatch(bare)
    return list(filter(None, [title, bare, *(channel.groups() if channel else ())]))


def _ends_in_its_unit(word: str, name: str) -> bool:
    """Whether the title matches a name only with its unit joined on: Tc [C] is no T_cc. The l of V_cc_l is no unit."""
    trailing = re.search(r"(?:[\s_/,]|(?=[°º℃℉]))([^\s_/,]+)$", word)
    is_apart = trailing and is_unit_of(name, trailing[1]) and not name.lower().endswith(f"_{trailing[1].lower()}")
    return bool(is_apart) or is_unit_of(name, split_unit(word)[1])


@dataclass(frozen=True)
class Match:
    name: str
    unit: str
    rank: int
    given_as: str = ""  # the key of --column
    unit_is_given: bool = False
    is_operand: bool = False  # of a formula for that name, so its own unit may be of any kind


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
            word, unit = split_unit(ours.strip())
            name = IGNORE if word == IGNORE else everything.get(fold(word))
            if not name:
                raise LhpError(f"--column {theirs}={ours}: we have no column '{word}'. {suggestion(word, wanted)}")
            if unit and fold(name) in self._known:
                conversion(name, unit, f"--column {theirs}={ours}")
            self.given[text_of(theirs)] = name, unit
        self._seen: dict[str, Match | None] = {}
        self.by_position = any(re.search(r"#\d", key) for key in self.given)

    def in_header(self, header: Sequence[object]) -> list[Match | None]:
        """For each cell, by its name or else by its position."""
        matches = [self.match(cell) for cell in header]
        by_name = {match.given_as for match in matches if match}
        for position, cell in enumerate(header):
            if (key := f"#{position + 1}") in self.given.keys() - by_name:
                matches[position] = self._as_given(key, text_of(cell))
        return matches

    def is_given(self, cell: object) -> bool:
        """Whether --column names it, alone or in a formula."""
        match, text = self.match(cell), text_of(cell)
        if match and match.given_as:
            return True
        if not 0 < len(text) < 200 or _is_number(text):
            return False
        titles = set(spellings(text.lower()))
        formulas = [key.lower() for key in self.given if any(title in key.lower() for title in titles)]
        operand = rf"(?:^|[-+*/^(])\s*(?:{'|'.join(map(re.escape, titles))})\s*(?:[-+*/^)]|$)"
        return any(re.search(operand, formula) for formula in formulas)

    def concerns(self, cell: object) -> bool:
        return bool(self.match(cell)) or self.is_given(cell)

    def match(self, cell: object) -> Match | None:
        text = text_of(cell)
        if text not in self._seen:
            self._seen[text] = (self._given(text) or self._found(text)) if 0 < len(text) < 200 else None
        return self._seen[text]

    def _given(self, text: str) -> Match | None:
        # By exact spelling first: a file may have both t and T.
        keys = [key for key in spellings(text) if key in self.given]
        if not keys and not _is_number(text):
            forms = list(map(_loosely, spellings(text)))
            named = (key for key in self.given if len(fold(key)) > 1)
            keys = [key for key in named if _loosely(key) in forms or _loosely(key, trailing_unit=True) in forms]
        match = self._as_given(keys[0], text) if keys else None
        # 40=Q_evap cannot mean the thermocouple 40 <Tank> (C) as it stands, so that is left to be asked.
        is_a_channels_number = match and match.given_as.isdigit() and match.given_as not in spellings(text)[:2]
        has_another_unit = match and match.name != IGNORE and match.unit and not is_unit_of(match.name, match.unit)
        return None if is_a_channels_number and has_another_unit else match

    def _as_given(self, key: str, title: str) -> Match:
        name, given_unit = self.given[key]
        if fold(name) not in self._known:
            return Match(IGNORE, "", GIVEN, key)
        unit = split_unit(title)[1]
        if not is_unit_of(name, unit):
            unit = (
                unit_in(title, name)
                or unit
                or (title if si_unit(name) == "K" and GARBLED_DEGREES.search(title) else "")
            )
        return Match(name, given_unit or unit, GIVEN, key, bool(given_unit))

    def _found(self, text: str) -> Match | None:
        readings = [(text, "", False), (*split_unit(text), False)]
        readings += [(match[1], match[2], True) for match in [_TRAILING.fullmatch(text)] if match]
        readings += [(match[1] + match[3], match[2], True) for match in [_UNIT_INSIDE.fullmatch(text)] if match]
        for rank in (EXACT, LIKELY):
            for word, unit, loose in readings:
                name = self._known.get(fold(word)) if rank == EXACT else self._likely(word, unit)
                if name and (is_unit_of(name, unit) if loose else not _ends_in_its_unit(word, name)):
                    return Match(name, unit.strip(), rank)
        if "time" in self.wanted and fold(text) in _FRACTIONS:
            return Match(FRACTION, "ms" if fold(text)[0] == "m" else "us", LIKELY)
        return None

    def _likely(self, word: str, unit: str) -> str | None:
        bare = word.strip("#% ")
        if "time" in self.wanted and (
            fold(word) in _LIKELY_TIME
            or _ZONED_TIME.fullmatch(word)
            or (bare == "t" and not unit)
            or (bare in ("t", "T") and is_unit_of("time", unit))
        ):
            return "time"
        match = _DRESSED.fullmatch(word)
        name = self._known.get(fold(match[1])) if match else None
        return None if name == "date" else name

    def score(self, row: Sequence[object]) -> int:
        """How many different columns of ours the row names."""
        cells = row[:500]
        matches = [match for match in map(self.match, cells) if match]
        found = {match.given_as or match.name for match in matches} - {FRACTION}
        # A channel may be named 101, but a row of data may also hold the number of a constant.
        numbers = set(filter(_is_number, found))
        if found == numbers and not self.given.keys() <= found and 2 * sum(map(is_value, cells)) > len(cells):
            found = set()
        operands = {text_of(cell) for cell in cells if self.given and not self.match(cell) and self.is_given(cell)}
        return len(found) + len(operands)


def refuse_misspelling(cell: str, absent: Sequence[str], place: str) -> None:
    """An ignored column that was meant to be read would give a wrong result without a word."""
    word = fold(re.split(r"[\[(]", cell)[0])
    # A title such as Plate or Start is far more often something else than one of the rare inputs.
    candidates = {fold(name): name for name in absent if name not in ADDED_NAMES or word.startswith("q")}
    if len(word) > 2 and word not in map(fold, SIGNALS):
        for close in get_close_matches(word, candidates, n=1, cutoff=0.8):
            raise LhpError(
                f"{place}: the header '{cell}' is ambiguous. Did you mean '{candidates[close]}'? "
                f'Then add --column "{cell}={candidates[close]}", and if not, --column "{cell}={IGNORE}".'
                + encoding_advice(cell)
            )
