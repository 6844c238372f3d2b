"""Files of earlier releases still open, and give the same result."""

import json

import pytest
from pytest import approx
from support import ROOT, Fmu, logged, read_csv

import lhp_fmu
from lhp_fmu.system.parameters import read_parameters

STORED = ROOT / "tests" / "data" / "version1"
RELEASED = STORED.with_name("release_45c0333")
VERSION_2 = STORED.with_name("release_e06cb6d")
VERSION_3 = STORED.with_name("release_1f32ac6")
# What `design` derives otherwise now: for the leak, the start-up, the CC's mixing and the plate
CORRECTED = ("L_vent", "face_share", "dT_nucleation", "G_surface", "stirring", "k_plate", "G_sink")
FROM_A_STEADY_STATE = ("V_cc_l_start", "T_evap_ref", "T_cond_out_ref", "T_cc_in_ref", "dp_fri", "Q_cc_max")
DETAILED = {"model": "detailed", "scenario": VERSION_2 / "scenario.csv", "step": 2.0, "native": True}


def test_parameters_and_scenario_give_the_stored_result(tmp_path):
    files = {"params": STORED / "params.toml", "scenario": STORED / "scenario.csv"}
    result = lhp_fmu.run(tmp_path, model="extended", controller="observer", step=10.0, **files)
    old, new = read_csv(STORED / "result.csv"), read_csv(tmp_path / "result.csv")
    assert new.dtype.names == old.dtype.names
    for name in old.dtype.names:
        # Q_sink is a corrected result: it left out the heat of liquid that joins the subcooled column.
        assert new[name] == approx(old[name], rel=0.005 if name == "Q_sink" else 1e-6, abs=1e-12), name
    assert json.loads((STORED / "kpis.json").read_text()).keys() <= result.kpis.keys()


def test_a_stored_result_opens_as_a_scenario_and_as_a_log(tmp_path):
    options = {"model": "extended", "params": STORED / "params.toml"}
    T_cc = read_csv(STORED / "result.csv")["T_cc_sensor"]
    assert len(lhp_fmu.run(tmp_path, scenario=STORED / "result.csv", step=10.0, **options).columns["time"]) == len(T_cc)
    assert lhp_fmu.replay(STORED / "result.csv", tmp_path, **options).columns["T_cc"] == approx(T_cc, abs=0.001)


@pytest.mark.slow
def test_a_fit_of_the_detailed_plant_gives_its_stored_result(tmp_path):
    files = {"params": RELEASED / "ogawa-odagiri.toml", "scenario": RELEASED / "scenario.csv"}
    options = {"model": "detailed", "controller": "pi", "native": True, **files}
    gains = lhp_fmu.build(tmp_path / "short", step=0.1, **options).controller
    # That release had the gains of a short step at every step.
    settings = {name: Fmu(gains).start()[name] for name in ("gain", "integral_time")}
    result = lhp_fmu.run(tmp_path, step=5.0, settings=settings, check=False, **options)
    old = read_csv(RELEASED / "result.csv")
    assert set(old.dtype.names) <= result.columns.keys()
    for name in old.dtype.names:
        assert not name.startswith("T_") or result.columns[name] == approx(old[name], abs=0.05), name
    assert json.loads((RELEASED / "kpis.json").read_text()).keys() <= result.kpis.keys()
    replayed = lhp_fmu.replay(RELEASED / "result.csv", tmp_path, params=files["params"])
    assert replayed.kpis["sensors"]["T_cc"]["rms_error_K"] < 0.05


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("designed", DETAILED),
        ("tuned", DETAILED | {"hardware": VERSION_2 / "hardware.toml"}),
        ("fitted", {"step": 4.0, "settings": {"gain": 2, "integral_time": 40}}),
    ],
)
@pytest.mark.sweep(quick="fitted")
def test_parameters_of_version_2_give_their_stored_result(name, options):
    result = lhp_fmu.run(None, params=VERSION_2 / f"{name}.toml", controller="pi", check=False, **options)
    old, kpis = read_csv(VERSION_2 / f"{name}_result.csv"), json.loads((VERSION_2 / f"{name}_kpis.json").read_text())
    assert (
        tuple(name for name in result.columns if name != "T_coldest") == old.dtype.names
        and kpis.keys() <= result.kpis.keys()
    )
    for column in old.dtype.names:
        assert result.columns[column] == approx(old[column], rel=1e-5, abs=1e-9), column
    assert [result.kpis[key] for key in ("model", "scenario")] == [kpis["model"], kpis["scenario"]]


