"""A stiff stepper in plain Python, because SciPy crashes hosts that are not Python programs.

The method is RODAS (Hairer and Wanner): a Rosenbrock method of order 4 with an embedded one of
order 3, both L-stable and stiffly accurate. The C runtime takes its numbers from this module.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from math import inf, sqrt
from operator import add, mul, or_

from ..core import ops
from ..core.derivatives import differentiate
from ..core.ops import Num
from . import sparse
from .flatten import flatten

Vector = Sequence[float]
RateFunction = Callable[..., Sequence[Num]]  # of the states, one argument each

GAMMA = 0.25
_LAST = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
# Stage i is evaluated at x + sum(A[i][j] * k[j]), and sum(C[i][j] * k[j]) / h joins its right side.
A = (
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _LAST,
    (*_LAST, 1.0),
)
C = (
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
)

DEFAULT_TOLERANCE = 1e-6
MIN_TOLERANCE, MAX_TOLERANCE = 1e-11, 1e-4
SAFETY, MIN_FACTOR, MAX_FACTOR = 0.9, 0.1, 50.0
# New inputs start a sub-millisecond transient of the flow, whose error hardly falls with the step.
# So a rejected first step is cut hard, and the next communication step opens as this one did.
# The large model has a lag behind each input, and so no such transient.
OPENING_FACTOR = 0.02
# The equations have a kink where a flow changes sign, and across it the estimate is too small.
CROSSING_PENALTY = 10.0
MIN_STEP = 1e-13  # s
MAX_ATTEMPTS = 20_000  # in one communication step, so that the host never hangs
LIMIT_RESOLUTION = 1e-6  # s; how closely the time of leaving the valid region is located


class Stalled(Exception):
    """The stepper cannot go on from `elapsed` seconds into the step, where the state is `state`."""

    def __init__(self, elapsed: float, state: Vector) -> None:
        super().__init__(elapsed)
        self.elapsed = elapsed
        self.state = state


def _dot(weights: Sequence[Num], values: Sequence[Num]) -> Num:
    return reduce(add, map(mul, weights, values))


def _stage_inverse(jacobian: list[list[Num]], diagonal: Num) -> list[list[Num]]:
    """(diagonal * I - J)^-1 by Gauss-Jordan, in place. Six products with it cost less than six solves.

    It needs no pivoting: a poor pivot fails the error test, and a shorter step strengthens the diagonal.
    """
    rows = [[diagonal - entry if i == j else -entry for j, entry in enumerate(row)] for i, row in enumerate(jacobian)]
    for i in range(len(rows)):
        scale = 1.0 / rows[i][i]
        rows[i] = [scale if j == i else entry * scale for j, entry in enumerate(rows[i])]
        for other, row in enumerate(rows):
            if other != i:
                rows[other] = [-row[i] * scale if j == i else row[j] - row[i] * rows[i][j] for j in range(len(row))]
    return rows


def _places(size: int, pattern: sparse.Pattern | None) -> list[tuple[int, int]]:
    """The entries of the Jacobian that may be other than zero."""
    return [(i, j) for i in range(size) for j in (pattern[i] if pattern else range(size))]


def differences(
    rates: RateFunction, x: Sequence[Num], f: Sequence[Num], nominals: Sequence[float], pattern: sparse.Pattern | None
) -> sparse.Entries:
    """The Jacobian by forward differences. `f` holds the rates at x."""
    size = range(len(x))
    increments = [1e-8 * (abs(value) + 0.01 * nominal) for value, nominal in zip(x, nominals, strict=True)]
    moved: dict[int, Sequence[Num]] = {}
    for group in sparse.column_groups(pattern) if pattern else [[j] for j in size]:
        moved |= dict.fromkeys(group, rates(*(x[i] + increments[i] if i in group else x[i] for i in size)))
    return {(i, j): (moved[j][i] - f[i]) / ((x[j] + increments[j]) - x[j]) for i, j in _places(len(x), pattern)}


def linearization(
    rates: RateFunction, x: Sequence[Num], nominals: Sequence[float], pattern: sparse.Pattern | None = None
) -> list[Num]:
    """The rates at x, and then the entries of their Jacobian.

    A large model gets the exact one. It settles right beside kinks, and differences across those shorten the step a
    thousandfold. The small models have no such kinks, and differences serve them.
    """
    if pattern:
        f, gradients = differentiate(rates, x)
        return [*f, *(gradients[i].get(j, 0.0) for i, j in _places(len(x), pattern))]
    f = list(rates(*x))
    return [*f, *differences(rates, x, f, nominals, None).values()]


def _stage_solver(
    jacobian: Mapping[tuple[int, int], Num], size: int, diagonal: Num, pattern: sparse.Pattern | None
) -> Callable[[Sequence[Num]], list[Num]]:
    """Solves with diagonal * I - J."""
    if pattern:
        factors = sparse.factor(pattern, jacobian, diagonal)
        return lambda right: sparse.solve(pattern, factors, right)
    inverse = _stage_inverse([[jacobian[i, j] for j in range(size)] for i in range(size)], diagonal)
    return lambda right: [_dot(row, right) for row in inverse]


def attempt(
    rates: RateFunction, x: Sequence[Num], linear: Sequence[Num], h: Num, pattern: sparse.Pattern | None = None
) -> tuple[list[Num], list[Num]]:
    """One step of length h: the new state and its error estimate. `linear` is the linearization at x."""
    size = range(len(x))
    jacobian = {place: linear[index] for index, place in enumerate(_places(len(x), pattern), len(x))}
    solve = _stage_solver(jacobian, len(x), 1.0 / (GAMMA * h), pattern)
    stages = [[entry] for entry in solve([linear[i] for i in size])]  # stages[state][stage]
    for a, c in zip(A, C, strict=True):
        point = [x[i] + _dot(a, stages[i]) for i in size]
        slope = rates(*point)
        right = [slope[i] + _dot(c, stages[i]) / h for i in size]
        for history, entry in zip(stages, solve(right), strict=True):
            history.append(entry)
    return [point[i] + stages[i][-1] for i in size], [stages[i][-1] for i in size]


@cache
def _flat_attempt(scales: tuple[float, ...], pattern: sparse.Pattern | None) -> Callable[..., Vector]:
    """(rates, linear, h, *x) -> (the error as a multiple of `scales`, *the new state)"""

    def scaled(rates: RateFunction, linear: Sequence[Num], h: Num, *x: Num) -> list[Num]:
        new, gaps = attempt(rates, x, linear, h, pattern)
        shares = [gap / scale for gap, scale in zip(gaps, scales, strict=True)]
        crossed = reduce(or_, (before * after < 0.0 for before, after in zip(x, new, strict=True)))
        return [ops.sqrt(_dot(shares, shares)) * ops.where(crossed, CROSSING_PENALTY, 1.0), *new]

    return flatten(scaled, 3 + len(scales))


def advance(
    rates: RateFunction,
    linearized: RateFunction,
    x: Vector,
    span: float,
    h: float,
    tolerance: float,
    scales: tuple[float, ...],
    valid: Callable[[Vector], bool],
    pattern: sparse.Pattern | None = None,
) -> tuple[Vector, float]:
    """Integrate over `span`, trying the step h first. Returns the state and the next opening step.

    `linearized` gives the linearization of `rates`.
    Each state's local error stays below `tolerance` times its entry in `scales`.
    """
    elapsed, opening = 0.0, h
    flat_attempt = _flat_attempt(scales, pattern)
    linear = None
    for _ in range(MAX_ATTEMPTS):
        remaining = span - elapsed
        last = 1.1 * h >= remaining
        step = remaining if last else h
        try:
            linear = linear or linearized(*x)
            error, *candidate = flat_attempt(rates, linear, step, *x)
            error /= tolerance
        except (ArithmeticError, ValueError):
            error = inf
        factor = SAFETY / sqrt(sqrt(error + 1e-30)) if error < inf else MIN_FACTOR
        if not error <= 1.0:
            h = step * (max(factor, MIN_FACTOR) if elapsed or pattern else OPENING_FACTOR)
        elif not valid(candidate):
            if step <= LIMIT_RESOLUTION:
                raise Stalled(elapsed + step, candidate)
            h = 0.25 * step
        else:
            h = step * min(factor, MAX_FACTOR)
            if not elapsed:
                opening = h
            if last:
                return candidate, opening
            x, elapsed, linear = candidate, elapsed + step, None
        if h < MIN_STEP:
            break
    raise Stalled(elapsed, x)
