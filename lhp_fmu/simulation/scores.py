"""The scores of one run, and whether the heater could have held the set point at all."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..controllers.parts import set_point
from ..core.component import ZERO_CELSIUS
from ..plants.signals import PAYLOAD
from ..system.requirements import SCORES
from ..system.system import System
from .plan import ASKED
from .record import Columns

PAYLOAD_ERROR = "T_source_error"  # a column of the runs that hold the payload
SETTLED_BAND = 0.02  # K
SETTLED_AFTER = 30.0  # s inside the band end an excursion
_FEASIBILITY_POINTS = 1000


def settling_time(times: np.ndarray, error: np.ndarray) -> float:
    """The longest excursion, from the last sample inside the band to the first one back inside."""
    outside = np.flatnonzero(np.abs(error) > SETTLED_BAND)
    if not len(outside):
        return 0.0
    left, back = times[np.maximum(outside - 1, 0)], times[np.minimum(outside + 1, len(times) - 1)]
    breaks = np.flatnonzero(left[1:] - back[:-1] >= SETTLED_AFTER)
    return float((back[[*breaks, -1]] - left[[0, *(breaks + 1)]]).max())


def with_limited_set_point(
    columns: dict[str, np.ndarray], rate: float | None, controlled: str = "T_cc"
) -> dict[str, np.ndarray]:
    """Adds the set point as a limit on its rate lets it move, from where the loop starts."""
    if rate is None or not len(columns["time"]):
        return columns
    T_set, most = columns["T_set"], rate * np.diff(columns["time"])
    limited = np.append(columns[controlled][0], T_set[:-1])  # wherever it has caught up
    row = 0
    for change in (0, *(np.flatnonzero(np.diff(T_set)) + 1).tolist()):
        row = max(row, change)
        while row < len(most) and limited[row] != T_set[row]:
            limited[row + 1] = set_point.moved(float(limited[row]), float(T_set[row]), float(most[row]))
            row += 1
    return columns | {set_point.LIMITED.name: limited}


def ready_to_score(columns: dict[str, np.ndarray], rate: float | None, controlled: str) -> dict[str, np.ndarray]:
    """Adds the limited set point, and the payload's error where that is what counts."""
    columns = with_limited_set_point(columns, rate, controlled)
    return columns | ({PAYLOAD_ERROR: columns[PAYLOAD] - aim_of(columns)} if controlled == PAYLOAD else {})


def aim_of(columns: Columns) -> np.ndarray:
    return columns.get(set_point.LIMITED.name, columns["T_set"])


def controlled_in(columns: Mapping[str, Any]) -> str:
    return PAYLOAD if PAYLOAD_ERROR in columns else "T_cc"


def control_error(columns: Columns) -> np.ndarray:
    return columns[controlled_in(columns)] - aim_of(columns)


def asked_power(columns: Columns) -> np.ndarray:
    """The controller's output. The power of a heater that switches on and off would drown it."""
    return columns[ASKED if ASKED in columns else "Q_cc"]


def at_a_limit(power: np.ndarray, limits: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Where it is at the lower one, and where at the upper."""
    return power <= limits[0] + 1e-9, power >= limits[1] - 1e-9


def score(columns: Columns, heater_limits: tuple[float, float]) -> dict[str, float]:
    times, error, power = columns["time"], control_error(columns), columns["Q_cc"][:-1]
    steps = np.diff(times)
    asked = asked_power(columns)[:-1]
    saturated = np.logical_or(*at_a_limit(asked, heater_limits))
    values = (
        np.abs(error).max(),
        np.sqrt(np.trapezoid(error**2, times) / steps.sum()),
        settling_time(times, error),
        np.abs(power) @ steps,  # a cooler's power is no credit
        np.abs(np.diff(asked)).sum(),
        steps[saturated].sum(),
        60.0 * np.abs(np.diff(columns[controlled_in(columns)]) / steps).max(),
    )
    return dict(zip(SCORES, map(float, values), strict=True))


def beyond_the_heater(system: System) -> list[str]:
    """A sentence for each heater limit that the scenario's worst steady need exceeds."""
    if system.scenario.open_loop:
        return []
    profile, plant = system.scenario.profile, system.steady_plant()
    table = np.column_stack(profile.columns)
    evenly = np.linspace(0, len(table) - 1, _FEASIBILITY_POINTS).astype(int)
    rows = np.unique([*evenly, *table.argmin(axis=0), *table.argmax(axis=0)])
    rows = rows[np.sort(np.unique(table[rows], axis=0, return_index=True)[1])]  # each level once, at its first time
    T_set = table[rows, profile.names.index("T_set")]
    rows = rows[(T_set >= plant.T_min) & ((T_set <= plant.T_max) | (system.controlled == PAYLOAD))]
    levels = [dict(zip(profile.names, cells, strict=True)) for cells in table[rows].tolist()]
    powers = plant.holding_powers(dict(zip(profile.names, table[rows].T, strict=True))).tolist()
    needs = [
        (power, profile.times[row], level)
        for power, row, level in zip(powers, rows, levels, strict=True)
        if math.isfinite(power)
    ]
    if not needs:
        return []
    low, high = system.controller.heater_limits
    most, least = max(needs, key=lambda need: need[0]), min(needs, key=lambda need: need[0])
    return [
        f"The set point is beyond the heater at t = {time:g} s: {level['Q_evap']:.4g} W with the sink at "
        f"{level['T_sink'] - ZERO_CELSIUS:.4g} degC needs {power:.2f} W, and the heater gives {low:g} to {high:g} W. "
        "That is the hardware's limit, not the controller's."
        for (power, time, level), exceeded in ((most, most[0] > high), (least, least[0] < low))
        if exceeded
    ]
