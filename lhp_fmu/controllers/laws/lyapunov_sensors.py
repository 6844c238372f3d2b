"""lyapunov-sensors: the paper's control law on estimated states. The estimator is ours, and not in the paper.

    Q_cc = law(T_cc, eta, V_cc_l, mdot_l, Q_evap, T_sink, T_amb) - Q_missed

- Kalman filters track the load, from T_source - T_evap or its own signal, and the sink.
- eta, mdot_l and V_cc_l follow from those by the paper's condenser, whose own transient is much faster than a sample.
- All states are predicted for the time at which the output acts, behind the heater's dead time and lag.
- Q_missed is the heat that the paper's model misses. The sensor at the CC's inlet shows part of it. A Kalman filter on
  T_cc estimates the rest, which is the integral action.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from ...core.component import Component, TuningBounds, Values
from ...core.ops import Num, clip, maximum, minimum
from ...plants import paper, subsystems
from ...plants.fluid import Fluid
from ..estimation import disturbance, predictor, sensing
from ..estimation.disturbance import Estimate, Heat
from ..estimation.sensing import Sensed, gain
from ..parts import forecast, heater
from ..parts.filters import followed, lagged, shortness
from . import lyapunov

_ERROR_SHARE = 0.5  # the most of the error that one step removes
_NO_FLOW = 1e-9  # W; the paper's condenser needs some vapor
# The detailed plant's parameters of these names
_KNOWN = (
    *("C_source", "R_source", "tau_load", "dT_onset", "R_evap", "Q_recede"),
    *("C_wall", "G_wall", "tau_heater", "tau_sensor", "surface_share", "G_surface"),
)
_MEMORY = (
    heater.memory("Q_boil_estimate", "W", "The heat that the source passes on"),
    heater.memory("eta_estimate", "m", "eta expected at the next sample"),
    heater.memory("eta_reference", "m", "eta at the start, when the CC holds V_cc_l_start"),
    *sensing.MEMORY,
)


@dataclass(frozen=True)
class Stretch:
    """The paper's model over some time."""

    states: Values  # their means, as the law reads them
    heat: Heat
    Q_boil: Num  # at the end
    eta: Num  # at the end


def _steady(c: Values, v: Values, Q_boil: Num, T_sink: Num) -> Values:
    """The law's inputs in steady state, at v.T_cc."""
    inputs = Values(T_cc=v.T_cc, Q_evap=maximum(Q_boil, _NO_FLOW), T_sink=T_sink, T_amb=v.T_amb)
    _, mdot_v, eta, _ = forecast.settled(c, inputs, v.T_cc)
    pushed_out = (eta - v.eta_reference) * c.vapor_per_length / c.displacement  # kg of liquid
    V_cc_l = clip(v.V_cc_l_start + pushed_out / c.rho_l, 0.0, v.V_cc)
    return Values(**vars(inputs), eta=eta, mdot_l=mdot_v, V_cc_l=V_cc_l)


def _at_the_inlet(c: Values, v: Values, states: Values) -> Num:
    """The heat that the law misses since its liquid line has no heat capacity, as the inlet's sensor shows it."""
    if not hasattr(v, "T_cc_in"):
        return 0.0
    modelled = subsystems.returning_liquid(c, states.eta, states.mdot_l, states.T_cc, states.T_sink, states.T_amb)[1]
    return subsystems.carried_heat(states.mdot_l, c.cp_in, v.T_cc_in, modelled)


def _heat(c: Values, v: Values, states: Values) -> Num:
    return _at_the_inlet(c, v, states) - lyapunov.power_for(c, states, 0.0)


def _stretch(c: Values, v: Values, sensed: Sensed, before: tuple[Num, Num], start: Num, span: Num) -> Stretch:
    """`before` holds Q_boil and eta at `start`, which counts from now."""
    middle = start + 0.5 * span
    load, T_sink = (track.level + middle * track.slope for track in (sensed.load, sensed.sink))
    mean_boil, Q_boil = lagged(before[0], maximum(load, 0.0), v.R_source * v.C_source, span)
    steady, eta = _steady(c, v, mean_boil, T_sink), _steady(c, v, Q_boil, T_sink).eta
    eta = before[1] + v.pace * (eta - before[1])
    surge = (eta - before[1]) / span * c.vapor_per_length / c.displacement  # a growing front pushes liquid ahead
    states = Values(**vars(steady) | {"mdot_l": steady.mdot_l + surge})
    steady_heat = _heat(c, v, steady)
    return Stretch(states, Heat(steady_heat, _heat(c, v, states) - steady_heat), Q_boil, eta)


def start(fluid: Fluid, sensors: tuple[str, ...], c: Values, v: Values) -> dict[str, Num]:
    known, memory = sensing.at_start(fluid, sensors, v)
    states = _steady(c, Values(**vars(known) | {"eta_reference": 0.0}), known.Q_evap, known.T_sink)
    heat = _heat(c, known if "T_cc_in" in sensors else v, states)
    needed = heater.start_power(v, -heat)
    return {
        **memory,
        **disturbance.start(v, heat, -needed - heat),
        **predictor.first_memory(clip(needed, v.Q_cc_min, v.Q_cc_max)),
        **{"Q_boil_estimate": known.Q_evap, "T_amb_estimate": known.T_amb, "T_cc_in_estimate": known.T_cc_in},
        **{"eta_estimate": states.eta, "eta_reference": states.eta},
    }


