"""The search of a tuning: a seeded Latin hypercube to find the valley, then SciPy's COBYQA to go down it.

Every candidate meets the same samples, so the cost is a fixed function of the parameters.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize
from scipy.stats import qmc
from tqdm import tqdm

from ..core.errors import LhpError, suggestion
from ..inputs.parameters import as_number
from ..simulation.scores import SCORES
from .campaign import Job, Row
from .demands import Trials
from .report import percentiles
from .search_space import Axis
from .staging import Case

_EXPLORING = 0.2  # of the evaluations
_TOLERANCE = 1e-5  # of the plant: enough to rank candidates. The reported runs have the usual one.
_BREACH = 10.0  # a limit that is exceeded by 1 % costs as much as 10 % of the score
_INSIDE = 0.02  # the slack that the optimizer aims for, since it ends on either side of its aim
_CLIFF = 1.5  # the optimizer sees no logarithmic cost further than this above the best, or its model would be spoilt


@dataclass(frozen=True, order=True)
class Cost:
    """In the order of what matters most."""

    failed: float  # share of the runs
    unsafe: float  # by how much the demands are missed
    breach: float  # of the limits
    logarithm: float  # of the score, with the price of the heater's travel
    slacks: tuple[float, ...] = field(default=(), compare=False)  # of the demands

    def under(self, slacks: Sequence[float]) -> "Cost":
        return replace(self, unsafe=sum(max(-slack, 0.0) for slack in slacks), slacks=tuple(slacks))


@dataclass(frozen=True)
class Goal:
    score: str
    travel_price: float
    limits: Mapping[str, float]

    @classmethod
    def of(cls, score: str, travel_price: float, limits: Mapping[str, float | str]) -> "Goal":
        def key(word: str, option: str) -> str:
            found = [
                name
                for name in SCORES
                if word.lower() in (name.lower(), name.lower().split("_")[0], *name.lower().rsplit("_", 1)[:1])
            ]
            if len(found) != 1:
                raise LhpError(f"{option} {word}: there is no such score. {suggestion(word, SCORES)}")
            return found[0]

        if not 0.0 <= travel_price < math.inf:
            raise LhpError(f"--travel-price is {travel_price:g}. Give 0 or more.")
        numbers = {key(word, "--limit"): as_number(word, value, "--limit") for word, value in limits.items()}
        for name, limit in numbers.items():
            if limit < 0.0:
                raise LhpError(f"--limit {name} is {limit:g}, which no run can meet. Give 0 or more.")
        return cls(key(score, "--score"), travel_price, numbers)

    def cost(self, cases: Sequence[Case], rows: Sequence[Sequence[Row]]) -> Cost:
        """`rows` holds the samples of each case."""
        failed = float(np.mean([bool(row["failure"]) for samples in rows for row in samples]))
        breach, logarithms = 0.0, []
        for case, samples in zip(cases, rows, strict=True):
            if not (scores := percentiles(samples)):
                return Cost(failed, 0.0, math.inf, math.inf)
            system = case.setup.system
            low, high = system.controller.heater_limits
            sweeps = scores["heater_travel_W"] / (high - low) / (system.experiment.stop - system.experiment.start)
            logarithms.append(math.log((scores[self.score] + 1e-9) * (1.0 + self.travel_price * sweeps)))
            breach += sum(
                max(math.log((scores[name] + 1e-9) / (limit + 1e-9)), 0.0) for name, limit in self.limits.items()
            )
        return Cost(failed, 0.0, breach, float(np.mean(logarithms)))


@dataclass
class Search:
    trials: Trials
    samples: int
    goal: Goal
    bar: tqdm
    tried: list[tuple[Cost, dict[str, float]]] = field(default_factory=list)

    @property
    def best(self) -> tuple[Cost, dict[str, float]]:
        return min(self.tried, key=lambda entry: entry[0])

    def evaluate(self, candidates: Sequence[dict[str, float]]) -> list[Cost]:
        trials, samples = self.trials, range(self.samples)
        planned = [
            [
                [Job(case, sample, settings, tolerance=_TOLERANCE) for sample in samples]
                for case in range(len(trials.cases))
            ]
            for settings in candidates
        ]
        outcomes = trials.pool.run(job for jobs in planned for case in jobs for job in case)
        for settings, jobs in zip(candidates, planned, strict=True):
            usual = [[next(outcomes) for _ in case] for case in jobs]
            cost = self.goal.cost(trials.cases, [[outcome.row for outcome in case] for case in usual])
            self.tried.append((cost.under(trials.quick(jobs, usual)) if trials.demands.any else cost, settings))
            self.bar.set_postfix_str(f"best cost {math.exp(self.best[0].logarithm):.4g}", refresh=False)
            self.bar.update()
        return [cost for cost, _ in self.tried[-len(candidates) :]]

    def run(self, axes: Sequence[Axis], evaluations: int, seed: int) -> None:
        points: dict[tuple[float, ...], Cost] = {}

        def costs(shares: Sequence[Sequence[float]]) -> None:
            new = [point for point in dict.fromkeys(map(tuple, shares)) if point not in points][
                : max(evaluations - len(self.tried), 0)
            ]
            settings = [
                {axis.name: axis.value(share) for axis, share in zip(axes, point, strict=True)} for point in new
            ]
            points.update(zip(new, self.evaluate(settings) if new else [], strict=True))

        def height(cost: Cost) -> float:
            return math.inf if cost.failed else cost.logarithm + _BREACH * cost.breach

        def objective(point: np.ndarray, floor: float) -> float:
            costs([point.tolist()])
            return min(height(points[tuple(point)]) if tuple(point) in points else math.inf, floor + _CLIFF)

        def slacks(point: np.ndarray) -> Sequence[float]:
            costs([point.tolist()])
            return points[tuple(point)].slacks if tuple(point) in points else [-1.0] * len(self.tried[0][0].slacks)

        cube = qmc.LatinHypercube(len(axes), seed=seed)
        costs([[axis.start_share for axis in axes], *cube.random(math.ceil(_EXPLORING * evaluations))])
        # A descent that ends early leaves evaluations for another, from the best point with a smaller reach.
        for radius in (0.2, 0.1, 0.05):
            while points and min(points.values()).failed and len(self.tried) < evaluations:
                costs(cube.random(math.ceil(_EXPLORING * evaluations)))
            if evaluations - len(self.tried) > 2 * len(axes) + 1:
                origin = min(points, key=lambda point: height(points[point]) + _BREACH * points[point].unsafe)
                options = {
                    "maxfev": evaluations - len(self.tried),
                    "initial_tr_radius": radius,
                    "final_tr_radius": 0.004,
                }
                minimize(
                    objective,
                    origin,
                    (height(points[origin]),),
                    "COBYQA",
                    bounds=[(0.0, 1.0)] * len(axes),
                    constraints=[NonlinearConstraint(slacks, _INSIDE, np.inf)] if points[origin].slacks else (),
                    options=options,
                )
