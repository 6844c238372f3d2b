"""Our reconstruction of the one-state plant that the paper calls Model A and does not print.

It is the paper's CC energy balance with the mass flow and the heat capacity held constant. Below the load Q_knee the
flow falls in proportion to the load.
"""

from collections.abc import Mapping, Sequence

from ..core.component import TIME, Component, Values, Variable, derivative, resolve
from ..core.ops import Num, clip, maximum
from . import paper, signals, subsystems
from .fluid import Fluid
from .parameters import DERIVED, OPERATING_POINT, loop_parameters, parameter, start_parameters


def chamber_heat(c: Values, u: Values, T_cc: Num, mdot: Num) -> tuple[Num, dict[str, Num]]:
    """The heat into the CC, heater apart, at the flow `mdot`, and the temperatures on the way."""
    _, T_evap, Q_wick, _ = paper.evaporator(c, T_cc, u.Q_evap)
    eta = clip((u.Q_evap - Q_wick) / (c.G_2phi * maximum(T_cc - u.T_sink, 1e-3)), 1e-6, c.L_cond)
    T_cond_out, T_cc_in = subsystems.returning_liquid(c, eta, mdot, T_cc, u.T_sink, u.T_amb)
    heat = subsystems.carried_heat(mdot, c.cp_in, T_cc_in, T_cc) + Q_wick
    return heat, {"eta": eta, "T_evap": T_evap, "T_cond_out": T_cond_out, "T_cc_in": T_cc_in, "Q_wick": Q_wick}


def equations(c: Values, v: Values, x: Sequence[Num]) -> tuple[Sequence[Num], dict[str, Num]]:
    (T_cc,) = x
    mdot = v.mdot_fixed * paper.load_share(c, T_cc, v.Q_evap)
    heat, outputs = chamber_heat(c, v, T_cc, mdot)
    return ((heat + v.Q_cc) / v.C_cc,), outputs | {
        "V_cc_l": v.V_cc_l_start,
        "mdot_l": mdot,
        "mdot_v": mdot,
        "T_cond": T_cc,
        **signals.regime(subsystems.fullness(c, outputs["eta"]), v.Q_evap - outputs["Q_wick"]),
    }


def port_heats(c: Values, v: Values) -> dict[str, Num]:
    """For a thermal network, from the model's results in `v`. The sink gets all heat that the CC does not store."""
    Q_amb = subsystems.carried_heat(v.mdot_l, c.cp_ll, v.T_cc_in, v.T_cond_out)
    unheated = chamber_heat(c, v, v.T_cc, v.mdot_l)[0]
    return {"Q_amb": Q_amb, "Q_sink": v.Q_evap + Q_amb - unheated}


def capacity_parameter(fluid: Fluid) -> Variable:
    text = "Heat capacity of the CC (the four-state model's at T_cc_ref)"
    return parameter("C_cc", "J/K", lambda p: paper.nominal_capacity(fluid, p), (1e-3, 1e7), DERIVED, text)


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    def nominal_flow(p: Values) -> Num:
        return paper.evaporator(paper.prepare(fluid, p), p.T_cc_ref, OPERATING_POINT.Q_evap)[3]

    variables = (
        TIME,
        *signals.inputs(signals.COMMON_INPUTS, fluid),
        *signals.outputs(*signals.PLANT_OUTPUTS),
        *loop_parameters(fluid),
        *start_parameters(fluid),
        parameter("mdot_fixed", "kg/s", nominal_flow, (1e-9, 1.0), DERIVED, "The fixed flow (that at 60 W)"),
        capacity_parameter(fluid),
        derivative(signals.SIGNALS["T_cc"]),
        signals.FULL,
        signals.STOPPED,
    )
    return Component(
        "LhpPlant",
        f"Loop heat pipe with {fluid.name}: one state and a fixed flow, our reconstruction of Model A",
        resolve((*variables, *signals.added_inputs("fixed-flow", fluid)), settings),
        (paper.wick_rule(fluid), *signals.plant_rules(fluid), *signals.PAPER_RANGE_WARNINGS),
        prepare=lambda p: paper.prepare(fluid, p),
        initial=lambda c, v: {"T_cc": v.T_cc_start},
        equations=equations,
    )
