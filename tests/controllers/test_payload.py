"""--controlled T_source: the outer loop, and the commands that follow it."""

import re

import numpy as np
import pytest
from pytest import approx
from support import C0, EXAMPLES, Fmu, needs_compiler

import lhp_fmu
from lhp_fmu import LhpError

T_SET = C0 + 40
GAINS = {"gain": 3.0, "integral_time": 12.0, "derivative_time": 1.5, "T_set": T_SET}
PAYLOAD = {"model": "detailed", "step": 1.0, "native": True, "controlled": "T_source", "settings": GAINS}
# R_source is 0.2 K/W, so with the CC held the payload would move by 4 K.
RAMP = {"time": [0, 100, 400, 900], "Q_evap": [50, 50, 70, 70]}


def run(settings=None, **changes):
    arguments = {"controller": "pi", "scenario": RAMP, "check": False} | PAYLOAD | changes
    usual = GAINS if arguments["controller"] == "pi" else {"T_set": T_SET}
    return lhp_fmu.run(None, **arguments | {"settings": usual | (settings or {})})


@needs_compiler
@pytest.mark.parametrize("controller", ["pi", "observer", "lyapunov", "lyapunov-sensors"])
@pytest.mark.sweep(quick="pi")
def test_the_payload_starts_and_stays_at_the_set_point(controller):
    result = run({"decay_rate": 0.15} if controller == "lyapunov" else {}, controller=controller)
    T_source, T_cc = result.columns["T_source"], result.columns["T_cc"]
    assert T_source[0] == approx(T_SET, abs=1e-4) and T_source[-1] == approx(T_SET, abs=0.05)
    assert T_cc[0] - T_cc[-1] == approx(0.2 * 20, abs=0.1)
    assert result.kpis["max_error_K"] == approx(np.abs(T_source - T_SET).max()) and result.kpis["max_error_K"] < 0.5
    assert result.kpis["controlled"] == "T_source"
    assert [plot.get_ylabel() for plot in result.plot().axes[:2]] == ["Payload [°C]", "CC temperature [°C]"]


@pytest.mark.slow
def test_the_chamber_keeps_its_range_and_its_rate_and_the_loop_does_not_wind_up():
    there_and_back = {"time": [0, 100, 110, 1500, 1510, 2200], "Q_evap": [50, 50, 80, 80, 50, 50]}
    columns = run({"T_cc_min": T_SET - 13.0, "T_cc_rate": 0.02}, scenario=there_and_back).columns
    assert columns["T_cc_set"].min() == approx(T_SET - 13.0) and np.diff(columns["T_cc_set"]).max() == approx(0.02)
    assert columns["T_source"][1500] == approx(T_SET - 13.0 + 0.2 * 80, abs=0.15)
    assert columns["T_cc_set"][1560] > T_SET - 12.5 and columns["T_source"][1800:] == approx(T_SET, abs=0.1)


@pytest.mark.slow
def test_the_loop_does_not_wind_up_against_the_heater():
    too_cold = {"time": [0, 100, 130, 1500, 1530, 2500], "T_sink [degC]": [5, 5, -25, -25, 5, 5], "Q_evap": [60] * 6}
    columns = run({"Q_cc_max": 6.0}, scenario=too_cold).columns
    error = columns["T_source"] - T_SET
    assert error[1500] < -10.0 and error[1500:].max() < 1.0 and abs(error[-1]) < 0.05


@pytest.mark.slow
def test_a_linear_controllers_error_is_the_payloads():
    pi = {"A": [[0]], "B": [[1]], "C": [[0.02]], "D": [[0.8]], "inputs": ["error"]}
    assert run(controller=pi).columns["T_source"][-1] == approx(T_SET, abs=0.05)
    notes = run(controller=lambda T_set, T_cc: 4.0).notes
    assert any("does not read T_source" in note for note in notes)


@pytest.mark.slow
def test_the_export_starts_as_the_run_does(tmp_path):
    columns = run().columns
    built = lhp_fmu.build(tmp_path, controller="pi", scenario=RAMP, platforms=["host"], **PAYLOAD)
    plant, controller = Fmu(built.plant).start(), Fmu(built.controller).start()
    assert plant["T_source"] == approx(T_SET, abs=1e-4) and controller["Q_cc"] == approx(columns["Q_cc"][0], abs=1e-5)
    assert "T_source" in lhp_fmu.embed(tmp_path, controller="pi", **PAYLOAD).inputs


@pytest.mark.slow
def test_a_parameter_file_states_it_for_every_command():
    params = {"model": "detailed", "controlled": "t_source", "T_set": T_SET}
    model = lhp_fmu.linearize(None, params=params)
    assert model.y0[model.outputs.index("T_source")] == approx(T_SET, abs=1e-4)
    with lhp_fmu.Plant(params=params, native=True) as plant:
        assert plant.reset()["T_source"] == approx(T_SET, abs=1e-4)
    needed = lhp_fmu.operating_map(None, params=params, loads=(60, 70), sinks=(C0, C0 + 5), points=2).rows[0]
    assert needed["Q_cc_needed"] == approx(model.u0[model.inputs.index("Q_cc")], rel=1e-4)
    notes = lhp_fmu.run(None, params=params, controlled="T_cc", scenario=RAMP, native=True, check=False).notes
    assert any("was meant for T_source" in note for note in notes)


