"""The unit of each column that a table may have."""

from ...core.errors import LhpError
from ...plants.signals import SIGNALS
from ..quantities import HEAT_FLUX, UNITS, Conversion, conversion_of, fold_unit, unit_names
from ..text import encoding_advice

FRACTION = "fraction"  # a column that holds the part of a second that the time column lacks

# The columns of a fluid's table
PROPERTY_UNITS = {
    **{"T": "K", "pressure": "Pa", "rho_l": "kg/m3", "rho_v": "kg/m3", "cp_l": "J/(kg.K)", "dh_v": "J/kg"},
    **{"mu_l": "Pa.s", "mu_v": "Pa.s", "sigma": "N/m", "k_l": "W/(m.K)"},
}


def si_unit(name: str) -> str:
    return "s" if name in ("time", "date", FRACTION) else PROPERTY_UNITS.get(name) or SIGNALS[name].unit


def is_unit_of(name: str, text: str) -> bool:
    return fold_unit(text) in UNITS[si_unit(name)]


def is_any_unit(text: str) -> bool:
    """Also those of a logger's other channels."""
    folded = fold_unit(text)
    return folded in ("v", "mv", "a", "ma", "%", "ohm") or any(folded in spellings for spellings in UNITS.values())


def conversion(name: str, unit: str, place: str) -> Conversion:
    found = conversion_of(unit, si_unit(name))
    if not found or unit.strip("[]() ") == "MW":  # a logger that writes capitals means milliwatts by it
        remedy = f'Give one of {unit_names(si_unit(name))}, in the file or as --column "THEIRS={name} [UNIT]".'
        if si_unit(name) == "W" and (flux := HEAT_FLUX.match(unit)):
            remedy = f'Multiply a heat flux by the area that it refers to: --column "THEIRS*AREA={name} [{flux[1]}]".'
        raise LhpError(f"{place}: '{unit}' is not a unit of {name}. {remedy}{encoding_advice(unit)}")
    return found
