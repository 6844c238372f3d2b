"""Finds the states at which a model's rates vanish. runtime/rest.h is its twin in C.

It takes implicit Euler steps that grow until they are Newton's steps (pseudo-transient continuation). So it is as quick
as Newton's method near the root, and follows the model's own way to rest where that would get lost.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite, nan
from typing import Any

from ..core.component import SEEKING_REST, Component, Values
from . import sparse, stepper
from .flatten import flat_rates

REST_FIRST_STEP, REST_LONGEST_STEP = 1e5, 1e9  # s
REST_GROWTH, REST_CUT = 30.0, 0.1
# Sizes are in each state's error scale, so 1e-8 is a microkelvin of T_cc.
REST_TOLERANCE = 1e-8
REST_CONTRACTION = 0.4  # a step is good if its correction is below this share of it
REST_HARMLESS = 1e-2  # a step this small is taken anyway, uncorrected: it may have crossed a kink
REST_ATTEMPTS = 200
# Where long steps get lost, a second search stays close to the plant's own transient.
REST_CAREFUL_STEP, REST_CAREFUL_GROWTH, REST_CAREFUL_HARMLESS = 1.0, 2.0, 1e-5
NOT_AT_REST = "no steady state was found for these inputs, so the plant starts with a transient."


def _solve(
    component: Component,
    rates: Callable[..., Sequence[float]],
    x: list[float],
    h: float,
    growth: float,
    harmless: float,
) -> tuple[list[float], bool]:
    assert component.rest
    states = [component.by_name[name] for name in component.states]
    free = [state.name not in component.rest.held for state in states]
    pattern = sparse.pattern_of(component)
    assert pattern

    def free_rates(*point: float) -> list[float]:
        return [rate * is_free for rate, is_free in zip(rates(*point), free, strict=True)]

    def size(change: Sequence[float]) -> float:
        return sum((entry / state.error_scale) ** 2 for entry, state in zip(change, states, strict=True)) ** 0.5

    for _ in range(REST_ATTEMPTS):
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
        if defect < REST_CONTRACTION * length:
            x = [value + change for value, change in zip(moved, correction, strict=True)]
        elif length < harmless and isfinite(defect):
            x = moved
        else:
            h *= REST_CUT
            if h < stepper.MIN_STEP:
                break
            continue
        if h >= REST_FIRST_STEP and length < REST_TOLERANCE:
            return x, True
        h = min(h * growth, REST_LONGEST_STEP)
    return x, False


def start_of(component: Component, constants: Any, values: Values) -> tuple[dict[str, float], bool]:
    """What the component starts with, and whether a state at rest was found where one was sought."""
    start, found = component.initial(constants, values), True
    if component.rest is None:
        return start, found
    if component.rest.wanted(values):
        inputs = component.names("input")
        flat = flat_rates(component, constants, vars(values) | {SEEKING_REST.name: 1.0}, inputs)
        rates = partial(flat, *(getattr(values, name) for name in inputs))
        guess = [start[name] for name in component.states]
        x, found = _solve(component, rates, guess, REST_FIRST_STEP, REST_GROWTH, REST_HARMLESS)
        if not found:
            x, found = _solve(component, rates, guess, REST_CAREFUL_STEP, REST_CAREFUL_GROWTH, REST_CAREFUL_HARMLESS)
        start = dict(zip(component.states, x, strict=True))
    return start | component.rest.finish(constants, Values(**vars(values) | start)), found
