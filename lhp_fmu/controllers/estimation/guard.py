"""Keeps a sensor that fails away from the law."""

from dataclasses import dataclass, replace

from ...core.component import Values, Variable
from ...core.ops import Num, exp, maximum, minimum, where
from ...plants import signals
from ...plants.fluid import Fluid
from ..parts import heater

_HOTTEST = 700.0  # K
_FASTEST = 5.0  # K/s; only the sink can jump
_STUCK = 20.0  # equal readings in a row, which noise all but rules out. A false alarm ends with the next change.
_SAME = 1e-9
_RETURN = 300.0  # s, in which the law goes back to a sensor that has come back


def variables(name: str, fluid: Fluid) -> tuple[Variable, ...]:
    (signal,) = signals.inputs((name,), fluid)
    return (
        replace(signal, may_fail=True),
        heater.memory(f"{name}_good", signal.unit, f"{name} as the controller last used it"),
        heater.memory(
            f"{name}_shift", signal.unit, f"Correction that the controller adds to {name} to hide its failure"
        ),
        heater.memory(f"{name}_lost", "1", f"1 while {name} is not a possible reading"),
        heater.memory(f"{name}_last", signal.unit, f"The last possible reading of {name}"),
        heater.memory(f"{name}_repeats", "1", f"How often {name} has repeated that exactly"),
    )


def valid_range(name: str, fluid: Fluid) -> tuple[float, float]:
    """A load of 0 may be a broken wire. If it is true, the source's sensors soon tell."""
    return (1e-6, signals.SIGNALS[name].high) if name == "Q_evap" else (signals.coldest(fluid), _HOTTEST)


@dataclass(frozen=True)
class Reading:
    value: Num
    trust: Num  # 0 while the sensor is lost or stuck, and the value is its last
    memory: dict[str, Num]


def _is_valid(v: Values, name: str, fluid: Fluid) -> Num:
    low, high = valid_range(name, fluid)
    return (getattr(v, name) >= low) & (getattr(v, name) <= high)  # NaN is neither


def _memory(name: str, **values: Num) -> dict[str, Num]:
    return {f"{name}_{key}": value for key, value in values.items()}


def first(v: Values, name: str, fluid: Fluid, stand_in: Num) -> Reading:
    valid = _is_valid(v, name, fluid)
    value, lost = where(valid, getattr(v, name), stand_in), where(valid, 0.0, 1.0)
    return Reading(value, 1.0 - lost, _memory(name, good=value, shift=0.0, lost=lost, last=value, repeats=0.0))


def checked(v: Values, name: str, fluid: Fluid) -> Reading:
    """A temperature that comes back, or jumps as no part of a loop can, goes on from its last good value."""
    before, shift = getattr(v, f"{name}_good"), getattr(v, f"{name}_shift") * exp(-v.step / _RETURN)
    valid = _is_valid(v, name, fluid)
    reading = where(valid, getattr(v, name), before)
    if name != "Q_evap":
        hidden = getattr(v, f"{name}_lost") > 0.0
        if name != "T_sink":
            hidden = hidden | (abs(reading + shift - before) > _FASTEST * maximum(v.step, 1.0))
        shift = where(valid, where(hidden, before - reading, shift), 0.0)
    value, lost = reading + shift, where(valid, 0.0, 1.0)
    changed = abs(reading - getattr(v, f"{name}_last")) > _SAME
    repeats = where(changed, 0.0, minimum(getattr(v, f"{name}_repeats") + 1.0, _STUCK))
    memory = _memory(name, good=value, shift=shift, lost=lost, last=reading, repeats=repeats)
    return Reading(value, where(repeats < _STUCK, 1.0 - lost, 0.0), memory)
