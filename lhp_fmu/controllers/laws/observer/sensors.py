"""observer-sensors: the observer for real sensors and heaters, which `observer` chooses with --hardware.

It tracks the load and the sink with the sensors that are there, forecasts the heat that they will bring to the CC, and
meets it ahead of the heater's dead time and lag. A filter on T_cc makes up for what that misses. A sensor that fails
only freezes its part of the forecast, which leaves the feedback.
"""

from collections.abc import Mapping
from functools import partial

from ....core.component import Component, TuningBounds, Values, Variable
from ....core.ops import Num, clip, minimum
from ....plants.fluid import Fluid
from ...estimation import disturbance, predictor, sensing
from ...estimation.disturbance import Estimate
from ...estimation.sensing import Sensed, gain
from ...parts import heater
from ...parts.filters import followed
from . import feedforward
from .preview import Preview, preview

_ERROR_SHARE = 0.5  # the most of the error that one step removes
_MEMORY = (
    *feedforward.MEMORY[1:],
    heater.memory("eta_estimate", "m", "eta expected at the next sample"),
    *sensing.MEMORY,
)


def start(fluid: Fluid, sensors: tuple[str, ...], c: Values, v: Values) -> dict[str, Num]:
    known, memory = sensing.at_start(fluid, sensors, v)
    model = feedforward.steady_values(c, known)
    del model["Q_load_estimate"]
    heat = feedforward.steady_heat(c, known, known.Q_evap, known.T_cc)
    needed = heater.start_power(v, -heat)
    return {
        **memory,
        **disturbance.start(v, heat, -needed - heat),
        **model,
        **predictor.first_memory(clip(needed, v.Q_cc_min, v.Q_cc_max)),
        **{"T_cc_in_estimate": known.T_cc_in, "T_amb_estimate": known.T_amb},
    }


def _inlet(v: Values, sensed: Sensed) -> Num:
    """Smoothed. Without a sensor, it slowly follows the sink."""
    T_cc_in, lag = sensed.sink.level + v.T_cc_in_ref - v.T_cond_out_ref, sensing.AMBIENT_LAG
    if "T_cc_in" in sensed.readings:
        T_cc_in, lag = sensed.readings["T_cc_in"].value, v.inlet_lag
    return followed(v.T_cc_in_estimate, T_cc_in, lag, v.step)


def _demand(v: Values, estimate: Estimate, ahead: Preview, capacity: Num) -> Num:
    lag, acting = predictor.heater_lag(v), predictor.predicted(v, estimate, ahead.pending, capacity)
    error = v.T_set + (predictor.dead_time(v) - v.step) * v.T_set_ramp - acting.T_cc

    needed = capacity * v.T_set_ramp - estimate.expected(ahead.soon)
    rise = estimate.expected(ahead.later) - estimate.expected(ahead.soon)
    damping = minimum(v.damping, lag / v.longest_step)  # a long step sees the lag settle, so more would overshoot
    feedback = minimum(v.decay_rate, _ERROR_SHARE / v.step) * capacity * error
    feedback += damping * (needed - acting.power + 0.5 * rise)
    return needed - v.lead * rise * lag / v.longest_step + feedback


def update(fluid: Fluid, sensors: tuple[str, ...], c: Values, v: Values) -> dict[str, Num]:
    sensed, estimate = Sensed.of(fluid, sensors, v), Estimate.of(v, predictor.all_lags(v, v.longest_step))
    smoothed = {"T_cc_in": _inlet(v, sensed), "T_amb": sensed.T_amb, "T_sink": sensed.sink.level}
    v = Values(**vars(v) | smoothed | {"T_model": sensing.model_temperature(v, estimate.T_cc)})

    ahead = preview(c, v, sensed, predictor.dead_time(v))
    capacity = feedforward.fast_capacity(c, v, v.T_model)
    output = heater.limited(v, _demand(v, estimate, ahead, capacity))

    mean_power, of_the_heater = predictor.after_the_step(v, output["Q_cc"])
    return {
        **output,
        **sensed.memory | ahead.memory | of_the_heater,
        **estimate.advanced(ahead.now, mean_power, v.step / capacity, sensed.excitation),
        "T_cc_in_estimate": v.T_cc_in,
    }


def tuning_bounds(v: Values) -> TuningBounds:
    """The least bandwidth keeps the feedback strong enough to do without the forecast."""
    all_lags, fastest = predictor.all_lags(v, v.step), disturbance.BANDWIDTH_SHARE / v.step
    return {
        "decay_rate": (0.4 / all_lags, min(4.0 / all_lags, _ERROR_SHARE / v.step)),
        "bandwidth": (min(0.6 / all_lags, 0.5 * fastest), min(2.0 / all_lags, fastest)),
        "damping": (0.0, min(predictor.heater_lag(v) / v.step, 4.0)),
        "load_bandwidth": (0.3 * v.load_bandwidth, 3.0 * v.load_bandwidth),
        "C_fast": (0.4 * v.C_fast, 2.5 * v.C_fast),
        "front_share": (0.0, 3.0),
        "surge_share": (0.3, 2.0),
    }


def _gains(fluid: Fluid) -> tuple[Variable, ...]:
    return (
        sensing.capacity_gain(fluid),
        gain("decay_rate", "1/s", sensing.rate(2.0, 0.3), (1e-6, 1e4), "Rate at which the error decays"),
        sensing.bandwidth_gain(0.8),
        gain("damping", "1", 0.8, (0.0, 20.0), "Feedback gain on the CC's net heat flow"),
        gain("lead", "1", 0.2, (0.0, 3.0), "Fraction of the heater's time constant that the feedforward compensates"),
        gain("front_share", "1", 1.5, (0.0, 10.0), "Weight with which the moving condensation front lowers C_fast"),
        *sensing.MODEL_GAINS,
        *sensing.BANDWIDTHS,
        sensing.INLET_LAG,
        sensing.ALERTNESS,
    )


def component(fluid: Fluid, settings: Mapping[str, float], sensors: tuple[str, ...], for_lags: bool) -> Component:
    own = (
        *sensing.loop_model(feedforward.KNOWN, fluid, settings),
        *_gains(fluid),
        *_MEMORY,
        *sensing.variables(sensors, fluid),
    )
    return heater.built_in(
        "Observer-based controller for real sensors and heaters",
        ("T_set", "T_cc"),
        own,
        fluid,
        sensing.for_the_plant(settings, sensors, for_lags),
        (heater.rate_cap("decay_rate", _ERROR_SHARE), heater.rate_cap("bandwidth", disturbance.BANDWIDTH_SHARE)),
        *heater.knowing_the_longest_step(partial(start, fluid, sensors), partial(update, fluid, sensors)),
        prepare=lambda p: feedforward.prepare(fluid, p),
        tuning_bounds=tuning_bounds,
    )
