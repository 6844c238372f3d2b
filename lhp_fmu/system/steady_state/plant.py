"""Steady states of any plant model, at a fixed charge.

The small plants start at rest in closed form for a given T_cc. That leaves one equation, dT_cc/dt = 0, in one unknown.
The detailed plant's states are solved for, as in its FMU.
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.component import Values, refuse_out_of_bounds, start_values
from ...core.errors import LhpError
from ...plants import MODELS
from ...plants.detailed import NOTICEABLY_DRY
from ...plants.signals import SIGNALS
from ...slaves.recipe import Recipe
from . import solver
from .batch import Batch, batch_of
from .linearization import LinearPlant, linear_plants, state_scales
from .solver import Roots

Point = dict[str, float]
Columns = Mapping[str, Any]  # of inputs or parameters: an array with an entry for each point, or one number for all

RUNNING = {"flooded_start": 0.0, "dT_source_start": 0.0}  # how a run starts is no matter at rest
_PAYLOAD_PASSES, _PAYLOAD_TOLERANCE = 10, 1e-5  # K


def is_dry(values: Mapping[str, Any]) -> Any:
    """Where the FMU warns of dry-out, for numbers or arrays."""
    return (values.get("capillary_margin", 1.0) <= 0.0) | (values.get("dry_share", 0.0) >= NOTICEABLY_DRY)


def models_with(signal: str) -> str:
    """For a message."""
    return " or ".join(model for model in MODELS if signal in Recipe(model).component().by_name)


def check_the_plant_has(controlled: str, plant: Recipe) -> None:
    if controlled != "T_cc" and controlled not in plant.component().by_name:
        raise LhpError(f"the {plant.name} plant has no {controlled} to control. Add --model {models_with(controlled)}.")


class SteadyPlant:
    def __init__(self, plant: Recipe, controlled: str = "T_cc") -> None:
        """`controlled` is the signal that T_set is the set point of."""
        self._plant, self._controlled = plant, controlled
        self.component = plant.component()
        check_the_plant_has(controlled, plant)
        self.values = start_values(self.component.variables)
        self._starts = dict(vars(self.values))
        self.constants = self.component.prepare(self.values)
        rules = self.component.rules_of("input") + self.component.rules_of("state")
        self._fatal_rules = [rule for rule in rules if rule.fatal]
        self.T_min, self.T_max = plant.fluid.T_min, plant.fluid.T_max

    def with_values(self, changes: Mapping[str, float]) -> "SteadyPlant":
        """The same equations with other parameters, which is quicker than another plant."""
        other = copy.copy(self)
        other._starts = self._starts | dict(changes)
        other.values = Values(**other._starts)
        other.constants = self.component.prepare(other.values)
        return other

    @cached_property
    def _batch(self) -> Batch:
        return batch_of(self._plant)

    def _knowns(self, given: Columns) -> np.ndarray:
        table = self._starts | dict(given)
        knowns = np.empty((len(self._batch.known_names), max(map(np.size, given.values()), default=1)))
        for row, name in zip(knowns, self._batch.known_names, strict=True):
            row[:] = table.get(name, 0.0)
        return knowns

    def points(self, roots: Roots) -> list[Point]:
        """Every variable of each."""
        names = (*self._batch.known_names, *self._batch.result_names)
        table = np.vstack([roots.knowns, self._batch.results(roots.knowns, roots.x)])
        return [self._starts | dict(zip(names, column, strict=True)) for column in table.T.tolist()]

    def check(self, inputs: Mapping[str, float], T_set: float | None = None) -> None:
        """Refuse inputs, and a set point, that are outside their bounds."""
        for name, value in inputs.items():
            refuse_out_of_bounds(self.component.by_name[name], value)
        if T_set is not None:
            bounds = replace(self.component.by_name["T_cc_start"], name="T_set")
            is_the_chambers = self._controlled == "T_cc"  # a payload may be hotter than the fluid's range
            refuse_out_of_bounds(bounds if is_the_chambers else replace(bounds, high=SIGNALS["T_set"].high), T_set)

    def at(self, T_cc: float, inputs: Mapping[str, float]) -> Point:
        """Every variable as the FMU starts, with all states but T_cc at rest."""
        if self.component.rest:
            return self.points(solver.held_at(self._batch, self._knowns(inputs), np.array(T_cc)))[0]
        table = vars(self.values)
        table.update(inputs, T_cc_start=T_cc)
        table.update(self.component.initial(self.constants, self.values))
        table.update(self.component.evaluate(self.constants, self.values))
        return dict(table)

    def held(self, given: Columns, retries: bool = True) -> Roots:
        """The steady states at the column `T_set`, under the heater power that each needs. `retries` take seconds."""
        return (self._chamber_held if self._controlled == "T_cc" else self._payload_held)(given, retries)

    def _payload_held(self, given: Columns, retries: bool) -> Roots:
        """The secant method on the CC's temperature, which the payload follows almost one to one."""
        count = max(map(np.size, given.values()))
        wanted = np.broadcast_to(given["T_set"], count)
        T_cc, slope, before = np.clip(wanted, self.T_min, self.T_max), np.ones(count), None
        for _ in range(_PAYLOAD_PASSES):
            roots = self._chamber_held({**given, "T_set": T_cc}, retries)
            error = roots.x[self.component.states.index(self._controlled)] - wanted
            if before is not None:
                with np.errstate(all="ignore"):
                    slope = np.clip(np.nan_to_num((error - before[1]) / (T_cc - before[0]), nan=1.0), 0.3, 3.0)
            before = T_cc, error
            T_cc = np.clip(np.where(roots.found, T_cc - error / slope, T_cc), self.T_min, self.T_max)
            if np.abs(T_cc - before[0]).max() < 0.1 * _PAYLOAD_TOLERANCE:
                break
        return replace(roots, found=roots.found & (np.abs(error) < _PAYLOAD_TOLERANCE))

    def chamber_temperature(self, T_set: float, inputs: Mapping[str, float]) -> float:
        """At which the controlled signal rests at T_set, or else as near to it as the fluid's range allows."""
        if self._controlled == "T_cc":
            return T_set
        T_cc = float(self.held({**inputs, "T_set": T_set}).x[self.component.states.index("T_cc"), 0])
        return self._plant.fluid.within_range(T_cc if np.isfinite(T_cc) else T_set)

    def _chamber_held(self, given: Columns, retries: bool) -> Roots:
        batch, T_set = self._batch, given["T_set"]
        knowns = self._knowns({**given, **RUNNING, "Q_cc": 0.0})
        unheated = solver.held_at(batch, knowns, T_set)
        if self.component.rest:
            roots = solver.solve(batch, unheated.knowns, unheated.x, "Q_cc")
            if retries:
                solver.retry(batch, roots, knowns, T_set, "Q_cc", (solver.CAREFUL, replace(solver.BOLD, is_exact=True)))
            return roots
        power = knowns[batch.known_names.index("Q_cc")]
        power[:] = 1.0
        cooling, heated = (solver.warming(batch, roots) for roots in (unheated, solver.held_at(batch, knowns, T_set)))
        power[:] = cooling / (cooling - heated)
        return solver.held_at(batch, knowns, T_set)

    def holding_powers(self, given: Columns) -> np.ndarray:
        """NaN where the loop has no steady state at `T_set`."""
        roots = self.held(given)
        return np.where(roots.found, roots.knowns[self._batch.known_names.index("Q_cc")], np.nan)

    def holding_power(self, T_cc: float, inputs: Mapping[str, float]) -> float:
        """The heater power that keeps the CC at T_cc. Raises ArithmeticError if there is none."""
        if self.component.rest:
            roots = self._chamber_held({**inputs, "T_set": T_cc}, retries=True)
            if not roots.found[0]:
                raise ArithmeticError("no steady state")
            return float(roots.knowns[self._batch.known_names.index("Q_cc"), 0])
        # The CC's rate is linear in the power.
        unheated, heated = (self.at(T_cc, {**inputs, "Q_cc": power})["der(T_cc)"] for power in (0.0, 1.0))
        return unheated / (unheated - heated)

    def steady_states(self, given: Columns) -> tuple[np.ndarray, Roots]:
        """All of them by rising T_cc, and the point that each belongs to."""
        return solver.steady_states(self._batch, self._knowns({**given, **RUNNING}), (self.T_min, self.T_max))

    def linear_models(self, roots: Roots) -> list[LinearPlant]:
        return linear_plants(self._batch, roots)

    def minimal_models(self, roots: Roots) -> list[LinearPlant]:
        return [model.minimal(state_scales(self.component)) for model in self.linear_models(roots)]

    def are_stable(self, roots: Roots) -> np.ndarray:
        """Whether each small disturbance dies out, at a fixed charge and heater power."""
        return np.array([not model.growing_modes for model in self.minimal_models(roots)], bool)

    def roots_of(self, points: Sequence[Point]) -> Roots:
        def matrix(names: Iterable[str]) -> np.ndarray:
            return np.array([[point.get(name, 0.0) for point in points] for name in names])

        return Roots(matrix(self._batch.known_names), matrix(self.component.states), np.ones(len(points), bool))

    def settled_near(self, given: Columns, T_cc: np.ndarray) -> Roots:
        """Steady states from a guess of T_cc, in few attempts. They may lie outside the fluid's range."""
        knowns = self._knowns({**given, **RUNNING, "T_cc_start": T_cc})
        roots = solver.solve(self._batch, knowns, self._batch.guess(knowns), "T_cc", solver.HASTY)
        solver.retry(self._batch, roots, knowns, T_cc, "T_cc", (solver.HASTY, solver.HASTY))
        return roots

    def coldest_states(self, given: Columns, near: Roots | None = None) -> Roots:
        """For each point, the steady state that a cold start reaches. `near` spares the scan: those of a like plant."""
        batch, knowns = self._batch, self._knowns({**given, **RUNNING})
        roots = Roots(knowns, np.full((len(batch.nominals), knowns.shape[1]), np.nan), np.zeros(knowns.shape[1], bool))
        if near and self.component.rest:
            roots = solver.solve(batch, knowns, np.where(near.found, near.x, np.nan), "T_cc")
            T_cc = roots.x[self.component.states.index("T_cc")]
            roots.found &= (T_cc >= self.T_min) & (T_cc <= self.T_max)
        missing = np.flatnonzero(~roots.found)
        missing = missing[~self._cool_out(knowns[:, missing])]
        if len(missing):
            owners, found = solver.steady_states(batch, knowns[:, missing], (self.T_min, self.T_max))
            owners, first = np.unique(owners, return_index=True)
            roots.put(missing[owners], found.select(first))
        return roots

    def _cool_out(self, knowns: np.ndarray) -> np.ndarray:
        return solver.warming(self._batch, solver.held_at(self._batch, knowns, np.array(self.T_min))) < 0.0

    def too_cold(self, given: Columns) -> np.ndarray:
        """Where the CC cools even at the fluid's lowest temperature, and so leaves the range whatever lies above."""
        return self._cool_out(self._knowns({**given, **RUNNING}))

    def too_hot(self, given: Columns) -> np.ndarray:
        """Where the CC warms even at the fluid's highest temperature, as far as a few attempts tell."""
        held = solver.held_at(self._batch, self._knowns({**given, **RUNNING}), np.array(self.T_max), solver.HASTY)
        return solver.warming(self._batch, held) > 0.0

    def settle(self, inputs: Mapping[str, float]) -> Point | None:
        """The steady state, or None if the CC would leave the fluid's range."""
        if self.component.rest:
            roots = self.coldest_states(inputs)
            return self.points(roots)[0] if roots.found[0] else None
        from scipy.optimize import brentq  # here, since it takes a second that most commands need not wait

        def rate(T_cc: float) -> float:
            return self.at(T_cc, inputs)["der(T_cc)"]

        # The lowest crossing is the stable one that a cold start reaches.
        pieces = 4
        edges = [self.T_min + (self.T_max - self.T_min) * piece / pieces for piece in range(pieces + 1)]
        if rate(edges[0]) >= 0.0:
            for low, high in pairwise(edges):
                if rate(high) < 0.0:
                    return self.at(brentq(rate, low, high, xtol=1e-10), inputs)
        return None

    def why_invalid(self, point: Point) -> str | None:
        """The message of the first rule that would stop the FMU there."""
        vars(self.values).update(point)
        return next((rule.text for rule in self._fatal_rules if not rule.holds(self.values)), None)
