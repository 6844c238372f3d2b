"""What all controllers share: the heater's limits, the outputs, and the form of a sampled law."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..core.component import TIME, Component, Rule, Values, Variable, resolve, switch
from ..core.ops import Num, clip
from ..model import signals
from ..model.fluid import Fluid
from ..model.parameters import ASSUMED, PUBLISHED, parameter

NOMINAL_STEP = 1.0  # s; a sampled law's output at initialization assumes it


def tunable(name: str, unit: str, start: Any, bounds: tuple[float, float], source: str, description: str) -> Variable:
    """A gain or a limit, which the host may change while the FMU runs."""
    return replace(parameter(name, unit, start, bounds, source, description), tunable=True)


SAMPLE_TIME = parameter("sample_time", "s", NOMINAL_STEP, (1e-9, 1e11), ASSUMED, "Period in Model Exchange")
LIMITS = (
    tunable("Q_cc_min", "W", 0.0, (-1e4, 1e4), PUBLISHED, "Lowest heater power"),
    tunable("Q_cc_max", "W", 10.0, (-1e4, 1e4), PUBLISHED, "Highest heater power"),
)
LIMIT_NAMES = tuple(limit.name for limit in LIMITS)
_SATURATED = Variable("saturated", "output", "", "The law asks for more or less than the heater gives", type="Boolean")
SWITCHES = (switch("z_low", "the law asks for too little"), switch("z_high", "the law asks for too much"))
_ORDERED = Rule("parameter", "Q_cc_max", lambda v: v.Q_cc_max > v.Q_cc_min, "it must be above Q_cc_min.")

Law = Callable[[Any, Values], dict[str, Num]]


def limited(v: Values, demand: Num) -> dict[str, Num]:
    saturated = (demand < v.Q_cc_min) | (demand > v.Q_cc_max)
    return {"Q_cc": clip(demand, v.Q_cc_min, v.Q_cc_max), "saturated": saturated}


def switches(v: Values, demand: Num) -> dict[str, Num]:
    """The values of SWITCHES, which a continuous law needs for `saturated`."""
    span = v.Q_cc_max - v.Q_cc_min
    return {"z_low": (v.Q_cc_min - demand) / span, "z_high": (demand - v.Q_cc_max) / span}


def memory(name: str, unit: str, description: str) -> Variable:
    """A value that a sampled law keeps from one step to the next."""
    return Variable(name, "local", unit, description)


def controller(
    description: str,
    reads: tuple[str, ...],
    own: Iterable[Variable],
    fluid: Fluid,
    settings: Mapping[str, float],
    rules: tuple[Rule, ...] = (),
    **functions: Any,
) -> Component:
    variables = (TIME, *signals.outputs("Q_cc"), _SATURATED, *LIMITS, *signals.inputs(reads, fluid), *own)
    if "update" in functions and all(variable.name != SAMPLE_TIME.name for variable in variables):
        variables += (SAMPLE_TIME,)
    return Component("LhpController", description, resolve(variables, settings), (_ORDERED, *rules), **functions)


def sampled(start: Law, update: Law) -> dict[str, Law]:
    """The functions of a sampled component, with a valid output from initialization on."""

    def initial(c: Any, v: Values) -> dict[str, Num]:
        remembered = start(c, v)
        first = update(c, Values(**vars(v) | remembered | {"step": NOMINAL_STEP}))
        return remembered | {"Q_cc": first["Q_cc"], "saturated": first["saturated"]}

    return {"initial": initial, "update": update}
