"""The paper's loop with the physics that hardware shows. docs/theory/lumped-models.md gives the equations."""

from collections.abc import Mapping, Sequence
from math import pi

from ..core.component import TIME, Component, Rule, Values, Variable, derivative, resolve
from ..core.ops import Num, clip, maximum, power, sqrt, where
from . import signals, subsystems
from .fluid import Fluid
from .parameters import ASSUMED, loop_parameters, parameter, start_parameters

GRAVITY = 9.80665
FLOODED_BELOW = 0.002  # of L_cond
BLASIUS_FROM = 1187.0  # the Reynolds number at which the laminar and Blasius friction factors meet
Q_ONSET = 1.0  # W; half of dT_onset is reached here

_PAPER_ONLY = ("dp_fri", "Q_knee", "T_cc_ref", "T_evap_ref", "T_cond_out_ref", "T_cc_in_ref")

ADDED_PARAMETERS = (
    parameter("C_source", "J/K", 40.0, (1e-2, 1e7), ASSUMED, "Heat capacity of the heat source"),
    parameter("R_source", "K/W", 0.2, (1e-5, 100.0), ASSUMED, "Resistance from source to evaporator"),
    parameter("C_wall", "J/K", 5.0, (0.0, 1e6), ASSUMED, "Heat capacity of the CC wall"),
    parameter("G_cc_amb", "W/K", 0.005, (0.0, 100.0), ASSUMED, "Conductance from the CC to the ambient"),
    parameter("tau_sensor", "s", 0.5, (1e-3, 1e4), ASSUMED, "Lag of the CC temperature sensor"),
    parameter("tau_evap", "s", 0.2, (1e-3, 1e3), ASSUMED, "Lag of boiling behind the evaporator's heat"),
    parameter("dT_onset", "K", 0.02, (0.0, 30.0), ASSUMED, "Wall superheat that sustains boiling"),
    parameter("R_evap", "K/W", 8.8e-4, (1e-5, 10.0), ASSUMED, "Evaporation resistance at low load"),
    parameter("Q_recede", "W", 150.0, (0.1, 1e6), ASSUMED, "Load at which R_evap has doubled"),
    parameter("elevation", "m", 0.0, (-20.0, 20.0), ASSUMED, "Height of the evaporator above the condenser"),
    parameter("D_vl", "m", lambda p: p.D_c, (1e-5, 0.1), ASSUMED, "Inner diameter of the vapor line (D_c)"),
    parameter("L_vl", "m", 0.5, (0.0, 50.0), ASSUMED, "Length of the vapor line"),
    parameter("K_wick", "m2", 2e-14, (1e-18, 1e-8), ASSUMED, "Permeability of the primary wick"),
    parameter("A_wick", "m2", 3e-3, (1e-6, 1.0), ASSUMED, "Flow area of the primary wick"),
    parameter("L_wick", "m", 4e-3, (1e-5, 0.2), ASSUMED, "Thickness of the primary wick"),
)

_BOILING = Variable("Q_boil", "local", "W", "Heat that boils; none below zero", nominal=100.0, error_scale=1e4)
_ADDED_OUTPUTS = signals.outputs("T_source", signals.SENSOR, "capillary_margin", "charge")


def prepare(fluid: Fluid, p: Values) -> Values:
    c = subsystems.geometry(fluid, p)
    # The subcooled column stores no heat, so it cannot expand either.
    c.rho_column = fluid.rho_l(p.T_cond_ref)
    c.head = c.rho_column * GRAVITY * p.elevation
    c.drag_vl = subsystems.laminar_drag(p.D_vl) * p.L_vl
    c.drag_wick = p.L_wick / (p.K_wick * p.A_wick)
    c.momentum_gain = 0.0
    return c


def with_properties(constants: Values, v: Values, T_cc: Num) -> Values:
    """The constants, joined by the properties at the present temperatures."""
    c = Values(**vars(constants))
    fluid = c.fluid
    c.p_cc, c.rho_l, c.rho_v = fluid.pressure(T_cc), fluid.rho_l(T_cc), fluid.rho_v(T_cc)
    c.cp_cc, c.dh_cond, c.mu_v = fluid.cp_l(T_cc), fluid.dh_v(T_cc), fluid.mu_v(T_cc)
    c.A = subsystems.displacement_heat(c.rho_l, c.rho_v, c.dh_cond)
    c.rho_2phi = subsystems.two_phase_density(c.rho_l, c.rho_v, v.alpha)
    c.vapor_per_length = c.rho_v * v.alpha * c.A_c
    c.displacement = c.rho_v * v.alpha / (c.rho_column - c.rho_2phi)  # this choice conserves mass
    T_liquid = fluid.within_range(v.T_sink)
    c.cp_ll = fluid.cp_l(T_liquid)
    c.cp_sc = 0.5 * (c.cp_cc + c.cp_ll)
    c.nu_l = fluid.mu_l(T_liquid) / fluid.rho_l(T_liquid)
    c.p_back = maximum(c.p_cc + c.head, 0.1 * c.p_cc)
    return c


