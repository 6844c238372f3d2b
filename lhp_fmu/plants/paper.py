"""The paper's four-state plant, with reverse flow, a full condenser and low loads added."""

from collections.abc import Mapping, Sequence

from ..core.component import TIME, Component, Rule, Values, derivative, resolve
from ..core.ops import Num, maximum, minimum, where
from . import signals, subsystems
from .fluid import Fluid
from .parameters import loop_parameters, start_parameters

_LARGEST_LEAK = 0.5  # of a low load, whatever Q_knee is


def prepare(fluid: Fluid, p: Values) -> Values:
    """The geometry, and each property frozen at the temperature of its subsystem."""
    c = subsystems.geometry(fluid, p)
    c.R_wick, c.Q_knee = p.R_wick, p.Q_knee
    c.dp_wick = 2.0 * fluid.sigma(p.T_cc_ref) / p.R_p - p.dp_fri

    c.rho_l, c.rho_v = fluid.rho_l(p.T_cc_ref), fluid.rho_v(p.T_cc_ref)
    c.cp_cc, c.dh_cc = fluid.cp_l(p.T_cc_ref), fluid.dh_v(p.T_cc_ref)
    c.A = subsystems.displacement_heat(c.rho_l, c.rho_v, c.dh_cc)
    c.B = c.rho_l / fluid.gas_constant * c.A
    c.cp_in = fluid.mean_cp(p.T_cc_in_ref, p.T_cc_ref)

    c.cp_evap, c.dh_evap = fluid.mean_cp(p.T_evap_ref, p.T_cc_ref), fluid.dh_v(p.T_evap_ref)

    rho_l, rho_v = fluid.rho_l(p.T_cond_ref), fluid.rho_v(p.T_cond_ref)
    rho_2phi = subsystems.two_phase_density(rho_l, rho_v, p.alpha)
    c.displacement = rho_2phi / (rho_l - rho_2phi)
    c.vapor_per_length = rho_v * p.alpha * c.A_c
    c.dh_cond = fluid.dh_v(p.T_cond_ref)
    c.cp_sc = fluid.mean_cp(p.T_cond_ref, p.T_cond_out_ref)

    rho_in = fluid.rho_l(p.T_cc_in_ref)
    c.cp_ll = fluid.mean_cp(p.T_cc_in_ref, p.T_cond_out_ref)
    c.nu_l = fluid.mu_l(p.T_cc_in_ref) / rho_in
    c.momentum_gain = (1.0 / rho_l - 1.0 / rho_in) / c.A_c**2
    return c


def _at_full_leak(c: Values, T_cc: Num) -> tuple[Num, Num, Num]:
    """The paper's T_evap and Q_wick, which do not depend on the load, and the load from which they hold."""
    T_evap = c.fluid.saturation_temperature(c.fluid.pressure(T_cc) + c.dp_wick)
    Q_wick = (T_evap - T_cc) / c.R_wick
    return T_evap, Q_wick, maximum(c.Q_knee, Q_wick / _LARGEST_LEAK)


def load_share(c: Values, T_cc: Num, Q_evap: Num) -> Num:
    """0 without a load, and 1 from the knee on, where the equations are the paper's."""
    knee = _at_full_leak(c, T_cc)[2]
    return where(Q_evap < knee, maximum(Q_evap, 0.0) / knee, 1.0)


def _flooded_length(c: Values, T_cc: Num, Q_evap: Num) -> Num:
    return subsystems.FLOODED_BELOW * c.L_cond * (1.0 - load_share(c, T_cc, Q_evap))


def evaporator(c: Values, T_cc: Num, Q_evap: Num) -> tuple[Num, Num, Num, Num]:
    """The CC's pressure, T_evap, Q_wick and mdot_v."""
    p_cc = c.fluid.pressure(T_cc)
    T_evap, Q_wick, knee = _at_full_leak(c, T_cc)
    is_low = Q_evap < knee
    Q_wick = where(is_low, minimum(Q_wick * Q_evap / knee, Q_evap), Q_wick)
    T_evap = where(is_low, T_cc + c.R_wick * Q_wick, T_evap)
    return (p_cc, T_evap, Q_wick, (Q_evap - Q_wick) / subsystems.vapor_enthalpy(c.cp_evap, c.dh_evap, T_evap, T_cc))


def chamber_capacity(c: Values, T_cc: Num, V_cc_l: Num) -> tuple[Num, Num]:
    """The CC's heat capacity, and the paper's C times D: the vapor mass gained for each kelvin."""
    D = c.V_cc - V_cc_l
    per_kelvin = 1.0 / T_cc
    CD = (c.B * per_kelvin - c.rho_v) * per_kelvin * D
    sensible = (c.rho_l * V_cc_l + D * c.rho_v) * c.cp_cc
    flow_work = c.V_cc * c.fluid.gas_constant * c.B * per_kelvin
    return sensible + CD * (c.dh_cc + c.A) - flow_work, CD