@pytest.mark.slow
def test_the_gymnasium_environment():
    from lhp_fmu.gym import LhpEnv

    environment = LhpEnv("detailed", scenario=RAMP, controlled="T_source", settings={"T_set": T_SET}, step=100.0)
    errors, done = [environment.reset()[1]["T_source"] - T_SET], False
    while not done:
        _, reward, _, done, info = environment.step(4.0)
        errors.append(info["T_source"] - T_SET)
        assert reward == approx(1.0 / (1.0 + (errors[-1] / 0.1) ** 2))
    assert errors[0] == approx(0.0, abs=1e-4) and info["scores"]["max_error_K"] == approx(np.abs(errors).max())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"controlled": "T_source"}, "paper plant has no T_source to control. Add --model extended or detailed"),
        ({"controlled": "T_evap"}, "Give T_cc, or T_source for the payload"),
        ({"controlled": 3}, "controlled is"),
        (PAYLOAD | {"controller": "pi", "hardware": {"T_source": {"absent": True}}}, "no sensor for T_source"),
        ({"model": "extended", "controlled": "T_source", "settings": {"T_cc_min": 400}}, "above T_cc_min"),
        ({"controller": "pi", "settings": {"payload_gain": 1}}, "another model or controller"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(LhpError, match=message):
        lhp_fmu.run(None, **arguments)


@pytest.mark.slow
def test_design_derives_the_set_point_and_the_heater_from_a_requirement(tmp_path):
    text = re.sub(r"set_point.*\n", "", (EXAMPLES / "loops" / "propylene-cold.toml").read_text())
    (path := tmp_path / "loop.toml").write_text(text + '[requirements]\nT_source = ["-33.5 degC", "-32.5 degC"]\n')
    design = lhp_fmu.design(path, None)
    assert design.works and 'controlled = "T_source"' in design.toml and "T_set = 240.15" in design.toml

    # On a profile that `design` has not seen, with noise and dead time
    hardware = {"based_on": "flight", "T_source": {"offset": 0.0}}
    arguments = {"params": design, "scenario": "duty", "hardware": hardware, "native": True, "check": False}
    cascade = lhp_fmu.run(None, **arguments)
    held = lhp_fmu.run(None, controlled="T_cc", settings={"T_set": C0 - 35}, **arguments)
    assert cascade.kpis["rms_error_K"] < 0.15 * held.columns["T_source"].std()
    assert not cascade.columns["fault"].any()

    # A sudden fall of the load must not set off a cycle of stalls, even with far too much gain.
    jumps = lhp_fmu.run(None, settings={"payload_gain": 6.0}, **arguments | {"scenario": "orbit"})
    assert jumps.kpis["rms_error_K"] < 0.1


@pytest.mark.slow
def test_tune_lowers_the_set_point_to_save_energy(tmp_path):
    """The heater balances the subcooling, so its power falls with the set point until the loop needs none."""
    short = {"time": [0, 50, 150, 400], "Q_evap": [50, 50, 70, 70]}
    arguments = PAYLOAD | {"scenario": short, "vary": {"T_set": (T_SET - 30, T_SET + 2)}, "demands": False}
    cheap, exact = (lhp_fmu.tune(tmp_path / str(p), energy_price=p, evaluations=20, **arguments) for p in (0.3, 0.0))
    after = [next(row for row in tuning.rows if row["controller"] == "after") for tuning in (cheap, exact)]
    assert cheap.values["T_set"] < min(exact.values["T_set"], T_SET - 10.0)
    assert after[0]["heater_energy_J"] < 0.6 * after[1]["heater_energy_J"]
    assert after[0]["rms_error_K"] > after[1]["rms_error_K"]
    again = lhp_fmu.run(None, params=cheap.path, scenario=short, native=True, check=False)
    assert again.columns["T_set"][0] == cheap.values["T_set"]
    assert again.kpis["rms_error_K"] == approx(after[0]["rms_error_K"], rel=0.01)
    assert {point["T_set"] for point in cheap.verification.margins} == {cheap.values["T_set"]}


def test_a_thermoelectric_cooler_holds_what_a_heater_cannot():
    hot = {"time": [0, 200], "Q_evap": [20, 20], "T_sink [degC]": [15, 15]}
    result = lhp_fmu.run(None, controller="pi", scenario=hot, settings={"Q_cc_min": -3.0}, check=False)
    power = result.columns["Q_cc"]
    assert power.max() < -0.3 and result.kpis["max_error_K"] < 1e-3 and result.warnings == []
    assert result.kpis["heater_energy_J"] == approx(-200 * power.mean(), rel=1e-3)
