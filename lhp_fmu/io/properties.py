"""Where a fluid's saturation properties come from: the user's own values first, and then CoolProp."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import LhpError, suggestion
from .cache import cached
from .tables import Table, pointing_to_inspect, read_table
from .tables.units import PROPERTY_UNITS

PREFIX = "fluid_"
PROPERTIES = tuple(name for name in PROPERTY_UNITS if name != "T")
_MAX_ROWS = 2000
# property: CoolProp's key, and the vapor quality
_IN_COOLPROP = {
    "pressure": ("P", 0),
    "rho_l": ("D", 0),
    "rho_v": ("D", 1),
    "cp_l": ("C", 0),
    "mu_l": ("V", 0),
    "mu_v": ("V", 1),
    "sigma": ("I", 0),
    "k_l": ("L", 0),
}

Given = float | tuple[tuple[float, float], ...]  # a constant, or pairs of temperature and value


def checked(name: str, value: object, place: str) -> Given:
    """A property as the user gave it."""
    try:
        numbers = np.array(value, float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    is_table = numbers.ndim == 2 and numbers.shape[1] == 2 and 2 <= len(numbers) <= _MAX_ROWS
    if (
        isinstance(value, bool)
        or not (is_table or numbers.ndim == 0)
        or not (np.isfinite(numbers) & (numbers > 0)).all()
    ):
        raise LhpError(
            f"{place}: {PREFIX}{name} = {str(value)[:60]} is neither a positive number nor 2 to {_MAX_ROWS} pairs such "
            f"as [[280, 1.2], [320, 0.9]]. Give kelvin, and {PROPERTY_UNITS[name]}."
        )
    if not is_table:
        return float(numbers)
    pairs = sorted((float(T), float(entry)) for T, entry in numbers)
    if len({T for T, _ in pairs}) < len(pairs):
        raise LhpError(f"{place}: {PREFIX}{name} has a temperature twice. Keep one value for each.")
    return tuple(pairs)


def read_property_table(path: Path, encoding: str | None = None) -> dict[str, Given]:
    with pointing_to_inspect(path):
        return _properties_in(read_table(path, tuple(PROPERTY_UNITS), encoding=encoding))


def _properties_in(table: Table) -> dict[str, Given]:
    path = table.path
    if "T" not in table.columns or len(table.columns) < 2:
        raise table.lacks(f"A fluid's table needs T and at least one of {', '.join(PROPERTIES)}.")
    T = table.columns.pop("T")
    found = {}
    for name, values in table.columns.items():
        table.refuse(values <= 0.0, name, "it must be positive.")
        known = ~np.isnan(values + T)
        if known.any():
            found[name] = checked(name, np.column_stack([T, values])[known].tolist(), str(path))
    return found


def covered_range(given: Iterable[Given]) -> tuple[float, float]:
    """The temperatures that all of the user's tables reach."""
    tables = [entry for entry in given if isinstance(entry, tuple)]
    return max((pairs[0][0] for pairs in tables), default=0.0), min((pairs[-1][0] for pairs in tables), default=np.inf)


def _interpolated(given: Given, T: np.ndarray) -> np.ndarray:
    if not isinstance(given, tuple):
        return np.full(len(T), given)
    from scipy.interpolate import CubicSpline

    # Over 1 / T the logarithms of pressure, vapor density and viscosity are nearly straight, so few rows suffice.
    temperatures, values = np.array(given).T
    return np.exp(CubicSpline(-1.0 / temperatures, np.log(values))(-1.0 / T))


def _answers(function: str, *calls: tuple[object, ...]) -> list[Any]:
    """Of a function of CoolProp, or None where it has none. They are cached, since it takes seconds to load."""

    def answer(arguments: tuple[object, ...]) -> Any:
        from CoolProp import CoolProp

        try:
            return getattr(CoolProp, function)(*arguments)
        except (ValueError, RuntimeError, TypeError):
            return None

    question = {metadata.version("CoolProp"): ascii((function, calls)).encode()}
    return json.loads(cached(question, lambda: json.dumps(list(map(answer, calls))).encode()))


@dataclass(frozen=True)
class Known:
    """A fluid that CoolProp knows."""

    key: str

    @classmethod
    def named(cls, name: str, lacking: Iterable[str]) -> "Known":
        own = f"Or give {', '.join(PREFIX + entry for entry in lacking)} yourself, or a {PREFIX}table."
        if not find_spec("CoolProp"):
            raise LhpError(f'the fluid "{name}" needs CoolProp. Install the extra: pip install ".[fluids]". {own}')
        keys = {fluid.lower(): fluid for fluid in _answers("FluidsList", ())[0]}
        if not (key := keys.get(name.lower()) or _answers("get_fluid_param_string", (name, "name"))[0]):
            raise LhpError(f'CoolProp does not know the fluid "{name}". {suggestion(name, keys)} {own}')
        return cls(key)

    def constant(self, name: str) -> float:
        return _answers("PropsSI", (name, self.key))[0]

    def saturated(self, name: str, T: np.ndarray) -> np.ndarray:
        """NaN where it has no value."""

        def over_T(output: str, quality: int) -> np.ndarray:
            return np.array(
                _answers("PropsSI", *((output, "T", at, "Q", quality, self.key) for at in T.tolist())), float
            )

        return over_T("H", 1) - over_T("H", 0) if name == "dh_v" else over_T(*_IN_COOLPROP[name])


def values_of(
    names: Iterable[str], T: np.ndarray, given: Mapping[str, Given], known: Known | None
) -> dict[str, np.ndarray]:
    """`known` may be None only if all are given."""
    values = {n: known.saturated(n, T) if known and n not in given else _interpolated(given[n], T) for n in names}
    lacking = [name for name, entries in values.items() if np.isnan(entries).any()]
    if lacking and known:
        partly = all(np.isfinite(values[name]).any() for name in lacking)
        keys = ", ".join(f"{PREFIX}{name} in {PROPERTY_UNITS[name]}" for name in lacking)
        raise LhpError(
            f"CoolProp lacks {', '.join(lacking)} of {known.key} from {T[0]:g} to {T[-1]:g} K. Give {keys}: each a "
            f"number or pairs of [kelvin, value], or columns of a {PREFIX}table."
            + (" Or narrow fluid_T_min and fluid_T_max." if partly else "")
        )
    return values
