"""What the parts share: how they declare parameters and states, and the liquid's enthalpy.

In every part `c` holds the constants, `v` the parameters and inputs, `s` the states, and `sat` the fluid at T_cc.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...core.component import Values, Variable
from ...core.ops import Num, maximum, minimum
from ..fluid import Fluid
from ..parameters import ASSUMED, parameter

_SLOPE_OVER = 30.0  # K; the liquid's cp is a line through its values this far apart

NO_LIMIT = 1e6  # W

Rates = dict[str, Num]  # by the state's name


@dataclass(frozen=True)
class Saturated:
    """The saturated fluid, usually at the CC's temperature. A slope is for each kelvin."""

    T: Num
    p_cc: Num
    latent: Num
    sigma: Num
    mu_v: Num
    rho_l: Num
    rho_v: Num
    rho_l_slope: Num
    rho_v_slope: Num

    @classmethod
    def at(cls, fluid: Fluid, T_cc: Num) -> "Saturated":
        return cls(
            T=T_cc,
            p_cc=fluid.pressure(T_cc),
            latent=fluid.dh_v(T_cc),
            sigma=fluid.sigma(T_cc),
            mu_v=fluid.mu_v(T_cc),
            rho_l=fluid.rho_l(T_cc),
            rho_v=fluid.rho_v(T_cc),
            rho_l_slope=fluid.rho_l.slope(T_cc),
            rho_v_slope=fluid.rho_v.slope(T_cc),
        )

    def raised_by(self, c: Values, rise: Num) -> "Saturated":
        """At the higher pressure of a loop whose CC is full. The vapor keeps its enthalpy, which changes little."""
        T = self.T + rise
        bounded = minimum(T, maximum(self.T, c.fluid.T_max))  # a solver may try a pressure far beyond the curves
        return replace(
            self,
            T=T,
            p_cc=c.fluid.pressure(T),
            latent=self.latent - enthalpy_gap(c, bounded, self.T),
            sigma=c.fluid.sigma(bounded),
            mu_v=c.fluid.mu_v(bounded),
            rho_v=c.fluid.rho_v(bounded),
        )


def assumed(name: str, unit: str, start: object, bounds: tuple[float, float], description: str) -> Variable:
    return parameter(name, unit, start, bounds, ASSUMED, description)


def hidden_temperature(name: str, description: str, error_scale: float = 300.0) -> Variable:
    return Variable(name, "local", "K", description, nominal=300.0, error_scale=error_scale)


def cells(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}_{number}" for number in range(1, count + 1))


def liquid_constants(fluid: Fluid, p: Values) -> dict[str, Num]:
    """The liquid has an enthalpy that every part agrees on."""
    upper = maximum(p.T_cond_ref, min(fluid.T_min + _SLOPE_OVER, fluid.T_max))
    lower = fluid.within_range(upper - _SLOPE_OVER)
    slope = (fluid.cp_l(upper) - fluid.cp_l(lower)) / (upper - lower)
    return {"T_base": upper, "cp_base": fluid.cp_l(upper), "cp_slope": slope}


def heat_capacity(c: Values, T: Num) -> Num:
    return c.cp_base + c.cp_slope * (T - c.T_base)


def enthalpy_gap(c: Values, T_from: Num, T_to: Num) -> Num:
    return (T_from - T_to) * heat_capacity(c, 0.5 * (T_from + T_to))


def advected(c: Values, temperatures: Sequence[Num], flows: Sequence[Num]) -> list[Num]:
    """The heat that the flows between neighbors bring into each of them, upwind in both directions."""
    gains: list[Num] = [0.0] * len(temperatures)
    for index, flow in enumerate(flows):
        gap, forward = enthalpy_gap(c, temperatures[index], temperatures[index + 1]), maximum(flow, 0.0)
        gains[index] += (flow - forward) * gap
        gains[index + 1] += forward * gap
    return gains


def weighted(*pairs: tuple[Num, Num]) -> Num:
    """The temperature at which a node settles between these (conductance, temperature) pairs."""
    return sum(conductance * T for conductance, T in pairs) / sum(conductance for conductance, _ in pairs)


def mixed(c: Values, mdot: Num, T_in: Num, *pairs: tuple[Num, Num]) -> Num:
    """The same for a cell that liquid flows through."""
    T = T_in
    for _ in range(2):
        T = weighted((mdot * heat_capacity(c, 0.5 * (T + T_in)), T_in), *pairs)
    return T


def in_series(first: Num, second: Num) -> Num:
    return first * second / (first + second)
