"""Solves for the steady states of many points at once, by the method of slaves/steady_state.py."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...core.component import Values
from ...slaves import steady_state
from ...slaves.stepper import MIN_STEP
from .batch import Batch

_AT_ONCE = 1500  # points, which bounds the memory of their Jacobians
_POWER_STEP = 1e-3  # W
_NODES = 12
_BISECTIONS = 36
_JUMP = 1e-6  # K/s; a rate that stays above this has jumped over zero, and has no root there

# What moves until the CC's own rate vanishes too. With "nothing", T_cc is held and keeps its rate.
Sought = Literal["nothing", "T_cc", "Q_cc"]


@dataclass
class Iterates:
    """The solver's work on many points. Outside this package, each becomes an OperatingPoint."""

    knowns: np.ndarray
    x: np.ndarray
    found: np.ndarray  # for each point

    def select(self, points: np.ndarray) -> "Iterates":
        return Iterates(self.knowns[:, points], self.x[:, points], self.found[points])

    def put(self, points: np.ndarray, other: "Iterates") -> None:
        self.knowns[:, points] = other.knowns
        self.x[:, points] = other.x
        self.found[points] = other.found


def _inverses(matrices: np.ndarray) -> np.ndarray:
    """NaN for those that have none."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full_like(matrices, np.nan)
        return np.concatenate([_inverses(half) for half in np.array_split(matrices, 2)])


class _Problem:
    """Where Q_cc is sought, it takes the place of T_cc among the unknowns."""

    def __init__(self, batch: Batch, sought: Sought) -> None:
        component = batch.component
        self.batch, self.sought = batch, sought
        self.T_cc = component.states.index("T_cc")
        self.Q_cc = batch.known_names.index("Q_cc")
        held = () if sought != "nothing" or not component.steady_start else component.steady_start.held
        self.free = np.array([[name not in held] for name in component.states])
        self.inertia = np.eye(len(component.states))
        if sought == "Q_cc":
            self.inertia[self.T_cc, self.T_cc] = 0.0

    def moved(self, knowns: np.ndarray, x: np.ndarray, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        knowns, moved = knowns.copy(), x + change
        if self.sought == "Q_cc":
            knowns[self.Q_cc] += change[self.T_cc]
            moved[self.T_cc] = x[self.T_cc]
        return knowns, moved

    def attempt(
        self, knowns: np.ndarray, x: np.ndarray, h: np.ndarray, is_exact: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The step, and its correction."""
        rates = self.batch.rates(knowns, x)
        size = len(x)
        jacobian = (
            self.batch.state_space(knowns, x)[:, :size, :size] if is_exact else self.batch.jacobian(knowns, x, rates)
        )
        if self.sought == "Q_cc":
            heated = knowns + _POWER_STEP * (np.arange(len(knowns)) == self.Q_cc)[:, None]
            jacobian[:, :, self.T_cc] = (self.batch.rates(heated, x) - rates).T / _POWER_STEP
        # Scaled, since the states span fourteen orders of magnitude
        scales = self.batch.error_scales
        inverse = _inverses(self.inertia / h[:, None, None] - jacobian * self.free * scales.T / scales)

        def solve(right: np.ndarray) -> np.ndarray:
            return np.einsum("pij,jp->ip", inverse, right * self.free / scales) * scales * self.free

        step = solve(rates)
        return step, solve(self.batch.rates(*self.moved(knowns, x, step)) - self.inertia @ step / h)


@dataclass(frozen=True)
class Pace:
    first_step: float  # s
    growth: float
    cut: float
    contraction: float
    harmless: float
    attempts: int
    is_exact: bool = False  # the Jacobian; differences are quicker, and wrong beside a kink


BOLD = Pace(
    steady_state.STEADY_FIRST_STEP,
    steady_state.STEADY_GROWTH,
    steady_state.STEADY_CUT,
    steady_state.STEADY_CONTRACTION,
    steady_state.STEADY_HARMLESS,
    steady_state.STEADY_ATTEMPTS,
)
# Close to the plant's own transient, for a root among kinks, over which long steps jump back and forth
CAREFUL = Pace(
    steady_state.STEADY_CAREFUL_STEP,
    steady_state.STEADY_CAREFUL_GROWTH,
    0.25,
    0.3,
    steady_state.STEADY_CAREFUL_HARMLESS,
    200,
    is_exact=True,
)
# For many plants at once, of which a few may be missed
HASTY = replace(BOLD, attempts=20)


def _solve(problem: _Problem, iterates: Iterates, pace: Pace) -> None:
    h = np.full(len(iterates.found), pace.first_step)
    active = np.flatnonzero(np.isfinite(iterates.x).all(axis=0))
    for _ in range(pace.attempts):
        if not len(active):
            break
        knowns, x = iterates.knowns[:, active], iterates.x[:, active]
        step, correction = problem.attempt(knowns, x, h[active], pace.is_exact)
        length, defect = (np.linalg.norm(change / problem.batch.error_scales, axis=0) for change in (step, correction))
        good = defect < pace.contraction * length
        taken = good | ((length < pace.harmless) & np.isfinite(defect))
        change = np.where(good, step + correction, np.where(taken, step, 0.0))
        iterates.knowns[:, active], iterates.x[:, active] = problem.moved(knowns, x, change)
        iterates.found[active] = (
            taken & (h[active] >= steady_state.STEADY_FIRST_STEP) & (length < steady_state.STEADY_TOLERANCE)
        )
        h[active] = np.minimum(h[active] * np.where(taken, pace.growth, pace.cut), steady_state.STEADY_LONGEST_STEP)
        active = active[~iterates.found[active] & (h[active] >= MIN_STEP)]


