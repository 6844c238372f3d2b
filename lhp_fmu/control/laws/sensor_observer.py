"""The observer in the form for real sensors and heaters, which it takes with --hardware.

It tracks the load and the sink with the sensors that are there, forecasts the heat that they will bring to the CC, and
meets it ahead of the heater's lateness and lag. A Kalman filter on T_cc estimates the heat that this misses, and learns
by which shares the forecast is wrong. That takes up offsets, the heater's gain and wrong parameters. A sensor that
fails only freezes its part of the forecast, which leaves the feedback.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from ...core.component import Component, TuningBounds, Values, Variable
from ...core.ops import Num, clip, exp, maximum, minimum
from ...model import detailed
from ...model.detailed import evaporator
from ...model.fixed_flow import capacity_parameter
from ...model.fluid import Fluid
from ...model.parameters import ASSUMED, DERIVED, OPERATING_POINT, loop_parameters, parameter, start_parameters
from ..parts import anticipation, belief, guard, heater, kalman, lateness, tracking
from ..parts.anticipation import lagged
from ..parts.belief import Belief
from ..parts.guard import Reading
from ..parts.tracking import Track
from .lag_observer import heater_lag

OPTIONAL = ("Q_evap", "T_sink", "T_amb", "T_cc_in", "T_evap", "T_source")
_NEAR = 1.0  # K
_QUICKEST = 1.5  # times the drift at the capped bandwidth
_AMBIENT_LAG = 100.0  # s
_INLET_RESOLVED = 0.005  # K; the inlet's reading is smoothed until its noise is about this
_SHARE_DOUBT = 0.3  # of the forecast, before anything is learned
_SHARE_MEMORY = 3000.0  # s, in which that doubt comes back
_SHARES = (-0.7, 1.0)  # the bounds of what is learned
# The plants without lags, in the detailed plant's terms
_LUMPED = {"tau_load": 1e-3, "tau_heater": 1e-3, "G_wall": 1e5, "surface_share": 0.99, "G_surface": 1e5, "k_plate": 1e6}
_WITHOUT_A_SOURCE = {"C_source": 0.1, "C_wall": 0.0, "tau_sensor": 1e-3, "G_cc_amb": 0.0}

_STATES = (
    heater.memory("T_estimate", "K", "The reading of T_cc expected at the next sample"),
    heater.memory("Q_missed", "W", "Estimate of the heat that the model misses"),
    heater.memory("steady_error", "1", "Share of the forecast's steady heat that is missed"),
    heater.memory("surge_error", "1", "Share of its heat from surges that is missed"),
)
_MEMORY = (
    *anticipation.MEMORY[1:],
    heater.memory("eta_estimate", "m", "eta expected at the next sample"),
    heater.memory("T_cc_in_estimate", "K", "The inlet's temperature, smoothed"),
    heater.memory("T_amb_estimate", "K", "The ambient's temperature, smoothed"),
    heater.memory("Q_steady", "W", "The forecast's steady heat in the last step"),
    heater.memory("Q_surge", "W", "Its heat from surges in the last step"),
    heater.memory("Q_heater_estimate", "W", "The heater's power behind its lag"),
    heater.memory("Q_net", "W", "The net heat into the CC behind the sensor's lag"),
    *lateness.MEMORY,
)


@dataclass(frozen=True)
class Heat:
    """Into the CC's surface, as a mean over some time."""

    steady: Num
    surge: Num


def _late(v: Values) -> Num:
    """A late reading acts on the loop as a late heater does."""
    return v.heater_late + v.sensor_late + v.delay_steps * v.step


def _evaporator(v: Values, readings: Mapping[str, Reading], load: Num) -> Num:
    if "T_evap" not in readings:
        return v.T_cc + evaporator.superheat(v, load, evaporator.resistance(v, load, 1.0))
    return readings["T_evap"].value


def _heat(
    c: Values, v: Values, state: dict[str, Num], tracks: tuple[Track, Track], start: Num, span: Num
) -> tuple[Heat, dict[str, Num]]:
    """Over `span` seconds from `start` seconds ahead, and the model's state after them."""
    load, sink = tracks
    power = maximum(load.level + (start + 0.5 * span) * load.slope, 0.0)
    T_sink, T_cc = sink.level + (start + 0.5 * span) * sink.slope, v.T_model + start * v.T_set_ramp
    timed = Values(**vars(v) | {"step": span})
    heat, after = anticipation.advanced(c, timed, state | {"Q_load_estimate": power}, power, T_sink, T_cc)
    steady = anticipation.steady_heat(c, v, 0.5 * (state["Q_boil_estimate"] + after["Q_boil_estimate"]), T_cc)
    del after["Q_load_estimate"]
    return Heat(steady, heat - steady), after


