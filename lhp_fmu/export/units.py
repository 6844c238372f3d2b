"""Unit definitions for FMI and SSP, derived from the units' names."""

import re
from collections import Counter

from ..core.component import ZERO_CELSIUS

_IN_BASE_UNITS = {
    "kg": {"kg": 1},
    "m": {"m": 1},
    "s": {"s": 1},
    "K": {"K": 1},
    "W": {"kg": 1, "m": 2, "s": -3},
    "J": {"kg": 1, "m": 2, "s": -2},
    "Pa": {"kg": 1, "m": -1, "s": -2},
}
# unit: (name, factor, offset), where displayed = factor * value + offset
DISPLAY_UNITS = {"K": ("degC", 1.0, -ZERO_CELSIUS), "kg/s": ("mg/s", 1e6, 0.0), "m3": ("cm3", 1e6, 0.0)}


def base_exponents(unit: str) -> dict[str, int]:
    """The powers of the SI base units in a name such as W/(m2.K)."""
    exponents: Counter[str] = Counter()
    for position, part in enumerate(unit.split("/")):
        for name, power in re.findall(r"([A-Za-z]+)(\d*)", part):
            for base, exponent in _IN_BASE_UNITS[name].items():
                exponents[base] += exponent * int(power or 1) * (-1 if position else 1)
    return {base: exponent for base, exponent in exponents.items() if exponent}
