"""Finds the states at which a model's rates vanish. runtime/steady_state.h is its twin in C.

It takes implicit Euler steps that grow until they are Newton's steps (pseudo-transient continuation). So it is as quick
as Newton's method near the root, and follows the model's own transient where that would get lost.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite, nan
from typing import Any, NamedTuple

from ..core.component import SOLVING, Component, Values
from . import sparse, stepper
from .flatten import flat_rates

STEADY_FIRST_STEP, STEADY_LONGEST_STEP = 1e5, 1e9  # s
STEADY_GROWTH, STEADY_CUT = 30.0, 0.1
# Sizes are in each state's error scale, so 1e-8 is a microkelvin of T_cc.
STEADY_TOLERANCE = 1e-8
STEADY_CONTRACTION = 0.4  # a step is good if its correction is below this share of it
STEADY_HARMLESS = 1e-2  # a step this small is taken anyway, uncorrected: it may have crossed a kink
STEADY_ATTEMPTS = 200
# Where long steps get lost, a second search stays close to the plant's own transient.
STEADY_CAREFUL_STEP, STEADY_CAREFUL_GROWTH, STEADY_CAREFUL_HARMLESS = 1.0, 2.0, 1e-5
NOT_STEADY = "no steady state was found for these inputs, so the plant starts with a transient."


class Pace(NamedTuple):
    first_step: float = STEADY_FIRST_STEP  # s
    growth: float = STEADY_GROWTH
    harmless: float = STEADY_HARMLESS
    cut: float = STEADY_CUT
    contraction: float = STEADY_CONTRACTION
    attempts: int = STEADY_ATTEMPTS


BOLD, CAREFUL = Pace(), Pace(STEADY_CAREFUL_STEP, STEADY_CAREFUL_GROWTH, STEADY_CAREFUL_HARMLESS)
Rates = Callable[..., Sequence[float]]
Solver = Callable[[Sequence[float]], Sequence[float]]  # with I/h - J


def search(
    rates: Rates,
    solver_at: Callable[[list[float], Sequence[float], float], Solver],
    x: list[float],
    scales: Sequence[float],
    pace: Pace,
) -> tuple[list[float], bool]:
    """`solver_at` takes x, its rates and h. After the states, x may hold an input that the solver moves too."""

    def size(change: Sequence[float]) -> float:
        return sum((entry / scale) ** 2 for entry, scale in zip(change, scales, strict=False)) ** 0.5

    h = pace.first_step
    for _ in range(pace.attempts):
        try:
            f = rates(*x)
            solve = solver_at(x, f, h)
            step = solve(f)
            moved = [value + change for value, change in zip(x, step, strict=True)]
            correction = solve([rate - change / h for rate, change in zip(rates(*moved), step, strict=False)])
            length, defect = size(step), size(correction)
        except (ArithmeticError, ValueError):
            length = defect = nan
        if defect < pace.contraction * length:
            x = [value + change for value, change in zip(moved, correction, strict=True)]
        elif length < pace.harmless and isfinite(defect):
            x = moved
        else:
            h *= pace.cut
            if h < stepper.MIN_STEP:
                break
            continue
        if h >= STEADY_FIRST_STEP and length < STEADY_TOLERANCE:
            return x, True
        h = min(h * pace.growth, STEADY_LONGEST_STEP)
    return x, False


def _held(component: Component, rates: Rates, guess: list[float]) -> tuple[list[float], bool]:
    assert component.steady_start
    states = [component.by_name[name] for name in component.states]
    free = [state.name not in component.steady_start.held for state in states]
    pattern = sparse.jacobian_pattern(component)

    def free_rates(*point: float) -> list[float]:
        return [rate * is_free for rate, is_free in zip(rates(*point), free, strict=True)]

    def solver_at(x: list[float], f: Sequence[float], h: float) -> Solver:
        # Differences serve this search, and are ready much sooner than the code for the exact Jacobian.
        jacobian = stepper.differences(free_rates, x, f, [state.nominal or 1.0 for state in states], pattern)
        return partial(sparse.solve, pattern, sparse.factor(pattern, jacobian, 1.0 / h))

    attempt = partial(search, free_rates, solver_at, guess, [state.error_scale for state in states])
    x, found = attempt(BOLD)
    return (x, True) if found else attempt(CAREFUL)


def start_of(component: Component, constants: Any, values: Values) -> tuple[dict[str, float], bool]:
    """What the component starts with, and whether a steady state was found where one was sought."""
    start, found = component.initial(constants, values), True
    if component.steady_start is None:
        return start, found
    if component.steady_start.wanted(values):
        inputs = component.names("input")
        flat = flat_rates(component, constants, vars(values) | {SOLVING.name: 1.0}, inputs)
        rates = partial(flat, *(getattr(values, name) for name in inputs))
        x, found = _held(component, rates, [start[name] for name in component.states])
        start = dict(zip(component.states, x, strict=True))
    return start | component.steady_start.finish(constants, Values(**vars(values) | start)), found
