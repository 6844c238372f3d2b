"""The correlations that parameter files of format version 1 were fitted with. `first_laws` = 1 chooses them.

They underrate the pressure losses. Each stands in for the one of the same name in `CORRELATIONS` of this package.
"""

from ...core.component import Values
from ...core.ops import Num
from .shared import Saturated

# What such a fit took for granted
DEFAULTS = {"first_laws": 1.0, "L_vent": 0.0, "R_evap": 7.0e-4, "Q_recede": 150.0, "Q_dry": 200.0}


def turbulent_share(v: Values, reynolds: Num, is_vapor: bool) -> Num:
    """The vapor follows Blasius wherever that gives more friction, and the liquid is always laminar."""
    return float(is_vapor)


def liquid_temperature(c: Values, v: Values, T: Num) -> Num:
    return v.T_cond_ref


def two_phase_loss(as_vapor: Num, as_liquid: Num) -> Num:
    return 0.5 * as_vapor


def lifted_density(rho_l: Num, sat: Saturated) -> Num:
    return rho_l


def column_flow(steady: Num, actual: Num) -> Num:
    return steady


def stall_flow(of_the_load: Num, of_the_vapor: Num) -> Num:
    return of_the_load


def wick_drive(c: Values, v: Values, T_cc: Num, T_evap: Num, T_vapor: Num, superheat: Num, mdot: Num) -> Num:
    """Plain conduction from the wall."""
    return T_evap - T_cc


CORRELATIONS = (
    turbulent_share,
    liquid_temperature,
    two_phase_loss,
    lifted_density,
    column_flow,
    stall_flow,
    wick_drive,
)
