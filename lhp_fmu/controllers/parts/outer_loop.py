"""The outer loop of a cascade that holds the payload. It moves the set point of any built-in controller of the CC:

    T_cc_set = T_set - F_reset(T_source - T_cc) + payload_gain F_noise(T_set - T_source)

Each F is a first-order lag. The first term takes off the temperature drop that the load causes. It is the integral
action, in the form of external reset feedback: it integrates only as far as the measured T_cc follows. So the loop
cannot wind up against the heater's limits, the CC's range or its rate limit.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...core.component import Component, Rule, TuningBounds, Values, Variable, resolve
from ...core.ops import Num, clip, maximum, minimum, where
from ...plants import signals
from ...plants.fluid import Fluid
from ...plants.parameters import ASSUMED, DERIVED
from ...plants.signals import PAYLOAD
from . import heater, set_point
from .filters import followed

CC_SET_POINT = signals.temperature("T_cc_set", "Set point that the outer loop gives the CC")
MOST_PAYLOAD_GAIN = 10.0  # that a search tries
_CLOSING = 0.5  # the share of the recent drop by which the CC may approach the payload
_NOISE = 0.1  # K, by which it may do so in any case
_FASTEST = 1e3  # K/s
_ABOVE_THE_PAYLOAD = 0.5  # K, for the sensors' offsets; a CC that is warmer than the payload has stopped the loop


def parameters(fluid: Fluid) -> tuple[Variable, ...]:
    temperatures = (1.0, 1e3)
    return (
        heater.tunable("payload_gain", "1", 0.5, (0.0, 1e3), DERIVED, "Proportional gain of the outer loop"),
        heater.tunable("payload_reset_time", "s", 30.0, (1e-3, 1e6), DERIVED, "Lag of the filter on T_source - T_cc"),
        heater.tunable("payload_filter_time", "s", 4.0, (1e-3, 1e4), ASSUMED, "Lag of the payload error's filter"),
        heater.tunable("T_cc_min", "K", fluid.T_min, temperatures, DERIVED, "Lowest set point for the CC"),
        heater.tunable("T_cc_max", "K", fluid.T_max, temperatures, DERIVED, "Highest set point for the CC"),
        heater.tunable("T_cc_rate", "K/s", 0.1, (1e-9, _FASTEST), DERIVED, "Fastest rise of the CC's set point"),
    )


_MEMORY = (
    heater.memory("payload_drop", "K", "Filtered T_source - T_cc"),
    heater.memory("payload_error", "K", "Filtered T_set - T_source"),
)
_ORDERED = Rule("parameter", "T_cc_max", lambda v: v.T_cc_max > v.T_cc_min, "it must be above T_cc_min.")


def _for_the_inner_loop(v: Values, T_cc_set: Num) -> Values:
    """The inner controller's own limit on its set point becomes the CC's rate limit."""
    # A limit on the way down would keep a CC that has stalled the loop too warm, and sustain an oscillation.
    rate = where(T_cc_set < v.T_cc_set, _FASTEST, v.T_cc_rate)
    return Values(**vars(v) | {"T_set": T_cc_set, "T_set_rate": rate, set_point.LIMITED.name: v.T_cc_set})


def _warmest(v: Values, drop: Num) -> Num:
    """A CC that catches up with the payload stops the boiling. So it may rise by only part of the recent drop."""
    approaching = v.T_source - drop + _CLOSING * abs(drop) + _NOISE
    return minimum(maximum(approaching, v.T_cc_set), v.T_source + _ABOVE_THE_PAYLOAD)


def _renamed(results: dict[str, Num]) -> dict[str, Num]:
    return results | {CC_SET_POINT.name: results[set_point.LIMITED.name]}


def _tuning_bounds(v: Values) -> TuningBounds:
    return {
        "payload_gain": (0.0, MOST_PAYLOAD_GAIN),
        "payload_reset_time": (2.0 * v.step, 1000.0 * max(v.step, 1.0)),
        "payload_filter_time": (0.5 * v.step, 20.0 * max(v.step, 1.0)),
    }


def around(inner: Component, fluid: Fluid, settings: Mapping[str, float]) -> Component:
    """`inner` is a sampled controller of the CC. In the result, T_set is the payload's set point."""
    inner_update = inner.update
    assert inner_update

    def start(c: Any, v: Values) -> dict[str, Num]:
        v = Values(**vars(v) | {CC_SET_POINT.name: v.T_cc})
        results = _renamed(inner.initial(c, _for_the_inner_loop(v, v.T_cc)))
        return results | {"payload_drop": v.T_source - v.T_cc, "payload_error": 0.0}

    def update(c: Any, v: Values) -> dict[str, Num]:
        drop = followed(v.payload_drop, v.T_source - v.T_cc, v.payload_reset_time, v.step)
        error = followed(v.payload_error, v.T_set - v.T_source, v.payload_filter_time, v.step)
        wanted = minimum(v.T_set - drop + v.payload_gain * error, _warmest(v, drop))
        results = inner_update(c, _for_the_inner_loop(v, clip(wanted, v.T_cc_min, v.T_cc_max)))
        return _renamed(results) | {"payload_drop": drop, "payload_error": error}

    reading = () if PAYLOAD in inner.by_name else signals.inputs((PAYLOAD,), fluid)
    added = resolve((*reading, CC_SET_POINT, *parameters(fluid), *_MEMORY), settings)
    changes: dict[str, dict[str, Any]] = {
        "T_set": {"description": "Set point of the payload's temperature, T_source"},
        PAYLOAD: {"may_fail": False},  # an observer can do without it, but this loop cannot
    }
    variables = (replace(variable, **changes.get(variable.name, {})) for variable in inner.variables)
    limited_start, limited_update = set_point.behind_the_limit(start, update, PAYLOAD)
    return replace(
        inner,
        description=f"{inner.description}, in a cascade that holds the payload",
        variables=(*variables, *added),
        rules=(*inner.rules, _ORDERED),
        initial=limited_start,
        update=limited_update,
        tuning_bounds=lambda v: inner.tuning_bounds(v) | _tuning_bounds(v),
    )
