"""Whether logs show a limit of the wick. A fit may place one only where they do."""

from collections.abc import Sequence

import numpy as np

from ...io.logs import Log

_SETTLED_AFTER = 120.0  # s since the load last jumped
_LEVELS = 20  # into which the range of the load is divided
_LOADED = 0.25  # of the highest load; below, the superheat of a start outweighs the resistance
_CLEAR_SHARE, _CLEAR_KELVIN = 0.15, 0.5  # by which a sensor must be hotter than a constant resistance makes it


def _resistances(logs: Sequence[Log], sensor: str) -> tuple[np.ndarray, np.ndarray]:
    """By rising load: the load, and the sensor's rise over T_cc for each watt."""
    most = max(log.inputs["Q_evap"].max() for log in logs)
    loads, rises = [np.empty(0)], [np.empty(0)]
    for log in logs:
        if sensor in log.sensors and "T_cc" in log.sensors:
            load = log.inputs["Q_evap"]
            jumped = np.abs(np.diff(load, prepend=np.inf)) > most / _LEVELS
            since = log.times - np.maximum.accumulate(np.where(jumped, log.times, -np.inf))
            rise = log.sensors[sensor] - log.sensors["T_cc"]
            kept = (since >= _SETTLED_AFTER) & (load > _LOADED * most) & np.isfinite(rise)
            loads.append(load[kept])
            rises.append(rise[kept])
    load, rise = np.concatenate(loads), np.concatenate(rises)
    level = np.round(_LEVELS * load / most) if most else load
    groups = [level == each for each in np.unique(level)]
    return np.array([np.median(load[g]) for g in groups]), np.array([np.median(rise[g] / load[g]) for g in groups])


def onset_of_rise(logs: Sequence[Log], sensor: str) -> float | None:
    """The load from which the sensor's resistance to the CC clearly grows, if it does."""
    loads, resistances = _resistances(logs, sensor)
    least = np.minimum.accumulate(resistances)
    clear = (resistances > (1.0 + _CLEAR_SHARE) * least) & ((resistances - least) * loads > _CLEAR_KELVIN)
    if not len(clear) or not clear[-1]:
        return None
    first = len(clear) - int(np.argmin(clear[::-1]))
    return float(0.5 * (loads[first - 1] + loads[first]))


def dry_out_load(logs: Sequence[Log]) -> float | None:
    """A dry patch cuts the source off. A wall that warms alone may only show liquid that recedes into the wick."""
    return onset_of_rise(logs, "T_source" if any("T_source" in log.sensors for log in logs) else "T_evap")


def recedes(logs: Sequence[Log]) -> bool:
    return any(onset_of_rise(logs, sensor) for sensor in ("T_evap", "T_source"))
