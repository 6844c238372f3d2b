"""The warning that a step is too long for any gains to hold the set point closely."""

from collections.abc import Mapping
from dataclasses import replace

from ...core.component import UNBOUNDED, Component, Rule, Values, resolve
from ...core.ops import Num
from ...plants import paper
from ...plants.fluid import Fluid
from ...plants.parameters import DERIVED, parameter

_SWING = 1.5  # K; an upset of the heater's whole range moves the CC this far before the law can answer

_LONG_STEP = Rule(
    "input",
    "accurate_step",
    lambda v: v.step <= v.accurate_step,
    f"the step is longer than this, so a change of the load can move T_cc by more than {_SWING:g} K before the "
    "controller answers, and a model error leaves a larger offset. Shorten the step if you need more accuracy.",
    fatal=False,
)


def _capacity(fluid: Fluid, p: Values) -> Num:
    """Each law knows the CC's heat capacity in its own way."""
    capacity = getattr(p, "C_cc_nominal", getattr(p, "C_cc", None))
    if capacity is None:
        capacity = paper.chamber_capacity(paper.prepare(fluid, p), p.T_cc_ref, 0.5 * p.V_cc)[0]
    return capacity + getattr(p, "C_wall", 0.0)


def warned(law: Component, fluid: Fluid, settings: Mapping[str, float]) -> Component:
    def longest(p: Values) -> Num:
        return _SWING * _capacity(fluid, p) / abs(p.Q_cc_max - p.Q_cc_min)

    limit = parameter(_LONG_STEP.variable, "s", longest, (0.0, UNBOUNDED), DERIVED, "A longer step draws a warning")
    variables = resolve((*law.variables, limit), settings)
    return replace(law, variables=variables, rules=(*law.rules, _LONG_STEP))
