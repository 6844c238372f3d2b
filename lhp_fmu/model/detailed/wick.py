"""The pressures around the loop, and the share of the wick that is dry.

Source: Hagen-Poiseuille, Blasius, Darcy and Young-Laplace, as in the extended model, for a steady flow that carries
the heat entering the evaporator. The dry share is empirical: it starts at a critical load or at the capillary limit,
whichever comes first. Range: changes slower than pressure waves, and partial dry-out, not a loop that loses its prime.
"""

from ...core.component import Values, Variable
from ...core.ops import Num, maximum, sqrt, where
from .. import subsystems
from ..extended import vapor_loss
from .shared import Rates, Saturated, assumed

_MOST_DRY = 0.9

PARAMETERS = (
    assumed("Q_dry", "W", 200.0, (0.1, 1e6), "Load above which the wick starts to dry"),
    assumed("dry_band", "1", 0.3, (0.01, 10.0), "Share by which the load exceeds Q_dry where half of the wick is dry"),
    assumed("G_dry", "W/K", 0.2, (0.0, 1e3), "Conductance from the source to the CC through a wholly dry wick"),
    assumed("tau_dry", "s", 100.0, (0.1, 1e5), "Time in which the wick dries"),
    assumed("tau_rewet", "s", 30.0, (0.1, 1e5), "Time in which the wick wets again"),
)
STATES = (Variable("dry_share", "local", "1", "Share of the wick that is dry", nominal=1.0, error_scale=10.0),)


def pressures(c: Values, v: Values, sat: Saturated, Q_in: Num, eta: Num) -> tuple[Num, Num, Num]:
    """The saturation temperatures in the condenser and the evaporator, and the capillary margin."""
    mdot = maximum(Q_in, 0.0) / sat.latent
    p_cond = (
        maximum(sat.p_cc + c.head, 0.1 * sat.p_cc)
        + c.nu_l * (c.drag_c * subsystems.subcooled_length(c, eta) + c.drag_ll) * mdot
    )
    loss = vapor_loss(sat.rho_v, sat.mu_v, mdot, v.D_vl, c.drag_vl)
    loss += vapor_loss(sat.rho_v, sat.mu_v, mdot, v.D_c, 0.5 * c.drag_c * eta)
    p_vapor = maximum(sqrt(p_cond * p_cond + 2.0 * sat.p_cc * loss), sat.p_cc)
    margin = 1.0 - (p_vapor - sat.p_cc + c.drag_wick * c.nu_l * mdot) * v.R_p / (2.0 * sat.sigma)
    return c.fluid.saturation_temperature(p_cond), c.fluid.saturation_temperature(p_vapor), margin


def dry_leak(v: Values, dry_share: Num) -> Num:
    """No boiling cools a dry patch, so it conducts from the source itself."""
    return dry_share * v.G_dry


def dry_at_rest(v: Values, Q_in: Num, margin: Num) -> Num:
    excess = maximum(maximum(Q_in / v.Q_dry - 1.0, -margin), 0.0) / v.dry_band
    return _MOST_DRY * excess * excess / (0.8 + excess * excess)  # a half at an excess of 1


def rates(v: Values, s: Values, Q_in: Num, margin: Num) -> Rates:
    gap = dry_at_rest(v, Q_in, margin) - s.dry_share
    return {"dry_share": gap / where(gap > 0.0, v.tau_dry, v.tau_rewet)}
