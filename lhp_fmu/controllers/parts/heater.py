"""What all controllers share: the heater's limits, the outputs, and the form of a sampled law."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from ...core.component import STEP_SLACK, TIME, Bounds, Component, Rule, Values, Variable, resolve, switch
from ...core.ops import Num, clip, maximum, minimum, where
from ...plants import paper, signals
from ...plants.fluid import Fluid
from ...plants.parameters import ASSUMED, DERIVED, PUBLISHED, loop_values, parameter
from . import set_point
from .set_point import Law

NOMINAL_STEP = 1.0  # s; a sampled law's output at initialization assumes it


def tunable(name: str, unit: str, start: Any, bounds: tuple[float, float], source: str, description: str) -> Variable:
    """A gain or a limit, which the host may change while the FMU runs."""
    return replace(parameter(name, unit, start, bounds, source, description), tunable=True)


SAMPLE_TIME = parameter("sample_time", "s", NOMINAL_STEP, (1e-9, 1e11), ASSUMED, "Sampling period in Model Exchange")
LIMITS = (
    tunable("Q_cc_min", "W", 0.0, (-1e4, 1e4), PUBLISHED, "Lowest heater power"),
    tunable("Q_cc_max", "W", 10.0, (-1e4, 1e4), PUBLISHED, "Highest heater power"),
)
LONGEST_STEP = Variable("longest_step", "local", "s", "The longest step so far")
START_POWER = "Q_cc_start"
_UNTOLD = -1e4  # W
OPTIONAL_START_POWER = parameter(
    START_POWER,
    "W",
    _UNTOLD,
    (_UNTOLD, 1e4),
    ASSUMED,
    f"The power that holds T_set at the start; {_UNTOLD:g} leaves it to the model",
)
LIMIT_NAMES = tuple(limit.name for limit in LIMITS)
_SATURATED = Variable("saturated", "output", "", "The demand is beyond the heater's limits", type="Boolean")
SWITCHES = (switch("z_low", "the demand is below Q_cc_min"), switch("z_high", "the demand is above Q_cc_max"))
_ORDERED = Rule("parameter", "Q_cc_max", lambda v: v.Q_cc_max > v.Q_cc_min, "it must be above Q_cc_min.")


def nominal_capacity(fluid: Fluid, settings: Mapping[str, float]) -> Variable:
    """For a law without a model of the loop, whose default gains scale with the loop all the same."""
    capacity = paper.nominal_capacity(fluid, loop_values(fluid, settings))
    text = "Heat capacity of the CC, for the default gains"
    return parameter("C_cc_nominal", "J/K", capacity, (1e-6, 1e7), DERIVED, text)


def start_power(v: Values, by_the_model: Num) -> Num:
    """For a law with OPTIONAL_START_POWER, which lets it take over a running loop without a bump."""
    return where(v.Q_cc_start > _UNTOLD, v.Q_cc_start, by_the_model)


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


def cap(name: str, holds: Callable[[Values], Num], ceiling: str) -> Rule:
    return Rule(
        "input",
        name,
        holds,
        f"at this step the controller caps it at {ceiling}, so raising it changes nothing.",
        fatal=False,
    )


def rate_cap(name: str, share: float) -> Rule:
    return cap(name, lambda v: getattr(v, name) * v.step <= share * (1.0 + STEP_SLACK), f"{share:g} over the step")


def at_most(rate: Num, share: Num, step: Num) -> Num:
    """A default rate, lowered to `share` over the step. The step is 0 in continuous time."""
    return minimum(rate, share / maximum(step, SAMPLE_TIME.low))


def default_rate(rate: float, share: float) -> Callable[[Values], Num]:
    return lambda p: at_most(rate, share, p.step)


def rate_bounds(share: float, step: float) -> Bounds:
    """For tuning a rate that may be at most `share` over the step."""
    return 0.02 * share / step, share / step


def controller(
    description: str,
    reads: tuple[str, ...],
    own: Iterable[Variable],
    fluid: Fluid,
    settings: Mapping[str, float],
    rules: tuple[Rule, ...] = (),
    later: Iterable[Variable] = (),
    **functions: Any,
) -> Component:
    """The variables `later` come after sample_time."""
    variables = (TIME, *signals.outputs("Q_cc"), _SATURATED, *LIMITS, *signals.inputs(reads, fluid), *own)
    if "update" in functions and all(variable.name != SAMPLE_TIME.name for variable in variables):
        variables, settings = (*variables, SAMPLE_TIME), {SAMPLE_TIME.name: NOMINAL_STEP, **settings}
    return Component(
        "LhpController", description, resolve((*variables, *later), settings), (_ORDERED, *rules), **functions
    )


def built_in(
    description: str,
    reads: tuple[str, ...],
    own: Iterable[Variable],
    fluid: Fluid,
    settings: Mapping[str, float],
    rules: tuple[Rule, ...],
    start: Law,
    update: Law,
    **functions: Any,
) -> Component:
    """A sampled law behind the rate limit of its set point."""
    functions |= sampled(*set_point.behind_the_limit(start, update))
    own = (SAMPLE_TIME, *own, set_point.RATE, set_point.LIMITED)
    return controller(description, reads, own, fluid, {SAMPLE_TIME.name: NOMINAL_STEP, **settings}, rules, **functions)


def knowing_the_longest_step(start: Law, update: Law) -> tuple[Law, Law]:
    """For a law with the variable LONGEST_STEP. Where steps vary, its output may be held for as long as that.

    So the law also gets `pace`, this step's share of the longest, to spread a sudden change over that time.
    """

    def step(c: Any, v: Values) -> dict[str, Num]:
        longest = {LONGEST_STEP.name: maximum(v.longest_step, v.step)}
        return update(c, Values(**vars(v) | longest | {"pace": v.step / longest[LONGEST_STEP.name]})) | longest

    return (
        lambda c, v: start(c, Values(**vars(v) | {LONGEST_STEP.name: v.step, "pace": 1.0})) | {LONGEST_STEP.name: 0.0},
        step,
    )


def sampled(start: Law, update: Law) -> dict[str, Any]:
    """The functions of a sampled component, with a valid output from initialization on."""

    def initial(c: Any, v: Values) -> dict[str, Num]:
        v = Values(**vars(v) | {"step": NOMINAL_STEP})
        remembered = start(c, v)
        first = update(c, Values(**vars(v) | remembered))
        return remembered | {"Q_cc": first["Q_cc"], "saturated": first["saturated"]}

    return {"initial": initial, "update": update}
