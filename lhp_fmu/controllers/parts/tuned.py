"""Default gains that were tuned for one step. Like the built-in ones, they follow a host that takes longer steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.component import Component, Values, Variable
from ...core.ops import Num, maximum, minimum

_LAGS = 2.0  # s; a step that is short beside this changes the loop little


def _following(variable: Variable, tuned: float, built_in: float, step: float) -> Variable:
    usual = variable.formula or (lambda p: built_in)

    def formula(p: Values) -> Num:
        """The tuned value scales as the built-in one does, and gives way to that as the step grows."""
        longest = maximum(p.step, step)
        then, now = (usual(Values(**vars(p) | {"step": length})) for length in (step, longest))
        weight = (step + _LAGS) / (longest + _LAGS)
        value = weight * tuned * (now / then if variable.formula else 1.0) + (1.0 - weight) * now
        if variable.unit == "1/s":  # the laws cap a rate at a share of 1 / step
            return minimum(value, maximum(now, tuned * step / longest))
        return value

    return replace(variable, formula=formula, is_set=False, source="tuned for this plant, step and hardware")


def as_defaults(law: Component, tuned: Mapping[str, Sequence[float]]) -> Component:
    """`tuned` holds each gain's tuned and built-in value, and the step. The law has the first as a setting."""
    return replace(law, variables=tuple(_following(v, *tuned[v.name]) if v.name in tuned else v for v in law.variables))
