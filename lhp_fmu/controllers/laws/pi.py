"""PI control with a set-point weight, anti-windup and an optional filtered derivative."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.component import STEP_SLACK, Component, Rule, TuningBounds, Values, derivative
from ...core.ops import Num, clip, maximum, minimum, where
from ...plants.fluid import Fluid
from ...plants.parameters import ASSUMED, DERIVED, OPERATING_POINT, parameter
from ..parts import heater, set_point

_CROSSOVER = 0.5  # rad/s; the CC is close to an integrator, so the gain is this times its capacity
_LAGS = 0.85  # s, the dead time that stands for the lags of the default plants
_TIME_CONSTANT = 72.0  # s, of the paper's plant; a longer integral time would leave a slow tail
_SHORT_INTEGRAL = Rule(
    "input",
    "integral_time",
    lambda v: v.step <= v.integral_time * (1.0 + STEP_SLACK),
    "it is shorter than the step, which the controller takes in its place.",
    fatal=False,
)


def start(c: None, v: Values) -> dict[str, Num]:
    integral = clip(v.Q_cc_start, v.Q_cc_min, v.Q_cc_max)
    return {"integral": integral, "T_set_before": v.T_set, "T_filtered": v.T_cc}


def update(c: None, v: Values) -> dict[str, Num]:
    # Weighting the set point is the same as taking part of each of its changes out of the integral.
    integral = v.integral - v.gain * (1.0 - v.setpoint_weight) * (v.T_set - v.T_set_before)
    slope = (v.T_cc - v.T_filtered) / (v.derivative_time / v.filter_ratio + v.step)
    damping = v.gain * v.derivative_time * slope
    output = heater.limited(v, v.gain * (v.T_set - v.T_cc) + integral - damping)
    # The integral follows the power that was really applied, so it cannot wind up.
    integral += minimum(v.step / v.integral_time, 1.0) * (output["Q_cc"] + damping - integral)
    return output | {"integral": integral, "T_set_before": v.T_set, "T_filtered": v.T_filtered + v.step * slope}


def _continuous_start(c: None, v: Values) -> dict[str, Num]:
    T_set = set_point.at_start(v)
    integral = clip(v.Q_cc_start, v.Q_cc_min, v.Q_cc_max) + _unweighted(v, T_set)
    return {"integral": integral, "T_filtered": v.T_cc, set_point.LIMITED.name: T_set}


def _unweighted(v: Values, T_set: Num) -> Num:
    """The part of the proportional term that the weight takes off. The continuous state `integral` includes it."""
    return v.gain * (1.0 - v.setpoint_weight) * (T_set - OPERATING_POINT.T_set)


def _continuous_equations(c: None, v: Values, x: Sequence[Num]) -> tuple[Sequence[Num], dict[str, Num]]:
    rate, T_set, _ = set_point.continuous(v, x[2])
    integral = x[0] - _unweighted(v, T_set)
    slope = (v.T_cc - x[1]) / where(v.derivative_time > 0.0, v.derivative_time / v.filter_ratio, 1.0)
    damping = v.gain * v.derivative_time * slope
    demand = v.gain * (T_set - v.T_cc) + integral - damping
    output = heater.limited(v, demand)
    return ((output["Q_cc"] + damping - integral) / v.integral_time, slope, rate), output | heater.switches(v, demand)


def continuous(sampled: Component) -> Component:
    """`update` in the limit of a short step, for a tool with a solver of its own. `sampled` gives the gains."""
    of_the_sampling = (heater.SAMPLE_TIME.name, "T_set_before", "C_wall")
    kept = [variable for variable in sampled.variables if variable.name not in of_the_sampling]
    rates = (derivative(sampled.by_name[name]) for name in ("integral", "T_filtered", set_point.LIMITED.name))
    return replace(
        sampled,
        description="Continuous PI controller with anti-windup",
        variables=(*kept, *rates, *heater.SWITCHES),
        rules=tuple(rule for rule in sampled.rules if rule.stage == "parameter"),
        initial=_continuous_start,
        equations=_continuous_equations,
        update=None,
    )


def tuning_bounds(v: Values) -> TuningBounds:
    """They follow from the capacity and the delay, so that a tuning does not depend on where it starts."""
    unstable = 2.0 * (v.C_cc_nominal + v.C_wall) / (v.step + 2.0 * v.dead_time)
    return {
        "gain": (0.005 * min(v.step, 1.0) * unstable, 2.0 * unstable),
        "integral_time": (v.step, 500.0 * max(v.step, 1.0)),
        "derivative_time": (0.0, 8.0 * max(v.step + v.dead_time, 1.0)),
        "filter_ratio": (0.5, 20.0),
    }


def _slowdown(p: Values) -> Num:
    """The loop's dead time, as a multiple of that at a step of 0.1 s. A hold and a delay make 1.5 steps."""
    return maximum(_LAGS + 1.5 * p.step, 1.0)


def _default_gain(p: Values) -> Num:
    return _CROSSOVER * p.C_cc_nominal / _slowdown(p)


def _default_integral_time(p: Values) -> Num:
    return maximum(minimum(4.0 / _CROSSOVER * _slowdown(p), _TIME_CONSTANT), 2.0 * p.step)


def _coarse_step(for_lags: bool) -> Rule:
    """An integrator behind one step of delay is unstable from a share of 1. The detailed plant's lags halve that."""
    share = 0.45 if for_lags else 1.0
    text = (
        "the step is too long for this gain, and the loop may oscillate. Shorten the step, lower the gain, or run "
        "`lhp-fmu tune` with this step."
    )
    return Rule("input", "gain", lambda v: v.gain * v.step < share * (v.C_cc_nominal + v.C_wall), text, fatal=False)


def component(fluid: Fluid, settings: Mapping[str, float], for_lags: bool) -> Component:
    own = (
        heater.nominal_capacity(fluid, settings),
        parameter("C_wall", "J/K", 0.0, (0.0, 1e6), ASSUMED, "Heat capacity of the CC wall"),
        heater.tunable("gain", "W/K", _default_gain, (0.0, 1e7), DERIVED, "Proportional gain"),
        heater.tunable("integral_time", "s", _default_integral_time, (1e-3, 1e12), ASSUMED, "Integral time"),
        heater.tunable("setpoint_weight", "1", 0.7, (0.0, 1.0), ASSUMED, "Weight of T_set in the proportional term"),
        heater.tunable("derivative_time", "s", 0.0, (0.0, 1e4), ASSUMED, "Derivative time, on T_cc; 0 is off"),
        heater.tunable("filter_ratio", "1", 10.0, (0.1, 1e3), ASSUMED, "Derivative time over its filter's time"),
        parameter("Q_cc_start", "W", OPERATING_POINT.Q_cc, (-1e4, 1e4), ASSUMED, "The integral at the start"),
        heater.memory("integral", "W", "Integral term"),
        heater.memory("T_set_before", "K", "T_set at the last sample"),
        heater.memory("T_filtered", "K", "T_cc after the derivative's filter"),
    )
    description, rules = "PI controller with anti-windup", (_SHORT_INTEGRAL, _coarse_step(for_lags))
    return heater.built_in(
        description, ("T_set", "T_cc"), own, fluid, settings, rules, start, update, tuning_bounds=tuning_bounds
    )