def start(fluid: Fluid, sensors: tuple[str, ...], c: Values, v: Values) -> dict[str, Num]:
    usual = {"Q_evap": v.Q_evap_usual, "T_sink": v.T_cond_out_ref, "T_cc_in": v.T_cc_in_ref, "T_amb": v.T_amb_usual}
    readings = {name: guard.first(v, name, fluid, usual[name]) for name in usual if name in sensors}
    usual |= {name: reading.value for name, reading in readings.items()}
    load = usual["Q_evap"]
    if "T_evap" in sensors:
        readings["T_evap"] = guard.first(v, "T_evap", fluid, _evaporator(v, {}, load))
    T_evap = _evaporator(v, readings, load)
    T_source = T_evap + v.R_source * load
    if "T_source" in sensors:
        readings["T_source"] = guard.first(v, "T_source", fluid, T_source)
        T_source = readings["T_source"].value
        load = (T_source - T_evap) / v.R_source
    known = Values(**vars(v) | usual | {"Q_evap": maximum(load, 0.0)})
    model = anticipation.at_rest(c, known)
    del model["Q_load_estimate"]
    heat = anticipation.steady_heat(c, known, known.Q_evap, v.T_cc)
    power = clip(-heat, v.Q_cc_min, v.Q_cc_max)
    guesses = (v.T_cc, v.sensor_noise), (0.0, (0.05 + v.heater_doubt) * (v.Q_cc_max - v.Q_cc_min) / 2.0)
    guesses += ((0.0, v.learning * _SHARE_DOUBT),) * 2
    return {
        **{name: value for reading in readings.values() for name, value in reading.memory.items()},
        **tracking.start(v, readings, T_source, load, usual["T_sink"]),
        **Belief.at_first({state.name: guess for state, guess in zip(_STATES, guesses, strict=True)}).memory,
        **model,
        **{"T_cc_in_estimate": usual["T_cc_in"], "T_amb_estimate": usual["T_amb"], "Q_steady": heat, "Q_surge": 0.0},
        **{"Q_heater_estimate": power, "Q_net": 0.0, **{stage.name: power for stage in lateness.MEMORY}},
    }


def _smoothed(v: Values, readings: Mapping[str, Reading], sink: Track) -> dict[str, Num]:
    """Without a sensor, the inlet follows the sink."""
    T_amb = readings["T_amb"].value if "T_amb" in readings else v.T_amb_estimate
    T_cc_in, lag = sink.level + v.T_cc_in_ref - v.T_cond_out_ref, _AMBIENT_LAG
    if "T_cc_in" in readings:
        T_cc_in, lag = readings["T_cc_in"].value, v.inlet_lag
    return {
        "T_cc_in_estimate": lagged(v.T_cc_in_estimate, T_cc_in, lag, v.step)[1],
        "T_amb_estimate": lagged(v.T_amb_estimate, T_amb, _AMBIENT_LAG, v.step)[1],
    }


