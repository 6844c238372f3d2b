"""The observer in the form for a loop with lags, which it takes with the detailed plant.

A Kalman filter estimates the reading of T_cc, the heat that the model misses, and how much liquid the front really
displaces. The law looks past the delay, and drives the heater ahead of its lag.
"""

from collections.abc import Mapping

from ..core.component import Component, Values
from ..core.ops import Num, clip, maximum, minimum
from ..model import detailed, signals
from ..model.fluid import Fluid
from ..model.parameters import ASSUMED, DERIVED
from . import anticipation, forecast, heater, observer
from .anticipation import lagged

_COVARIANCE = (("P_TT", "P_TQ", "P_Ts"), ("P_TQ", "P_QQ", "P_Qs"), ("P_Ts", "P_Qs", "P_ss"))
_UNKNOWN_SWELLING = 0.15
_MOST_SWELLING = 0.6
_FORGETTING = 3e-3  # of the swelling's variance for each step in which it shows; the loop's point moves

_ADDED = (
    heater.tunable("delay_steps", "1", 0.0, (0.0, 1.0), ASSUMED, "1 where the heater acts one step late"),
    heater.tunable("damping", "1", 0.7, (0.0, 20.0), ASSUMED, "Share of the CC's net heat that is fed back"),
    heater.tunable(
        "lead", "1", 1.0, (0.0, 3.0), ASSUMED, "Share of the heater's lag that the feedforward makes up for"
    ),
    heater.tunable("feedforward", "1", 1.0, (0.0, 2.0), ASSUMED, "Share of the model's heat that is trusted"),
    *anticipation.MEMORY,
    heater.memory("swelling", "1", "Estimate of the share by which the front displaces more than the model"),
    heater.memory("P_Ts", "K", "Covariance of T_estimate and swelling"),
    heater.memory("P_Qs", "W", "Covariance of Q_missed and swelling"),
    heater.memory("P_ss", "1", "Variance of swelling"),
    heater.memory("Q_heater_estimate", "W", "The heater's power behind its lag"),
    heater.memory("Q_net", "W", "The net heat into the CC behind the sensor's lag"),
    heater.memory("Q_asked", "W", "The last output"),
    *(
        heater.memory(f"{name}_{what}", unit, f"{text} {name} at the last sample")
        for name, unit in (("Q_evap", "W"), ("T_sink", "K"))
        for what, text in (("before", "Value of"), ("change", "Change of"))
    ),
)


def start(c: Values, v: Values) -> dict[str, Num]:
    model = anticipation.at_rest(c, v)
    heat = anticipation.advanced(
        c, Values(**vars(v) | {"step": heater.NOMINAL_STEP}), model, v.Q_evap, v.T_sink, v.T_cc, 0.0
    )[0]
    power = clip(-heat, v.Q_cc_min, v.Q_cc_max)
    return {
        **observer.unknown_at_start(v),
        **model,
        **{"swelling": 0.0, "P_Ts": 0.0, "P_Qs": 0.0, "P_ss": _UNKNOWN_SWELLING**2},
        **{"Q_missed": (v.feedforward - 1.0) * -heat, "Q_heater_estimate": power, "Q_net": 0.0, "Q_asked": power},
        **{"Q_evap_before": v.Q_evap, "Q_evap_change": 0.0, "T_sink_before": v.T_sink, "T_sink_change": 0.0},
    }


def _corrected(v: Values) -> tuple[list[Num], list[list[Num]]]:
    P = [[getattr(v, name) for name in row] for row in _COVARIANCE]
    gains = [row[0] / (P[0][0] + v.sensor_noise * v.sensor_noise) for row in P]
    surprise = v.T_cc - v.T_estimate
    T, missed, swelling = (
        x + gain * surprise for x, gain in zip((v.T_estimate, v.Q_missed, v.swelling), gains, strict=True)
    )
    updated = [[entry - gain * P[0][j] for j, entry in enumerate(row)] for row, gain in zip(P, gains, strict=True)]
    return [T, missed, clip(swelling, -_MOST_SWELLING, _MOST_SWELLING)], updated


