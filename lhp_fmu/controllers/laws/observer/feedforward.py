"""The heat that will reach the CC's surface, from the load, the sink and the sensor at the CC's inlet.

It is a model with four states, not the detailed plant: the lags of the load and the source, a front that is always in
steady state, and the CC's bulk liquid. The walls, the lines and dry-out are left to the inlet's sensor and to the
estimator.
"""

from math import pi

from ....core.component import Values
from ....core.ops import Num, clip, maximum, minimum
from ....plants import subsystems
from ....plants.detailed import chamber, evaporator, wick
from ....plants.detailed.shared import in_series
from ....plants.fluid import Fluid
from ...estimation.predictor import bulk_capacity
from ...parts import heater
from ...parts.filters import lagged

# The detailed plant's parameters of these names
KNOWN = (
    *("C_source", "R_source", "C_wall", "G_cc_amb", "tau_sensor", "dT_onset", "R_evap", "Q_recede"),
    *("tau_load", "k_plate", "tau_heater", "G_wall", "surface_share", "G_surface", "stirring"),
    *("face_share", "G_casing", "G_case", "R_core", "preheating"),
)
MEMORY = (
    heater.memory("Q_load_estimate", "W", "Load after its first-order lag"),
    heater.memory("Q_boil_estimate", "W", "The heat that the source passes on"),
    heater.memory("T_bulk_gap", "K", "How much colder the CC's bulk liquid is than its surface"),
)
STATES = (*(variable.name for variable in MEMORY), "eta_estimate")


def prepare(fluid: Fluid, p: Values) -> Values:
    T = p.T_cc_ref
    c = Values(cp_base=fluid.cp_l(T), latent=fluid.dh_v(T))
    rho_l, rho_v = fluid.rho_l(T), fluid.rho_v(T)
    c.displacement_heat = subsystems.displacement_heat(rho_l, rho_v, c.latent)
    c.mass_per_length = (rho_l - rho_v) * p.alpha * pi / 4 * p.D_c**2
    c.G_condenser = pi * p.D_c * in_series(p.k_2phi, p.k_plate)
    c.C_bulk = bulk_capacity(fluid, p)
    return c


def _front(c: Values, v: Values, Q_boil: Num, T_cc: Num, T_sink: Num) -> Num:
    return minimum(Q_boil / (c.G_condenser * maximum(T_cc - T_sink, 0.01)), v.L_cond)


def steady_values(c: Values, v: Values) -> dict[str, Num]:
    mdot = v.Q_evap / c.latent
    gap = (v.T_cc - v.T_cc_in) * mdot * c.cp_base / (mdot * c.cp_base + chamber.to_bulk(c, v, mdot))
    return dict(zip(STATES, (v.Q_evap, v.Q_evap, gap, _front(c, v, v.Q_evap, v.T_cc, v.T_sink)), strict=True))


def _leak(v: Values, Q_boil: Num, T_cc: Num) -> Num:
    superheat = evaporator.superheat(v, Q_boil, evaporator.resistance(v, Q_boil, 1.0))
    leak = superheat * (v.face_share / wick.resistance(v) + v.G_casing) + v.G_case * (superheat + v.R_source * Q_boil)
    return minimum(leak, Q_boil) + v.G_cc_amb * (v.T_amb - T_cc)


def steady_heat(c: Values, v: Values, Q_boil: Num, T_cc: Num) -> Num:
    """What `advanced` gives once the front and the bulk are in steady state."""
    mdot = Q_boil / c.latent
    inflow, coupling = mdot * c.cp_base, chamber.to_bulk(c, v, mdot)
    return _leak(v, Q_boil, T_cc) - (coupling + v.preheating * inflow) * inflow / (inflow + coupling) * (
        T_cc - v.T_cc_in
    )


def advanced(
    c: Values, v: Values, state: dict[str, Num], load: Num, T_sink: Num, T_cc: Num
) -> tuple[Num, dict[str, Num]]:
    """Over one step: the mean heat into the surface, and the new state."""
    Q_load, Q_boil, gap, eta = (state[name] for name in STATES)
    mean_load, Q_load = lagged(Q_load, load, v.tau_load, v.step)
    mean_boil, Q_boil = lagged(Q_boil, mean_load, v.R_source * v.C_source, v.step)
    new_eta = eta + v.pace * (_front(c, v, Q_boil, T_cc, T_sink) - eta)
    mdot_v, surge = mean_boil / c.latent, c.mass_per_length * (new_eta - eta) / v.step
    inflow, coupling = maximum(mdot_v + surge, 0.0) * c.cp_base, chamber.to_bulk(c, v, mdot_v)
    subcooling = T_cc - v.T_cc_in
    mean_gap, gap = lagged(gap, subcooling * inflow / (inflow + coupling), c.C_bulk / (inflow + coupling), v.step)
    leak = _leak(v, mean_boil, T_cc)
    warmed = v.preheating * mdot_v + (1.0 - v.preheating) * v.surface_share * maximum(surge, 0.0)
    cooling = (coupling + c.cp_base * warmed) * mean_gap
    return leak + c.displacement_heat * surge - cooling, dict(zip(STATES, (Q_load, Q_boil, gap, new_eta), strict=True))


def _front_capacity(c: Values, v: Values, T_cc: Num) -> Num:
    """A warmer CC shortens the front, and so less cold liquid returns: a heat capacity below zero."""
    Q_boil = v.Q_boil_estimate
    per_kelvin = 1.0 / maximum(T_cc - v.T_sink, 1.0) + 1.0 / ((v.R_source + v.R_evap) * maximum(Q_boil, 1.0))
    cold = c.cp_base * (T_cc - v.T_cc_in) - c.displacement_heat
    return -c.mass_per_length * v.eta_estimate * per_kelvin * maximum(cold, 0.0)


def fast_capacity(c: Values, v: Values, T_cc: Num) -> Num:
    """C_fast less the front's share. It is a quotient, so that it stays above zero."""
    return v.C_fast / (1.0 - v.front_share * _front_capacity(c, v, T_cc) / v.C_fast)


def trend(change: Num, change_before: Num) -> Num:
    """What a signal will do next: a ramp goes on, and a jump does not."""
    return clip(change, minimum(2.0 * change_before, 0.0), maximum(2.0 * change_before, 0.0))