def update(fluid: Fluid, sensors: tuple[str, ...], c: Values, v: Values) -> dict[str, Num]:
    readings = {name: guard.checked(v, name, fluid) for name in sensors}
    state = Belief.kept_in(v, *_STATES).corrected({"T_estimate": 1.0}, v.T_cc - v.T_estimate, v.sensor_noise)
    T_cc = state.mean["T_estimate"]
    load, correction = tracking.load(v, readings, _evaporator(v, readings, v.Q_boil_estimate))
    sink = tracking.sink(v, readings)
    smoothed = _smoothed(v, readings, sink)
    # The model runs at the set point while the loop is near it, which keeps the sensor's noise out of the front.
    known = {"T_model": clip(v.T_set, T_cc - _NEAR, T_cc + _NEAR), "T_sink": sink.level}
    v = Values(**vars(v) | known | {"T_cc_in": smoothed["T_cc_in_estimate"], "T_amb": smoothed["T_amb_estimate"]})
    capacity = v.C_fast / (1.0 - v.front_share * anticipation.front_capacity(c, v, v.T_model) / v.C_fast)

    model = {name: getattr(v, name) for name in anticipation.STATES[1:]}
    model["Q_boil_estimate"] = maximum(v.Q_boil_estimate + correction / v.R_source, 0.0)
    late, lag, tracks = maximum(_late(v), 0.01 * v.step), heater_lag(v), (load, sink)
    now, remembered = _heat(c, v, model, tracks, 0.0, v.step)
    pending, model = _heat(c, v, model, tracks, 0.0, late)
    soon, model = _heat(c, v, model, tracks, late, v.step)
    later, _ = _heat(c, v, model, tracks, late + v.step, v.step)

    steady_error, surge_error = (clip(state.mean[name], *_SHARES) for name in ("steady_error", "surge_error"))

    def missed(heat: Heat) -> Num:
        surge = (v.surge_share * (1.0 + surge_error) - 1.0) * (heat.surge - v.Q_surge)
        return state.mean["Q_missed"] + steady_error * (heat.steady - v.Q_steady) + surge

    def expected(heat: Heat) -> Num:
        return heat.steady + heat.surge + missed(heat)

    # Where the CC and the heater will be when this output starts to act
    power, energy = v.Q_heater_estimate, v.Q_net * v.tau_sensor + late * expected(pending)
    for asked, span in lateness.waiting(v, late):
        after = asked + (power - asked) * exp(-span / lag)
        power, energy = after, energy + span * asked + lag * (power - after)
    error = v.T_set + (late - v.step) * v.T_set_ramp - (T_cc + energy / capacity)
    needed, rise = capacity * v.T_set_ramp - expected(soon), expected(later) - expected(soon)
    # A long step sees the lag settle, so that feedback of the net heat would overshoot.
    damping = minimum(v.damping, lag / v.step)
    demand = needed - v.lead * rise * lag / v.step + damping * (needed - power + 0.5 * rise)
    output = heater.limited(v, demand + minimum(v.decay_rate, 0.5 / v.step) * capacity * error)

    passed, warming = lateness.passed(v, late, output["Q_cc"]), v.step / capacity
    mean_power, power = lagged(v.Q_heater_estimate, passed.power, lag, v.step)
    mean_net, net = lagged(v.Q_net, mean_power + expected(now), v.tau_sensor, v.step)
    # Only a change that stands out from the sensors' noise teaches anything.
    stirred = maximum(load.stirred, sink.stirred) ** 2
    lessons = {"steady_error": stirred * (now.steady - v.Q_steady), "surge_error": stirred * (now.surge - v.Q_surge)}
    state = state.advanced(
        {"Q_missed": missed(now), "steady_error": steady_error, "surge_error": surge_error},
        {"Q_missed": {"Q_missed": 1.0, **lessons}},
    )
    state = state.advanced(
        {"T_estimate": T_cc + warming * mean_net}, {"T_estimate": {"T_estimate": 1.0, "Q_missed": warming}}
    )
    doubted = kalman.drift(v, warming, v.bandwidth) + v.model_doubt * stirred * abs(rise)
    wander = minimum(doubted, _QUICKEST * kalman.drift(v, warming, 1.0 / v.step))
    state = state.doubted({"Q_missed": 1.0}, wander * wander)
    for name in lessons:
        room = (v.learning * _SHARE_DOUBT) ** 2 - state.variance({name: 1.0})
        state = state.doubted({name: 1.0}, maximum(room, 0.0) * minimum(v.step / _SHARE_MEMORY, 1.0))
    return {
        **output,
        **{
            name: value
            for part in (*readings.values(), load, sink, passed, state)
            for name, value in part.memory.items()
        },
        **remembered,
        **smoothed,
        **{"Q_steady": now.steady, "Q_surge": now.surge, "Q_heater_estimate": power, "Q_net": net},
    }


def tuning_bounds(v: Values) -> TuningBounds:
    return {
        "decay_rate": (0.02 / v.step, 0.5 / v.step),
        "bandwidth": (0.02 / v.step, kalman.BANDWIDTH_SHARE / v.step),
        "damping": (0.0, min(heater_lag(v) / v.step, 20.0)),
        "load_bandwidth": (0.2 * v.load_bandwidth, 3.0 * v.load_bandwidth),
        "C_fast": (0.5 * v.C_fast, 2.0 * v.C_fast),
        "front_share": (0.0, 4.0),
        "surge_share": (0.3, 2.0),
    }


