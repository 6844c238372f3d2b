"""The component that converts units between our signals and a controller from another tool."""

from collections.abc import Sequence

from ..core.component import TIME, Component, Values, Variable
from ..core.ops import Num

Scaling = tuple[str, float, float, float]  # name, start of the input, factor, offset


def component(channels: Sequence[Scaling]) -> Component:
    def equations(c: None, v: Values, x: Sequence[Num]) -> tuple[Sequence[Num], dict[str, Num]]:
        return (), {f"{name}_out": factor * getattr(v, f"{name}_in") + offset for name, _, factor, offset in channels}

    variables = [TIME]
    for name, start, factor, offset in channels:
        variables.append(Variable(f"{name}_in", "input", "", f"{name} before the conversion", start))
        variables.append(Variable(f"{name}_out", "output", "", f"{factor:.12g} * {name}_in + {offset:.12g}"))
    description = "Unit conversions, for hosts that ignore those of an SSP connection"
    return Component("LhpConverter", description, tuple(variables), equations=equations)
