"""A plant's equations at many points at once, each with inputs and parameters of its own.

A matrix here has a row for each variable and a column for each point. A point at which the equations fail holds NaN.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from ...core.component import SOLVING, Component, Values
from ...core.derivatives import differentiate
from ...core.ops import Num
from ...slaves.flatten import defined, flat_source
from ...slaves.steady_state import Pace, Solver, search

_FEW = 12  # points, up to which floats are quicker than arrays
_CHUNK = 4000  # points, whose intermediate results fit the processor's cache

# What moves until the CC's own rate vanishes too. With "nothing", T_cc is held and keeps its rate.
Sought = Literal["nothing", "T_cc", "Q_cc"]


class _Function:
    def __init__(self, function: Callable[..., Sequence[Num]], arity: int) -> None:
        self._function, self._arity, self._size = function, arity, 0

    def _traced(self, *arguments: Num) -> Sequence[Num]:
        self._size = len(results := self._function(*arguments))
        return results

    @cached_property
    def on_floats(self) -> Callable[..., Sequence[float]]:
        return defined(flat_source(self._traced, self._arity), vars(math))

    @cached_property
    def _on_arrays(self) -> Callable[..., Sequence[np.ndarray]]:
        return defined(flat_source(self._traced, self._arity, for_arrays=True), vars(np))

    def __call__(self, *matrices: np.ndarray) -> np.ndarray:
        arguments = np.vstack(matrices)
        count = arguments.shape[1]
        function: Callable[..., Sequence[Num]] = self.on_floats if count <= _FEW else self._on_arrays
        results = np.full((self._size, count), np.nan)
        if count <= _FEW:
            for point, column in enumerate(arguments.T.tolist()):
                try:
                    results[:, point] = function(*column)
                except (ArithmeticError, ValueError):
                    continue
            return results
        for first in range(0, count, _CHUNK):
            chunk = arguments[:, first : first + _CHUNK]
            # What all points share is computed once.
            rows = [row[0] if same else row for row, same in zip(chunk, (chunk == chunk[:, :1]).all(1), strict=True)]
            with np.errstate(all="ignore"):
                for row, values in zip(results, function(*rows), strict=True):
                    row[first : first + _CHUNK] = values
        return results


class Batch:
    """`knowns` holds the inputs, the parameters and SOLVING, and `x` the states."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.known_names = [*component.names("input"), *component.names("parameter"), SOLVING.name]
        self.result_names = [*component.names("output"), *component.names("local")]
        states = [component.by_name[name] for name in component.states]
        self.error_scales = np.array([[state.error_scale] for state in states])
        self.T_cc, self.Q_cc = component.states.index("T_cc"), self.known_names.index("Q_cc")
        both = len(self.known_names) + len(states)
        self._shape = len(states) + len(component.continuous_outputs), len(states) + len(component.names("input"))
        self._guess = _Function(self._trace_guess, len(self.known_names))
        self._rates = _Function(self._trace_rates, both)
        self._results = _Function(self._trace_results, both)
        self._state_space = _Function(self._trace_state_space, both)  # its entries that can differ from zero

    def _values(self, arguments: Sequence[Num]) -> tuple[Values, Values]:
        values = Values(**dict(zip((*self.known_names, *self.component.states), arguments, strict=False)))
        return self.component.prepare(values), values

    def _trace_guess(self, *arguments: Num) -> list[Num]:
        initial = self.component.initial(*self._values(arguments))
        return [initial[name] for name in self.component.states]

    def _trace_rates(self, *arguments: Num) -> Sequence[Num]:
        return self.component.equations(*self._values(arguments), arguments[len(self.known_names) :])[0]

    def _trace_results(self, *arguments: Num) -> list[Num]:
        constants, values = self._values(arguments)
        values.seeking_rest = 0.0
        if self.component.steady_start:
            vars(values).update(self.component.steady_start.finish(constants, values))
        vars(values).update(self.component.evaluate(constants, values))
        return [getattr(values, name) for name in self.result_names]

    def _trace_state_space(self, *arguments: Num) -> list[Num]:
        component = self.component
        constants, values = self._values(arguments)
        varied = (*component.states, *component.names("input"))
        results = (*(f"der({name})" for name in component.states), *component.continuous_outputs)

        def equations(*moved: Num) -> list[Num]:
            at = Values(**vars(values) | dict(zip(varied, moved, strict=True)))
            found = vars(at) | component.evaluate(constants, at)
            return [found[name] for name in results]

        _, gradients = differentiate(equations, [getattr(values, name) for name in varied])
        self._places = tuple(np.array([(row, i) for row, gradient in enumerate(gradients) for i in gradient]).T)
        return [slope for gradient in gradients for slope in gradient.values()]

    def _matrix(self, arguments: Sequence[float]) -> np.ndarray:
        matrix, entries = np.zeros(self._shape), self._state_space.on_floats(*arguments)
        matrix[self._places] = entries
        return matrix

    def guess(self, knowns: np.ndarray) -> np.ndarray:
        return self._guess(knowns)

    def rates(self, knowns: np.ndarray, x: np.ndarray) -> np.ndarray:
        return self._rates(knowns, x)

    def results(self, knowns: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The outputs and locals, at the states that a search has left."""
        return self._results(knowns, x)

    def state_space(self, knowns: np.ndarray, x: np.ndarray) -> np.ndarray:
        """For each point the exact matrix [A B; C D]."""
        matrices, entries = np.zeros((x.shape[1], *self._shape)), self._state_space(knowns, x)
        matrices[(slice(None), *self._places)] = entries.T
        return matrices

    def solve(self, knowns: np.ndarray, x: np.ndarray, sought: Sought, pace: Pace) -> np.ndarray:
        """Moves `x`, and the power among the `knowns` if that is sought. Tells for each point whether it got there."""
        found = np.zeros(x.shape[1], bool)
        for point in range(len(found)):
            last, found[point] = self._solved(knowns[:, point].tolist(), x[:, point].tolist(), sought, pace)
            x[:, point], knowns[self.Q_cc, point] = last[:-1], last[-1]
        return found

    def _solved(self, knowns: list[float], x: list[float], sought: Sought, pace: Pace) -> tuple[list[float], bool]:
        """The power follows the states."""
        assert self.component.steady_start
        held = self.component.steady_start.held if sought == "nothing" else ()
        free, scales = np.array([name not in held for name in self.component.states]), self.error_scales[:, 0]
        before, after, size = knowns[: self.Q_cc], [*knowns[self.Q_cc + 1 : -1], 1.0], len(x)

        def rates(*point: float) -> list[float]:
            return (free * self._rates.on_floats(*before, point[-1], *after, *point[:-1])).tolist()

        def solver_at(point: list[float], f: Sequence[float], h: float) -> Solver:
            jacobian = self._matrix([*before, point[-1], *after, *point[:-1]])[:size, :size]
            # Scaled, since the states span fourteen orders of magnitude
            factors = dgetrf(np.eye(size) / h - jacobian * (free / scales)[:, None] * scales)[:2]

            def change(right: Sequence[float] | np.ndarray) -> np.ndarray:
                return dgetrs(*factors, right / scales)[0] * scales * free

            if sought != "Q_cc":
                return lambda right: [*change(right).tolist(), 0.0]
            response = change(np.subtract(rates(*point[:-1], point[-1] + 1.0), f))

            def pinned(right: Sequence[float]) -> list[float]:
                power = float(-(moved := change(right))[self.T_cc] / response[self.T_cc])
                return [*np.where(np.arange(size) == self.T_cc, 0.0, moved + power * response).tolist(), power]

            return pinned

        with np.errstate(all="ignore"):
            return search(rates, solver_at, [*x, knowns[self.Q_cc]], scales.tolist(), pace)
