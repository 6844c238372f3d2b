"""The search of a tuning: a seeded Latin hypercube to find the valley, then SciPy's COBYQA to go down it.

Every candidate meets the same samples, so the cost is a fixed function of the parameters.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize
from tqdm import tqdm

from ...core.errors import LhpError, suggestion
from ...io.entries import as_number
from ...simulation.monte_carlo import Job, Outcome
from ...simulation.staging import StagedSystem
from ...system.requirements import SCORES
from ...system.tuning.axes import Axis
from ..compare.report import PERCENTILE, percentiles
from .robustness import Outcomes, Trials

_EXPLORING = 0.2  # of the evaluations
_EXPLORED = 3  # points for each parameter, which do where the linear models give a start
_TOLERANCE = 1e-5  # of the plant: enough to rank candidates. The reported runs have the usual one.
_BREACH = 10.0  # a limit that is exceeded by 1 % costs as much as 10 % of the score
_RADII: tuple[float, ...] = (0.2, 0.1, 0.05)  # of each descent at its start
_FINEST = 0.01  # radius, at which a descent ends
_PROGRESS = 0.01  # of the cost; a descent that gains less is the last
_HOPELESS = 1.5  # a logarithmic cost this far above the best is not worth the trials of the constraints
_AMPLE = 0.5  # more slack than this counts for nothing
_INSIDE = 0.02  # the slack that the optimizer aims for, since it ends on either side of its aim
_CLIFF = 1.5  # the optimizer sees no logarithmic cost further than this above the best, or its model would be spoilt


@dataclass(frozen=True, order=True)
class Cost:
    """In the order of what matters most."""

    failed: float  # share of the runs
    unsafe: float  # by how much the constraints are missed
    breach: float  # of the limits
    logarithm: float  # of the score, with the prices of the heater's travel and energy
    slacks: tuple[float, ...] = field(default=(), compare=False)  # of the constraints

    def under(self, slacks: Sequence[float]) -> "Cost":
        return replace(self, unsafe=sum(max(-slack, 0.0) for slack in slacks), slacks=tuple(slacks))


@dataclass(frozen=True)
class Goal:
    score: str
    travel_price: float
    limits: Mapping[str, float]
    energy_price: float = 0.0  # of the score for each watt of mean heater power

    @classmethod
    def of(
        cls, score: str, travel_price: float, limits: Mapping[str, float | str], energy_price: float = 0.0
    ) -> "Goal":
        def key(word: str, option: str) -> str:
            found = [
                name
                for name in SCORES
                if word.lower() in (name.lower(), name.lower().split("_")[0], *name.lower().rsplit("_", 1)[:1])
            ]
            if len(found) != 1:
                raise LhpError(f"{option} {word}: there is no such score. {suggestion(word, SCORES)}")
            return found[0]

        for option, price in (("--travel-price", travel_price), ("--energy-price", energy_price)):
            if not 0.0 <= price < math.inf:
                raise LhpError(f"{option} is {price:g}. Give 0 or more.")
        numbers = {key(word, "--limit"): as_number(word, value, "--limit") for word, value in limits.items()}
        for name, limit in numbers.items():
            if limit < 0.0:
                raise LhpError(f"--limit {name} is {limit:g}, which no run can meet. Give 0 or more.")
        return cls(key(score, "--score"), travel_price, numbers, energy_price)

    @property
    def is_usual(self) -> bool:
        """It is then the cost that the linear models predict."""
        return self.score == "rms_error_K" and not self.limits and not self.energy_price

    def cost(self, cases: Sequence[StagedSystem], outcomes: Outcomes, percentile: float | None = PERCENTILE) -> Cost:
        """`outcomes` holds the samples of each case. With no `percentile` their mean counts."""
        failed = float(np.mean([bool(run.failure) for samples in outcomes for run in samples]))
        breach, logarithms = 0.0, []
        for case, samples in zip(cases, outcomes, strict=True):
            if not (scores := percentiles([run.scores for run in samples], percentile)):
                return Cost(failed, 0.0, math.inf, math.inf)
            system = case.setup.system
            low, high = system.controller.heater_limits
            duration = system.experiment.stop - system.experiment.start
            sweeps = scores["heater_travel_W"] / (high - low) / duration
            with_travel = (scores[self.score] + 1e-9) * (1.0 + self.travel_price * sweeps)
            logarithms.append(math.log(with_travel + self.energy_price * scores["heater_energy_J"] / duration))
            breach += sum(
                max(math.log((scores[name] + 1e-9) / (limit + 1e-9)), 0.0) for name, limit in self.limits.items()
            )
        return Cost(failed, 0.0, breach, float(np.mean(logarithms)))


@dataclass
class Search:
    trials: Trials
    samples: list[int]
    goal: Goal
    bar: tqdm
    tried: list[tuple[Cost, dict[str, float]]] = field(default_factory=list)  # on these samples; first the start values
    earlier: list[tuple[Cost, dict[str, float]]] = field(default_factory=list)  # on other samples
    proposed: dict[str, float] = field(default_factory=dict)  # by the linear models
    spent: int = 0  # evaluations
    percentile: float | None = PERCENTILE

    @property
    def best(self) -> tuple[Cost, dict[str, float]]:
        return min(self.tried, key=lambda entry: entry[0])

    @property
    def safest(self) -> dict[str, float] | None:
        """Of the candidates that meet every constraint, that with the most in reserve."""
        safe = [entry for entry in (*self.earlier, *self.tried) if not (entry[0].failed or entry[0].unsafe)]
        reserves = [sum(min(slack, _AMPLE) for slack in cost.slacks) for cost, _ in safe]
        return safe[int(np.argmax(reserves))][1] if safe else None

    def _jobs(self, settings: dict[str, float], samples: Sequence[int]) -> list[list[Job]]:
        cases = range(len(self.trials.cases))
        return [[self.trials.job(case, sample, settings, tolerance=_TOLERANCE) for sample in samples] for case in cases]

    def _constrained(self, cost: Cost, jobs: list[list[Job]], usual: list[list[Outcome]]) -> Cost:
        if not self.trials.robustness.any:
            return cost
        if self.tried and not self.best[0].unsafe and _height(cost) > _height(self.best[0]) + _HOPELESS:
            return cost.under([-1.0] * len(self.best[0].slacks))
        return cost.under(self.trials.quick(jobs, usual))

    def evaluate(self, candidates: Sequence[dict[str, float]]) -> list[Cost]:
        planned = [self._jobs(settings, self.samples) for settings in candidates]
        outcomes = self.trials.pool.run(job for jobs in planned for case in jobs for job in case)
        for settings, jobs in zip(candidates, planned, strict=True):
            usual = [[next(outcomes) for _ in case] for case in jobs]
            cost = self.goal.cost(self.trials.cases, usual, self.percentile)
            self.tried.append((self._constrained(cost, jobs, usual), settings))
            self.spent += 1
            self.bar.set_postfix_str(f"best cost {math.exp(self.best[0].logarithm):.4g}", refresh=False)
            self.bar.update()
        return [cost for cost, _ in self.tried[len(self.tried) - len(candidates) :]]

    def take_harder_samples(self, others: range) -> None:
        """A few samples miss the rare plant on which the best so far rings. So the hardest of many take over."""
        best = self.best[1]
        hardest = self.trials.by_hardness(self._jobs(best, [*self.samples, *others]), self.goal.score)
        self.samples = hardest[: math.ceil(2 * len(self.samples) / 3)]
        self.earlier, self.tried = self.tried, []
        self.percentile = None  # these are the tail already, and their mean is smoother than their worst
        self.evaluate([{}, best])

    def run(self, axes: Sequence[Axis], evaluations: int, seed: int, others: range | None) -> None:
        """`others` are further samples, among which it looks for hard ones. `proposed` is a second start."""
        from scipy.stats import qmc  # here, since it takes a while that a tuning on the linear models need not wait

        cube, valley = qmc.LatinHypercube(len(axes), seed=seed), _Valley(self, axes, evaluations)
        batch = min(math.ceil(_EXPLORING * evaluations), _EXPLORED * len(axes) if self.proposed else evaluations)
        starts = [[axis.share(values.get(axis.name, axis.start)) for axis in axes] for values in ({}, self.proposed)]
        valley.evaluate([*starts, *cube.random(batch)])
        while valley.points and min(valley.points.values()).failed and self.spent < evaluations:
            valley.evaluate(cube.random(batch))
        radii = _RADII
        # The linear models' best may lie in another valley than the best so far.
        if (
            self.proposed
            and valley.points
            and len(axes) > 1
            and tuple(starts[1]) in valley.points.keys() - {valley.lowest}
        ):
            valley.descend(_RADII[0], (evaluations - self.spent) // 3, origin=tuple(starts[1]))
        if others and evaluations - self.spent > 6 * len(axes):
            valley.descend(_RADII[0], (evaluations - self.spent) // 3)
            self.take_harder_samples(others)
            radii = _RADII[1:]
            valley.points.clear()
            valley.evaluate([[axis.share(self.tried[-1][1].get(axis.name, axis.start)) for axis in axes]])
        # A descent that ends early leaves evaluations for another, from the best point with a smaller reach.
        for radius in radii:
            before = self.best[0]
            valley.descend(radius, evaluations - self.spent)
            if radius != _RADII[0] and not before.unsafe and _height(before) - _height(self.best[0]) < _PROGRESS:
                break

    def refined(
        self, axes: Sequence[Axis], safe: Mapping[str, float], missed: Sequence[bool], evaluations: int
    ) -> dict[str, float]:
        """The best near these values that keeps their reserve in the `missed` constraints, or else in all."""
        valley = _Valley(self, axes, self.spent + evaluations)
        valley.evaluate([[axis.share(safe.get(axis.name, axis.start)) for axis in axes]])
        (origin,) = valley.points.values()
        kept = [not any(missed) or any(missed[index : index + 1]) for index in range(len(origin.slacks))]
        floors = np.minimum(origin.slacks, np.where(kept, _AMPLE, 0.0))
        valley.descend(_RADII[1], evaluations, floors + _INSIDE)
        as_safe = (entry for entry in self.tried[-len(valley.points) :] if (entry[0].slacks >= floors).all())
        return min(as_safe, key=lambda entry: entry[0])[1]


def _height(cost: Cost) -> float:
    return math.inf if cost.failed else cost.logarithm + _BREACH * cost.breach


@dataclass
class _Valley:
    """The search as the optimizer sees it: each parameter runs from 0 to 1."""

    search: Search
    axes: Sequence[Axis]
    evaluations: int
    points: dict[tuple[float, ...], Cost] = field(default_factory=dict)

    def evaluate(self, shares: Sequence[Sequence[float]]) -> None:
        new = [point for point in dict.fromkeys(map(tuple, shares)) if point not in self.points]
        new = new[: max(self.evaluations - self.search.spent, 0)]
        settings = [{a.name: a.value(share) for a, share in zip(self.axes, point, strict=True)} for point in new]
        self.points.update(zip(new, self.search.evaluate(settings), strict=True))

    @property
    def lowest(self) -> tuple[float, ...]:
        return min(self.points, key=lambda point: _height(self.points[point]) + _BREACH * self.points[point].unsafe)

    def _at(self, point: np.ndarray) -> Cost:
        self.evaluate([point.tolist()])
        beyond_the_budget = Cost(1.0, 0.0, 0.0, 0.0).under([-1.0] * len(self.search.best[0].slacks))
        return self.points.get(tuple(point), beyond_the_budget)

    def descend(
        self, radius: float, evaluations: int, floors: float | np.ndarray = _INSIDE, origin: tuple[float, ...] = ()
    ) -> None:
        if evaluations <= 2 * len(self.axes) + 1:
            return
        origin = origin or self.lowest
        cliff = _height(self.points[origin]) + _CLIFF
        constraints = NonlinearConstraint(lambda point: self._at(point).slacks, floors, np.inf)
        minimize(
            lambda point: min(_height(self._at(point)), cliff),
            origin,
            method="COBYQA",
            bounds=[(0.0, 1.0)] * len(self.axes),
            constraints=[constraints] if self.points[origin].slacks else (),
            options={"maxfev": evaluations, "initial_tr_radius": radius, "final_tr_radius": _FINEST},
        )
