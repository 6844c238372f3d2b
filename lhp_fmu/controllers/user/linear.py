"""A linear controller from its matrices: Q_cc = y0 + C x + D (u - u0), with the heater's limits and anti-windup.

A law that states no y0 takes its start as its operating point: y0 is Q_cc_start, and u0 the first inputs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import floor, ldexp
from typing import NamedTuple

from ...core import ops
from ...core.component import Component, Rule, Values
from ...core.ops import Num, where
from ...plants import signals
from ...plants.fluid import Fluid
from ...plants.parameters import ASSUMED, parameter
from ..parts import heater

ERROR = "error"  # an input that stands for T_set minus the controlled temperature
_LONGEST_STEP = 1024  # s, a power of two
_FINEST = -26  # a step is resolved to 2**-26 s
_OVERFLOW = 1e60

Matrix = Sequence[Sequence[float]]
Ladder = list[tuple[float, Matrix]]
_floor = ops.lifted(floor)


class AntiWindup(NamedTuple):
    """What a limit changes in the state: basis z, where dz/dt = A z + gain (Q_cc - demand) from z = 0 in each step."""

    basis: Matrix  # of the slow modes
    A: Matrix
    gain: Sequence[float]


@dataclass(frozen=True)
class LinearLaw:
    A: Matrix
    B: Matrix
    C: Sequence[float]
    D: Sequence[float]
    inputs: Sequence[str]
    x0: Sequence[float]  # the state at the operating point, where it starts too
    u0: Sequence[float] | None  # None only where y0 is
    y0: float | None
    period: float | None  # None in continuous time
    anti_windup: AntiWindup | None = None  # None where no state is slow enough to wind up


def _dot(row: Sequence[float], values: Sequence[Num]) -> Num:
    return sum((weight * value for weight, value in zip(row, values, strict=True) if weight), 0.0)


def _ladder(A: Matrix, B: Matrix) -> Ladder:
    """For spans that halve from rung to rung: the change of x over that span, as a matrix on (x, u), with u held.

    Any step is a sum of such spans, so it is exact without a matrix exponential in the FMU.
    """
    rows = [[*a, *b] for a, b in zip(A, B, strict=True)]

    def squared(change: Matrix) -> Matrix:
        return [[_dot(row[: len(rows)], column) for column in zip(*change, strict=True)] for row in change]

    def combined(first: Matrix, a: float, second: Matrix, b: float) -> Matrix:
        return [[a * p + b * q for p, q in zip(*pair, strict=True)] for pair in zip(first, second, strict=True)]

    span = ldexp(1.0, _FINEST - 20)  # short enough for two terms of the series
    change, rungs = combined(rows, span, squared(rows), 0.5 * span * span), []
    while span <= _LONGEST_STEP and all(abs(entry) < _OVERFLOW for row in change for entry in row):
        rungs.append((span, change))
        span, change = 2.0 * span, combined(change, 2.0, squared(change), 1.0)
    return [rung for rung in reversed(rungs) if rung[0] >= ldexp(1.0, _FINEST)]


def _climbed(ladder: Ladder, x: list[Num], u: list[Num], step: Num) -> list[Num]:
    left = step + ldexp(0.5, _FINEST)
    for span, change in ladder:
        taken = _floor(left / span)
        if not isinstance(taken, int) or taken:  # a symbol, or a digit of 1
            left, both = left - taken * span, x + u
            x = [value + taken * _dot(row, both) for value, row in zip(x, change, strict=True)]
    return x


def component(fluid: Fluid, settings: Mapping[str, float], law: LinearLaw, filename: str, controlled: str) -> Component:
    names = [f"state.x[{index + 1}]" for index in range(len(law.A))]
    first_values = {name: f"first.{name}" for name in law.inputs if law.u0 is None and name != ERROR}
    ladder = [] if law.period else _ladder(law.A, law.B)
    slow_modes, tracking, gain = law.anti_windup or ([[]] * len(names), [], [])
    tracking_ladder = [] if law.period or not gain else _ladder(tracking, [[entry] for entry in gain])

    def deviations(v: Values) -> list[Num]:
        values = (v.T_set - getattr(v, controlled) if name == ERROR else getattr(v, name) for name in law.inputs)
        u0 = law.u0 or [0.0 if name == ERROR else getattr(v, first_values[name]) for name in law.inputs]
        return [value - usual for value, usual in zip(values, u0, strict=True)]

    def advanced(x: list[Num], u: list[Num], step: Num) -> list[Num]:
        if law.period:
            return [_dot(a, x) + _dot(b, u) for a, b in zip(law.A, law.B, strict=True)]
        return _climbed(ladder, x, u, step)

    def unwinding(excess: Num, step: Num) -> list[Num]:
        """The change of the state in a step in which the heater gives `excess` more than the law asks for."""
        each_watt = gain if law.period else _climbed(tracking_ladder, [0.0] * len(gain), [1.0], step)
        return [excess * _dot(row, each_watt) for row in slow_modes]

    def update(c: None, v: Values) -> dict[str, Num]:
        x, u = [getattr(v, name) - usual for name, usual in zip(names, law.x0, strict=True)], deviations(v)
        demand = (v.Q_cc_start if law.y0 is None else law.y0) + _dot(law.C, x) + _dot(law.D, u)
        results = heater.limited(v, demand)
        parts = law.x0, advanced(x, u, v.step), unwinding(results["Q_cc"] - demand, v.step)
        results |= {name: usual + (free + back) for name, usual, free, back in zip(names, *parts, strict=True)}
        results |= {kept: getattr(v, kept) for kept in first_values.values()}
        if not law.period:
            return results
        due = v.waiting < 0.5 * ops.minimum(v.step, law.period)
        held = {name: where(due, value, getattr(v, name)) for name, value in results.items()}
        return held | {"waiting": where(due, law.period, v.waiting) - v.step}

    def start(c: None, v: Values) -> dict[str, Num]:
        # An error at the start is still an error, so the controlled temperature's operating point is the set point.
        readings = ("T_cc", signals.SENSOR) if controlled == "T_cc" else (controlled,)
        at_the_set_point = readings if "T_set" in reads else ()
        first = {kept: v.T_set if name in at_the_set_point else getattr(v, name) for name, kept in first_values.items()}
        return dict(zip(names, law.x0, strict=True)) | first | ({"waiting": 0.0} if law.period else {})

    def fits(v: Values) -> Num:
        if not law.period:
            return v.step < 2.0 * (ladder[0][0] if ladder else 0.0) - 1e-6
        count = law.period / ops.maximum(v.step, 1e-12)
        # A shorter step is let pass where no sample falls inside it, as at the end of a run.
        return (
            (v.step <= 0.0)
            | (abs(count - _floor(count + 0.5)) < 1e-4 * count)
            | (v.step < where(v.waiting > 1e-4 * law.period, v.waiting, law.period))
        )

    wanted = {part for name in law.inputs for part in (("T_set", controlled) if name == ERROR else (name,))}
    reads = tuple(name for name in (*signals.CONTROLLER_INPUTS, *signals.OTHER_READINGS) if name in wanted)
    own = [heater.memory(name, "", f"State of {filename}") for name in names]
    text = "the step is too long for this controller. Shorten it."
    if law.period:
        own += [
            heater.memory("waiting", "s", "Time to the next sample"),
            replace(heater.SAMPLE_TIME, start=law.period, source="user"),
        ]
        text = f"the controller is designed for a period of {law.period:g} s. Choose a step that divides it."
    rules = (Rule("input", heater.SAMPLE_TIME.name if law.period else "time", fits, text),)
    later = [
        heater.memory(kept, signals.SIGNALS[name].unit, f"{name} at the start") for name, kept in first_values.items()
    ]
    if law.y0 is None:
        later.append(parameter(heater.START_POWER, "W", 0.0, (-1e4, 1e4), ASSUMED, "The output at the operating point"))
    functions = heater.sampled(start, update)
    return heater.controller(
        f"The linear controller in {filename}", reads, own, fluid, settings, rules, later, **functions
    )