def _spread(v: Values, P: list[list[Num]], warming: Num, slope: Num, change: Num) -> dict[str, Num]:
    """The covariance one step later. A model whose heat changes is trusted less."""
    first = [P[0][j] + warming * (P[1][j] + slope * P[2][j]) for j in range(3)]
    drift = observer.drift(v, warming)
    doubt = v.model_doubt * change
    return {
        "P_TT": first[0] + warming * (first[1] + slope * first[2]),
        **{"P_TQ": first[1], "P_Ts": first[2], "P_QQ": P[1][1] + drift * drift + doubt * doubt, "P_Qs": P[1][2]},
        "P_ss": P[2][2]
        + _FORGETTING * (_UNKNOWN_SWELLING**2 - P[2][2]) * minimum(abs(slope) * warming / v.sensor_noise, 1.0),
    }


def update(c: Values, v: Values) -> dict[str, Num]:
    (reading, missed, swelling), P = _corrected(v)
    changes = {"Q_evap_change": v.Q_evap - v.Q_evap_before, "T_sink_change": v.T_sink - v.T_sink_before}
    load_trend, sink_trend = (anticipation.trend(change, getattr(v, name)) for name, change in changes.items())
    # The model runs at the set point while the loop is near it, which keeps the sensor's noise out of the front.
    T_model = clip(v.T_set, reading - 1.0, reading + 1.0)
    heats, states = [], [{name: getattr(v, name) for name in anticipation.STATES}]
    for ahead in range(3):
        inputs = (
            maximum(v.Q_evap + ahead * load_trend, 0.0),
            v.T_sink + ahead * sink_trend,
            T_model + ahead * v.step * v.T_set_ramp,
        )
        heat, slope, state = anticipation.advanced(c, v, states[-1], *inputs, swelling)
        heats.append((v.feedforward * heat + missed, slope))
        states.append(state)
    (now, slope), (soon, _), (later, _) = heats

    # Where the CC and the heater will be when this output starts to act
    lag, warming, late = v.tau_heater + v.C_wall / v.G_wall + 1e-3, v.step / v.C_fast, v.delay_steps
    mean_pending, after_pending = lagged(v.Q_heater_estimate, v.Q_asked, lag, v.step)
    T_cc = reading + v.Q_net * v.tau_sensor / v.C_fast + late * warming * (mean_pending + now)
    power = v.Q_heater_estimate + late * (after_pending - v.Q_heater_estimate)
    heat, rise = now + late * (soon - now), soon - now + late * (later - 2.0 * soon + now)
    needed = v.C_fast * v.T_set_ramp - heat
    error = v.T_set + (late - 1.0) * v.step * v.T_set_ramp - T_cc
    # A long step sees the lag settle, so that feedback of the net heat would overshoot.
    damping = minimum(v.damping, lag / v.step)
    demand = needed - v.lead * rise * lag / v.step + damping * (needed - power + 0.5 * rise)
    output = heater.limited(v, demand + forecast.share(v) * error / warming)

    applied = output["Q_cc"] + late * (v.Q_asked - output["Q_cc"])
    mean_power, power = lagged(v.Q_heater_estimate, applied, lag, v.step)
    mean_net, net = lagged(v.Q_net, mean_power + now, v.tau_sensor, v.step)
    return {
        **output,
        **states[1],
        **changes,
        **_spread(v, P, warming, v.feedforward * slope, soon - now),
        **{"T_estimate": reading + warming * mean_net, "Q_missed": missed, "swelling": swelling, "Q_net": net},
        **{"Q_heater_estimate": power, "Q_asked": output["Q_cc"], "Q_evap_before": v.Q_evap, "T_sink_before": v.T_sink},
    }


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    plant = detailed.component(fluid, {name: settings[name] for name in anticipation.KNOWN if name in settings})

    def capacity(p: Values) -> float:
        return anticipation.capacity(fluid, p, p.C_cc)

    added = (
        *signals.inputs(("T_cc_in",), fluid),
        *(plant.by_name[name] for name in anticipation.KNOWN),
        heater.tunable(
            "C_fast", "J/K", capacity, (1e-3, 1e7), DERIVED, "Heat capacity that the heater meets within seconds"
        ),
        heater.tunable(
            "model_doubt", "1", 0.3, (0.0, 10.0), ASSUMED, "Share of a change in the model's heat that may be wrong"
        ),
        *_ADDED,
    )
    gentler = {"decay_rate": 0.3, "bandwidth": 0.15}
    long_step = heater.cap(
        "damping",
        lambda v: v.damping * v.step <= v.tau_heater + v.C_wall / v.G_wall + 1e-3,
        "the heater's lag over the step",
    )
    return observer.built(
        fluid, gentler | dict(settings), start, update, lambda p: anticipation.prepare(fluid, p), added, (long_step,)
    )