def update(fluid: Fluid, sensors: tuple[str, ...], c: Values, v: Values) -> dict[str, Num]:
    sensed, estimate = Sensed.of(fluid, sensors, v), Estimate.of(v, predictor.all_lags(v, v.longest_step))
    model = Values(**vars(v) | {"T_cc": sensing.model_temperature(v, estimate.T_cc), "T_amb": sensed.T_amb})
    inlet = v.T_cc_in_estimate
    if "T_cc_in" in sensors:
        model.T_cc_in = inlet = followed(inlet, sensed.readings["T_cc_in"].value, v.inlet_lag, v.step)
    delay, lag, present = predictor.dead_time(v), predictor.heater_lag(v), (sensed.Q_boil, v.eta_estimate)
    now = _stretch(c, model, sensed, present, 0.0, v.step)
    pending = _stretch(c, model, sensed, present, 0.0, delay)
    acting = _stretch(c, model, sensed, (pending.Q_boil, pending.eta), delay, v.longest_step + v.lead * lag)

    ahead = predictor.predicted(v, estimate, pending.heat, v.C_fast)
    expected = estimate.expected(acting.heat)
    # The heat that is still on its way through the heater's lag counts as arrived.
    T_cc = ahead.T_cc + v.damping * lag * (ahead.power + expected - v.C_fast * v.T_set_ramp) / v.C_fast
    T_set = v.T_set + (delay - v.step) * v.T_set_ramp
    rate = minimum(v.decay_rate, _ERROR_SHARE / v.step)
    # Q_missed holds how the heat changes with T_cc. At a long step, counting that twice would outweigh the feedback.
    T_heat = T_cc + (1.0 - shortness(v.longest_step)) * (model.T_cc - T_cc)
    states = Values(**vars(acting.states) | {"T_cc": T_heat})
    by_the_law = lyapunov.power_for(c, states, rate * (T_set - T_cc) + v.T_set_ramp)
    Q_missed = expected + lyapunov.power_for(c, acting.states, 0.0)
    output = heater.limited(v, by_the_law - Q_missed)

    mean_power, of_the_heater = predictor.after_the_step(v, output["Q_cc"])
    return {
        **output,
        **sensed.memory | of_the_heater,
        **estimate.advanced(now.heat, mean_power, v.step / v.C_fast, sensed.excitation),
        **{"Q_boil_estimate": now.Q_boil, "eta_estimate": now.eta, "eta_reference": v.eta_reference},
        "T_cc_in_estimate": inlet,
    }


def _decay_rate(p: Values, times: float) -> Num:
    """At which the loop's crossover is `times` over all lags. The law multiplies by its own capacity, about C_cc."""
    return heater.at_most(times * p.C_fast / p.C_cc / predictor.all_lags(p, p.step), _ERROR_SHARE, p.step)


def tuning_bounds(v: Values) -> TuningBounds:
    lags, fastest = predictor.all_lags(v, v.step), disturbance.BANDWIDTH_SHARE / v.step
    return {
        "decay_rate": (0.1 * _decay_rate(v, 2.5), _decay_rate(v, 2.5)),
        "bandwidth": (min(0.15 / lags, 0.5 * fastest), min(1.5 / lags, fastest)),
        "damping": (0.0, 2.0),
        "load_bandwidth": (0.3 * v.load_bandwidth, 3.0 * v.load_bandwidth),
        "C_fast": (0.4 * v.C_fast, 2.5 * v.C_fast),
        "surge_share": (0.1, 2.0),
    }


def component(fluid: Fluid, settings: Mapping[str, float], sensors: tuple[str, ...], for_lags: bool) -> Component:
    own = (
        *sensing.loop_model(_KNOWN, fluid, settings),
        sensing.capacity_gain(fluid),
        gain(
            "decay_rate",
            "1/s",
            lambda p: _decay_rate(p, 0.8),
            (1e-6, 1e4),
            "Rate at which the error decays: the paper's lambda",
        ),
        sensing.bandwidth_gain(0.35),
        gain(
            "damping",
            "1",
            1.0,
            (0.0, 20.0),
            "Fraction of the heat stored in the heater's lag that the predicted T_cc includes",
        ),
        gain(
            "lead",
            "1",
            1.0,
            (0.0, 10.0),
            "Fraction of the heater's time constant over which the other states are predicted",
        ),
        *sensing.MODEL_GAINS,
        *sensing.BANDWIDTHS,
        sensing.INLET_LAG,
        sensing.ALERTNESS,
        *_MEMORY,
        *sensing.variables(sensors, fluid),
    )
    return heater.built_in(
        "The Lyapunov controller of Gellrich et al., on states from our estimator",
        ("T_set", "T_cc"),
        own,
        fluid,
        sensing.for_the_plant(settings, sensors, for_lags),
        (
            paper.wick_rule(fluid),
            heater.rate_cap("decay_rate", _ERROR_SHARE),
            heater.rate_cap("bandwidth", disturbance.BANDWIDTH_SHARE),
        ),
        *heater.knowing_the_longest_step(partial(start, fluid, sensors), partial(update, fluid, sensors)),
        prepare=lambda p: paper.prepare(fluid, p),
        tuning_bounds=tuning_bounds,
    )
