"""The frequency response of a built-in controller in steady state, from the exact derivatives of its own equations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import schur

from ...controllers import protection
from ...controllers.parts.heater import LIMITS, START_POWER
from ...core.component import Values, start_values
from ...core.derivatives import differentiate
from ...core.ops import Num
from ...plants.signals import HEATER
from ...slaves.flatten import flatten
from ...slaves.recipe import Recipe
from ..steady_state.linearization import reached, resolvent

_SETTLING = 200  # samples, in which a filter's gains converge
_SETTLED = 1e-9  # relative


class LinearLaw:
    """x[k+1] = A x[k] + B y[k] and Q_cc[k] = C x[k] + D y[k], with x its memory and y its readings."""

    def __init__(self, matrix: np.ndarray, size: int) -> None:
        A, B, C, self._D = matrix[:size, :size], matrix[:size, size:], matrix[size, :size], matrix[size, size:]
        kept = reached(A != 0.0, np.count_nonzero(B, axis=1) > 0) & reached(A.T != 0.0, C != 0.0)
        # Transposed, since it has one output and several inputs
        self._triangle, basis = schur(A[kept][:, kept].T, output="complex", check_finite=False)
        self._C, self._B = basis.conj().T @ C[kept], B[kept].T @ basis

    def response(self, z: np.ndarray) -> np.ndarray:
        """By reading and z."""
        return self._B @ resolvent(self._triangle, self._C, z) + self._D[:, None]


class LawModel:
    """Of a law without its protection and its heater's limits, for any values of `gains`."""

    def __init__(self, law: Recipe, step: float, gains: Sequence[str], readings: Sequence[str]) -> None:
        settings = law.settings | {protection.SWITCH.name: 0.0}
        self._component = component = replace(law, witnesses=None, settings=settings).component()
        self._values = vars(start_values(component.variables)) | {"step": step}
        self._given = [*gains, START_POWER, *component.names("input")]
        self._gains, self._readings = gains, readings

    def _at(self, given: Sequence[Num], memory: Mapping[str, Num]) -> Values:
        return Values(**self._values | dict(zip(self._given, given, strict=True)) | dict(memory))

    def _advanced(self, given: Sequence[Num], memory: Mapping[str, Num]) -> dict[str, Num]:
        values, component = self._at(given, memory), self._component
        constants = component.prepare(values)
        values.Q_cc_min, values.Q_cc_max = LIMITS[0].low, LIMITS[1].high
        if component.update:
            return component.update(constants, values)
        return component.evaluate(constants, Values(**vars(values) | self._first(given)))

    def _first(self, given: Sequence[Num]) -> dict[str, Num]:
        values = self._at(given, {})
        return self._component.initial(self._component.prepare(values), values)

    @cached_property
    def _memory(self) -> list[str]:
        given = [self._values.get(name, 0.0) for name in self._given]
        return list(self._advanced(given, self._first(given))) if self._component.update else []

    @cached_property
    def _functions(self) -> list:
        """Of the given values, and of the memory after them. The last gives the entries of [A B; C D] at `_places`."""
        count, names = len(self._given), self._memory

        def first(*given: Num) -> list[Num]:
            found = self._values | self._first(given)
            return [found[name] for name in names]

        def advanced(*both: Num) -> list[Num]:
            found = self._advanced(both[:count], dict(zip(names, both[count:], strict=True)))
            return [found[name] for name in (*names, HEATER)]

        def slopes(*both: Num) -> list[Num]:
            given = dict(zip(self._given, both, strict=False))

            def moved(*varied: Num) -> list[Num]:
                read = dict(zip(self._readings, varied[len(names) :], strict=True))
                return advanced(*(given | read).values(), *varied[: len(names)])

            _, gradients = differentiate(moved, [*both[count:], *(given[name] for name in self._readings)])
            self._places = tuple(np.array([(row, i) for row, found in enumerate(gradients) for i in found]).T)
            return [slope for gradient in gradients for slope in gradient.values()]

        return [flatten(first, count), flatten(advanced, count + len(names)), flatten(slopes, count + len(names))]

    def at(self, gains: Mapping[str, float], readings: Mapping[str, float], power: float) -> LinearLaw:
        first, advanced, slopes = self._functions
        known = {**readings, **gains, START_POWER: power}
        given = [known[name] for name in self._given]
        memory = first(*given)
        for _ in range(_SETTLING):
            before, memory = memory, advanced(*given, *memory)[:-1]
            if all(abs(new - old) <= _SETTLED * abs(new) for new, old in zip(memory, before, strict=True)):
                break
        matrix = np.zeros((len(memory) + 1, len(memory) + len(self._readings)))
        matrix[self._places] = slopes(*given, *memory)
        return LinearLaw(np.nan_to_num(matrix), len(memory))