def vapor_loss(c: Values, mdot: Num, diameter: Num, drag: Num) -> Num:
    reynolds = 4.0 * mdot / (pi * diameter * c.mu_v)
    return drag * c.mu_v / c.rho_v * mdot * power(maximum(reynolds / BLASIUS_FROM, 1.0), 0.75)


def evaporator(c: Values, v: Values, T_cc: Num, eta: Num, Q_boil: Num) -> tuple[Num, Num, Num]:
    """The vapor's pressure and temperature, and the temperature of the evaporator's wall."""
    boiling = maximum(Q_boil, 0.0)
    mdot = boiling / c.dh_cond
    p_cond = c.p_back + subsystems.column_loss(c, eta, mdot)
    # The vapor thins out along the two-phase region, so half of that length counts.
    loss = vapor_loss(c, mdot, v.D_vl, c.drag_vl) + vapor_loss(c, mdot, v.D_c, 0.5 * c.drag_c * eta)
    p_vapor = sqrt(p_cond * p_cond + 2.0 * c.p_cc * loss)  # isothermal compressible flow
    p_vapor = maximum(p_vapor, c.p_cc)  # where gravity drives the flow, the wick has nothing to pump
    T_vapor = c.fluid.saturation_temperature(p_vapor)
    receded = boiling / v.Q_recede
    superheat = Q_boil * (v.dT_onset / (Q_ONSET + boiling) + v.R_evap * (1.0 + receded * receded))
    return p_vapor, T_vapor, T_vapor + superheat


def saturated_fluid(c: Values, v: Values, T_cc: Num, eta: Num, V_cc_l: Num) -> tuple[Num, Num, Num]:
    """Mass, heat capacity and mass slope of the CC and the two-phase region, which share T_cc."""
    fluid = c.fluid
    liquid = V_cc_l + (1.0 - v.alpha) * c.A_c * eta
    vapor = c.V_cc - V_cc_l + v.alpha * c.A_c * eta
    mass = c.rho_l * liquid + c.rho_v * vapor
    vapor_slope = fluid.rho_v.slope(T_cc) * vapor
    mass_slope = fluid.rho_l.slope(T_cc) * liquid + vapor_slope
    latent = c.dh_cond * vapor_slope + c.rho_v * vapor * fluid.dh_v.slope(T_cc)
    capacity = mass * c.cp_cc + latent - c.V_cc * fluid.pressure_slope(T_cc) + c.A * mass_slope
    return mass, capacity, mass_slope


def equations(constants: Values, v: Values, x: Sequence[Num]) -> tuple[Sequence[Num], dict[str, Num]]:
    T_cc, eta, V_cc_l, mdot_l, Q_boil, T_source, T_sensor = x
    # A host's solver may try states far from any solution, and FMPy's gives up if their rates are not finite.
    T_cc = constants.fluid.within_range(T_cc)
    eta = clip(eta, 0.0, constants.L_cond)
    c = with_properties(constants, v, T_cc)
    fluid = c.fluid

    p_vapor, T_vapor, T_evap = evaporator(c, v, T_cc, eta, Q_boil)
    Q_in, Q_wick = (T_source - T_evap) / v.R_source, (T_evap - T_cc) / v.R_wick
    boiling = maximum(Q_boil, 0.0)
    enthalpy = subsystems.vapor_enthalpy(c.cp_cc, c.dh_cond, T_vapor, T_cc)
    mdot_v = boiling / enthalpy

    passing, T_wall = subsystems.full_condenser(c, eta, T_cc, v.T_sink)
    T_wall += subsystems.flooded_condenser(FLOODED_BELOW * c.L_cond, eta, T_cc, v.T_sink)
    mdot_condenser = (1.0 - passing) * mdot_v
    d_eta, T_cond, Q_2phi = subsystems.condenser(c, eta, mdot_condenser, mdot_l, T_wall)
    T_cond_out, T_cc_in = subsystems.returning_liquid(c, eta, mdot_l, T_cond, v.T_sink, v.T_amb)
    d_mdot_l = subsystems.column_acceleration(c, eta, mdot_l, T_cond, c.p_back)
    d_mdot_l -= subsystems.column_brake(c, passing, mdot_l - mdot_condenser)

    cp_out, cp_in = (fluid.cp_l(fluid.within_range(T)) for T in (T_cond_out, T_cc_in))
    Q_liquid = subsystems.carried_heat(mdot_l, 0.5 * (cp_in + c.cp_cc), T_cc_in, T_cc)
    Q_cc_amb = v.G_cc_amb * (v.T_amb - T_cc)
    heat = Q_liquid + v.Q_cc + Q_wick + Q_cc_amb + passing * boiling
    mass, capacity, mass_slope = saturated_fluid(c, v, T_cc, eta, V_cc_l)
    inflow = mdot_l - mdot_condenser
    dT_cc, dV_cc_l = subsystems.chamber_rates(c, heat, inflow, capacity + v.C_wall, mass_slope)

    rates = (
        *(dT_cc, d_eta, dV_cc_l, d_mdot_l),
        (Q_in - Q_wick - boiling) / v.tau_evap,
        (v.Q_evap - Q_in) / v.C_source,
        (T_cc - T_sensor) / v.tau_sensor,
    )
    wick_loss = c.drag_wick * fluid.mu_l(T_cc) / c.rho_l * mdot_v
    # The cold that reaches the CC, and what the line has lost of it, is what the sink took from the liquid.
    Q_line = subsystems.carried_heat(mdot_l, 0.5 * (cp_in + cp_out), T_cc_in, T_cond_out)
    Q_subcooling = Q_line - Q_liquid
    # The column stores no heat, as if it stayed at T_cond_ref. So liquid that joins it gives up what it has above that.
    joining = -c.rho_column * c.A_c * d_eta
    Q_joining = joining * fluid.mean_cp(T_cc, v.T_cond_ref) * (T_cc - v.T_cond_ref)
    return rates, {
        "mdot_v": mdot_v,
        "T_evap": T_evap,
        "T_cond": T_cond,
        "T_cond_out": T_cond_out,
        "T_cc_in": subsystems.inlet_temperature(mdot_l, T_cc_in, T_cc),
        "Q_wick": Q_wick,
        **signals.regime(subsystems.fullness(c, eta), Q_boil),
        "Q_sink": Q_2phi + mdot_condenser * (enthalpy - c.dh_cond) + Q_subcooling + Q_joining,
        "Q_amb": Q_cc_amb + Q_line,
        "capillary_margin": 1.0 - (p_vapor - c.p_cc + wick_loss) * v.R_p / (2.0 * fluid.sigma(T_cc)),
        "charge": mass + c.rho_column * (c.A_c * (c.L_cond - eta) + c.A_ll * c.L_ll),
    }


