"""A distributed model of a loop, composed from one part in each file. docs/detailed-model.md describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import pi

from ...core.component import Component, Rule, Values, derivative, resolve
from ...core.ops import Num, maximum, minimum, where
from .. import extended, signals, subsystems
from ..fluid import Fluid
from . import chamber, condenser, evaporator, front, liquid_line, plate, source, vapor_line, wick
from .shared import Saturated, advected, assumed, in_series, liquid_constants

_PARTS = (chamber, source, evaporator, wick, front, vapor_line, condenser, plate, liquid_line)
_STATES = tuple(state for part in _PARTS for state in part.STATES)
_PATH = (*vapor_line.WALLS, *condenser.LIQUIDS, *liquid_line.LIQUIDS, "T_cc_in", "T_bulk")  # of the liquid
_STEEL = assumed("c_tube", "J/(m3.K)", 3.9e6, (1e4, 1e8), "Heat capacity of the tubes' walls for each volume")
_OWN_DEFAULTS = {"R_evap": 7.0e-4}  # chosen so that the defaults meet the paper's operating point
_PASSES = 4  # around the loop, to find the state at rest


def prepare(fluid: Fluid, p: Values) -> Values:
    c = extended.prepare(fluid, p)
    vars(c).update(liquid_constants(fluid, p))
    c.nu_l = fluid.mu_l(p.T_cond_ref) / c.rho_line

    def wall(bore: Num, thickness: Num, length: Num) -> Num:
        return p.c_tube * pi * (bore + thickness) * thickness * length

    length = p.L_vl / front.LINE_CELLS
    c.V_line_cell, c.C_vl_cell = pi / 4 * p.D_vl**2 * length, wall(p.D_vl, p.t_vl, length)
    c.G_vl_film, c.G_vl_amb = (pi * p.D_vl * length * k for k in (p.k_2phi, p.k_vl))

    length = p.L_cond / front.CONDENSER_CELLS
    c.V_c_cell, c.C_c_cell = c.A_c * length, wall(p.D_c, p.t_c, length)
    c.G_2phi_cell, c.G_sc_cell, c.G_contact = (pi * p.D_c * length * k for k in (p.k_2phi, p.k_sc, p.k_plate))
    c.V_two_phase_cell = p.alpha * c.V_c_cell
    c.V_smallest_cell = minimum(c.V_line_cell, c.V_two_phase_cell)

    length = p.L_ll * (1.0 - liquid_line.INLET_SHARE) / liquid_line.CELLS
    c.m_ll_cell, c.C_ll_cell = c.rho_line * c.A_ll * length, wall(p.D_ll, p.t_ll, length)
    c.G_ll_film, c.G_ll_amb = (pi * p.D_ll * length * k for k in (p.k_sc, p.k_ll))
    c.V_tubes = front.LINE_CELLS * c.V_line_cell + c.A_c * p.L_cond + c.A_ll * p.L_ll
    return c


def equations(c: Values, v: Values, x: Sequence[Num]) -> tuple[Sequence[Num], dict[str, Num]]:
    s = Values(**{state.name: value for state, value in zip(_STATES, x, strict=True)})
    sat = Saturated.at(c.fluid, s.T_cc)
    ahead = front.locate(c, s.V_vapor)

    # Heat: a dry patch of the wick takes none, so the source's contact shrinks with it.
    wet = 1.0 - s.dry_share
    Q_in = wet * (s.T_source - s.T_evap) / v.R_source
    Q_wick = (s.T_evap - s.T_cc) / v.R_wick
    Q_patch = wick.dry_leak(v, s.dry_share) * (s.T_source - s.T_cc)
    T_cond, T_vapor, margin = wick.pressures(c, v, sat, Q_in, ahead.eta)
    Q_boil = evaporator.boiling(v, s, T_vapor, evaporator.resistance(v, Q_in, wet))
    mdot_v = chamber.vapor_flow(c, sat, s.T_cc, s.T_bulk, Q_boil)
    in_line = vapor_line.condensation(c, s, ahead, T_vapor, mdot_v)
    in_condenser = condenser.exchange(c, s, ahead, T_cond)

    # Mass: the vapor that does not condense moves the front, which pushes the liquid into the CC.
    condensing = [heat / sat.latent for heat in (*in_line, *in_condenser[0])]
    vapor = chamber.VaporFlows(mdot_v, mdot_v - sum(condensing), front.blown_through(c, sat, ahead, mdot_v))
    surface = chamber.surface(c, v, s, sat, vapor, Q_wick + Q_patch - liquid_line.from_chamber(c, v, s))
    growth = (vapor.surplus - vapor.blown - s.V_vapor * sat.rho_v_slope * surface.warming) / sat.rho_v
    flows = front.liquid_flows(c, ahead, condensing, growth)
    mdot_l = flows[-1]
    carried = advected(c, [getattr(s, name) for name in _PATH], flows + [mdot_l] * (liquid_line.CELLS + 1))

    rates = {
        "V_vapor": growth,
        **source.rates(v, s, Q_in + Q_patch),
        **evaporator.rates(v, s, Q_in - Q_wick - Q_boil, Q_boil, ahead.covered[0]),
        **wick.rates(v, s, Q_in, margin),
        **vapor_line.rates(c, v, s, sat, ahead, in_line, carried),
        **condenser.rates(c, s, sat, ahead, in_condenser, carried[front.LINE_CELLS :]),
        **plate.rates(v, s, condenser.to_plate(c, s)),
        **liquid_line.rates(c, v, s, s.Q_load / sat.latent, carried[len(flows) :]),
        **chamber.rates(c, v, s, sat, vapor, surface, chamber.Inflow(mdot_l, carried[-1]), source.case_heat(v, s)),
    }
    Q_lines = vapor_line.from_ambient(c, v, s) + liquid_line.from_ambient(c, v, s)
    return [rates[state.name] for state in _STATES], {
        "eta": ahead.eta,
        "mdot_l": mdot_l,
        "mdot_v": mdot_v,
        "T_cond": T_cond,
        "T_cond_out": getattr(s, condenser.LIQUIDS[-1]),
        "Q_wick": Q_wick + Q_patch,
        "Q_boil": Q_boil,
        "Q_sink": plate.to_sink(v, s),
        "Q_amb": Q_lines + source.from_ambient(v, s) + chamber.from_ambient(v, s),
        "capillary_margin": margin,
        "charge": chamber.mass(v, s, sat) + sat.rho_v * s.V_vapor + c.rho_line * (c.V_tubes - s.V_vapor),
        **signals.regime(subsystems.fullness(c, ahead.eta), Q_boil),
        **condenser.sensors(c, s, ahead, T_cond),
    }


def initial(c: Values, v: Values) -> dict[str, Num]:
    """All but T_cc at rest."""
    T_cc = v.T_cc_start
    running = v.flooded_start < 0.5
    sat = Saturated.at(c.fluid, T_cc)
    load = where(running, v.Q_evap, 0.0)
    Q_in = to_plate = load
    T_source = T_bulk = T_cc
    eta = 0.0
    for _ in range(_PASSES):
        T_wall = chamber.wall_at_rest(v, T_cc, T_source)
        T_cond, T_vapor, margin = wick.pressures(c, v, sat, Q_in, eta)
        dry = wick.dry_at_rest(v, Q_in, margin)
        contact, R_boil = v.R_source / (1.0 - dry), evaporator.resistance(v, Q_in, 1.0 - dry)
        supply, slope = source.supply_at_rest(
            v, load, T_vapor, contact, (v.G_case, T_wall), (wick.dry_leak(v, dry), T_cc)
        )
        # Without a load the grooves are flooded, and nothing boils.
        T_onset = T_vapor + where(load > 0.0, 0.0, 100.0)
        spare = supply - slope * (T_onset - T_vapor) - (T_onset - T_cc) / v.R_wick
        Q_boil, states = evaporator.at_rest(v, spare, slope + 1.0 / v.R_wick, T_onset, R_boil)
        Q_in = supply - slope * (states["T_evap"] - T_vapor)
        T_source, mdot_v = states["T_evap"] + contact * Q_in, chamber.vapor_flow(c, sat, T_cc, T_bulk, Q_boil)

        latent = mdot_v * sat.latent
        left, V_line, walls = vapor_line.at_rest(c, v, T_vapor, mdot_v, latent)
        T_plate = plate.at_rest(v, to_plate)
        blown = front.blown_through(c, sat, front.Front([], [], 0.0, 1.0), mdot_v) * sat.latent
        share = condenser.length_at_rest(c, left, blown, T_cond, T_plate)
        V_vapor = V_line + share * front.CONDENSER_CELLS * c.V_two_phase_cell
        ahead = front.locate(c, V_vapor)
        entering = (latent - left) / sat.latent, walls[vapor_line.WALLS[-1]]
        mdot_l, taken, tube = condenser.at_rest(
            c, sat, ahead, T_cc, T_cond, T_plate, maximum(entering[0], 0.0), entering[1]
        )
        mdot_l += minimum(entering[0], 0.0)
        # A full condenser takes less as its plate warms, so the two are moved toward each other.
        to_plate = where(ahead.passing > 0.0, to_plate + (taken - to_plate) * _settling(c, v, T_plate, to_plate), taken)
        line = liquid_line.at_rest(
            c,
            v,
            maximum(mdot_l, 0.0),
            tube[condenser.LIQUIDS[-1]],
            T_cc,
            liquid_line.stalled_at_rest(c, v, load / sat.latent),
        )
        T_bulk, eta = chamber.bulk_at_rest(c, v, T_cc, line["T_cc_in"], maximum(mdot_l, 0.0), mdot_v), ahead.eta
    return {
        **{"T_cc": T_cc, signals.SENSOR: T_cc, "T_bulk": T_bulk, "T_wall": chamber.wall_at_rest(v, T_cc, T_source)},
        **{"Q_heater": v.Q_cc, "dry_share": dry, "V_vapor": V_vapor, "T_plate": T_plate},
        "V_cc_l": v.V_cc_l_start - (front.LINE_CELLS * c.V_line_cell - V_line),  # a flooded line holds some of it
        **source.at_rest(v, load, T_source) | states | walls | tube | line,
    }


def _settling(c: Values, v: Values, T_plate: Num, heat: Num) -> Num:
    """Newton's step for the plate's heat."""
    tube = front.CONDENSER_CELLS * in_series(c.G_2phi_cell, c.G_contact)
    return 1.0 / (1.0 + tube * (plate.at_rest(v, heat + 0.01) - T_plate) / 0.01)


def _rules(fluid: Fluid) -> tuple[Rule, ...]:
    celsius = (
        f"it must be at least {signals.coldest(fluid)} K unless the plate radiates. If it is in Celsius, add 273.15."
    )
    frozen = f"{fluid.name} freezes at {fluid.T_freeze:.5g} K. The model goes on as if it stayed liquid."
    dry_out = (
        "dry-out: the losses exceed the capillary pressure, and part of the wick dries. Lower the load, the "
        "elevation or R_p."
    )
    return (
        Rule("input", "T_sink", lambda v: (v.A_radiator > 0.0) | (v.T_sink >= signals.coldest(fluid)), celsius),
        *(
            rule
            for rule in (*signals.plant_rules(fluid), *signals.CHARGE_RULES)
            if rule.variable not in ("T_sink", "eta")
        ),
        Rule("output", "T_plate", lambda v: v.T_plate >= fluid.T_freeze, frozen, fatal=False),
        Rule("output", "capillary_margin", lambda v: v.capillary_margin > 0.0, dry_out, fatal=False),
    )


def component(fluid: Fluid, settings: Mapping[str, float]) -> Component:
    own = {state.name: state for state in _STATES}
    inherited = []
    for variable in extended.component(fluid, _OWN_DEFAULTS | dict(settings)).variables:
        if variable.name == "T_sink":
            variable = replace(variable, low=1.0)
        if variable.name == "L_vl":
            variable = replace(variable, low=1e-3)
        if not variable.derivative_of:
            inherited.append(own.pop(variable.name, variable))
    parameters = (parameter for part in _PARTS for parameter in getattr(part, "PARAMETERS", ()))
    variables = (
        *inherited,
        *signals.outputs(*signals.CONDENSER_SENSORS),
        _STEEL,
        *parameters,
        *own.values(),
        *map(derivative, _STATES),
    )
    return Component(
        "LhpPlant",
        f"Loop heat pipe with {fluid.name}: the detailed model, with its tubes in cells, start-up and dry-out",
        resolve(variables, settings),
        _rules(fluid),
        prepare=lambda p: prepare(fluid, p),
        initial=initial,
        equations=equations,
    )
