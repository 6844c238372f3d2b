"""observer-sensors: the observer for real sensors and heaters, which `observer` chooses with --hardware.

It tracks the load and the sink with the sensors that are there, forecasts the heat that they will bring to the CC, and
meets it ahead of the heater's lateness and lag. A filter on T_cc makes up for what that misses. A sensor that fails
only freezes its part of the forecast, which leaves the feedback.
"""

from collections.abc import Mapping
from functools import partial

from ....core.component import Component, TuningBounds, Values, Variable
from ....core.ops import Num, clip, exp, maximum, minimum
from ....model import detailed
from ....model.detailed import evaporator
from ....model.fixed_flow import capacity_parameter
from ....model.fluid import Fluid
from ....model.parameters import ASSUMED, DERIVED, OPERATING_POINT, loop_parameters, parameter, start_parameters
from ...parts import heater
from . import anticipation, guard, kalman, lateness, learning, tracking
from .anticipation import lagged
from .guard import Reading
from .lagged import heater_lag
from .learning import Estimate
from .outlook import Outlook, outlook

_NEAR = 1.0  # K
_ERROR_SHARE = 0.5  # the most of the error that one step removes
_AMBIENT_LAG = 100.0  # s
# The plants without lags, in the detailed plant's terms
_LUMPED = {"tau_load": 1e-3, "tau_heater": 1e-3, "G_wall": 1e5, "surface_share": 0.99, "G_surface": 1e5, "k_plate": 1e6}
_WITHOUT_A_SOURCE = {"C_source": 0.1, "C_wall": 0.0, "tau_sensor": 1e-3, "G_cc_amb": 0.0}
_MEMORY = (
    *anticipation.MEMORY[1:],
    heater.memory("eta_estimate", "m", "eta expected at the next sample"),
    heater.memory("T_cc_in_estimate", "K", "The inlet's temperature, smoothed"),
    heater.memory("T_amb_estimate", "K", "The ambient's temperature, smoothed"),
    heater.memory("Q_heater_estimate", "W", "The heater's power behind its lag"),
    *lateness.MEMORY,
    *learning.MEMORY,
)

Readings = Mapping[str, Reading]


def _memory_of(readings: Readings) -> dict[str, Num]:
    return {name: value for reading in readings.values() for name, value in reading.memory.items()}


def _evaporator(v: Values, readings: Readings, load: Num) -> Num:
    if "T_evap" in readings:
        return readings["T_evap"].value
    return v.T_cc + evaporator.superheat(v, load, evaporator.resistance(v, load, 1.0))


def _slowness(p: Values, period: Num) -> Num:
    """All lags between the law's output and its reading, in s."""
    return heater_lag(p) + p.tau_sensor + p.dead_time + (1.0 + p.delay_steps) * period


def _model_temperature(v: Values, T_cc: Num) -> Num:
    """The set point while the loop is near it, which keeps the sensor's noise out of the front."""
    return clip(v.T_set, T_cc - _NEAR, T_cc + _NEAR)


def start(fluid: Fluid, sensors: tuple[str, ...], c: Values, v: Values) -> dict[str, Num]:
    first = {"Q_evap": v.Q_evap_usual, "T_sink": v.T_cond_out_ref, "T_cc_in": v.T_cc_in_ref, "T_amb": v.T_amb_usual}
    readings = {name: guard.first(v, name, fluid, first[name]) for name in first if name in sensors}
    first |= {name: reading.value for name, reading in readings.items()}
    load = first["Q_evap"]
    if "T_evap" in sensors:
        readings["T_evap"] = guard.first(v, "T_evap", fluid, _evaporator(v, {}, load))
    T_evap = _evaporator(v, readings, load)
    T_source = T_evap + v.R_source * load
    if "T_source" in sensors:
        readings["T_source"] = guard.first(v, "T_source", fluid, T_source)
        T_source = readings["T_source"].value
        load = (T_source - T_evap) / v.R_source

    known = Values(**vars(v) | first | {"Q_evap": maximum(load, 0.0), "T_cc": _model_temperature(v, v.T_cc)})
    model = anticipation.at_rest(c, known)
    del model["Q_load_estimate"]
    heat = anticipation.steady_heat(c, known, known.Q_evap, known.T_cc)
    needed = heater.start_power(v, -heat)
    power = clip(needed, v.Q_cc_min, v.Q_cc_max)
    return {
        **_memory_of(readings),
        **tracking.start(readings, T_source, load, first["T_sink"]),
        **learning.start(v, heat, -needed - heat),
        **model,
        **{"T_cc_in_estimate": first["T_cc_in"], "T_amb_estimate": first["T_amb"], "Q_heater_estimate": power},
        **{stage.name: power for stage in lateness.MEMORY},
    }


