"""The paper's law: the heater power that makes the error decay at the rate lambda."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.component import SAMPLE_TIME, Component, Rule, TuningBounds, Values, resolve
from ...core.ops import Num
from ...plants import paper, signals, subsystems
from ...plants.fluid import Fluid
from ...plants.parameters import PUBLISHED, loop_parameters
from ..parts import heater, open_inputs, set_point

_DECAY_RATE = heater.tunable(
    "decay_rate",
    "1/s",
    heater.default_rate(1.0, 0.5),
    (1e-6, 1e4),
    PUBLISHED,
    "Rate at which the error decays: the paper's lambda",
)
_COARSE_STEP = Rule(
    "input",
    "decay_rate",
    lambda v: v.decay_rate * v.step < 1.0 - 1e-9,
    "decay_rate times the communication step has reached 1. The loop is unstable from 1 with one step "
    "of delay, and from 2 without. Shorten the step, or lower decay_rate.",
    fatal=False,
)


def power_for(c: Values, v: Values, warming: Num) -> Num:
    """The heater power that gives T_cc the derivative `warming`, by the CC's energy balance."""
    _, _, Q_wick, mdot_v = paper.evaporator(c, v.T_cc, v.Q_evap)
    _, T_cond, _ = subsystems.condenser(c, v.eta, mdot_v, v.mdot_l, v.T_sink)
    capacity, _ = paper.chamber_capacity(c, v.T_cc, v.V_cc_l)
    Q_flow = paper.flow_heat(c, v, v.T_cc, v.eta, v.mdot_l, T_cond, mdot_v)
    return warming * capacity - Q_flow - Q_wick


def demand(c: Values, v: Values, decay_rate: Num, T_set: Num, ramp: Num) -> Num:
    """The control law, at the states and the disturbances in `v`. `ramp` is the set point's derivative."""
    return power_for(c, v, decay_rate * (T_set - v.T_cc) + ramp)


def equations(c: Values, v: Values, x: Sequence[Num]) -> tuple[Sequence[Num], dict[str, Num]]:
    rate, T_set, ramp = set_point.continuous(v, x[0])
    power = demand(c, v, v.decay_rate, T_set, ramp)
    return (rate,), heater.limited(v, power) | heater.switches(v, power)


def tuning_bounds(v: Values) -> TuningBounds:
    return {"decay_rate": heater.rate_bounds(0.99, v.step)}


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    return heater.controller(
        "The Lyapunov controller of Gellrich et al.",
        signals.CONTROLLER_INPUTS,
        (_DECAY_RATE, *loop_parameters(fluid), *heater.SWITCHES, *set_point.CONTINUOUS_VARIABLES),
        fluid,
        settings,
        (paper.wick_rule(fluid), _COARSE_STEP, open_inputs.ETA, open_inputs.VOLUME, open_inputs.FLOW),
        prepare=lambda p: paper.prepare(fluid, p),
        initial=lambda c, v: {set_point.LIMITED.name: set_point.at_start(v)},
        equations=equations,
        tuning_bounds=tuning_bounds,
        built_for_step=settings.get(SAMPLE_TIME, 0.0),
    )


def _start(c: Values, v: Values) -> dict[str, Num]:
    return heater.switches(v, demand(c, v, v.decay_rate, v.T_set, 0.0))


def _update(c: Values, v: Values) -> dict[str, Num]:
    """v.T_set is the set point at the step's end."""
    power = demand(c, v, v.decay_rate, v.T_set - v.step * v.T_set_ramp, v.T_set_ramp)
    return heater.limited(v, power) | heater.switches(v, power)


def sampled(law: Component, settings: Mapping[str, float]) -> Component:
    """The same law for the outer loop and the protection, which are sampled."""
    kept = (replace(variable, switch=False) for variable in law.variables if not variable.derivative_of)
    functions = heater.sampled(*set_point.behind_the_limit(_start, _update))
    variables = (*kept, *resolve([heater.SAMPLE_TIME], settings))
    return replace(law, variables=variables, built_for_step=0.0, equations=lambda c, v, x: ((), {}), **functions)
