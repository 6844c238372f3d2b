"""Whether a closed loop oscillated, returned to its set point or saturated its heater, by absolute measures.

A loop is judged only in quiet stretches, in which no input changes quickly.
"""

import numpy as np

from ..plants.signals import SIGNALS
from ..system.system import System
from .oscillation import BAND, LEAST_SWING, Floors, Oscillation, averaged, oscillation_in
from .plan import SEEN_SUFFIX
from .record import Columns
from .scores import aim_of, asked_power, at_a_limit, control_error

SETTLING = 600.0  # s; after a shorter stretch, a loop need not be back yet
_END = 0.1  # the share of a stretch in which the loop must be back
_LONG_SATURATION = 300.0  # s
_WANDER = 8.0  # standard deviations of a sensor's noise, by which a sound loop may move from peak to trough
_FEWEST_ROWS = 8  # of a stretch that can show an oscillation
# An input changes quickly if it moves further than this in a minute: in K, or as a share of the highest load.
_QUICK = {"Q_evap": 0.02, "T_sink": 1.0, "T_amb": 1.0, "T_set": 0.1}


def floors_of(system: System, noise: float = 0.0) -> Floors:
    """`noise` is added to that of the hardware, in K."""
    if not (hardware := system.hardware):
        return Floors(LEAST_SWING + _WANDER * noise)
    read = system.sensed().keys() - system.controller.only_watched
    sensors = {name: sensor for name in read if (sensor := hardware.sensor(name)) and not sensor.absent}
    wanders = [_WANDER * s.noise + 2.0 * s.resolution for name, s in sensors.items() if SIGNALS[name].unit == "K"]
    resolutions = {name + SEEN_SUFFIX: sensor.resolution for name, sensor in sensors.items()}
    swing = LEAST_SWING + _WANDER * noise + max(wanders, default=0.0)
    return Floors(swing, hardware.heater.resolution, hardware.heater.period, resolutions)


def _scatter(values: np.ndarray, lag: int) -> float:
    """The standard deviation of its noise, from the median second difference, which ramps and steps leave at 0."""
    bends = values[2 * lag :] - 2.0 * values[lag:-lag] + values[: -2 * lag]
    return 0.6 * float(np.median(np.abs(bends))) if len(bends) else 0.0


def quiet_stretches(columns: Columns) -> list[slice]:
    """Noise on an input is no change."""
    times = columns["time"]
    a_minute_ago = np.searchsorted(times, times - 60.0, "right").clip(1) - 1
    lag, is_quiet = max(round(60.0 / (times[1] - times[0])), 1), np.ones(len(times), bool)
    for name, most in (_QUICK | {"Q_evap": _QUICK["Q_evap"] * float(columns["Q_evap"].max())}).items():
        values = columns[name]
        if _scatter(values, lag) > 0.1 * most:
            values = averaged(values, 2 * lag)
            most += 8.0 * _scatter(values, 2 * lag)
        is_quiet &= np.abs(values - values[a_minute_ago]) <= most
    edges = np.flatnonzero(np.diff(is_quiet, prepend=False, append=False))
    return [slice(first, last) for first, last in edges.reshape(-1, 2).tolist() if last - first >= _FEWEST_ROWS]


def last_part(stretch: slice, share: float) -> slice:
    return slice(stretch.stop - max(round(share * (stretch.stop - stretch.start)), 1), stretch.stop)


def is_on_off(columns: Columns, limits: tuple[float, float]) -> bool:
    """A heater that stays at one limit does not switch."""
    at_lower, at_upper = at_a_limit(asked_power(columns), limits)
    return bool((at_lower | at_upper).all() and not at_lower.all() and not at_upper.all())


def oscillation(columns: Columns, limits: tuple[float, float], floors: Floors) -> Oscillation | None:
    """The largest that does not die out."""
    signals = columns["time"], control_error(columns), asked_power(columns)
    heater_range = 0.0 if is_on_off(columns, limits) else max(limits[1] - limits[0], 1e-9)
    found = []
    for part in quiet_stretches(columns):
        times, error, power = (values[part] for values in signals)
        inputs, readings = [columns[n][part] for n in _QUICK], {n: columns[n][part] for n in floors.resolutions}
        found.append(oscillation_in(times, error, power, inputs, readings, heater_range, floors))
    return max(filter(None, found), key=lambda entry: entry.swing, default=None)


def excursion(columns: Columns) -> np.ndarray:
    """The size of the control error, less what is still left of the start or of a change of the set point."""
    size, aim = np.abs(control_error(columns)), aim_of(columns)
    moved = np.cumsum(np.abs(np.diff(aim, prepend=aim[0])))
    return size - (np.minimum.accumulate(size - moved) + moved)


def settled_ends(columns: Columns) -> list[slice]:
    """The ends of the quiet stretches that are long enough for a loop to return."""
    times = columns["time"]
    lasting = [part for part in quiet_stretches(columns) if times[part.stop - 1] - times[part.start] >= SETTLING]
    return [last_part(stretch, _END) for stretch in lasting]


def _longest_saturation(columns: Columns, limits: tuple[float, float]) -> tuple[float, str]:
    times, longest = columns["time"], []
    for is_there, side in zip(at_a_limit(asked_power(columns), limits), ("lower", "upper"), strict=True):
        first, last = np.flatnonzero(np.diff(is_there[:-1], prepend=False, append=False)).reshape(-1, 2).T
        longest.append((float((times[last] - times[first]).max(initial=0.0)), side))
    return max(longest)


def shortcomings(columns: Columns, limits: tuple[float, float], floors: Floors) -> list[str]:
    """What a run's scores may hide."""
    times, found = columns["time"], []
    duration = float(times[-1] - times[0])
    longest, side = _longest_saturation(columns, limits)
    total = float(np.diff(times)[np.logical_or(*at_a_limit(asked_power(columns), limits))[:-1]].sum())
    if longest >= min(_LONG_SATURATION, 0.5 * duration):
        found.append(
            f"The heater was saturated for {total:.0f} of {duration:.0f} s, and at its {side} limit for "
            f"{longest:.0f} s on end. It cannot control the loop during that time."
        )
    if abs(error := float(control_error(columns)[-1])) > BAND:
        found.append(f"The loop ended {abs(error):.3g} K {'above' if error > 0.0 else 'below'} its set point.")
    if lasting := oscillation(columns, limits, floors):
        found.append(f"The loop {lasting}.")
    if found:
        found[-1] += " `lhp-fmu verify` names the likely cause."
    return found
