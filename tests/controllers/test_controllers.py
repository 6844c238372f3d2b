"""The built-in controllers in closed loop, through the FMUs."""

import numpy as np
import pytest
from pytest import approx
from support import Fmu

import lhp_fmu
from lhp_fmu.controllers import CONTROLLERS
from lhp_fmu.slaves.recipe import Recipe


@pytest.fixture
def loop(tmp_path):
    def run(controller, rows=None, native=True, **options):
        if rows:
            options["scenario"] = tmp_path / "profile.csv"
            options["scenario"].write_text(
                "\n".join(["time,Q_evap,T_sink,T_set", *(",".join(map(str, r)) for r in rows)])
            )
        result = lhp_fmu.run(tmp_path, controller=controller, native=native, check=False, **options)
        assert result.failure is None
        return result.columns | {"error": result.columns["T_cc"] - result.columns["T_set"]}

    return run


def plateaus(*levels, length=100):
    return [(length * (number + end), *level) for number, level in enumerate(levels) for end in (0, 1)]


@pytest.mark.parametrize(
    ("step", "delay", "expected"), [(0.1, False, 0.059), (1, False, 0.33), (0.1, True, 0.097), (1, True, 0.56)]
)
@pytest.mark.sweep(quick="^1-")
def test_sampled_lyapunov_law_against_an_independent_solve(loop, step, delay, expected):
    assert np.abs(loop("lyapunov", step=step, delay=delay, settings={"decay_rate": 1})["error"]).max() == approx(
        expected, rel=0.02
    )


@pytest.mark.parametrize("name", CONTROLLERS)
@pytest.mark.sweep(quick="observer")
def test_python_and_native_laws_agree(loop, name):
    python, native = (loop(name, step=1.0, native=native)["T_cc"] for native in (False, True))
    assert np.abs(python - native).max() < 1e-3


@pytest.mark.parametrize("name", CONTROLLERS)
@pytest.mark.sweep(quick="^pi")
def test_default_gains_suit_a_much_smaller_loop(loop, name):
    settings = {"V_cc": 2e-6, "Q_cc_max": 8.0, "D_c": 1.5e-3}
    run = loop(name, plateaus((60, 0, 27), (50, 2, 27.5), length=60), settings=settings, step=0.1)
    assert np.abs(run["error"][-100:]).max() < (1.0 if name == "thermostat" else 0.005)


def test_thermostat_switches_at_the_edges_of_its_band(built):
    law = Fmu(built(controller="thermostat").controller).start(dead_band=1.0, T_cc=300.15)
    assert [law.step(T_cc=300.15 + e)["Q_cc"] for e in (-0.4, -0.6, 0.4, 0.6, -0.4)] == [0, 10, 10, 0, 0]


def test_pi_terms(built):
    def law(**values):
        return Fmu(built(controller="pi").controller).start(gain=2.0, T_cc=300.15, Q_cc_start=4.0, **values)

    assert law(setpoint_weight=0.25).step(T_set=301.15)["Q_cc"] == approx(4 + 2 * 0.25)
    assert law(integral_time=10.0).step(T_cc=299.15).step()["Q_cc"] == approx(4 + 2 + 2 / 10)
    ramped = law(derivative_time=3.0, integral_time=1e9)
    for step in range(1, 41):
        ramped.step(0.1, T_cc=300.15 + 0.01 * step)
    assert ramped["Q_cc"] == approx(4 - 2 * 0.4 - 2 * 3 * 0.1, abs=1e-3)


def test_pi_does_not_wind_up(built):
    law = Fmu(built(controller="pi").controller).start(gain=10.0)
    for _ in range(500):
        law.step(T_cc=295.0)
    assert law.step(T_cc=300.25)["Q_cc"] < 9.5


def test_adaptive_learns_the_flow(built):
    files = built(controller="adaptive")
    plant, law = Fmu(files.plant).start(), Fmu(files.controller).start()
    for _ in range(300):
        plant.step(0.5, Q_evap=85.0, Q_cc=law.step(0.5, Q_evap=85.0, T_cc=plant["T_cc"])["Q_cc"])
    assert law["mdot_estimate"] == approx(plant["mdot_l"], rel=0.005)


@pytest.mark.slow
def test_predictive_lands_on_the_set_point(loop):
    assert np.abs(loop("predictive", step=1.0)["error"]).max() < 0.03
    random = np.random.default_rng(5)
    levels = [(random.uniform(25, 85), random.uniform(-6, 8), 27) for _ in range(60)]
    run = loop("predictive", plateaus(*levels, length=20), step=1.0)
    covered = ((run["Q_cc"][:-1] > 0) & (run["Q_cc"][:-1] < 10)).reshape(60, 20).all(axis=1)
    assert covered.sum() > 30
    assert np.abs(run["error"][1:]).reshape(60, 20)[covered].max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("delay", [False, True])
@pytest.mark.parametrize("step", [0.1, 1.0, 2.5, 5.0, 10.0])
@pytest.mark.parametrize("name", ["predictive", "observer"])
def test_stable_at_long_and_delayed_steps(loop, name, step, delay):
    run = loop(name, plateaus((60, 0, 27), (35, 4, 27.3), length=900), step=step, delay=delay)
    assert np.abs(run["error"][-10:]).max() < 1e-3


@pytest.mark.slow
def test_observer_reads_measurable_signals_and_has_no_offset(loop):
    assert set(Recipe("observer").component().names("input")) == {"T_set", "T_cc", "Q_evap", "T_sink", "T_amb"}
    wrong = {"plant.R_wick": 0.04, "plant.k_ll": 12.0}
    assert abs(loop("lyapunov", settings=wrong, step=0.5)["error"][-1]) > 0.03
    assert abs(loop("observer", settings=wrong, step=0.5)["error"][-1]) < 1e-4


@pytest.mark.slow
def test_observer_study(tmp_path):
    study = {"mismatch": 0.2, "noise": 0.005, "samples": 100, "step": 1.0, "native": True}
    rows = lhp_fmu.compare(tmp_path, controllers=["observer"], scenarios=["ramps"], **study).rows
    assert sum(row["max_error_K"] <= 0.03 and row["rms_error_K"] <= 0.01 for row in rows) >= 95
