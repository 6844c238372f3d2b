"""The paper's equations, for a pythonfmu slave of your own. examples/slaves has a plant and a controller that use them.

This module imports nothing but the standard library, so it is safe in any host. All values are in SI and kelvin.
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from .control.laws import lyapunov
from .core.errors import LhpError
from .model import paper as model
from .model.fluid import AMMONIA
from .model.parameters import loop_parameters, loop_values
from .model.signals import SIGNALS
from .slaves import stepper

__all__ = ["PARAMETERS", "STATES", "Loop", "integrate"]

State = Mapping[str, float]

STATES = ("T_cc", "eta", "V_cc_l", "mdot_l")
_DEFAULTS = loop_values(AMMONIA, {})
# The loop's parameters with their defaults. docs/variables.md gives their units and sources.
PARAMETERS = MappingProxyType({v.name: getattr(_DEFAULTS, v.name) for v in loop_parameters(AMMONIA)})
_TOLERANCE = 1e-7


class Loop:
    """The ammonia loop of the paper. Wherever a method takes `signals`, that is any object with the signals as
    attributes, such as the slave itself.
    """

    def __init__(self, parameters: Any) -> None:
        """`parameters` has an attribute for each name in PARAMETERS."""
        self._constants = model.prepare(AMMONIA, parameters)

    def initial_state(self, signals: Any) -> dict[str, float]:
        """The state at T_cc_start and V_cc_l_start, with the condenser in steady state under Q_evap and T_sink."""
        return model.initial(self._constants, signals)

    def derivatives(self, signals: Any, state: State) -> dict[str, float]:
        """Of each state, under Q_evap, T_sink, T_amb and Q_cc."""
        rates, _ = model.equations(self._constants, signals, [state[name] for name in STATES])
        return dict(zip(STATES, rates, strict=True))

    def outputs(self, signals: Any, state: State) -> dict[str, float]:
        """The states, and the plant's other outputs under the same inputs."""
        _, results = model.equations(self._constants, signals, [state[name] for name in STATES])
        return dict(state) | {name: value for name, value in results.items() if name in SIGNALS}

    def lyapunov_power(self, signals: Any, decay_rate: float) -> float:
        """The heater power, without limits, that makes T_set - T_cc decay at `decay_rate` in 1/s.

        It reads T_set, the four states, Q_evap, T_sink and T_amb.
        """
        return lyapunov.power_for(self._constants, signals, decay_rate * (signals.T_set - signals.T_cc))


def integrate(derivatives: Callable[[State], State], state: State, duration: float) -> dict[str, float]:
    """The state after `duration` seconds, by an implicit method, since the plant is stiff. It may hold further states.

    Raises LhpError if the solution cannot be continued.
    """
    names = list(state)
    variables = [SIGNALS.get(name) for name in names]
    scales = tuple(variable.error_scale if variable else 1.0 for variable in variables)
    nominals = [(variable and variable.nominal) or 1.0 for variable in variables]

    def rates(*x: float) -> list[float]:
        found = derivatives(dict(zip(names, x, strict=True)))
        return [found[name] for name in names]

    def linearized(*x: float) -> list[float]:
        return stepper.linearization(rates, x, nominals)

    try:
        x, _ = stepper.advance(rates, linearized, list(state.values()), duration, duration, _TOLERANCE, scales, bool)
    except stepper.Stalled as stall:
        raise LhpError(f"the solution ends {stall.elapsed:g} s into the step. Check the inputs.") from None
    return dict(zip(names, x, strict=True))
