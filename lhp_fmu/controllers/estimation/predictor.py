"""A Smith predictor: T_cc at the time when this step's output starts to act.

    T_cc(t + d) = T_estimate + (tau_sensor Q_net + integral from t to t + d of (Q_heater + Q_model) dt) / C

d is the dead time. Q_heater follows the outputs in the delay line with the heater's first-order lag.
"""

from dataclasses import dataclass

from ...core.component import Values
from ...core.ops import Num, exp, maximum
from ...plants.fluid import Fluid
from ..parts.filters import lagged
from . import delay_line
from .disturbance import Estimate, Heat

_RESPONSE = 3.0  # s; liquid that follows the surface faster than this counts toward its capacity


def heater_lag(v: Values) -> Num:
    return v.tau_heater + v.C_wall / v.G_wall


def all_lags(p: Values, period: Num) -> Num:
    """Between the law's output and its reading, in s."""
    return heater_lag(p) + p.tau_sensor + p.dead_time + (1.0 + p.delay_steps) * period


def dead_time(v: Values) -> Num:
    return maximum(v.dead_time + v.delay_steps * v.step, 0.01 * v.step)


def bulk_capacity(fluid: Fluid, p: Values) -> Num:
    return (1.0 - p.surface_share) * fluid.rho_l(p.T_cc_ref) * p.V_cc_l_start * fluid.cp_l(p.T_cc_ref)


def fast_capacity(fluid: Fluid, p: Values) -> Num:
    """What the heater has to warm within a few seconds."""
    bulk = bulk_capacity(fluid, p)
    return p.C_cc + p.C_wall - bulk * bulk / (bulk + _RESPONSE * p.G_surface)


@dataclass(frozen=True)
class Prediction:
    """For the time at which this step's output starts to act."""

    T_cc: Num
    power: Num  # of the heater, behind its lag


def predicted(v: Values, estimate: Estimate, pending: Heat, capacity: Num) -> Prediction:
    """`pending` is the model's heat until then."""
    lag, power, delay = heater_lag(v), v.Q_heater_estimate, dead_time(v)
    energy = v.Q_net * v.tau_sensor + delay * estimate.expected(pending)
    for asked, span in delay_line.waiting(v, delay):
        after = asked + (power - asked) * exp(-span / lag)
        energy += span * asked + lag * (power - after)
        power = after
    return Prediction(estimate.T_cc + energy / capacity, power)


def first_memory(power: Num) -> dict[str, Num]:
    return {"Q_heater_estimate": power, **{stage.name: power for stage in delay_line.MEMORY}}


def after_the_step(v: Values, asked: Num) -> tuple[Num, dict[str, Num]]:
    """The heater's mean power in this step, and the memory."""
    passed = delay_line.passed(v, dead_time(v), asked)
    mean_power, power = lagged(v.Q_heater_estimate, passed.power, heater_lag(v), v.step)
    return mean_power, passed.memory | {"Q_heater_estimate": power}
