"""The units that users' files name, and their conversions to SI."""

import re
import unicodedata

from ...core.component import ZERO_CELSIUS
from ...core.errors import LhpError
from ...model.signals import SIGNALS

Conversion = tuple[float, float]  # factor and offset

FRACTION = "fraction"  # a column that holds the part of a second that the time column lacks


def _spellings(*groups: tuple[str, float] | tuple[str, float, float]) -> dict[str, Conversion]:
    return {word: (factor, sum(offset)) for words, factor, *offset in groups for word in words.split()}


UNITS = {
    "s": _spellings(
        ("s sec secs second seconds", 1.0),
        ("min mins minute minutes", 60.0),
        ("h hr hrs hour hours", 3600.0),
        ("d day days", 86400.0),
        ("ms msec millisecond milliseconds", 1e-3),
        ("us μs usec microseconds", 1e-6),
    ),
    "W": _spellings(("w watt watts", 1.0), ("kw kilowatt kilowatts", 1e3), ("mw milliwatt milliwatts", 1e-3)),
    "K": _spellings(
        ("k degk kelvin kelvins", 1.0),
        ("degc c oc celsius degcelsius centigrade", 1.0, ZERO_CELSIUS),
        ("degf f of fahrenheit degfahrenheit", 5 / 9, ZERO_CELSIUS - 32 * 5 / 9),
    ),
    "m": _spellings(("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("um μm", 1e-6)),
    "m3": _spellings(("m3", 1.0), ("l", 1e-3), ("cm3 ml cc", 1e-6), ("mm3", 1e-9)),
    "kg/s": _spellings(("kg/s", 1.0), ("g/s", 1e-3), ("mg/s", 1e-6)),
    "kg": _spellings(("kg", 1.0), ("g", 1e-3)),
    "m2": _spellings(("m2", 1.0), ("cm2", 1e-4), ("mm2", 1e-6)),
    "Pa": _spellings(("pa", 1.0), ("kpa", 1e3), ("bar", 1e5), ("mpa", 1e6)),
    "kg/m3": _spellings(("kg/m3 g/l", 1.0), ("g/cm3 g/ml", 1e3)),
    "J/kg": _spellings(("j/kg", 1.0), ("kj/kg j/g", 1e3)),
    "J/(kg.K)": _spellings(("j/kgk j/kg/k", 1.0), ("kj/kgk kj/kg/k j/gk", 1e3)),
    "Pa.s": _spellings(("pas", 1.0), ("mpas cp", 1e-3), ("upas μpas", 1e-6)),
    "N/m": _spellings(("n/m", 1.0), ("mn/m", 1e-3)),
    "W/(m.K)": _spellings(("w/mk w/m/k", 1.0), ("mw/mk", 1e-3)),
}
# The columns of a fluid's table
PROPERTY_UNITS = {
    "T": "K",
    "pressure": "Pa",
    "rho_l": "kg/m3",
    "rho_v": "kg/m3",
    "cp_l": "J/(kg.K)",
    "dh_v": "J/kg",
    "mu_l": "Pa.s",
    "mu_v": "Pa.s",
    "sigma": "N/m",
    "k_l": "W/(m.K)",
}


def fold_unit(text: str) -> str:
    """Whatever a code page made of the degree sign, it is not ASCII."""
    plain = re.sub(r"[\s\[\]()^._·*]+", "", unicodedata.normalize("NFKC", text.replace("º", "°"))).lower()
    plain = plain.replace("\N{CYRILLIC SMALL LETTER ES}", "c")
    return re.sub(r"^(?:[^\x00-\x7f]+|degrees?|grad)(?=[cfk]$|celsius|fahrenheit)", "deg", plain)


def si_unit(name: str) -> str:
    return "s" if name in ("time", "date", FRACTION) else PROPERTY_UNITS.get(name) or SIGNALS[name].unit


def is_unit_of(name: str, text: str) -> bool:
    return fold_unit(text) in UNITS[si_unit(name)]


def is_any_unit(text: str) -> bool:
    """Also those of a logger's other channels."""
    folded = fold_unit(text)
    return folded in ("v", "mv", "a", "ma", "%", "ohm") or any(folded in spellings for spellings in UNITS.values())


def conversion(name: str, unit: str, place: str) -> Conversion:
    spellings = UNITS[si_unit(name)]
    if not is_unit_of(name, unit) or (unit.strip("[]() ") == "MW"):
        first_of_each = {value: word for word, value in reversed(spellings.items())}
        raise LhpError(
            f"{place}: '{unit}' is not a unit of {name}. Give one of {', '.join(reversed(first_of_each.values()))}, "
            f'in the file or as --column "THEIRS={name} [UNIT]".'
        )
    return spellings[fold_unit(unit)]
