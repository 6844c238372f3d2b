"""The linear model of a plant in steady state. `linearize`, `map`, `design` and the stability margins all use it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm, schur

from ...core.component import Component
from .batch import Batch

_FILLING = "V_cc_l"  # the state that the constant charge ties to the others
_NEUTRAL = 1e-7  # 1/s; a mode that grows more slowly than this counts as stable
_KELVIN = 100.0  # the error scale of T_cc; a state's own scale, over this, is as large as one kelvin there
# In steady state the flow into the CC's surface is zero, which is a kink. A nudge of this many kelvin reaches each side
# of it, and no other kink.
_NUDGE = 1e-8


@dataclass(frozen=True)
class LinearPlant:
    """dx/dt = A x + B u and y = C x + D u, in deviations. A state is in SI after a multiplication by its scale."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    scales: np.ndarray

    def minimal(self, scales: np.ndarray) -> "LinearPlant":
        """In these scales, without the charge's zero mode and the states that no input moves or no output shows."""
        ratios = scales / self.scales
        A, B, C = self.A * ratios / ratios[:, None], self.B / ratios[:, None], self.C * ratios
        kept = np.array([name != _FILLING for name in self.states])
        if not kept.all():
            # The charge w x is constant, so the liquid in the CC follows from the other states.
            weights = np.linalg.lstsq(A[kept][:, kept].T, -A[~kept][0, kept], rcond=None)[0]
            A, C = A.copy(), C.copy()
            for matrix in (A, C):
                matrix[:, kept] -= np.outer(matrix[:, ~kept], weights)
        coupled = (A != 0.0) & kept & kept[:, None]
        kept &= reached(coupled, B.any(axis=1)) & reached(coupled.T, C.any(axis=0))
        states = [name for name, is_kept in zip(self.states, kept, strict=True) if is_kept]
        return LinearPlant(
            A[kept][:, kept], B[kept], C[:, kept], self.D, states, self.inputs, self.outputs, scales[kept]
        )

    @cached_property
    def poles(self) -> np.ndarray:
        return np.linalg.eigvals(self.A)

    @cached_property
    def _sampled(self) -> dict[float, tuple[np.ndarray, ...]]:
        """By the step: the Schur form and basis of its A, and its B."""
        return {}

    @property
    def growing_modes(self) -> int:
        return int((self.poles.real >= _NEUTRAL).sum())

    def sampled_response(self, input_: str, outputs: Sequence[str], step: float, frequencies: np.ndarray) -> np.ndarray:
        """By output and frequency in rad/s, with the input held over each step and the outputs read before it."""
        size, column = len(self.states), self.inputs.index(input_)
        if step not in self._sampled:
            held = expm(np.block([[self.A, self.B], [np.zeros((len(self.inputs), size + len(self.inputs)))]]) * step)
            self._sampled[step] = *schur(held[:size, :size], output="complex"), held[:size, size:]
        triangle, basis, B = self._sampled[step]
        rows, z = [self.outputs.index(name) for name in outputs], np.exp(1j * frequencies * step)
        return (
            self.C[rows] @ basis @ resolvent(triangle, basis.conj().T @ B[:, column], z)
            + self.D[rows, column][:, None] / z
        )


def resolvent(triangle: np.ndarray, vector: np.ndarray, z: np.ndarray) -> np.ndarray:
    """(z I - triangle)^-1 vector, with a column for each z. One back substitution serves them all."""
    states = np.zeros((len(vector), len(z)), complex)
    for row in reversed(range(len(vector))):
        states[row] = (vector[row] + triangle[row, row + 1 :] @ states[row + 1 :]) / (z - triangle[row, row])
    return states


def reached(coupled: np.ndarray, first: np.ndarray) -> np.ndarray:
    while (more := coupled[:, first].any(axis=1) & ~first).any():
        first = first | more
    return first


def state_scales(component: Component) -> np.ndarray:
    """For each state, a change of the size of one kelvin in T_cc."""
    return np.array([component.by_name[name].error_scale for name in component.states]) / _KELVIN


def linear_plants(batch: Batch, knowns: np.ndarray, x: np.ndarray) -> list[LinearPlant]:
    """From exact derivatives, in SI. At the kink that a steady state lies on, they are the mean of both sides."""
    component = batch.component
    states, inputs, outputs = list(component.states), component.names("input"), component.continuous_outputs
    nudge = _NUDGE * np.array([[name == "T_cc"] for name in states])
    # The liquid in the CC follows from the charge only once the other states are found.
    x = batch.results(knowns, x)[[batch.result_names.index(name) for name in states]]
    matrices = 0.5 * (batch.state_space(knowns, x + nudge) + batch.state_space(knowns, x - nudge))
    matrices = np.nan_to_num(matrices, posinf=0.0, neginf=0.0)  # at a point that has no steady state
    size, ones = len(states), np.ones(len(states))
    return [
        LinearPlant(m[:size, :size], m[:size, size:], m[size:, :size], m[size:, size:], states, inputs, outputs, ones)
        for m in matrices
    ]
