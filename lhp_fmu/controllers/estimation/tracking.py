"""Adaptive Kalman filters for the load and the sink, each with a constant-velocity model:

    level[k+1] = level[k] + step slope[k],    slope[k+1] = slope[k] + noise
    C_source dT_source/dt = load - (T_source - T_evap) / R_source

The process noise is small as long as the innovations look like the sensor's noise. Whatever they exceed it by is added
to the covariance (innovation-based covariance inflation), so that the filter follows a ramp or a jump at once.

The load follows from the source's energy balance, in which T_source minus T_evap measures the heat flow. A signal of
the load, where there is one, only tells sooner of a change. A sensor's offset becomes a constant error of the load,
which the law's estimate of the missed heat takes up.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ...core.component import Values, Variable
from ...core.ops import Num, exp, maximum, minimum, where
from ..parts import heater
from ..parts.filters import shortness
from . import kalman
from .kalman import KalmanFilter
from .monitor import Reading

_FASTEST = 0.5  # the most of a bandwidth times the step
_LIKELY = 1.3  # standard deviations, up to which a lasting innovation is noise
_SUDDEN = 4.0  # the same, for a single one
_MEMORY = 0.5  # the weight of the past in the innovations' moving average
_SIGNIFICANT = 2.5  # standard deviations, at which a slope counts by half
_SIGNAL_ERROR = 0.1  # by this share of a change, the load's signal and the source's sensors may disagree

_SINK = (
    heater.memory("T_sink_estimate", "K", "T_sink expected at the next sample"),
    heater.memory("T_sink_slope", "K/s", "Estimated slope of that signal"),
)
_LOAD = (
    heater.memory("T_source_estimate", "K", "T_source expected at the next sample"),
    heater.memory("Q_evap_estimate", "W", "The load that reaches the source, as its sensors have it"),
    heater.memory("Q_evap_slope", "W/s", "Estimated slope of that signal"),
)
_BIAS = heater.memory("Q_evap_bias", "W", "By how much the load's signal is higher")
_HELD = heater.memory("T_evap_held", "K", "The T_evap that T_source_estimate was predicted with")


def variables(sensors: tuple[str, ...]) -> tuple[Variable, ...]:
    innovations = (
        heater.memory(f"{name}_surprise", "W" if name == "Q_evap" else "K", f"Recent mean innovation of {name}")
        for name in ("T_sink", "T_source", "Q_evap")
        if name in sensors
    )
    return (*kalman.variables(*_SINK), *kalman.variables(*_load_states(sensors)), *innovations, _HELD)


def _load_states(sensors: Collection[str]) -> tuple[Variable, ...]:
    return (*_LOAD, _BIAS) if "Q_evap" in sensors else _LOAD


@dataclass(frozen=True)
class Track:
    level: Num
    slope: Num  # as far as it stands out from the noise
    excitation: Num  # from 0 for noise to 1 for a clear change
    memory: dict[str, Num]


def _excess_variances(v: Values, name: str, innovation: Num, variance: Num) -> tuple[Num, Num, dict[str, Num]]:
    """What the noise does not explain of a lasting and of a sudden innovation. Also the memory."""
    before = getattr(v, f"{name}_surprise")
    lasting = where(innovation * before > 0.0, minimum(innovation * innovation, before * before), 0.0)
    return (
        v.alertness * maximum(lasting - _LIKELY**2 * variance, 0.0),
        maximum(innovation * innovation - _SUDDEN**2 * variance, 0.0),
        {f"{name}_surprise": _MEMORY * before + (1.0 - _MEMORY) * innovation},
    )


def _significance(state: KalmanFilter, name: str) -> Num:
    square = state.mean[name] * state.mean[name]
    return square / (square + _SIGNIFICANT**2 * state.variance({name: 1.0}) + 1e-20)


def start(readings: Mapping[str, Reading], T_evap: Num, T_source: Num, load: Num, T_sink: Num) -> dict[str, Num]:
    """The first readings count as exact: their noise is like an offset, and a variance would jolt the heater."""
    first = dict(zip((variable.name for variable in _LOAD), (T_source, load, 0.0), strict=True))
    if "Q_evap" in readings:
        first[_BIAS.name] = readings["Q_evap"].value - load
    first_sink = dict(zip((variable.name for variable in _SINK), (T_sink, 0.0), strict=True))
    memory = {f"{name}_surprise": 0.0 for name in ("T_sink", "T_source", "Q_evap") if name in readings}
    for means in (first, first_sink):
        memory |= KalmanFilter.initial({name: (mean, 0.0) for name, mean in means.items()}).memory
    return memory | {_HELD.name: T_evap}


def sink(v: Values, readings: Mapping[str, Reading]) -> Track:
    level, slope = (variable.name for variable in _SINK)
    state = KalmanFilter.kept_in(v, *_SINK)
    memory: dict[str, Num] = {}
    if "T_sink" in readings:
        noise, innovation = v.T_sink_noise, readings["T_sink"].value - state.mean[level]
        lasting, sudden, memory = _excess_variances(
            v, "T_sink", innovation, state.variance({level: 1.0}) + noise * noise
        )
        usual = minimum(v.sink_bandwidth * v.step, _FASTEST) ** 2 * noise / v.step
        state = state.with_noise({slope: 1.0}, usual * usual).with_noise({level: 1.0}, sudden)
        state = state.with_noise({level: 1.0, slope: 1.0 / v.longest_step}, lasting).corrected(
            {level: 1.0}, innovation, noise
        )
    now, rate, excitation = state.mean[level], state.mean[slope], _significance(state, slope)
    state = state.predicted({level: now + v.step * rate}, {level: {level: 1.0, slope: v.step}})
    return Track(now, excitation * rate, excitation, state.memory | memory)


def _by_the_source(v: Values, state: KalmanFilter, reading: Reading, noise: Num) -> tuple[KalmanFilter, dict[str, Num]]:
    source, load, slope = (variable.name for variable in _LOAD)
    innovation = reading.trust * (reading.value - state.mean[source])
    lasting, sudden, memory = _excess_variances(
        v, "T_source", innovation, state.variance({source: 1.0}) + noise * noise
    )
    share = minimum(v.load_bandwidth * v.step, _FASTEST)
    usual = share**3 * noise * v.C_source / (v.step * v.step)
    unseen = maximum(0.5 / v.load_bandwidth, v.longest_step)  # s for which a change has gone on before it shows
    ramp = {source: 1.0, load: 2.0 * v.C_source / unseen, slope: 2.0 * v.C_source / (unseen * unseen)}
    state = state.with_noise({slope: 1.0}, usual * usual).with_noise(ramp, lasting)
    state = state.with_noise({source: 1.0, load: v.C_source / unseen}, sudden)
    return state.corrected({source: 1.0}, innovation, noise, reading.trust), memory


def _by_the_signal(
    v: Values, state: KalmanFilter, reading: Reading, alone: bool
) -> tuple[KalmanFilter, dict[str, Num]]:
    _, load, slope = (variable.name for variable in _LOAD)
    weights = {load: 1.0, slope: v.tau_load - v.Q_evap_late, _BIAS.name: 1.0}
    innovation = reading.trust * (reading.value - sum(weight * state.mean[name] for name, weight in weights.items()))
    noise = v.Q_evap_noise + v.Q_evap_noise_share * reading.value
    lasting, sudden, memory = _excess_variances(v, "Q_evap", innovation, state.variance(weights) + noise * noise)
    state = state.with_noise({load: 1.0, slope: 0.5 / v.longest_step}, lasting).with_noise({load: 1.0}, sudden)
    if alone:
        usual = minimum(v.load_bandwidth * v.step, _FASTEST) ** 2 * noise / v.step
        state = state.with_noise({slope: 1.0}, usual * usual)
    else:
        change = _SIGNAL_ERROR * v.step * state.mean[slope]
        state = state.with_noise({_BIAS.name: 1.0}, change * change + _SIGNAL_ERROR**2 * (sudden + noise * noise))
    return state.corrected(weights, innovation, noise, reading.trust), memory


def load(v: Values, readings: Mapping[str, Reading], T_evap: Num) -> tuple[Track, Num]:
    """Also by how much the readings have corrected the source's temperature."""
    source, level, slope = (variable.name for variable in _LOAD)
    lag = v.R_source * v.C_source
    moved = 1.0 - exp(-v.step / lag)
    # Over a long step, the source has followed the ramp of T_evap. That would otherwise look like a change of the load.
    followed = (1.0 - shortness(v.step)) * (1.0 - moved * lag / v.step) * (T_evap - v.T_evap_held)
    v = Values(**vars(v) | {source: getattr(v, source) + followed})
    state = KalmanFilter.kept_in(v, *_load_states(readings))
    memory: dict[str, Num] = {}
    if "Q_evap" in readings:
        state, memory = _by_the_signal(v, state, readings["Q_evap"], alone="T_source" not in readings)
    if "T_source" in readings:
        state, more = _by_the_source(v, state, readings["T_source"], v.T_source_noise)
        memory |= more
    T_source, now, excitation = state.mean[source], state.mean[level], _significance(state, slope)
    # With no sensor left, a ramp must not go on for ever.
    is_measured = minimum(sum(readings[name].trust for name in ("Q_evap", "T_source") if name in readings), 1.0)
    rate = is_measured * state.mean[slope]

    warming = moved * v.R_source  # K for each watt
    mean = {
        source: T_source + moved * (T_evap - T_source) + warming * (now + 0.5 * v.step * rate),
        level: now + v.step * rate,
        slope: rate,
    }
    jacobian = {
        source: {source: 1.0 - moved, level: warming, slope: 0.5 * v.step * warming},
        level: {level: 1.0, slope: is_measured * v.step},
        slope: {slope: is_measured},
    }
    jitter = moved * getattr(v, "T_evap_noise", v.sensor_noise)
    state = state.predicted(mean, jacobian).with_noise({source: 1.0}, jitter * jitter)
    memory[_HELD.name] = T_evap
    return Track(now, excitation * rate, excitation, state.memory | memory), T_source - getattr(v, source)
