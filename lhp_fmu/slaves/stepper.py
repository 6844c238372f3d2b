"""A stiff stepper in plain Python, because SciPy crashes hosts that are not Python programs.

The method is RODAS (Hairer and Wanner): a Rosenbrock method of order 4 with an embedded one of
order 3, both L-stable and stiffly accurate. The C runtime takes its numbers from this module.
"""

from collections.abc import Callable, Sequence
from math import inf, sqrt
from operator import mul

Vector = Sequence[float]
Rates = Callable[[Vector], Vector]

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
OPENING_FACTOR = 0.02
MIN_STEP = 1e-13  # s
MAX_ATTEMPTS = 20_000  # in one communication step, so that the host never hangs
LIMIT_RESOLUTION = 1e-6  # s; how closely the time of leaving the valid region is located


class Stalled(Exception):
    """The stepper cannot go on from `elapsed` seconds into the step, where the state is `state`."""

    def __init__(self, elapsed: float, state: Vector) -> None:
        super().__init__(elapsed)
        self.elapsed = elapsed
        self.state = state


def _jacobian_rows(rates: Rates, x: Vector, f: Vector, nominals: Vector) -> list[Vector]:
    columns = []
    for i, nominal in enumerate(nominals):
        moved = list(x)
        moved[i] += 1e-8 * max(abs(x[i]), 0.01 * nominal)
        delta = moved[i] - x[i]
        columns.append([(after - before) / delta for after, before in zip(rates(moved), f, strict=True)])
    return list(zip(*columns, strict=True))


def _stage_inverse(jacobian: list[Vector], diagonal: float) -> list[list[float]]:
    """(diagonal * I - J)^-1 by Gauss-Jordan. Six products with it cost less than six solves."""
    size = len(jacobian)
    rows = [[-entry for entry in row] + [0.0] * size for row in jacobian]
    for i, row in enumerate(rows):
        row[i] += diagonal
        row[size + i] = 1.0
    for i in range(size):
        best = max(range(i, size), key=lambda candidate: abs(rows[candidate][i]))
        scale = 1.0 / rows[best][i]
        pivot = [entry * scale for entry in rows[best]]
        rows[best] = rows[i]
        rows[i] = pivot
        for j, row in enumerate(rows):
            factor = row[i]
            if factor and j != i:
                rows[j] = [entry - factor * other for entry, other in zip(row, pivot, strict=True)]
    return [row[size:] for row in rows]


def attempt(rates: Rates, x: Vector, f: Vector, jacobian: list[Vector], h: float) -> tuple[Vector, Vector]:
    """One step of length h: the new state and its error estimate."""
    inverse = _stage_inverse(jacobian, 1.0 / (GAMMA * h))
    stages = [[sum(map(mul, row, f))] for row in inverse]  # stages[state][stage]
    point = x
    for a, c in zip(A, C, strict=True):
        point = [start + sum(map(mul, a, k)) for start, k in zip(x, stages, strict=True)]
        right = [rate + sum(map(mul, c, k)) / h for rate, k in zip(rates(point), stages, strict=True)]
        for row, k in zip(inverse, stages, strict=True):
            k.append(sum(map(mul, row, right)))
    error = [k[-1] for k in stages]
    return [embedded + gap for embedded, gap in zip(point, error, strict=True)], error


def advance(
    rates: Rates,
    x: Vector,
    span: float,
    h: float,
    allowed_errors: Vector,
    nominals: Vector,
    valid: Callable[[Vector], bool],
) -> tuple[Vector, float]:
    """Integrate over `span`, trying the step h first. Returns the state and the next opening step."""
    elapsed, opening = 0.0, h
    f: Vector = ()
    jacobian: list[Vector] = []
    for _ in range(MAX_ATTEMPTS):
        remaining = span - elapsed
        last = 1.1 * h >= remaining
        step = remaining if last else h
        try:
            if not jacobian:
                f = rates(x)
                jacobian = _jacobian_rows(rates, x, f, nominals)
            candidate, gaps = attempt(rates, x, f, jacobian, step)
            error = sqrt(sum([(gap / allowed) ** 2 for gap, allowed in zip(gaps, allowed_errors, strict=True)]))
        except (ArithmeticError, ValueError):
            candidate, error = x, inf
        factor = SAFETY / sqrt(sqrt(error + 1e-30)) if error < inf else MIN_FACTOR
        if not error <= 1.0:
            h = step * (max(factor, MIN_FACTOR) if elapsed else OPENING_FACTOR)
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
            x, elapsed, jacobian = candidate, elapsed + step, []
        if h < MIN_STEP:
            break
    raise Stalled(elapsed, x)
