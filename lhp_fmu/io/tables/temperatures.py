"""The unit of temperatures that state none."""

from collections.abc import Mapping

import numpy as np

from ...core.component import CELSIUS_BELOW, ZERO_CELSIUS
from ...core.errors import LhpError
from ..notes import note
from .table import Table
from .units import conversion, si_unit

_KELVIN_ABOVE = 170.0
_NEVER_KELVIN = 60.0  # no loop of ours is that cold
_JUMP = 100.0  # between two rows of one column, which shows a change of its unit
_STRAY_SHARE = 0.25  # of a measured column, at either end, that may be flaws
_SINKS, _UNRELATED, _HOT = ("T_sink", "T_plate"), ("T_amb", "T_set", "T"), ("T_source", "T_evap")
_BELOW_SINK, _BELOW_CC = 30.0, 10.0  # K, by which a part of the loop may be colder


def _ambiguous(table: Table, name: str, index: int) -> LhpError:
    return LhpError(
        f"{table.place(index)}: {name} = {table.columns[name][index]:.6g} leaves the column's unit ambiguous. "
        f'Correct the cell, or add --column "{table.taken[name][0]}={name} [degC]" or [K].'
    )


def _span(table: Table, name: str, measured: bool) -> tuple[float, float]:
    """Of the values that tell the unit."""
    values = table.columns[name]
    known = np.flatnonzero(~np.isnan(values))
    if measured and len(known) > 2:
        ordered, strays = np.sort(values[known]), max(int(_STRAY_SHARE * len(known)), 1)
        return ordered[strays], ordered[-1 - strays]
    is_cold = values[known] < CELSIUS_BELOW
    for index in known[1:][np.diff(is_cold) & (np.abs(np.diff(values[known])) > _JUMP)][:1]:
        raise _ambiguous(table, name, index)
    return values[known].min(), values[known].max()


def _could_be(middles: Mapping[str, float], units: Mapping[str, str]) -> bool:
    """Whether the loop would be warmer than its sink, and its source than its CC."""
    kelvin = {name: value + ZERO_CELSIUS if units.get(name) == "degC" else value for name, value in middles.items()}
    sink = min((kelvin[name] for name in _SINKS if name in kelvin), default=0.0)
    loop = [value for name, value in kelvin.items() if name not in (*_SINKS, *_UNRELATED)]
    hot = [kelvin[name] for name in _HOT if name in kelvin]
    return all(sink - _BELOW_SINK < T for T in loop) and all(kelvin.get("T_cc", 0.0) - _BELOW_CC < T for T in hot)


def give_units(table: Table, measured: bool) -> None:
    """Each column's range tells its unit. If that is unclear or implausible, the other columns' Celsius counts."""
    names = [name for name, values in table.columns.items() if si_unit(name) == "K" and not np.isnan(values).all()]
    spans = {name: _span(table, name, measured) for name in names if not table.taken[name][1]}
    middles = {name: float(np.nanmedian(table.columns[name])) for name in names}
    by_range = {
        name: "degC" if high < CELSIUS_BELOW else "K" if low > _KELVIN_ABOVE else ""
        for name, (low, high) in spans.items()
    }
    units, reason = by_range, "its range"
    if not (all(by_range.values()) and _could_be(middles, by_range)):
        stated = (conversion(name, table.taken[name][1], "") for name in names if name not in spans)
        has_celsius = (1.0, ZERO_CELSIUS) in stated or any(low < _NEVER_KELVIN for low, _ in spans.values())
        shared = dict.fromkeys(spans, "degC")
        hot_sink = any(spans[name][1] > CELSIUS_BELOW for name in _SINKS if name in spans)
        if has_celsius and not hot_sink and _could_be(middles, shared):
            units, reason = shared, "the table's temperatures"
        elif set(by_range.values()) - {"K"} and set(by_range.values()) - {"degC"}:
            name = min(spans, key=lambda name: (bool(by_range[name]), abs(middles[name] - CELSIUS_BELOW)))
            raise _ambiguous(table, name, int(np.nanargmin(np.abs(table.columns[name] - CELSIUS_BELOW))))
    for name, unit in units.items():
        table.columns[name] = table.columns[name] + (ZERO_CELSIUS if unit == "degC" else 0.0)
        table.taken[name] = table.taken[name][0], unit
        note(f"{name} has no unit in {table.path.name}: took {unit} from {reason}.")
