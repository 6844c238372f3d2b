"""observer-lagged: the observer for a loop with lags, which `observer` chooses for the detailed plant.

The Kalman filter of observer-ideal estimates the reading of T_cc and the heat that the model misses. A Smith predictor
covers the dead time, and a lead term in the feedforward the heater's lag.
"""

from collections.abc import Mapping

from ....core.component import STEP_SLACK, Component, TuningBounds, Values
from ....core.ops import Num, clip, maximum, minimum
from ....plants import detailed, signals
from ....plants.fluid import Fluid
from ....plants.parameters import ASSUMED
from ...estimation import disturbance
from ...estimation.predictor import heater_lag
from ...estimation.sensing import capacity_gain
from ...parts import forecast, heater
from ...parts.filters import lagged
from . import feedforward, ideal

_TRENDING = {"Q_evap": "W", "T_sink": "K"}
_NEAR = 1.0  # K
_QUICKEST = 1.5  # times the drift at the capped bandwidth
_ADDED = (
    heater.tunable("delay_steps", "1", 0.0, (0.0, 1.0), ASSUMED, "1 if the host adds one step of dead time"),
    heater.tunable(
        "damping",
        "1",
        lambda p: heater.at_most(1.5, heater_lag(p), p.step),
        (0.0, 20.0),
        ASSUMED,
        "Feedback gain on the CC's net heat flow",
    ),
    heater.tunable(
        "lead", "1", 1.0, (0.0, 3.0), ASSUMED, "Fraction of the heater's time constant that the feedforward compensates"
    ),
    heater.tunable("feedforward", "1", 1.0, (0.0, 2.0), ASSUMED, "Feedforward gain"),
    heater.tunable(
        "front_share", "1", 1.5, (0.0, 10.0), ASSUMED, "Weight with which the moving condensation front lowers C_fast"
    ),
    heater.tunable(
        "model_doubt", "1", 0.1, (0.0, 10.0), ASSUMED, "Relative uncertainty of a change in the feedforward"
    ),
    *feedforward.MEMORY,
    heater.memory("Q_heater_estimate", "W", "Heater power after its first-order lag"),
    heater.memory("Q_net", "W", "Net heat into the CC, filtered with the sensor's time constant"),
    heater.memory("Q_asked", "W", "The last output"),
    *(heater.memory(f"{name}_before", unit, f"{name} at the last sample") for name, unit in _TRENDING.items()),
    *(heater.memory(f"{name}_change", unit, f"{name}'s change over the last step") for name, unit in _TRENDING.items()),
)


def start(c: Values, v: Values) -> dict[str, Num]:
    model = feedforward.steady_values(c, v)
    heat = feedforward.advanced(c, v, model, v.Q_evap, v.T_sink, v.T_cc)[0]
    needed = heater.start_power(v, -heat)
    power = clip(needed, v.Q_cc_min, v.Q_cc_max)
    return {
        **ideal.first_estimate(v, -needed - v.feedforward * heat),
        **model,
        **{"Q_heater_estimate": power, "Q_net": 0.0, "Q_asked": power},
        **{"Q_evap_before": v.Q_evap, "Q_evap_change": 0.0, "T_sink_before": v.T_sink, "T_sink_change": 0.0},
    }


def _preview(c: Values, v: Values, T_cc: Num) -> tuple[list[Num], dict[str, Num]]:
    """The model's heat in this step and the next two, and its memory after the first."""
    changes = {f"{name}_change": getattr(v, name) - getattr(v, f"{name}_before") for name in _TRENDING}
    load_trend, sink_trend = (feedforward.trend(change, getattr(v, name)) for name, change in changes.items())
    heats, states = [], [{name: getattr(v, name) for name in feedforward.STATES}]
    for ahead in range(3):
        load, sink = maximum(v.Q_evap + ahead * load_trend, 0.0), v.T_sink + ahead * sink_trend
        heat, state = feedforward.advanced(c, v, states[-1], load, sink, T_cc + ahead * v.step * v.T_set_ramp)
        heats.append(v.feedforward * heat)
        states.append(state)
    return heats, states[1] | changes | {f"{name}_before": getattr(v, name) for name in _TRENDING}