def initial(constants: Values, v: Values) -> dict[str, Num]:
    T_cc = v.T_cc_start
    c = with_properties(constants, v, T_cc)
    Q_boil, eta = v.Q_evap, 0.0
    for _ in range(3):
        for _ in range(4):  # split the load between boiling and the leak
            _, T_vapor, T_evap = evaporator(c, v, T_cc, eta, Q_boil)
            drawn = Q_boil + (T_evap - T_cc) / v.R_wick
            Q_boil = where(drawn > 1e-9, v.Q_evap * Q_boil / maximum(drawn, 1e-9), Q_boil + v.Q_evap - drawn)
        mdot_v = Q_boil / subsystems.vapor_enthalpy(c.cp_cc, c.dh_cond, T_vapor, T_cc)
        eta, mdot_l = subsystems.settled_condenser(c, mdot_v, c.p_back, v.T_sink, FLOODED_BELOW * c.L_cond)
    return {
        "T_cc": T_cc,
        "eta": eta,
        "V_cc_l": v.V_cc_l_start,
        "mdot_l": mdot_l,
        "Q_boil": Q_boil,
        "T_source": evaporator(c, v, T_cc, eta, Q_boil)[2] + v.R_source * v.Q_evap,
        signals.SENSOR: T_cc,
    }


_DRY_OUT = Rule(
    "output",
    "capillary_margin",
    lambda v: v.capillary_margin > 0.0,
    "dry-out: the losses exceed the capillary pressure, and a real loop would stop. "
    "Lower the load, the elevation or R_p. The model goes on as if the wick stayed wet.",
    fatal=False,
)


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    states = (*signals.outputs("T_cc", "eta", "V_cc_l", "mdot_l"), _BOILING, *_ADDED_OUTPUTS[:2])
    shared = resolve(loop_parameters(fluid), settings)
    variables = (
        TIME,
        *signals.inputs(signals.COMMON_INPUTS, fluid),
        *signals.outputs(*signals.PLANT_OUTPUTS, "Q_sink", "Q_amb"),
        *(variable for variable in shared if variable.name not in _PAPER_ONLY),
        *start_parameters(fluid),
        *ADDED_PARAMETERS,
        *_ADDED_OUTPUTS,
        _BOILING,
        *map(derivative, states),
        signals.FULL,
        signals.STOPPED,
    )
    return Component(
        "LhpPlant",
        f"Loop heat pipe with {fluid.name}: the extended model, with thermal masses and a wick balance",
        resolve((*variables, *signals.added_inputs("extended", fluid)), settings),
        (*signals.plant_rules(fluid), *signals.CHARGE_RULES, _DRY_OUT),
        prepare=lambda p: prepare(fluid, p),
        initial=initial,
        equations=equations,
    )
