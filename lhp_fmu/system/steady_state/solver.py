"""Where the search for steady states starts, how it goes on after a failure, and how it finds several."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.component import Values
from ...slaves import steady_state
from ...slaves.steady_state import BOLD, Pace
from .batch import Batch, Sought

_NODES = 12
_BISECTIONS = 36
_JUMP = 1e-6  # K/s; a rate that stays above this has jumped over zero, and has no root there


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


# Close to the plant's own transient, for a root among kinks, over which long steps jump back and forth
CAREFUL = steady_state.CAREFUL._replace(cut=0.25, contraction=0.3)
# For many plants at once, of which a few may be missed
HASTY = BOLD._replace(attempts=20)


def solve(batch: Batch, knowns: np.ndarray, x: np.ndarray, sought: Sought, pace: Pace = BOLD) -> Iterates:
    """From the guess `x`."""
    iterates, guessed = Iterates(knowns.copy(), x.copy(), np.zeros(x.shape[1], bool)), np.isfinite(x).all(axis=0)
    part = iterates.select(guessed)
    part.found = batch.solve(part.knowns, part.x, sought, pace)
    iterates.put(guessed, part)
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
    iterates = Iterates(knowns.copy(), np.full((len(batch.error_scales), len(low)), np.nan), np.zeros(len(low), bool))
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
