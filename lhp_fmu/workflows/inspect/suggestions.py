"""Guesses, from titles and units, the options --column that a log needs. They are shown and never applied."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ...io.quantities import UNITS, fold_unit
from ...io.tables.survey import Surveyed

_TIME_WORDS = r"time|zeit|temps|elapsed|sec|minutes|hours|^t$"
_HEATER_WORDS = r"(?<![a-z])cc(?![a-z])|res(?:ervoir|\d|\b)|chamber|compens"
_POWER_WORDS = r"load|power|heat|watt|leistung|^[pq](?![a-z])"
_TEMPERATURE_WORDS = {
    "T_sink": r"sink|plate|chiller|coolant|bath",
    "T_amb": r"amb|room|(?<![a-z])air",
    "T_cc": _HEATER_WORDS,
    "T_source": r"source|block|heater|(?<![a-z])hb(?![a-z])",
    "T_evap": r"evap|(?<![a-z])ec(?![a-z])",
}
PLACEHOLDERS = {"time": "#0*SECONDS=time", "Q_evap": "WATTS=Q_evap", "T_sink": "DEGREES=T_sink [degC]"}


def _name(column: Surveyed, columns: Sequence[Surveyed]) -> str:
    """Its title, if that is its own and means nothing to a shell or a formula."""
    bare = re.sub(r"\s*\[[^\]]*\]$", "", column.title)
    is_unique = sum(other.title.lower().startswith(bare.lower()) for other in columns) == 1
    return bare if is_unique and re.fullmatch(r"\w[\w .]{0,30}", bare) else f"#{column.position + 1}"


def _rises(column: Surveyed) -> bool:
    steps = np.diff(column.values)
    return bool(len(steps) and (steps >= 0.0).all() and steps.any())


def _is_a_switch(column: Surveyed) -> bool:
    return len(column.values) > 2 and bool(np.isin(column.values[np.isfinite(column.values)], (0.0, 1.0)).all())


def suggested_columns(columns: Sequence[Surveyed], read: Collection[str], used: Collection[int]) -> list[str]:
    """`read` are our columns that the reader has, and `used` their positions."""
    free = [column for column in columns if column.position not in used and column.kind in ("numbers", "stamps")]
    free = [column for column in free if column.unit or not _is_a_switch(column)]
    options: dict[str, str] = {}

    def having(units: Collection[str], words: str = "") -> list[Surveyed]:
        fitting = (column for column in free if fold_unit(column.unit) in units and column.kind == "numbers")
        return [column for column in fitting if re.search(words, column.title, re.I)]

    def suggest(name: str, *operands: Surveyed, unit: str = "") -> None:
        if name not in read and name not in options and operands:
            options[name] = "*".join(_name(column, columns) for column in operands) + f"={name}{unit}"
            free[:] = [column for column in free if all(column is not operand for operand in operands)]

    stamped = [column for column in free if column.kind == "stamps"]
    rising = [*having(UNITS["s"]), *stamped, *having([""], _TIME_WORDS), *having([""])[:1]]
    suggest("time", *[column for column in rising if _rises(column)][:1])
    suggest("Q_cc", *having(UNITS["W"], _HEATER_WORDS)[:1])
    suggest("Q_evap", *[*having(UNITS["W"]), *having([""], _POWER_WORDS)][:1])
    volts, amperes = [*having(["v"]), *having([""], r"^u$|volt")], [*having(["a"]), *having([""], r"^i$|current|amp")]
    if volts and amperes:
        suggest("Q_evap", volts[0], amperes[0], unit=" [W]")
    for name, words in _TEMPERATURE_WORDS.items():
        suggest(name, *[*having(UNITS["K"], words), *having([""], words)][:1])
    missing = [text for name, text in PLACEHOLDERS.items() if name not in read and name not in options]
    return [*options.values(), *missing]