def solve(batch: Batch, knowns: np.ndarray, x: np.ndarray, sought: Sought, pace: Pace = BOLD) -> Iterates:
    """From the guess `x`."""
    iterates = Iterates(knowns.copy(), x.copy(), np.zeros(x.shape[1], bool))
    iterates.knowns[-1] = 1.0  # SOLVING
    for first in range(0, x.shape[1], _AT_ONCE):
        points = np.arange(first, min(first + _AT_ONCE, x.shape[1]))
        part = iterates.select(points)
        with np.errstate(all="ignore"):
            _solve(_Problem(batch, sought), part, pace)
        iterates.put(points, part)
    iterates.knowns[-1] = 0.0
    return iterates


def held_at(batch: Batch, knowns: np.ndarray, T_cc: np.ndarray, pace: Pace = BOLD) -> Iterates:
    """As the FMU starts: at T_cc, with all else in steady state."""
    knowns = knowns.copy()
    knowns[batch.known_names.index("T_cc_start")] = T_cc
    x = batch.guess(knowns)
    iterates = Iterates(knowns, x, np.isfinite(x).all(axis=0))
    if batch.component.steady_start:
        wanted = np.flatnonzero(
            batch.component.steady_start.wanted(Values(**dict(zip(batch.known_names, knowns, strict=True))))
        )
        iterates.put(wanted, solve(batch, knowns[:, wanted], x[:, wanted], "nothing", pace))
    return iterates


def retry(
    batch: Batch, iterates: Iterates, knowns: np.ndarray, T_cc: np.ndarray, sought: Sought, paces: tuple[Pace, Pace]
) -> None:
    """Seeks the missing roots again, from a better guess: the plant held at T_cc. Each of the two stages has a pace."""
    lost = np.flatnonzero(~iterates.found)
    if not len(lost):
        return
    held = held_at(batch, knowns[:, lost], np.broadcast_to(T_cc, iterates.found.shape)[lost], paces[0])
    lost, held = lost[held.found], held.select(held.found)
    iterates.put(lost, solve(batch, held.knowns, held.x, sought, paces[1]))


def warming(batch: Batch, iterates: Iterates) -> np.ndarray:
    """The rate of T_cc; NaN where the other states found no steady state."""
    knowns = iterates.knowns.copy()
    knowns[-1] = 1.0  # SOLVING, since `x` is as the iterates left it
    return np.where(iterates.found, batch.rates(knowns, iterates.x)[batch.component.states.index("T_cc")], np.nan)


def _bisected(batch: Batch, knowns: np.ndarray, low: np.ndarray, high: np.ndarray, rising: np.ndarray) -> Iterates:
    """`rising` tells whether the CC warms at `low`."""
    iterates = Iterates(knowns.copy(), np.full((len(batch.nominals), len(low)), np.nan), np.zeros(len(low), bool))
    active = np.arange(len(low))
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        held = held_at(batch, knowns[:, active], middle)
        rate = warming(batch, held)
        iterates.put(active, replace(held, found=np.abs(rate) < _JUMP))
        above, is_known = (rate > 0.0) == rising[active], np.isfinite(rate)
        low, high = np.where(above, middle, low)[is_known], np.where(above, high, middle)[is_known]
        if not len(active := active[is_known]):
            break
    return iterates


def _scanned(T_range: tuple[float, float], coldest_around: np.ndarray) -> np.ndarray:
    """By node and point. The nodes are densest just above the surroundings, where most loops settle."""
    T_min, T_max = T_range
    low = np.clip(coldest_around - 1.0, T_min, T_max)
    return np.vstack([np.full_like(low, T_min), low + (T_max - low) * np.linspace(0.0, 1.0, _NODES)[:, None] ** 1.5])


def steady_states(batch: Batch, knowns: np.ndarray, T_range: tuple[float, float]) -> tuple[np.ndarray, Iterates]:
    """All that a scan of T_cc finds, by point and then by rising T_cc, and the point that each belongs to."""
    count = knowns.shape[1]
    T_cc = batch.component.states.index("T_cc")
    nodes = _scanned(T_range, np.minimum(*(knowns[batch.known_names.index(name)] for name in ("T_sink", "T_amb"))))
    scan = held_at(batch, np.tile(knowns, len(nodes)), nodes.ravel())
    rates = warming(batch, scan).reshape(nodes.shape)
    brackets = []
    for point in range(count):
        known = np.flatnonzero(np.isfinite(rates[:, point]))
        changes = np.flatnonzero(np.diff(rates[known, point] > 0.0))
        brackets += [(point, known[change], known[change + 1]) for change in changes]
    points, below, above = np.array(brackets, int).reshape(-1, 3).T
    low, high = nodes[below, points], nodes[above, points]
    at_low, at_high = rates[below, points], rates[above, points]

    iterates = held_at(batch, knowns[:, points], low + (high - low) * at_low / (at_low - at_high))
    if batch.component.steady_start:
        iterates = solve(batch, iterates.knowns, iterates.x, "T_cc")

    def is_lost() -> np.ndarray:
        return ~(iterates.found & (iterates.x[T_cc] >= low) & (iterates.x[T_cc] <= high)) | (
            batch.component.steady_start is None
        )

    if batch.component.steady_start and (attracting := is_lost() & (at_low > 0.0)).any():
        warmer = scan.select((above * count + points)[attracting])
        iterates.put(attracting, solve(batch, warmer.knowns, warmer.x, "T_cc", CAREFUL))
        low = np.where(attracting, T_range[0], low)  # the CC may well cool past a node that holds a spurious root
    lost = is_lost()
    low = nodes[below, points]
    if lost.any():
        iterates.put(lost, _bisected(batch, knowns[:, points[lost]], low[lost], high[lost], at_low[lost] > 0.0))
    return points[iterates.found], iterates.select(iterates.found)