@pytest.mark.slow
def test_a_drawing_of_version_2_gives_its_stored_design_but_for_the_new_physics(tmp_path):
    result = lhp_fmu.design(VERSION_2 / "drawing.toml", tmp_path)
    old = read_parameters(VERSION_2 / "designed.toml").from_file
    for name in (*CORRECTED, "gain", "integral_time"):  # those gains did not hold the ends of the range
        assert old.pop(name) != result.values[name]
    assert all(result.values[name] == approx(old.pop(name), rel=0.1) for name in FROM_A_STEADY_STATE)
    assert {name: result.values[name] for name in old} == approx(old, rel=1e-5)
    stored = {"params": VERSION_2 / "designed.toml", "scenario": VERSION_2 / "designed_scenario.csv", "step": 1.0}
    assert lhp_fmu.run(None, model="detailed", controller="pi", native=True, check=False, **stored).failure is None


def test_the_version_1_correlations_are_chosen_at_the_build(built):
    with pytest.raises(Exception, match="ExitInitializationMode"):
        Fmu(built("native2", model="detailed").plant).start(first_laws=1.0)
    assert "Build it with --set first_laws=1" in logged(3)[0]
    old = {"model": "detailed", "params": RELEASED / "ogawa-odagiri.toml", "Q_evap": 40.0, "T_sink": 294.0, "Q_cc": 0.0}
    first, corrected = (lhp_fmu.linearize(None, settings={"first_laws": k}, **old).x0[0] for k in (1, 0))
    assert first == lhp_fmu.linearize(None, **old).x0[0] and abs(first - corrected) > 0.01


@pytest.mark.parametrize(
    ("name", "scenario", "options"),
    [
        ("designed", "scenario", {"native": True}),
        ("tuned", "scenario", {"native": True}),
        ("fitted", "fitted_scenario", {"controller": "pi", "step": 4.0, "settings": {"gain": 2, "integral_time": 40}}),
        ("fitted_paper", "low_load", {"step": 10.0}),
    ],
)
@pytest.mark.sweep(quick="fitted")
def test_parameters_of_version_3_mean_the_same_loop(name, scenario, options):
    files = {"params": VERSION_3 / f"{name}.toml", "scenario": VERSION_3 / f"{scenario}.csv"}
    result, old = lhp_fmu.run(None, check=False, **files, **options), read_csv(VERSION_3 / f"{name}_result.csv")
    assert set(old.dtype.names) <= result.columns.keys()
    assert json.loads((VERSION_3 / f"{name}_kpis.json").read_text()).keys() <= result.kpis.keys()
    for column in ("T_cc", "T_evap", "T_cc_in", "Q_cc"):
        assert result.columns[column] == approx(old[column], abs=0.01), column


@pytest.mark.slow
@pytest.mark.parametrize("prefix", ["", "water_"])
def test_a_drawing_of_version_3_describes_the_same_hardware(prefix):
    result = lhp_fmu.design(VERSION_3 / f"{prefix}drawing.toml", None)
    old = read_parameters(VERSION_3 / f"{prefix}designed.toml").from_file
    assert old.keys() <= result.values.keys()
    for name in ("D_c", "L_cond", "L_ll", "L_vl", "V_cc", "R_p", "K_wick", "C_source", "R_source", "R_wick"):
        assert result.values[name] == approx(old[name], rel=1e-5), name


def test_retired_parameters_of_the_protection_are_dropped_with_a_note(tmp_path):
    (tmp_path / "params.toml").write_text("format = 3\nprotection = 1\nsource_lag = 12.0\n")
    notes = lhp_fmu.build(tmp_path / "out", controller="pi", params=tmp_path / "params.toml").notes
    assert any("source_lag = 12.0" in note and "ignored" in note for note in notes)
