"""Finds the states at which a model's rates vanish. runtime/steady_state.h is its twin in C.

It takes implicit Euler steps that grow until they are Newton's steps (pseudo-transient continuation). So it is as quick
as Newton's method near the root, and follows the model's own transient where that would get lost.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite, nan
from typing import Any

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


def _solve(
    component: Component,
    rates: Callable[..., Sequence[float]],
    x: list[float],
    h: float,
    growth: float,
    harmless: float,
) -> tuple[list[float], bool]:
    assert component.steady_start
    states = [component.by_name[name] for name in component.states]
    free = [state.name not in component.steady_start.held for state in states]
    pattern = sparse.pattern_of(component)
    assert pattern

    def free_rates(*point: float) -> list[float]:
        return [rate * is_free for rate, is_free in zip(rates(*point), free, strict=True)]

    def size(change: Sequence[float]) -> float:
        return sum((entry / state.error_scale) ** 2 for entry, state in zip(change, states, strict=True)) ** 0.5

    for _ in range(STEADY_ATTEMPTS):
        try:
            f = free_rates(*x)
            # Differences serve this search, and are ready much sooner than the code for the exact Jacobian.
            jacobian = stepper.differences(free_rates, x, f, [state.nominal or 1.0 for state in states], pattern)
            factors = sparse.factor(pattern, jacobian, 1.0 / h)
            solve = partial(sparse.solve, pattern, factors)
            step = solve(f)
            moved = [value + change for value, change in zip(x, step, strict=True)]
            correction = solve([rate - change / h for rate, change in zip(free_rates(*moved), step, strict=True)])
            length, defect = size(step), size(correction)
        except (ArithmeticError, ValueError):
            length = defect = nan
        if defect < STEADY_CONTRACTION * length:
            x = [value + change for value, change in zip(moved, correction, strict=True)]
        elif length < harmless and isfinite(defect):
            x = moved
        else:
            h *= STEADY_CUT
            if h < stepper.MIN_STEP:
                break
            continue
        if h >= STEADY_FIRST_STEP and length < STEADY_TOLERANCE:
            return x, True
        h = min(h * growth, STEADY_LONGEST_STEP)
    return x, False


def start_of(component: Component, constants: Any, values: Values) -> tuple[dict[str, float], bool]:
    """What the component starts with, and whether a steady state was found where one was sought."""
    start, found = component.initial(constants, values), True
    if component.steady_start is None:
        return start, found
    if component.steady_start.wanted(values):
        inputs = component.names("input")
        flat = flat_rates(component, constants, vars(values) | {SOLVING.name: 1.0}, inputs)
        rates = partial(flat, *(getattr(values, name) for name in inputs))
        guess = [start[name] for name in component.states]
        x, found = _solve(component, rates, guess, STEADY_FIRST_STEP, STEADY_GROWTH, STEADY_HARMLESS)
        if not found:
            x, found = _solve(
                component, rates, guess, STEADY_CAREFUL_STEP, STEADY_CAREFUL_GROWTH, STEADY_CAREFUL_HARMLESS
            )
        start = dict(zip(component.states, x, strict=True))
    return start | component.steady_start.finish(constants, Values(**vars(values) | start)), found
