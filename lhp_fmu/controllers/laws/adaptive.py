"""Our reconstruction of the paper's Controller A, whose equations it does not print.

A Lyapunov law on the fixed-flow model. The error of the last prediction corrects the flow.
"""

from collections.abc import Mapping
from functools import partial

from ...core.component import Component, TuningBounds, Values
from ...core.ops import Num, maximum, minimum
from ...plants import fixed_flow, paper
from ...plants.fluid import Fluid
from ...plants.parameters import ASSUMED, loop_parameters, start_parameters
from ..parts import heater

# The most that one step may correct, so that a long or delayed step stays stable
ERROR_SHARE, FLOW_SHARE = 0.4, 0.2
_START_PASSES = 3
_SENSOR_LAG = 0.3  # s, as a dead time
_RATE_WITH_LAGS = 0.2  # 1/s


def _cooling_per_flow(c: Values, v: Values) -> Num:
    return c.cp_in * maximum(v.T_cc - v.T_sink, 1.0)


def start(c: Values, v: Values) -> dict[str, Num]:
    mdot = maximum(paper.evaporator(c, v.T_cc, v.Q_evap)[3], 0.0)
    for _ in range(_START_PASSES):  # toward the flow at which the model needs Q_cc_start, if that is given
        heat, _ = fixed_flow.chamber_heat(c, v, v.T_cc, mdot)
        mdot = maximum(mdot + (heater.start_power(v, -heat) + heat) / _cooling_per_flow(c, v), 0.0)
    return {"mdot_estimate": mdot, "T_predicted": v.T_cc, "flow_gain": 0.0}


def update(c: Values, v: Values) -> dict[str, Num]:
    mdot = maximum(v.mdot_estimate - v.flow_gain * (v.T_cc - v.T_predicted), 0.0)
    heat, _ = fixed_flow.chamber_heat(c, v, v.T_cc, mdot)
    rate = minimum(v.decay_rate, ERROR_SHARE / v.step)
    output = heater.limited(
        v, v.C_cc * rate * (v.T_set - v.T_cc) - heat + v.C_cc * (1.0 - rate * v.step) * v.T_set_ramp
    )
    return output | {
        "mdot_estimate": mdot,
        "T_predicted": v.T_cc + v.step * (heat + output["Q_cc"]) / v.C_cc,
        "flow_gain": minimum(v.adaptation_rate, FLOW_SHARE / v.step) * v.C_cc / _cooling_per_flow(c, v),
    }


def _default_rate(fastest: float, p: Values) -> Num:
    return heater.at_most(fastest, ERROR_SHARE, p.step + _SENSOR_LAG)


def tuning_bounds(v: Values) -> TuningBounds:
    return {
        "decay_rate": heater.rate_bounds(ERROR_SHARE, v.step),
        "adaptation_rate": heater.rate_bounds(FLOW_SHARE, v.step),
        "C_cc": None,
    }


def component(fluid: Fluid, settings: Mapping[str, float], for_lags: bool) -> Component:
    decay_rate = partial(_default_rate, _RATE_WITH_LAGS if for_lags else 1.0)
    own = (
        heater.tunable("decay_rate", "1/s", decay_rate, (1e-6, 1e4), ASSUMED, "Rate at which the error decays"),
        heater.tunable(
            "adaptation_rate",
            "1/s",
            lambda p: FLOW_SHARE / ERROR_SHARE * decay_rate(p),
            (0.0, 1e4),
            ASSUMED,
            "Adaptation rate of the estimated flow",
        ),
        *loop_parameters(fluid),
        start_parameters(fluid)[1],
        fixed_flow.capacity_parameter(fluid),
        heater.OPTIONAL_START_POWER,
        heater.memory("mdot_estimate", "kg/s", "Estimated mass flow"),
        heater.memory("T_predicted", "K", "T_cc expected at the next sample"),
        heater.memory("flow_gain", "kg/(s.K)", "Flow correction for each kelvin of prediction error"),
    )
    return heater.built_in(
        "Adaptive Lyapunov controller on a fixed-flow model: our reconstruction of Controller A",
        ("T_set", "T_cc", "Q_evap", "T_sink", "T_amb"),
        own,
        fluid,
        settings,
        (
            paper.wick_rule(fluid),
            heater.rate_cap("decay_rate", ERROR_SHARE),
            heater.rate_cap("adaptation_rate", FLOW_SHARE),
        ),
        start,
        update,
        prepare=lambda p: paper.prepare(fluid, p),
        tuning_bounds=tuning_bounds,
    )
