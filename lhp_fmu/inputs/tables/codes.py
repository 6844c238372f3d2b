"""What loggers write in place of a reading that failed."""

import re

import numpy as np

_WORDS = re.compile(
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
_COLD_CODES = (
    -127.0,
    -196.6,
    -99.0,
    -99.9,
    -99.99,
    -200.0,
    -270.0,
)  # of digital probes, and the ends of thermocouples' ranges
_FAR_COLDER = 50.0  # K


def is_code(text: str) -> bool:
    return bool(_WORDS.fullmatch(text))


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