def _own(fluid: Fluid, plant: Mapping[str, Variable]) -> tuple[Variable, ...]:
    def gain(name: str, unit: str, start: object, bounds: tuple[float, float], description: str) -> Variable:
        return heater.tunable(name, unit, start, bounds, DERIVED if callable(start) else ASSUMED, description)

    def slowness(p: Values) -> float:
        return heater_lag(p) + p.tau_sensor + p.heater_late + p.sensor_late + 1.0

    return (
        *loop_parameters(fluid),
        start_parameters(fluid)[1],
        capacity_parameter(fluid),
        *(plant[name] for name in (*anticipation.KNOWN, *anticipation.KNOWN_LEAKS)),
        parameter("Q_evap_usual", "W", OPERATING_POINT.Q_evap, (0.0, 1e5), ASSUMED, "The load, if no sensor tells"),
        parameter("T_amb_usual", "K", OPERATING_POINT.T_amb, (1.0, 1e3), ASSUMED, "The ambient, if no sensor tells"),
        gain("heater_late", "s", 0.0, (0.0, 1e4), "By how much the heater acts late"),
        gain("delay_steps", "1", 0.0, (0.0, 1.0), "1 where it acts one step later still"),
        gain("heater_doubt", "1", 0.0, (0.0, 1.0), "Share by which the heater's power may be off"),
        gain("sensor_late", "s", 0.0, (0.0, 1e4), "By how much the reading of T_cc is late"),
        gain("sensor_noise", "K", 0.005, (1e-6, 1e3), "Standard deviation of the T_cc reading"),
        gain(
            "C_fast",
            "J/K",
            lambda p: anticipation.capacity(fluid, p, p.C_cc),
            (1e-3, 1e7),
            "Heat capacity that the heater meets within seconds",
        ),
        gain("decay_rate", "1/s", lambda p: 1.0 / slowness(p), (1e-6, 1e4), "Rate at which the error decays"),
        gain("bandwidth", "1/s", lambda p: 0.5 / slowness(p), (1e-4, 1e3), "Bandwidth of the filter on T_cc"),
        gain("damping", "1", 0.5, (0.0, 20.0), "Share of the CC's net heat that is fed back"),
        gain("lead", "1", 0.5, (0.0, 3.0), "Share of the heater's lag that the feedforward makes up for"),
        gain("front_share", "1", 1.5, (0.0, 10.0), "Weight of the front's answer to T_cc in C_fast"),
        gain("surge_share", "1", 1.0, (0.0, 10.0), "Share of the forecast's heat from surges that is used"),
        gain("model_doubt", "1", 0.1, (0.0, 10.0), "Share of a change in the forecast that may be wrong"),
        gain("learning", "1", 1.0, (0.0, 3.0), "How readily the law corrects its forecast; 0 is never"),
        gain(
            "load_bandwidth",
            "1/s",
            lambda p: min(1.5 / (p.R_source * p.C_source), 0.2),
            (1e-5, 1e3),
            "Bandwidth of the load's filter at rest",
        ),
        gain("sink_bandwidth", "1/s", 0.1, (1e-5, 1e3), "Bandwidth of the sink's filter at rest"),
        gain("inlet_lag", "s", 2.0, (1e-3, 1e4), "Lag of the filter on T_cc_in"),
        gain("alertness", "1", 1.0, (0.0, 100.0), "How much a lasting surprise quickens those two filters"),
    )


def _of_a_sensor(name: str, fluid: Fluid) -> list[Variable]:
    unit = "W" if name == "Q_evap" else "K"
    own = [
        heater.tunable(f"{name}_noise", unit, 0.005, (1e-6, 1e5), ASSUMED, f"Standard deviation of {name}'s reading")
    ]
    if name == "Q_evap":
        own += [
            heater.tunable("Q_evap_noise_share", "1", 0.0, (0.0, 1.0), ASSUMED, "More of it, as a share of the load"),
            heater.tunable("Q_evap_late", "s", 0.0, (0.0, 1e4), ASSUMED, "By how much that reading is late"),
        ]
    return [*guard.variables(name, fluid), *own]


def component(fluid: Fluid, settings: Mapping[str, float], sensors: tuple[str, ...], for_lags: bool) -> Component:
    known = (*anticipation.KNOWN, *anticipation.KNOWN_LEAKS)
    plant = detailed.component(fluid, {name: settings[name] for name in known if name in settings}).by_name
    if not for_lags:
        settings = {**_LUMPED, **({} if "T_source" in sensors else _WITHOUT_A_SOURCE), **settings}
    added = (
        *(variable for name in sensors for variable in _of_a_sensor(name, fluid)),
        *belief.variables(*_STATES),
        *_MEMORY,
        *tracking.variables(sensors),
    )
    return heater.controller(
        "Observer-based controller for real sensors and heaters",
        ("T_set", "T_cc"),
        _own(fluid, plant),
        fluid,
        settings,
        (heater.rate_cap("bandwidth", kalman.BANDWIDTH_SHARE),),
        prepare=lambda p: anticipation.prepare(fluid, p),
        tuning_bounds=tuning_bounds,
        **heater.built_in(partial(start, fluid, sensors), partial(update, fluid, sensors), added),
    )
