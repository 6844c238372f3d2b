"""What one sensor's own signal tells of it: whether it is lost, or stuck."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...core.component import Values, Variable
from ...core.ops import Num, flag, minimum, where
from ...model.fluid import Fluid
from ...model.parameters import DERIVED
from ..parts import heater

BEYOND_THE_FLUID = 20.0  # K, up to which a reading of the CC is believed
_HOTTEST = 700.0  # K, of the other sensors
_SAME = 1e-9  # K
_MOVED = 0.1  # K, by which a neighbour must move before a constant reading is suspect
_HEATER_MOVED = 0.1  # the same for the heater, as a share of its range
_FEW_REPEATS = 5.0
_JUMP, _FASTEST = 1.5, 1.0  # K and K/s; a CC that moves by more than their sum in a step takes the evaporator along
_ALONE = 10.0  # times the evaporator's change

STUCK_SAMPLES = heater.tunable(
    "stuck_samples", "1", 30.0, (2.0, 1e6), DERIVED, "Equal readings in a row that the sensors' noise rules out"
)


def variables(sensors: tuple[str, ...]) -> list[Variable]:
    memory = [heater.memory("Q_cc_marked", "W", "The heater's power when T_cc last changed")]
    for name in sensors:
        memory += [
            heater.memory(f"{name}_previous", "K", f"The last possible reading of {name}"),
            heater.memory(f"{name}_unchanged", "1", f"For how many samples {name} has not changed"),
            heater.memory(f"{name}_neighbour", "K", f"The neighbouring sensor when {name} last changed"),
        ]
    return [STUCK_SAMPLES, *memory]


@dataclass(frozen=True)
class Reading:
    """All but the value are 1 or 0."""

    value: Num  # the last possible one
    failed: Num  # it is lost or stuck
    constant: Num  # it has not changed for stuck_samples
    lags: Num  # it has not changed for a few samples, while its neighbour has
    jumped: Num


Readings = Mapping[str, Reading]


def all_working(readings: Readings) -> Num:
    return flag(sum(reading.failed for reading in readings.values()) < 0.5)


def _is_possible(v: Values, name: str, fluid: Fluid) -> Num:
    low = fluid.T_min - BEYOND_THE_FLUID if name == "T_cc" else 0.6 * fluid.T_min
    high = fluid.T_max + BEYOND_THE_FLUID if name == "T_cc" else _HOTTEST
    return (getattr(v, name) >= low) & (getattr(v, name) <= high)  # NaN is neither


def _neighbour(name: str, sensors: tuple[str, ...]) -> str:
    """The sensor that should move with this one, or itself if it is the only one."""
    beside = {"T_cc": ("T_source", "T_evap"), "T_evap": ("T_source", "T_cc"), "T_source": ("T_evap", "T_cc")}
    return next((other for other in beside[name] if other in sensors), name)


def first(v: Values, sensors: tuple[str, ...], fluid: Fluid) -> tuple[dict[str, Reading], dict[str, Num]]:
    """Also the memory. The set point stands in for a sensor that is lost from the start."""
    possible = {name: _is_possible(v, name, fluid) for name in sensors}
    values = {name: where(possible[name], getattr(v, name), v.T_set) for name in sensors}
    memory: dict[str, Num] = {}
    for name, value in values.items():
        neighbour = values[_neighbour(name, sensors)]
        memory |= {f"{name}_previous": value, f"{name}_unchanged": 0.0, f"{name}_neighbour": neighbour}
    return {name: Reading(values[name], 1.0 - flag(possible[name]), 0.0, 0.0, 0.0) for name in sensors}, memory


def _is_the_only_one(name: str, constant: Mapping[str, Num]) -> Num:
    """Sensors without noise are all constant in steady state. The one that moves is then the odd one."""
    return flag(sum(is_constant for other, is_constant in constant.items() if other != name) < 0.5)


def checked(v: Values, sensors: tuple[str, ...], fluid: Fluid) -> tuple[dict[str, Reading], dict[str, Num]]:
    """Also the memory."""
    possible = {name: _is_possible(v, name, fluid) for name in sensors}
    values = {name: where(possible[name], getattr(v, name), getattr(v, f"{name}_previous")) for name in sensors}
    changes = {name: abs(values[name] - getattr(v, f"{name}_previous")) for name in sensors}
    counts = {
        name: where(changes[name] > _SAME, 0.0, minimum(getattr(v, f"{name}_unchanged") + 1.0, v.stuck_samples))
        for name in sensors
    }
    constant = {name: flag(counts[name] >= v.stuck_samples) for name in sensors}
    marked_power = where(counts["T_cc"] > 0.0, v.Q_cc_marked, v.heater_mean)
    heater_moved = abs(v.heater_mean - marked_power) > _HEATER_MOVED * (v.Q_cc_max - v.Q_cc_min)

    readings, memory = {}, {"Q_cc_marked": marked_power}
    for name in sensors:
        neighbour = values[_neighbour(name, sensors)]
        marked = where(counts[name] > 0.0, getattr(v, f"{name}_neighbour"), neighbour)
        moved = abs(neighbour - marked)
        should_move = flag(moved > _MOVED) * _is_the_only_one(name, constant)
        if name == "T_cc":
            should_move = flag((should_move > 0.0) | heater_moved)
        # A stuck sensor stays so until its reading changes. The count above the limit remembers that.
        stuck = constant[name] * flag((should_move > 0.0) | (getattr(v, f"{name}_unchanged") > v.stuck_samples))
        readings[name] = Reading(
            values[name],
            where(possible[name], stuck, 1.0),
            constant[name],
            flag((moved > 3.0 * _MOVED) & (counts[name] >= _FEW_REPEATS)),
            flag(changes[name] > _JUMP + _FASTEST * v.step + _ALONE * changes.get("T_evap", 0.0)),
        )
        memory |= {f"{name}_previous": values[name], f"{name}_unchanged": counts[name] + stuck}
        memory[f"{name}_neighbour"] = marked
    return readings, memory
