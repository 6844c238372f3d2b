"""Equations in the form that SciPy's solvers call fastest, and their solution with LSODA or Radau."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from ...core.errors import LhpError
from ...core.ops import Num
from ...slaves.flatten import flatten

_RELATIVE = 1e-9
_ABSOLUTE = 1e-8  # times each state's error scale: a hundredth of what the FMUs allow
_MAX_LSODA_STEPS = 2000  # between two outputs
_FIRST_STEP = 1e-3  # s; its own guess is far shorter, which makes each restart slow. It still controls the error.

OdeRates = Callable[[Num, Sequence[Num], Sequence[Num]], Sequence[Num]]  # of the time, the states and the knowns


class Ode:
    """With CasADi installed the solvers get the exact Jacobian. Without, they take differences."""

    def __init__(self, rates: OdeRates, x: Sequence[float], known_count: int, error_scales: Sequence[float]) -> None:
        self.x = np.array(x)
        self._tolerances = {"rtol": _RELATIVE, "atol": _ABSOLUTE * np.array(error_scales)}
        # All arguments lie in one array: the time, the states and the knowns.
        self._arguments = np.zeros(1 + len(x) + known_count)
        self._states = self._arguments[1 : 1 + len(x)]
        self.knowns = self._arguments[1 + len(x) :]

        def of_arguments(time: Num, *rest: Num) -> Sequence[Num]:
            return rates(time, rest[: len(x)], rest[len(x) :])

        self._jacobian: Callable[[np.ndarray, float], Any] | None = None
        try:
            from ...export.native.symbolic import evaluators
        except ImportError:
            flat = flatten(of_arguments, len(self._arguments))
            self._rates = self._for_scipy(lambda: flat(*self._arguments.tolist()))
        else:
            values, jacobian = evaluators(of_arguments, self._arguments, slice(1, 1 + len(x)))
            self._rates = self._for_scipy(values)
            self._jacobian = self._for_scipy(jacobian)

    def _for_scipy(self, evaluate: Callable[[], Any]) -> Callable[[np.ndarray, float], Any]:
        arguments, states = self._arguments, self._states

        def call(x: np.ndarray, time: float) -> Any:
            arguments[0] = time
            states[:] = x
            return evaluate()

        return call

    def advance(self, times: np.ndarray) -> np.ndarray:
        """The states at `times`, from the present ones, which it moves on."""
        states = self._lsoda(times)
        if states is None:  # LSODA is much the quicker to restart, but now and then it fails to notice the stiffness
            states = self._radau(times)
        self.x = states[-1]
        return states

    def _lsoda(self, times: np.ndarray) -> np.ndarray | None:
        with suppress(ODEintWarning, ArithmeticError, ValueError), warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            options = {"Dfun": self._jacobian, "tcrit": times[-1:], "mxstep": _MAX_LSODA_STEPS, **self._tolerances}
            states = odeint(self._rates, self.x, times, h0=min(_FIRST_STEP, times[-1] - times[0]), **options)
            if np.isfinite(states).all():
                return states
        return None

    def _radau(self, times: np.ndarray) -> np.ndarray:
        def copying(function: Any) -> Any:
            return function and (lambda time, x: np.array(function(x, time)))

        options = {"jac": copying(self._jacobian), "dense_output": True, **self._tolerances}
        try:
            solution = solve_ivp(copying(self._rates), times[[0, -1]], self.x, "Radau", **options)
            if not solution.success:
                raise ValueError(solution.message)
        except (ArithmeticError, ValueError) as error:
            raise LhpError(f"the reference solve failed ({error}). Add --no-check to run without it.") from None
        return solution.sol(times).T
