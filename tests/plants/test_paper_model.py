"""The four-state model against published values, independent calculations and conservation laws."""

import itertools
import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from support import C0, Model

from lhp_fmu.plants.fluid import AMMONIA
from lhp_fmu.slaves.recipe import Recipe
from lhp_fmu.system.steady_state.plant import SteadyPlant


def settled(**inputs):
    model = Model(**inputs)
    model.run(5000)
    return model


def test_operating_point():
    v = settled().v
    temperatures = [T - C0 for T in (v.T_cc, v.T_evap, v.T_cond)]
    assert temperatures == approx([26.853, 26.940, 26.855], abs=6e-4)
    assert v.T_cond_out - C0 == approx(1e-4, abs=1e-5)
    assert (v.eta, 1e6 * v.mdot_l, v.Q_wick) == approx((0.3278, 50.852, 1.138), abs=6e-4)
    assert v.regime == 0


def test_eigenvalues():
    model = settled()
    steps = np.diag(1e-6 * model.x)
    jacobian = np.column_stack([(model.rates(model.x + d) - model.rates(model.x - d)) / (2 * d.sum()) for d in steps])
    assert sorted(np.linalg.eigvals(jacobian).real) == approx([-5198, -7.31, -0.01394, 0], rel=1e-3, abs=1e-7)


@pytest.mark.parametrize(
    ("load", "heater", "expected"),
    [
        (60, 3.653, 23.131),
        (60, 5.653, 30.608),
        (20, 0, 23.54),
        (40, 0, 13.84),
        (60, 0, 9.89),
        (80, 0, 8.19),
        (100, 0, 8.96),
    ],
)
def test_heater_gain_and_u_shaped_curve(load, heater, expected):
    assert settled(Q_evap=load, Q_cc=heater).v.T_cc - C0 == approx(expected, abs=0.006)


@pytest.mark.parametrize(
    ("sink", "powers"), [(-15, (1.171, 7.901, 14.71)), (0, (0.364, 4.692, 9.059)), (15, (-0.443, 1.484, 3.213))]
)
def test_heater_table(sink, powers):
    plant = SteadyPlant(Recipe("paper"))
    found = [plant.holding_power(C0 + 27, {"Q_evap": load, "T_sink": C0 + sink}) for load in (20, 60, 100)]
    assert found == approx(powers, rel=4e-4, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "key", "quality", "tolerance"),
    [
        *[("rho_l", "D", 0, 0.015), ("rho_v", "D", 1, 0.075), ("cp_l", "C", 0, 0.015), ("pressure", "P", 0, 0.075)],
        *[("mu_l", "V", 0, 0.075), ("mu_v", "V", 1, 0.02), ("sigma", "I", 0, 0.075), ("dh_v", "H", None, 0.005)],
    ],
)
def test_ammonia_fits_against_coolprop(name, key, quality, tolerance):
    for T in np.linspace(C0 - 40, C0 + 60, 21):
        liquid, vapor = (PropsSI(key, "T", T, "Q", q, "Ammonia") for q in (0, 1))
        expected = vapor - liquid if quality is None else (liquid, vapor)[quality]
        assert getattr(AMMONIA, name)(T) == approx(expected, rel=tolerance)


def printed_equations(T, eta, V_l, m_l, Q, T_sink, Q_cc):
    """The paper's equations, typed a second time in their printed form."""
    f, R, D, L, L_ll, V, alpha = AMMONIA, 488.2, 2e-3, 1.85, 0.89, 12.552e-6, 0.82
    cc, evap, cond, out, inlet = (C0 + t for t in (26.86, 26.95, 26.93, 0.0, 2.70))
    area = math.pi * D**2 / 4

    def cp(a, b):
        return (f.cp_l(a) + f.cp_l(b)) / 2

    def p(T):
        return 10 ** (9.394997 - 879.9236 / (T - 38.15))

    T_evap = -879.9236 / (math.log10(p(T) + 2 * f.sigma(cc) / 1e-6 - 36710) - 9.394997) + 38.15
    Q_wick = (T_evap - T) / 0.0772
    m_v = (Q - Q_wick) / (cp(evap, cc) * (T_evap - T) + f.dh_v(evap))
    m_star = m_v - (m_v - m_l) / (1 - f.rho_l(cond) / (f.rho_l(cond) * (1 - alpha) + f.rho_v(cond) * alpha))
    T_cond = T_sink + f.dh_v(cond) * m_star / (1064 * math.pi * D * eta)
    T_out = T_sink + (T_cond - T_sink) * math.exp(-math.pi * D * 312.8 * (L - eta) / (m_l * cp(cond, out)))
    T_in = 298.15 + (T_out - 298.15) * math.exp(-math.pi * D * 4.804 * L_ll / (m_l * cp(inlet, out)))
    rho_l, rho_v, dh = f.rho_l(cc), f.rho_v(cc), f.dh_v(cc)
    A = rho_v * dh / (rho_l - rho_v)
    B = rho_l / R * A
    CD = (B / T**2 - rho_v / T) * (V - V_l)
    capacity = (rho_l * V_l + (V - V_l) * rho_v) * f.cp_l(cc) + CD * dh - V * R / T * B + A * CD
    dT = (m_l * cp(inlet, cc) * (T_in - T) + Q_cc + Q_wick + A * (m_l - m_v)) / capacity
    vapor = f.rho_v(cond) * alpha * area
    d_eta = -1064 * math.pi * D * (T_cond - T_sink) / (vapor * f.dh_v(cond)) * eta + m_v / vapor
    column = L - eta + L_ll
    force = m_l**2 / (f.rho_l(cond) * area) - m_l**2 / (f.rho_l(inlet) * area) + (p(T_cond) - p(T)) * area
    force -= 128 / math.pi * column / D**4 * f.mu_l(inlet) * area * m_l / f.rho_l(inlet)
    return [dT, d_eta, (m_l - m_v - CD * dT) / (rho_l - rho_v), force / column], capacity


