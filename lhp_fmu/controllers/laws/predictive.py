"""A law that knows it is sampled: it holds the power that is right at the end of the step."""

from collections.abc import Mapping

from ...core.component import Component, TuningBounds, Values
from ...core.ops import Num
from ...plants import paper
from ...plants.fluid import Fluid
from ...plants.parameters import loop_parameters
from ..parts import forecast, heater, open_inputs


def update(c: Values, v: Values) -> dict[str, Num]:
    v = Values(**vars(v) | {"step": v.longest_step})  # a model's error would otherwise vary with the step
    target = forecast.aim(v, v.T_cc)
    heat, _ = forecast.mean_heat(c, v, target, v.eta)
    capacity, _ = paper.chamber_capacity(c, v.T_cc, v.V_cc_l)
    return heater.limited(v, capacity * (target - v.T_cc) / v.step - heat)


def tuning_bounds(v: Values) -> TuningBounds:
    return {"decay_rate": heater.rate_bounds(v.error_share, v.step)}


def component(fluid: Fluid, settings: Mapping[str, float], for_lags: bool) -> Component:
    return heater.built_in(
        "Predictive controller that aims at the end of each step",
        ("T_set", "T_cc", "eta", "V_cc_l", "Q_evap", "T_sink", "T_amb"),
        (*forecast.gains(forecast.RATE_WITH_LAGS if for_lags else 1.0), *loop_parameters(fluid), heater.LONGEST_STEP),
        fluid,
        settings,
        (paper.wick_rule(fluid), forecast.CAPPED, open_inputs.ETA, open_inputs.VOLUME),
        *heater.knowing_the_longest_step(lambda c, v: {}, update),
        prepare=lambda p: paper.prepare(fluid, p),
        tuning_bounds=tuning_bounds,
    )
