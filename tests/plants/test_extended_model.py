"""The extended and fixed-flow plants, and other fluids."""

import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from support import C0, Fmu, Model, logged

import lhp_fmu
from lhp_fmu.io.fluids import load_fluid
from lhp_fmu.plants.fluid import AMMONIA
from lhp_fmu.system.scenarios import BUILT_IN

AREA = math.pi * 1e-6


def volumes(run):
    """Of saturated liquid and vapor, in the CC and the two-phase region."""
    return run["V_cc_l"] + 0.18 * AREA * run["eta"], 12.552e-6 - run["V_cc_l"] + 0.82 * AREA * run["eta"]


def charge(run, fluid=AMMONIA):
    liquid, vapor = volumes(run)
    rho_l, rho_v = (np.array([curve(T) for T in run["T_cc"]]) for curve in (fluid.rho_l, fluid.rho_v))
    return rho_l * liquid + rho_v * vapor + fluid.rho_l(C0 + 26.93) * AREA * (1.85 + 0.89 - run["eta"])


def energy_gain(run):
    T, (liquid, vapor) = run["T_cc"], volumes(run)
    vapor_mass = AMMONIA.rho_v(T) * vapor
    sensible = np.trapezoid((AMMONIA.rho_l(T) * liquid + vapor_mass) * AMMONIA.cp_l(T), T)
    pressure = np.array([AMMONIA.pressure(value) for value in T])
    others = vapor_mass * AMMONIA.dh_v(T) - pressure * 12.552e-6 + 5.0 * T + 40.0 * run["T_source"]
    return sensible + others[-1] - others[0]


def test_defaults_match_the_papers_operating_point():
    model = Model("extended")
    model.run(5000)
    found = [getattr(model.v, name) - C0 for name in ("T_cc", "T_evap", "T_cond", "T_cond_out")]
    assert found == approx([26.86, 26.95, 26.93, 0.0], abs=0.1)
    assert model.v.T_source == approx(model.v.T_evap + 60 * 0.2)


def test_new_defaults_are_marked_assumed():
    paper, extended = Model().component, Model("extended").component
    added = set(extended.names("parameter")) - set(paper.names("parameter"))
    assert {extended.by_name[name].source for name in added} == {"assumed"}


@pytest.mark.parametrize("scenario", BUILT_IN)
@pytest.mark.sweep(quick="corners")
def test_charge_and_energy_over_every_scenario(scenario, tmp_path):
    result = lhp_fmu.run(tmp_path, model="extended", scenario=scenario, native=True, check=scenario == "steps")
    run = result.columns
    assert result.failure is None
    assert np.ptp(charge(run)) < 1e-4 * run["charge"][0]
    assert charge(run) == approx(run["charge"], rel=1e-9)
    supplied = (run["Q_evap"] + run["Q_cc"])[:-1] @ np.diff(run["time"])
    lost = np.trapezoid(run["Q_sink"] - run["Q_amb"], run["time"])
    assert supplied - lost - energy_gain(run) == approx(0, abs=0.005 * supplied)


def test_energy_in_a_transient_that_stores_much_of_it():
    run = Model("extended").run(15, Q_evap=100, Q_cc=10.0, T_sink=C0 + 15)
    gained = np.trapezoid(110 + run["Q_amb"] - run["Q_sink"], run["time"])
    assert gained == approx(energy_gain(run) + 0.2 * (run["Q_boil"][-1] - run["Q_boil"][0]), rel=0.01)


def test_condenser_moves_the_liquid_that_the_mass_balance_asks_for():
    model = Model("extended", C_wall=1e6)  # which pins T_cc
    run = model.run(100, Q_evap=100)
    assert run["V_cc_l"][-1] - run["V_cc_l"][0] == approx(0.82 * AREA * (run["eta"][-1] - run["eta"][0]), rel=0.002)


def test_sensor_lags_by_its_time_constant():
    run = Model("extended", tau_sensor=3.0).run(30, Q_cc=8.0)
    assert run["T_cc"][-1] - run["T_cc_sensor"][-1] == approx(3.0 * run["der(T_cc)"][-1], rel=0.05)


def test_leak_grows_with_the_load_and_elevation_costs_its_head():
    leaks = [Model("extended", Q_evap=load).v.Q_wick for load in (20, 60, 100)]
    assert leaks[0] < leaks[1] < leaks[2]
    level, raised = (Model("extended", elevation=height).v.capillary_margin for height in (0.0, 1.0))
    assert level - raised == approx(600 * 9.81 / (2 * AMMONIA.sigma(300.01) / 1e-6), rel=0.02)