@pytest.mark.parametrize("eta", [0.05, 0.9, 0.9799 * 1.85])
def test_equations_are_the_papers_below_98_percent(eta):
    x = (295.0, eta, 5e-6, 4e-5)
    model = Model(Q_evap=70, T_sink=268.0, Q_cc=3.0)
    assert model.rates(x) == approx(printed_equations(*x, 70, 268.0, 3.0)[0], rel=1e-8, abs=0)
    assert model.at(x)["regime"] == 0


def test_controller_is_the_papers_law():
    law = Recipe("lyapunov", {"decay_rate": 0.7}).component()
    v = Model().v
    vars(v).update({name: law.by_name[name].start for name in law.names("parameter")})
    vars(v).update(T_set=300.15, T_set_limited=300.15, T_cc=300.1, eta=0.35, V_cc_l=5e-6, mdot_l=4e-5)
    power = law.evaluate(law.prepare(v), v)["Q_cc"]
    rates, _ = printed_equations(300.1, 0.35, 5e-6, 4e-5, 60, C0, power)
    assert rates[0] == approx(0.7 * 0.05, rel=1e-8)


def integral(run, values):
    return np.trapezoid(values, run["time"])


def test_cc_mass_and_energy_balances():
    """The balances in their first form, before the paper solves them for the rates."""
    model = Model()
    run = model.run(20, Q_evap=80, Q_cc=9.0)
    T, V_l, ref = run["T_cc"], run["V_cc_l"], C0 + 26.86
    rho_l, rho_v, dh, cp = AMMONIA.rho_l(ref), AMMONIA.rho_v(ref), AMMONIA.dh_v(ref), AMMONIA.cp_l(ref)
    dp_dT = dh / (T * (1 / rho_v - 1 / rho_l))
    vapor_gain = np.trapezoid((dp_dT / (488.2 * T) - rho_v / T) * (12.552e-6 - V_l), T) - rho_v * (V_l[-1] - V_l[0])
    assert rho_l * (V_l[-1] - V_l[0]) + vapor_gain == approx(integral(run, run["mdot_l"] - run["mdot_v"]), rel=5e-3)

    mass = rho_l * V_l + rho_v * (12.552e-6 - V_l)
    stored = np.trapezoid(mass * cp - 12.552e-6 * dp_dT, T) + dh * vapor_gain
    returned = run["mdot_l"] * AMMONIA.mean_cp(ref, C0 + 2.7) * (run["T_cc_in"] - T)
    assert stored == approx(integral(run, returned + 9.0 + run["Q_wick"]), rel=5e-3)


def test_load_drop_reverses_the_flow():
    run = Model().run(2, Q_evap=20)
    assert 1e6 * run["mdot_l"].min() == approx(-129, abs=2)
    assert (run["T_cc_in"] == run["T_cc"])[run["mdot_l"] < -1e-6].all()


@pytest.mark.parametrize("duration", [3, 20, 600])
def test_full_condenser_conserves_energy(duration):
    model = settled(Q_cc=0.0)
    run = model.run(duration, T_sink=C0 + 15)
    assert run["regime"].max() == 1 and run["eta"].max() <= 1.85
    capacity = printed_equations(run["T_cc"].mean(), 1, run["V_cc_l"].mean(), 1e-5, 60, C0, 0)[1]
    # Vapor in the condenser holds its latent heat, and liquid that enters the CC condenses vapor there.
    ref = C0 + 26.9
    vapor_volume = 0.82 * math.pi * 1e-6 * (run["eta"][-1] - run["eta"][0]) - (run["V_cc_l"][-1] - run["V_cc_l"][0])
    stored = capacity * (run["T_cc"][-1] - run["T_cc"][0]) + AMMONIA.dh_v(ref) * AMMONIA.rho_v(ref) * vapor_volume
    assert integral(run, 60 + run["Q_amb"] - run["Q_sink"]) - stored == approx(0, abs=0.01 * 60 * duration)
    if duration == 600:
        assert run["regime"][-1] == 0
        assert run["T_cc"][-1] == approx(settled(Q_cc=0.0, T_sink=C0 + 15).v.T_cc, abs=0.01)


@pytest.mark.parametrize(("T_cc", "sink"), list(itertools.product((280.0, 289.0, 300.0), (258.15, 288.15))))
def test_fast_states_start_at_rest(T_cc, sink):
    model = Model(T_cc_start=T_cc, T_sink=sink, Q_evap=100)
    _, d_eta, _, d_flow = model.rates(model.x)
    assert abs(d_eta) < 1e-6 and abs(d_flow) < 1e-6
