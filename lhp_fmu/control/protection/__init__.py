"""Protects the loop against a failed sensor and against overheating, whatever the control law does.

readings.py finds a sensor that is lost or stuck, and cross_check.py one that drifts. In place of a failed T_cc, the law
gets an estimate from T_evap. The heater is cut off while the CC is too hot, or while no sensor tells its temperature.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...core.component import Component, Rule, Values, Variable, resolve
from ...core.ops import Num, flag, maximum, minimum, where
from ...model import signals
from ...model.fluid import Fluid
from ...model.parameters import ASSUMED, DERIVED, parameter
from ..parts import heater, set_point
from ..parts.filters import followed
from ..parts.outer_loop import CC_SET_POINT
from . import cross_check, readings
from .readings import Reading

WITNESSES = ("T_evap", "T_source")  # the sensors that T_cc is checked against
SENSOR_BITS = {"T_cc": 1, "T_evap": 2, "T_source": 4}
OVERHEATED, BLIND = 8, 16
SWITCH = parameter(
    "protection", "1", 0.0, (0.0, 1.0), ASSUMED, "1 turns on the sensors' cross-checks and the over-temperature cut-off"
)
FAULT = Variable(
    "fault",
    "output",
    "",
    "Sum of 1: T_cc, 2: T_evap or 4: T_source has failed, 8: the CC is too hot, 16: its temperature is unknown",
    low=0,
    high=31,
    type="Integer",
)
_HANDOVER = 60.0  # s, over which the law goes from one source of T_cc to the other
_HEATER_LAG = 30.0  # s, of its mean power
_HYSTERESIS = 1.0  # K, of the cut-off
_LOST = 0.0  # K, a reading that the laws' own checks of their sensors refuse

_MEMORY = (
    heater.memory("T_cc_used", "K", "T_cc as the law last got it"),
    heater.memory("T_cc_handover", "K", "What is added to it, so that a change of its source is no jump"),
    heater.memory("T_cc_replaced", "1", "Share of it that is the estimate from T_evap; -1 while it is unknown"),
    heater.memory("heater_mean", "W", "The heater's power behind a filter"),
    heater.memory("too_hot", "1", "1 while the CC is above the cut-off"),
    heater.memory("no_flow", "1", "1 while T_evap cannot stand in for T_cc, since the loop seems to have stopped"),
)


def _parameters(fluid: Fluid) -> tuple[Variable, ...]:
    return (
        heater.tunable("cutoff_margin", "K", 5.0, (0.1, 1e3), ASSUMED, "The heater is cut off this far above T_set"),
        heater.tunable("T_cc_cutoff", "K", fluid.T_max, (1.0, 1e3), DERIVED, "And above this, whatever T_set is"),
        heater.tunable("Q_cc_low_load", "W", 1e4, (0.0, 1e4), DERIVED, "More than a loop at a low load needs for long"),
    )


def absent_from(law: Component, settings: Mapping[str, float]) -> Component:
    """The protection needs further inputs, so an FMU that was built without it cannot turn it on."""
    text = "this controller was built without the protection. Build it with --set protection=1."
    rule = Rule("parameter", SWITCH.name, lambda v: v.protection < 0.5, text)
    return replace(law, variables=(*law.variables, *resolve([SWITCH], {})), rules=(*law.rules, rule))


def _for_the_law(v: Values, found: Mapping[str, Reading], failed: Mapping[str, Num], T_cc: Num) -> Values:
    given = {name: where(failed[name] > 0.0, _LOST, reading.value) for name, reading in found.items()} | {"T_cc": T_cc}
    if hasattr(v, CC_SET_POINT.name) and "T_source" in found:
        # Without the payload's sensor, the outer loop holds the CC's set point where it is.
        is_lost = failed["T_source"] > 0.0
        given["T_source"] = where(is_lost, T_cc + v.payload_drop, found["T_source"].value)
        given |= {end: where(is_lost, v.T_cc_set, getattr(v, end)) for end in ("T_cc_min", "T_cc_max")}
    return Values(**vars(v) | given)


def _no_flow(v: Values, finding: cross_check.Finding, aim: Num) -> Num:
    """In a loop that has stopped, T_evap no longer answers the heater, which would go on heating the CC."""
    is_below_any_load = finding.drop < 0.6 * v.drop_low - 2.0 * v.sensor_offset
    heats_in_vain = v.heater_mean > minimum(v.Q_cc_low_load, 0.9 * v.Q_cc_max)
    is_doubtful = (flag(cross_check.shows_a_load(v, finding.drop)) < 0.5) & (finding.T_cc < aim)
    return flag(is_below_any_load | (is_doubtful & (heats_in_vain | (v.no_flow > 0.0))))


def _too_hot(v: Values, T_cc: Num) -> Num:
    limit = minimum(maximum(v.T_set, getattr(v, set_point.LIMITED.name)) + v.cutoff_margin, v.T_cc_cutoff)
    return flag(T_cc > limit - _HYSTERESIS * v.too_hot)


def _cut_off(asked: Num, too_hot: Num, blind: Num) -> tuple[Num, Num]:
    """The heater's power, and the bits of the fault. A cooler may go on cooling a CC that is too hot."""
    overridden = too_hot * flag(asked > 0.0)
    return where(overridden + blind > 0.0, 0.0, asked), OVERHEATED * overridden + BLIND * blind