def update(c: Values, v: Values) -> dict[str, Num]:
    estimate = ideal.corrected(v)
    reading, missed = estimate.mean.values()
    # The model runs at the set point while the loop is near it, which keeps the sensor's noise out of the front.
    T_model = clip(v.T_set, reading - _NEAR, reading + _NEAR)
    heats, remembered = _preview(c, v, T_model)
    now, soon, later = (heat + missed for heat in heats)
    capacity = feedforward.fast_capacity(c, v, T_model)

    # Where the CC and the heater will be when this output starts to act
    lag, warming, delayed = heater_lag(v), v.step / capacity, v.delay_steps
    mean_pending, after_pending = lagged(v.Q_heater_estimate, v.Q_asked, lag, v.step)
    T_cc = reading + v.Q_net * v.tau_sensor / capacity + delayed * warming * (mean_pending + now)
    power = v.Q_heater_estimate + delayed * (after_pending - v.Q_heater_estimate)
    heat, rise = now + delayed * (soon - now), soon - now + delayed * (later - 2.0 * soon + now)

    needed = capacity * v.T_set_ramp - heat
    error = v.T_set + (delayed - 1.0) * v.step * v.T_set_ramp - T_cc
    # A long step sees the lag settle, so that feedback of the net heat would overshoot.
    damping = minimum(v.damping, lag / v.longest_step)
    demand = needed - v.lead * rise * lag / v.longest_step + damping * (needed - power + 0.5 * rise)
    output = heater.limited(v, demand + forecast.share(v) * error / warming)

    applied = output["Q_cc"] + delayed * (v.Q_asked - output["Q_cc"])
    mean_power, power = lagged(v.Q_heater_estimate, applied, lag, v.step)
    mean_net, net = lagged(v.Q_net, mean_power + now, v.tau_sensor, v.step)
    # A model whose heat changes is trusted less, as far as the filter stays stable.
    uncertain = disturbance.drift(v, warming, v.bandwidth) + v.model_doubt * abs(soon - now)
    drift = minimum(uncertain, _QUICKEST * disturbance.drift(v, warming, 1.0 / v.longest_step))
    return {
        **output,
        **remembered,
        **ideal.predicted(estimate, mean_net, warming, drift),
        **{"Q_net": net, "Q_heater_estimate": power, "Q_asked": output["Q_cc"]},
    }


def tuning_bounds(v: Values) -> TuningBounds:
    slowest, fastest = heater.rate_bounds(v.error_share, v.step)
    return {
        "decay_rate": (5 * slowest, fastest),
        "bandwidth": (0.04 / v.step, disturbance.BANDWIDTH_SHARE / v.step),
        "damping": (0.0, heater_lag(v) / v.step),
        "lead": (0.0, 1.5),
        "C_fast": (0.5 * v.C_fast, 1.5 * v.C_fast),
        "front_share": (0.0, 4.0),
        "model_doubt": (0.0, 0.5),
    }


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:

    added = (
        *signals.inputs(("T_cc_in",), fluid),
        *detailed.parameters(feedforward.KNOWN, fluid, settings),
        capacity_gain(fluid),
        *_ADDED,
        heater.LONGEST_STEP,
    )
    long_step = heater.cap(
        "damping",
        lambda v: v.damping * v.step <= heater_lag(v) * (1.0 + STEP_SLACK),
        "the heater's lag over the step",
    )
    return ideal.built(
        fluid,
        settings,
        forecast.gains(forecast.RATE_WITH_LAGS),
        0.15,
        *heater.knowing_the_longest_step(start, update),
        lambda p: feedforward.prepare(fluid, p),
        tuning_bounds,
        added,
        (long_step,),
    )