def nominal_capacity(fluid: Fluid, p: Values) -> Num:
    return chamber_capacity(prepare(fluid, p), p.T_cc_ref, p.V_cc_l_start)[0]


def flow_heat(c: Values, u: Values, T_cc: Num, eta: Num, mdot_l: Num, T_cond: Num, mdot_v: Num) -> Num:
    """What the liquid flow adds to the numerator of the paper's dT_cc/dt."""
    _, T_cc_in = subsystems.returning_liquid(c, eta, mdot_l, T_cond, u.T_sink, u.T_amb)
    return subsystems.carried_heat(mdot_l, c.cp_in, T_cc_in, T_cc) + c.A * (mdot_l - mdot_v)


def equations(c: Values, u: Values, x: Sequence[Num]) -> tuple[Sequence[Num], dict[str, Num]]:
    T_cc, eta, V_cc_l, mdot_l = x
    p_cc, T_evap, Q_wick, mdot_v = evaporator(c, T_cc, u.Q_evap)

    passing, T_wall = subsystems.full_condenser(c, eta, T_cc, u.T_sink)
    T_wall += subsystems.flooded_condenser(_flooded_length(c, T_cc, u.Q_evap), eta, T_cc, u.T_sink)
    mdot_condenser = (1.0 - passing) * mdot_v
    d_eta, T_cond, Q_2phi = subsystems.condenser(c, eta, mdot_condenser, mdot_l, T_wall)
    T_cond_out, T_cc_in = subsystems.returning_liquid(c, eta, mdot_l, T_cond, u.T_sink, u.T_amb)
    d_mdot_l = subsystems.column_acceleration(c, eta, mdot_l, T_cond, p_cc)
    d_mdot_l -= subsystems.column_brake(c, passing, mdot_l - mdot_condenser)

    Q_liquid = subsystems.carried_heat(mdot_l, c.cp_in, T_cc_in, T_cc)
    heat = Q_liquid + u.Q_cc + Q_wick + passing * (u.Q_evap - Q_wick)
    capacity, mass_slope = chamber_capacity(c, T_cc, V_cc_l)
    dT_cc, dV_cc_l = subsystems.chamber_rates(c, heat, mdot_l - mdot_condenser, capacity, mass_slope)

    return (dT_cc, d_eta, dV_cc_l, d_mdot_l), {
        "mdot_v": mdot_v,
        "T_evap": T_evap,
        "T_cond": T_cond,
        "T_cond_out": T_cond_out,
        "T_cc_in": subsystems.inlet_temperature(mdot_l, T_cc_in, T_cc),
        "Q_wick": Q_wick,
        **signals.regime(subsystems.fullness(c, eta), u.Q_evap - Q_wick),
        "Q_sink": Q_2phi + subsystems.carried_heat(mdot_l, c.cp_sc, T_cond, T_cond_out),
        "Q_amb": subsystems.carried_heat(mdot_l, c.cp_ll, T_cc_in, T_cond_out),
    }


def initial(c: Values, v: Values) -> dict[str, Num]:
    p_cc, _, _, mdot_v = evaporator(c, v.T_cc_start, v.Q_evap)
    flooded = _flooded_length(c, v.T_cc_start, v.Q_evap)
    eta, mdot_l = subsystems.settled_condenser(c, maximum(mdot_v, 0.0), p_cc, v.T_sink, flooded)
    return {"T_cc": v.T_cc_start, "eta": eta, "V_cc_l": v.V_cc_l_start, "mdot_l": mdot_l}


def wick_rule(fluid: Fluid) -> Rule:
    return Rule(
        "parameter",
        "dp_fri",
        lambda v: v.dp_fri < 2.0 * fluid.sigma(v.T_cc_ref) / v.R_p,
        "it exceeds the capillary pressure 2*sigma/R_p, so the wick cannot pump. Lower dp_fri or R_p.",
    )


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    states = signals.outputs("T_cc", "eta", "V_cc_l", "mdot_l")
    variables = (
        TIME,
        *signals.inputs(signals.COMMON_INPUTS, fluid),
        *signals.outputs(*signals.PLANT_OUTPUTS, "Q_sink", "Q_amb"),
        *loop_parameters(fluid),
        *start_parameters(fluid),
        *map(derivative, states),
        signals.FULL,
        signals.STOPPED,
    )
    return Component(
        "LhpPlant",
        f"Loop heat pipe with {fluid.name}: the four-state model of Gellrich et al.",
        resolve((*variables, *signals.added_inputs("paper", fluid)), settings),
        (
            wick_rule(fluid),
            *signals.plant_rules(fluid),
            *signals.CHARGE_RULES,
            *signals.PAPER_RANGE_WARNINGS,
        ),
        prepare=lambda p: prepare(fluid, p),
        initial=initial,
        equations=equations,
    )