def _smoothed(v: Values, readings: Readings, T_sink: Num) -> dict[str, Num]:
    """Without a sensor, the inlet slowly follows the sink."""
    T_amb = readings["T_amb"].value if "T_amb" in readings else v.T_amb_estimate
    T_cc_in, lag = T_sink + v.T_cc_in_ref - v.T_cond_out_ref, _AMBIENT_LAG
    if "T_cc_in" in readings:
        T_cc_in, lag = readings["T_cc_in"].value, v.inlet_lag
    return {
        "T_cc_in": lagged(v.T_cc_in_estimate, T_cc_in, lag, v.step)[1],
        "T_amb": lagged(v.T_amb_estimate, T_amb, _AMBIENT_LAG, v.step)[1],
    }


def _demand(v: Values, estimate: Estimate, ahead: Outlook, capacity: Num, late: Num) -> Num:
    # Where the CC and the heater will be when this output starts to act
    lag, power = heater_lag(v), v.Q_heater_estimate
    energy = v.Q_net * v.tau_sensor + late * estimate.expected(ahead.pending)
    for asked, span in lateness.waiting(v, late):
        after = asked + (power - asked) * exp(-span / lag)
        energy += span * asked + lag * (power - after)
        power = after
    error = v.T_set + (late - v.step) * v.T_set_ramp - (estimate.T_cc + energy / capacity)

    needed = capacity * v.T_set_ramp - estimate.expected(ahead.soon)
    rise = estimate.expected(ahead.later) - estimate.expected(ahead.soon)
    damping = minimum(v.damping, lag / v.step)  # a long step sees the lag settle, so more would overshoot
    feedback = minimum(v.decay_rate, _ERROR_SHARE / v.step) * capacity * error + damping * (needed - power + 0.5 * rise)
    return needed - v.lead * rise * lag / v.step + feedback


def update(fluid: Fluid, sensors: tuple[str, ...], c: Values, v: Values) -> dict[str, Num]:
    readings = {name: guard.checked(v, name, fluid) for name in sensors}
    estimate = Estimate.of(v, _slowness(v, v.step))
    load, correction = tracking.load(v, readings, _evaporator(v, readings, v.Q_boil_estimate))
    sink = tracking.sink(v, readings)
    smoothed = _smoothed(v, readings, sink.level)
    T_model = _model_temperature(v, estimate.T_cc)
    v = Values(**vars(v) | smoothed | {"T_model": T_model, "T_sink": sink.level})

    late = maximum(v.dead_time + v.delay_steps * v.step, 0.01 * v.step)
    ahead = outlook(c, v, load, sink, correction, late)
    capacity = anticipation.fast_capacity(c, v, T_model)
    output = heater.limited(v, _demand(v, estimate, ahead, capacity, late))

    passed = lateness.passed(v, late, output["Q_cc"])
    mean_power, power = lagged(v.Q_heater_estimate, passed.power, heater_lag(v), v.step)
    stirred = maximum(load.stirred, sink.stirred)
    return {
        **output,
        **_memory_of(readings) | load.memory | sink.memory | ahead.memory | passed.memory,
        **estimate.advanced(ahead.now, mean_power, v.step / capacity, stirred * stirred),
        **{f"{name}_estimate": value for name, value in smoothed.items()},
        "Q_heater_estimate": power,
    }


def tuning_bounds(v: Values) -> TuningBounds:
    """The least bandwidth keeps the feedback strong enough to do without the forecast."""
    slowness, fastest = _slowness(v, v.step), kalman.BANDWIDTH_SHARE / v.step
    return {
        "decay_rate": (0.4 / slowness, min(4.0 / slowness, _ERROR_SHARE / v.step)),
        "bandwidth": (min(0.6 / slowness, 0.5 * fastest), min(2.0 / slowness, fastest)),
        "damping": (0.0, min(heater_lag(v) / v.step, 4.0)),
        "load_bandwidth": (0.3 * v.load_bandwidth, 3.0 * v.load_bandwidth),
        "C_fast": (0.4 * v.C_fast, 2.5 * v.C_fast),
        "front_share": (0.0, 3.0),
        "surge_share": (0.3, 2.0),
    }


def _gain(name: str, unit: str, start: object, bounds: tuple[float, float], description: str) -> Variable:
    return heater.tunable(name, unit, start, bounds, DERIVED if callable(start) else ASSUMED, description)


