"""The gain of a linear controller's anti-windup, which is of the observer type:

    dx/dt = A x + B u + L (Q_cc - demand)

L moves the integrators and the other slow poles to the left, and leaves the faster ones where they are. It follows from
the transfer function alone, so every realization of a controller behaves alike. For a PI controller this is
back-calculation, with about the integral time as the tracking time.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..controllers.user.linear import ERROR, AntiWindup, LinearLaw
from ..plants.signals import SIGNALS
from .notes import note

_FASTEST = 1.0  # 1/s, of the tracking
_USUAL = 0.1  # 1/s, for a controller whose gain never levels off, as that of a pure integrator
_FREQUENCIES = np.geomspace(1e-6, _FASTEST, 601)  # rad/s
_CORNER_SLOPE = -0.5  # of log |K| over log frequency, which a PI controller has at 1 / integral time
_AHEAD = (
    1.1  # sampling slows the tracking a little, and the heater should leave its limit no later than the error turns
)
_UNOBSERVABLE = 1e-13  # of the largest singular value of the Gramian


def _feedback_inputs(inputs: Sequence[str]) -> list[int]:
    temperatures = [n for n, name in enumerate(inputs) if name == ERROR or SIGNALS[name].unit == "K"]
    return temperatures or list(range(len(inputs)))


def tracking_rate(law: LinearLaw) -> float:
    """In 1/s: the frequency at which the integral action hands over to the proportional action."""
    A, B, C, D = (np.array(matrix) for matrix in (law.A, law.B, law.C, law.D))
    frequencies = _FREQUENCIES[_FREQUENCIES * (law.period or 0.0) <= 1.0]
    points = np.exp(1j * frequencies * law.period) if law.period else 1j * frequencies
    resolvents = np.linalg.pinv(points[:, None, None] * np.eye(len(A)) - A, rcond=0.0)
    gains = np.linalg.norm((C @ resolvents @ B + D)[:, _feedback_inputs(law.inputs)], axis=1)
    slopes = np.diff(np.log(gains + 1e-300)) / np.diff(np.log(frequencies))
    corners = np.flatnonzero((slopes[:-1] < _CORNER_SLOPE) & (slopes[1:] >= _CORNER_SLOPE))
    return float(frequencies[corners[0] + 1]) if len(corners) else min(_USUAL, 1.0 / (law.period or 1.0))


def _placed(law: LinearLaw) -> AntiWindup | None:
    """None if no pole is slow. The slow ones are mirrored at half the tracking rate, which is Bass's method."""
    from scipy import linalg  # here, since most commands need not wait for its import

    if not law.A or not law.inputs:
        return None
    balanced, scaling = linalg.matrix_balance(np.array(law.A), permute=False)
    half_rate = 0.5 * _AHEAD * tracking_rate(law)
    radius = np.exp(-half_rate * (law.period or 0.0))

    def is_slow(real: float, imaginary: float) -> bool:
        return np.hypot(real, imaginary) > radius if law.period else real > -half_rate

    triangular, vectors, count = linalg.schur(balanced, sort=is_slow)
    if not count:
        return None
    slow, basis = triangular[:count, :count], scaling @ vectors[:, :count]
    output = np.array(law.C) @ basis
    if law.period:
        backward = radius * np.linalg.inv(slow)
        seen = backward.T @ output
        gramian = linalg.solve_discrete_lyapunov(backward.T, np.outer(seen, seen))
        gain = radius * np.linalg.pinv(gramian, _UNOBSERVABLE) @ seen
    else:
        shifted = slow + half_rate * np.eye(count)
        gramian = linalg.solve_continuous_lyapunov(shifted.T, np.outer(output, output))
        gain = np.linalg.pinv(gramian, _UNOBSERVABLE) @ output
    return AntiWindup(basis.tolist(), (slow - np.outer(gain, output)).tolist(), gain.tolist())


def with_anti_windup(law: LinearLaw, name: str) -> LinearLaw:
    with suppress(ValueError, ArithmeticError), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's on a poor condition; the result is checked instead
        found = _placed(law)
        if found is None or all(np.isfinite(part).all() for part in found):
            return replace(law, anti_windup=found)
    note(f"{name} has no anti-windup, since its matrices are scaled too badly. Give a balanced realization.")
    return law
