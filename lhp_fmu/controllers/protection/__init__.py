"""Protects the loop against a failed sensor and against overheating, whatever the control law does.

diagnosis.py finds a sensor that is lost or stuck, and cross_check.py reports that they disagree. In place of a failed
T_cc, fallback.py gives the law an estimate. The heater is cut off while the CC is too hot, or its temperature unknown.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...core.component import Component, Rule, Values, Variable, resolve
from ...core.ops import Num, flag, maximum, minimum, where
from ...plants import signals
from ...plants.fluid import Fluid
from ...plants.parameters import ASSUMED, DERIVED, parameter
from ..estimation.monitor import Reading
from ..parts import heater, set_point
from ..parts.filters import followed
from ..parts.outer_loop import CC_SET_POINT
from . import cross_check, diagnosis, fallback

WITNESSES = ("T_evap", "T_source")  # the sensors that T_cc is checked against
SENSOR_BITS = {"T_cc": 1, "T_evap": 2, "T_source": 4}
OVERHEATED, BLIND, DISAGREEMENT = 8, 16, 32
SWITCH = parameter(
    "protection", "1", 0.0, (0.0, 1.0), ASSUMED, "1 turns on the sensors' cross-checks and the over-temperature cut-off"
)
FAULT = Variable(
    "fault",
    "output",
    "",
    "Sum of 1: T_cc, 2: T_evap or 4: T_source has failed, 8: the CC is too hot, 16: its temperature is unknown, "
    "32: the sensors disagree",
    low=0,
    high=63,
    type="Integer",
)
_HEATER_LAG = 30.0  # s, of its mean power
_HYSTERESIS = 1.0  # K, of the cut-off
_LOST = 0.0  # K, a reading that the laws' own checks of their sensors refuse

_MEMORY = (
    heater.memory("heater_mean", "W", "Filtered heater power"),
    heater.memory("too_hot", "1", "1 while the CC is above the cut-off"),
)


def _parameters(fluid: Fluid) -> tuple[Variable, ...]:
    return (
        heater.tunable("cutoff_margin", "K", 5.0, (0.1, 1e3), ASSUMED, "The heater is cut off this far above T_set"),
        heater.tunable(
            "T_cc_cutoff", "K", fluid.T_max, (1.0, 1e3), DERIVED, "The heater is cut off above this, whatever T_set is"
        ),
    )


def absent_from(law: Component, settings: Mapping[str, float]) -> Component:
    """The protection needs further inputs, so an FMU that was built without it cannot turn it on."""
    text = "this controller was built without the protection. Build it with --set protection=1."
    rule = Rule("parameter", SWITCH.name, lambda v: v.protection < 0.5, text)
    return replace(
        law, variables=(*law.variables, *resolve([replace(SWITCH, structural=True)], {})), rules=(*law.rules, rule)
    )


def _for_the_law(v: Values, found: Mapping[str, Reading], failed: Mapping[str, Num], T_cc: Num) -> Values:
    given = {name: where(failed[name] > 0.0, _LOST, reading.value) for name, reading in found.items()} | {"T_cc": T_cc}
    if hasattr(v, CC_SET_POINT.name) and "T_source" in found:
        # Without the payload's sensor, the outer loop holds the CC's set point where it is.
        is_lost = failed["T_source"] > 0.0
        given["T_source"] = where(is_lost, T_cc + v.payload_drop, found["T_source"].value)
        given |= {end: where(is_lost, v.T_cc_set, getattr(v, end)) for end in ("T_cc_min", "T_cc_max")}
    return Values(**vars(v) | given)


def _too_hot(v: Values, T_cc: Num) -> Num:
    limit = minimum(maximum(v.T_set, getattr(v, set_point.LIMITED.name)) + v.cutoff_margin, v.T_cc_cutoff)
    return flag(T_cc > limit - _HYSTERESIS * v.too_hot)


def _outputs(
    v: Values, asked: Num, failed: Mapping[str, Num], too_hot: Num, blind: Num, disagree: Num = 0.0
) -> dict[str, Num]:
    overridden = too_hot * flag(asked > 0.0)  # a cooler may go on cooling
    bits = sum(SENSOR_BITS[name] * has_failed for name, has_failed in failed.items())
    bits += OVERHEATED * overridden + BLIND * blind + DISAGREEMENT * disagree
    power = where(v.protection * (overridden + blind) > 0.0, 0.0, asked)
    return {"Q_cc": power, FAULT.name: v.protection * bits, "too_hot": too_hot}


def around(law: Component, fluid: Fluid, settings: Mapping[str, float], witnesses: tuple[str, ...]) -> Component:
    """`law` is a sampled controller, and `witnesses` are those of WITNESSES that there are."""
    law_update, sensors = law.update, ("T_cc", *witnesses)
    assert law_update
    has_an_estimate, is_a_cascade = "T_evap" in witnesses, CC_SET_POINT.name in law.by_name

    def start(c: Any, v: Values) -> dict[str, Num]:
        found, memory = diagnosis.first(v, sensors, fluid)
        check = cross_check.first(v, found) if has_an_estimate else None
        chamber = fallback.first(found, check)
        failed = {name: reading.failed for name, reading in found.items()}
        if is_a_cascade:
            v = Values(**vars(v) | {"payload_drop": 0.0, CC_SET_POINT.name: chamber.best})
        of_the_law = law.initial(c, _for_the_law(v, found, failed, chamber.for_the_law))

        too_hot = _too_hot(Values(**vars(v) | of_the_law | {"too_hot": 0.0}), chamber.best)
        outputs = _outputs(v, of_the_law["Q_cc"], failed, too_hot, chamber.blind)
        memory |= dict.fromkeys(("heater_mean", "Q_cc_marked"), outputs["Q_cc"]) | (check.memory if check else {})
        return of_the_law | outputs | memory | chamber.memory

    def update(c: Any, v: Values) -> dict[str, Num]:
        found, memory = diagnosis.checked(v, sensors, fluid)
        check = cross_check.judged(v, found) if has_an_estimate else None
        aim = getattr(v, CC_SET_POINT.name if is_a_cascade else set_point.LIMITED.name)
        chamber = fallback.chosen(v, found, check, aim)
        failed = {name: v.protection * found[name].failed for name in witnesses} | {"T_cc": chamber.failed}
        of_the_law = law_update(c, _for_the_law(v, found, failed, chamber.for_the_law))
        disagree = check.disagreement if check else 0.0
        outputs = _outputs(v, of_the_law["Q_cc"], failed, _too_hot(v, chamber.best), chamber.blind, disagree)
        memory |= {"heater_mean": followed(v.heater_mean, outputs["Q_cc"], _HEATER_LAG, v.step)}
        return of_the_law | outputs | memory | chamber.memory | (check.memory if check else {})

    added = (
        SWITCH,
        *signals.inputs(tuple(name for name in witnesses if name not in law.by_name), fluid),
        FAULT,
        *_parameters(fluid),
        *_MEMORY,
        *fallback.VARIABLES,
        *diagnosis.variables(sensors),
        *(cross_check.VARIABLES if has_an_estimate else ()),
    )
    variables = (*law.variables, *resolve(added, {SWITCH.name: 1.0, **settings}))
    on_or_off = Rule(
        "parameter", SWITCH.name, lambda v: v.protection * (1.0 - v.protection) <= 0.0, "it must be 0 or 1."
    )
    return replace(
        law,
        variables=tuple(replace(v, may_fail=True) if v.name in sensors else v for v in variables),
        rules=(*law.rules, on_or_off),
        initial=start,
        update=update,
    )