@pytest.mark.sweep(quick="python|native2")
def test_dry_out_warns_once(built, kind):
    plant = Fmu(built(kind, model="extended").plant).start(R_p=3e-5).step(10)
    assert plant["capillary_margin"] > 0 and not logged(1)
    plant.step(30, Q_evap=100).step(30)
    assert plant["capillary_margin"] < 0
    assert len(logged(1)) == 1 and "dry-out" in logged(1)[0]


@pytest.mark.parametrize("elevation", [-0.3, 0.0, 0.3])
@pytest.mark.parametrize("sink", [-15, 15, 35])
@pytest.mark.sweep(quick="python|native2")
def test_shutdown_and_restart(built, kind, elevation, sink):
    plant = Fmu(built(kind, model="extended").plant).start(elevation=elevation, Q_cc=4.653).step(4000)
    before = plant.outputs()
    plant.step(2000, Q_evap=0, Q_cc=0, T_sink=C0 + sink)
    assert plant["regime"] == 2 and abs(plant["mdot_l"]) < 1e-8
    plant.step(6000, Q_evap=60, Q_cc=4.653, T_sink=C0)
    assert plant.outputs() == approx(before, rel=1e-4)
    assert not logged(3)


@pytest.mark.sweep(quick="python|native2")
def test_cold_start_at_zero_load(built, kind):
    plant = Fmu(built(kind, model="extended").plant).start(Q_evap=0, Q_cc=0).step(100)
    assert plant["regime"] == 2
    assert plant.step(200, Q_evap=60)["mdot_l"] == approx(60 / 1.2e6, rel=0.05)


@pytest.mark.parametrize("name", ["ammonia", "propylene", "water"])
def test_fitted_curves_against_coolprop(name):
    fluid = load_fluid(name, 240.0, 340.0) if name == "ammonia" else load_fluid(name)
    for T in np.linspace(fluid.T_min, fluid.T_max, 17):
        for curve, key, quality in (("rho_l", "D", 0), ("rho_v", "D", 1), ("cp_l", "C", 0), ("pressure", "P", 0)):
            assert getattr(fluid, curve)(T) == approx(PropsSI(key, "T", T, "Q", quality, name), rel=0.015)


@pytest.mark.parametrize(
    ("fluid", "settings", "sink", "T_set"),
    [("ammonia", {}, 0, 27), ("propylene", {}, 10, 27), ("water", {"D_c": 4e-3, "V_cc": 40e-6}, 40, 85)],
)
@pytest.mark.parametrize("native", [False, True])
@pytest.mark.slow
def test_each_fluid_runs_under_control(tmp_path, fluid, settings, sink, T_set, native):
    (tmp_path / "p.toml").write_text(f'fluid = "{fluid}"\n')
    rows = [f"{time},{load},{sink},{T_set}" for time, load in ((0, 50), (50, 50), (50, 60), (300, 60))]
    (tmp_path / "s.csv").write_text("\n".join(["time,Q_evap,T_sink,T_set", *rows]))
    options = {"params": tmp_path / "p.toml", "scenario": tmp_path / "s.csv", "settings": settings}
    result = lhp_fmu.run(tmp_path, model="extended", controller="pi", native=native, **options)
    last = {name: column[-1] for name, column in result.columns.items()}
    assert result.failure is None and last["T_cc"] == approx(C0 + T_set, abs=0.01)
    latent = np.subtract(*(PropsSI("H", "T", C0 + T_set, "Q", quality, fluid) for quality in (1, 0)))
    assert last["mdot_l"] == approx((60 - last["Q_wick"]) / latent, rel=0.01)
    assert np.ptp(result.columns["charge"]) < 1e-4 * last["charge"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"fluid": "propylen"}, "Did you mean"), ({"fluid": "water", "fluid_T_max": 700}, "critical point")],
)
def test_bad_fluid(tmp_path, settings, message):
    with pytest.raises(lhp_fmu.LhpError, match=message):
        lhp_fmu.build(tmp_path, settings=settings)


def test_fixed_flow_follows_the_heater_but_not_the_load():
    def final(name, **inputs):
        return Model(name).run(3000, **inputs)["T_cc"][-1]

    assert final("fixed-flow", Q_cc=5.653) == approx(C0 + 30.608, abs=0.2)
    assert final("extended", Q_evap=70) < 298 and final("paper", Q_evap=70) < 298
    assert final("fixed-flow", Q_evap=70) == approx(300.0, abs=0.05)