def around(law: Component, fluid: Fluid, settings: Mapping[str, float], witnesses: tuple[str, ...]) -> Component:
    """`law` is a sampled controller, and `witnesses` are those of WITNESSES that there are."""
    law_update, sensors = law.update, ("T_cc", *witnesses)
    assert law_update
    has_an_estimate = "T_evap" in witnesses
    of_the_heater = ("heater_mean", "Q_cc_marked", *["heater_recent"] * has_an_estimate)

    def results_of(v: Values, of_the_law: dict[str, Num], failed: Mapping[str, Num], **cut: Num) -> dict[str, Num]:
        power, bits = _cut_off(of_the_law["Q_cc"], **{name: v.protection * value for name, value in cut.items()})
        fault = v.protection * sum(SENSOR_BITS[name] * failed[name] for name in sensors) + bits
        return of_the_law | {"Q_cc": power, FAULT.name: fault}

    def start(c: Any, v: Values) -> dict[str, Num]:
        found, memory = readings.first(v, sensors, fluid)
        failed = {name: reading.failed for name, reading in found.items()}
        blind, T_cc = failed["T_cc"], found["T_cc"].value
        if has_an_estimate:
            finding = cross_check.first(v, found)
            blind *= flag(sum(failed[name] for name in witnesses) > 0.0)
            T_cc = where(failed["T_cc"] - blind > 0.0, finding.T_cc, T_cc)
            memory |= finding.memory
        at_rest = {"payload_drop": 0.0, CC_SET_POINT.name: T_cc} if CC_SET_POINT.name in law.by_name else {}
        of_the_law = law.initial(c, _for_the_law(Values(**vars(v) | at_rest), found, failed, T_cc))
        too_hot = _too_hot(Values(**vars(v) | of_the_law | {"too_hot": 0.0}), T_cc)
        results = results_of(v, of_the_law, failed, too_hot=too_hot, blind=blind)
        memory |= {"T_cc_used": T_cc, "T_cc_handover": 0.0, "T_cc_replaced": failed["T_cc"], "too_hot": too_hot}
        return results | memory | dict.fromkeys(of_the_heater, results["Q_cc"]) | {"no_flow": 0.0}

    def update(c: Any, v: Values) -> dict[str, Num]:
        found, memory = readings.checked(v, sensors, fluid)
        failed = {name: v.protection * reading.failed for name, reading in found.items()}
        aim = getattr(v, CC_SET_POINT.name, getattr(v, set_point.LIMITED.name))
        reading, is_dead = found["T_cc"].value, failed["T_cc"]
        estimate, no_flow, is_useless, share = reading, 0.0, 1.0, 0.0
        if has_an_estimate:
            finding = cross_check.judged(v, found)
            estimate, memory = finding.T_cc, memory | finding.memory
            doubt = maximum(is_dead, v.protection * finding.doubt)
            no_flow = flag(doubt > 0.0) * _no_flow(v, finding, aim) if "T_source" in witnesses else 0.0
            # Where the estimate is of no use, a reading that may drift is better than none.
            is_useless = flag(no_flow + sum(failed[name] for name in witnesses) > 0.0)
            share = doubt * (1.0 - is_useless)
            failed = {name: failed[name] + v.protection * finding.drifting[name] for name in sensors}

        # While the CC's temperature is unknown the law sees no error, so that it does not wind up.
        blind = is_dead * is_useless
        best = where(blind > 0.0, aim, reading + share * (estimate - reading))
        share = where(blind > 0.0, -1.0, share)
        fading = followed(v.T_cc_handover, 0.0, _HANDOVER, v.step)
        handover = where(abs(share - v.T_cc_replaced) > 0.1, v.T_cc_used - best, fading)
        of_the_law = law_update(c, _for_the_law(v, found, failed, best + handover))

        hottest = best
        if witnesses == ("T_evap",):  # two sensors cannot tell which of them drifts, so the hotter one counts
            hottest = maximum(best, where(found["T_cc"].failed > 0.0, best, found["T_cc"].value))
        too_hot = _too_hot(v, hottest)
        results = results_of(v, of_the_law, failed, too_hot=too_hot, blind=blind)
        memory |= {"T_cc_used": best + handover, "T_cc_handover": handover, "T_cc_replaced": share}
        mean_power = followed(v.heater_mean, results["Q_cc"], _HEATER_LAG, v.step)
        return results | memory | {"heater_mean": mean_power, "too_hot": too_hot, "no_flow": no_flow}

    added = (
        SWITCH,
        *signals.inputs(tuple(name for name in witnesses if name not in law.by_name), fluid),
        FAULT,
        *_parameters(fluid),
        *_MEMORY,
        *readings.variables(sensors),
        *(cross_check.variables(sensors) if has_an_estimate else ()),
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
