"""A plant's equations at many points at once, each with inputs and parameters of its own.

A matrix here has a row for each variable and a column for each point. A point at which the equations fail holds NaN.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from ...core.component import SOLVING, Component, Values
from ...core.derivatives import differentiate
from ...core.ops import Num
from ...plants.fluid import Fluid
from ...slaves import sparse
from ...slaves.flatten import defined, flat_source
from ...slaves.recipe import Recipe
from ...slaves.sparse import jacobian_pattern
from ...slaves.stepper import increments_at

_FEW = 12  # points, up to which floats are quicker than arrays
_CHUNK = 4000  # points, whose intermediate results fit the processor's cache


class _Function:
    def __init__(self, function: Callable[..., Sequence[Num]], arity: int, size: int) -> None:
        self._function, self._arity, self._size = function, arity, size

    @cached_property
    def _on_floats(self) -> Callable[..., Sequence[float]]:
        return defined(flat_source(self._function, self._arity), vars(math))

    @cached_property
    def _on_arrays(self) -> Callable[..., Sequence[np.ndarray]]:
        return defined(flat_source(self._function, self._arity, for_arrays=True), vars(np))

    def __call__(self, *matrices: np.ndarray) -> np.ndarray:
        arguments = np.vstack(matrices)
        count = arguments.shape[1]
        results = np.full((self._size, count), np.nan)
        if count <= _FEW:
            for point, column in enumerate(arguments.T.tolist()):
                try:
                    results[:, point] = self._on_floats(*column)
                except (ArithmeticError, ValueError):
                    continue
            return results
        for first in range(0, count, _CHUNK):
            chunk = arguments[:, first : first + _CHUNK]
            # What all points share is computed once.
            rows = [row[0] if same else row for row, same in zip(chunk, (chunk == chunk[:, :1]).all(1), strict=True)]
            with np.errstate(all="ignore"):
                for row, values in zip(results, self._on_arrays(*rows), strict=True):
                    row[first : first + _CHUNK] = values
        return results


class Batch:
    """`knowns` holds the inputs, the parameters and SOLVING, and `x` the states."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.known_names = [*component.names("input"), *component.names("parameter"), SOLVING.name]
        self.result_names = [*component.names("output"), *component.names("local")]
        states = [component.by_name[name] for name in component.states]
        self.nominals = np.array([[state.nominal or 1.0] for state in states])
        self.error_scales = np.array([[state.error_scale] for state in states])
        both = len(self.known_names) + len(states)
        self.guess = _Function(self._guess, len(self.known_names), len(states))  # (knowns) -> x
        self.rates = _Function(self._rates, both, len(states))  # (knowns, x) -> rates
        self.results = _Function(self._results, both, len(self.result_names))  # (knowns, x) -> outputs and locals
        self._pattern = jacobian_pattern(component)
        self._shape = len(states) + len(component.continuous_outputs), len(states) + len(component.names("input"))
        self._state_space = _Function(self._gradients, both, self._shape[0] * self._shape[1])

    def _values(self, arguments: Sequence[Num]) -> tuple[Values, Values]:
        values = Values(**dict(zip((*self.known_names, *self.component.states), arguments, strict=False)))
        return self.component.prepare(values), values

    def _guess(self, *arguments: Num) -> list[Num]:
        initial = self.component.initial(*self._values(arguments))
        return [initial[name] for name in self.component.states]

    def _rates(self, *arguments: Num) -> Sequence[Num]:
        return self.component.equations(*self._values(arguments), arguments[len(self.known_names) :])[0]

    def _results(self, *arguments: Num) -> list[Num]:
        constants, values = self._values(arguments)
        values.seeking_rest = 0.0
        if self.component.steady_start:
            vars(values).update(self.component.steady_start.finish(constants, values))
        vars(values).update(self.component.evaluate(constants, values))
        return [getattr(values, name) for name in self.result_names]

    def _gradients(self, *arguments: Num) -> list[Num]:
        component = self.component
        constants, values = self._values(arguments)
        varied = (*component.states, *component.names("input"))
        results = (*(f"der({name})" for name in component.states), *component.continuous_outputs)

        def equations(*moved: Num) -> list[Num]:
            at = Values(**vars(values) | dict(zip(varied, moved, strict=True)))
            found = vars(at) | component.evaluate(constants, at)
            return [found[name] for name in results]

        _, gradients = differentiate(equations, [getattr(values, name) for name in varied])
        return [gradient.get(column, 0.0) for gradient in gradients for column in range(len(varied))]

    def state_space(self, knowns: np.ndarray, x: np.ndarray) -> np.ndarray:
        """For each point the exact matrix [A B; C D]."""
        return self._state_space(knowns, x).T.reshape(-1, *self._shape)

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """The group of each state, whose members are moved together, and which entries may differ from zero."""
        size = len(self._pattern)
        group_of = np.zeros(size, int)
        for number, group in enumerate(sparse.column_groups(self._pattern)):
            group_of[group] = number
        return group_of, np.array([[column in row for column in range(size)] for row in self._pattern])

    def jacobian(self, knowns: np.ndarray, x: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """By point, rate and state. These differences only steer the solver, while `state_space` is exact."""
        group_of, nonzero = self._groups
        size, count = x.shape
        groups = group_of.max() + 1
        increments = np.array(increments_at(list(x), list(self.nominals)))
        moved = x[:, None, :] + increments[:, None, :] * (group_of[:, None] == np.arange(groups))[:, :, None]
        changes = self.rates(np.tile(knowns, groups), moved.reshape(size, -1)).reshape(size, groups, count)
        changes -= rates[:, None, :]
        return np.where(nonzero, (changes[:, group_of, :] / increments).transpose(2, 0, 1), 0.0)


@cache
def _batch(model: str, fluid: Fluid, structural: tuple[tuple[str, float], ...]) -> Batch:
    return Batch(Recipe(model, dict(structural), fluid).component())


def batch_of(plant: Recipe) -> Batch:
    """Plants with the same equations share one."""
    return _batch(plant.name, plant.fluid, tuple(plant.with_default_values().settings.items()))