def _of_the_loop(fluid: Fluid, plant: Mapping[str, Variable]) -> tuple[Variable, ...]:
    return (
        *loop_parameters(fluid),
        start_parameters(fluid)[1],
        capacity_parameter(fluid),
        *(plant[name] for name in (*anticipation.KNOWN, *anticipation.KNOWN_LEAKS)),
        heater.OPTIONAL_START_POWER,
        parameter("Q_evap_usual", "W", OPERATING_POINT.Q_evap, (0.0, 1e5), ASSUMED, "The load, if no sensor tells"),
        parameter("T_amb_usual", "K", OPERATING_POINT.T_amb, (1.0, 1e3), ASSUMED, "The ambient, if no sensor tells"),
        _gain("dead_time", "s", 0.0, (0.0, 1e4), "By how much the heater and the reading of T_cc are late"),
        _gain("delay_steps", "1", 0.0, (0.0, 1.0), "1 where the heater acts one step later still"),
        _gain("heater_doubt", "1", 0.0, (0.0, 1.0), "Share by which the heater's power may be off"),
        _gain("sensor_noise", "K", 0.005, (1e-6, 1e3), "Standard deviation of the T_cc reading"),
    )


def _gains(fluid: Fluid, period: float) -> tuple[Variable, ...]:
    def rate(times: float, share: float) -> object:
        return lambda p: min(times / _slowness(p, period), share / period)

    def capacity(p: Values) -> float:
        return anticipation.capacity(fluid, p, p.C_cc)

    def of_the_source(p: Values) -> float:
        return min(1.0 / (p.R_source * p.C_source), 0.2)

    return (
        _gain("C_fast", "J/K", capacity, (1e-3, 1e7), "Heat capacity that the heater meets within seconds"),
        _gain("decay_rate", "1/s", rate(2.0, 0.3), (1e-6, 1e4), "Rate at which the error decays"),
        _gain("bandwidth", "1/s", rate(0.8, 0.15), (1e-6, 1e3), "Bandwidth of the filter on T_cc at rest"),
        _gain("damping", "1", 0.8, (0.0, 20.0), "Share of the CC's net heat that is fed back"),
        _gain("lead", "1", 0.2, (0.0, 3.0), "Share of the heater's lag that the feedforward makes up for"),
        _gain("front_share", "1", 1.5, (0.0, 10.0), "Weight of the front's answer to T_cc in C_fast"),
        _gain("surge_share", "1", 1.0, (0.0, 10.0), "Share of the outlook's heat from surges that is used"),
        _gain("model_doubt", "1", 0.12, (0.0, 10.0), "Share of a change in the model's heat that may be wrong"),
        _gain("load_bandwidth", "1/s", of_the_source, (1e-12, 1e3), "Bandwidth of the load's filter at rest"),
        _gain("sink_bandwidth", "1/s", 0.05, (1e-5, 1e3), "Bandwidth of the sink's filter at rest"),
        _gain("inlet_lag", "s", 4.0, (1e-3, 1e4), "Lag of the filter on T_cc_in"),
        _gain("alertness", "1", 1.0, (0.0, 100.0), "How much a lasting surprise quickens those two filters"),
    )


def _of_a_sensor(name: str, fluid: Fluid) -> list[Variable]:
    unit = "W" if name == "Q_evap" else "K"
    own = [_gain(f"{name}_noise", unit, 0.005, (1e-6, 1e5), f"Standard deviation of the {name} reading")]
    if name == "Q_evap":
        own += [
            _gain("Q_evap_noise_share", "1", 0.0, (0.0, 1.0), "More of it, as a share of the load"),
            _gain("Q_evap_late", "s", 0.0, (0.0, 1e4), "By how much that reading is late"),
        ]
    return [*guard.variables(name, fluid), *own]


def component(fluid: Fluid, settings: Mapping[str, float], sensors: tuple[str, ...], for_lags: bool) -> Component:
    known = (*anticipation.KNOWN, *anticipation.KNOWN_LEAKS, *anticipation.KNOWN_LAST)
    plant = detailed.component(fluid, {name: settings[name] for name in known if name in settings}).by_name
    if not for_lags:
        settings = {**({} if "T_source" in sensors else _WITHOUT_A_SOURCE), **settings, **_LUMPED}
    added = (
        *_MEMORY,
        *(variable for name in sensors for variable in _of_a_sensor(name, fluid)),
        *tracking.variables(sensors),
        *(plant[name] for name in anticipation.KNOWN_LAST),
    )
    return heater.controller(
        "Observer-based controller for real sensors and heaters",
        ("T_set", "T_cc"),
        (*_of_the_loop(fluid, plant), *_gains(fluid, settings.get(heater.SAMPLE_TIME.name, heater.NOMINAL_STEP))),
        fluid,
        settings,
        (heater.rate_cap("decay_rate", _ERROR_SHARE), heater.rate_cap("bandwidth", kalman.BANDWIDTH_SHARE)),
        prepare=lambda p: anticipation.prepare(fluid, p),
        tuning_bounds=tuning_bounds,
        **heater.built_in(partial(start, fluid, sensors), partial(update, fluid, sensors), added),
    )
