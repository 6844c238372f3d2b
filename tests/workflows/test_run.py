"""lhp-fmu run and build, the scores, and the command line's errors."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from support import ROOT, read_csv

import lhp_fmu
from lhp_fmu.io.figures import thinned
from lhp_fmu.io.files import atomic
from lhp_fmu.simulation.scores import score
from lhp_fmu.system.assembly import assemble
from lhp_fmu.system.options import Options
from lhp_fmu.workflows.run import reference

FILES = {"LhpPlant.fmu", "LhpController.fmu", "LhpScenario.fmu", "LhpSystem.ssp", ".lhp-fmu.json"}


def test_default_run(cli, tmp_path):
    code, printed = cli("run")
    assert code == 0 and all(word in printed for word in ("largest 0.059", "RMS", "Solver error", "Coupling error"))
    assert {path.name for path in tmp_path.iterdir()} == FILES | {"result.csv", "kpis.json", "result.png"}
    result, kpis = read_csv(tmp_path / "result.csv"), json.loads((tmp_path / "kpis.json").read_text())
    assert result.dtype.names[:6] == ("time", "Q_evap", "T_sink", "T_amb", "Q_cc", "T_cc")
    assert len(result) == 8001 and result["Q_evap"][[999, 1000]].tolist() == [60, 80]
    assert result["T_cc"][:1000] == approx(300.15, abs=1e-6) and result["Q_cc"][0] == approx(4.692, abs=1e-3)
    assert 0 < kpis["solver_error_K"] < 1e-3 and kpis["failure"] is None
    assert (tmp_path / "result.png").read_bytes().startswith(b"\x89PNG")


def test_build_script(tmp_path):
    subprocess.run([sys.executable, ROOT / "build_fmu.py", "--out", tmp_path], check=True)
    assert {path.name for path in tmp_path.iterdir()} == FILES


def test_continuous_loop_against_an_independent_solve():
    T_cc = reference.continuous_loop(assemble(Options()), np.linspace(0, 800, 80001))
    assert np.abs(T_cc - 300.15).max() == approx(0.017, abs=0.001)


@pytest.mark.slow
def test_coupling_error_falls_with_the_step(tmp_path):
    errors = [lhp_fmu.run(tmp_path, step=step, native=True).kpis["coupling_error_K"] for step in (0.8, 0.2, 0.05)]
    assert errors[0] > 2 * errors[1] > 4 * errors[2] > 0


def test_solver_error_fails_the_command(cli, monkeypatch):
    replay = reference.replay
    monkeypatch.setattr(reference, "replay", lambda *arguments: replay(*arguments) + 1.5e-3)
    code, printed = cli("run", "--step", 0.8)
    assert code == 1 and "mK away from SciPy" in printed


@pytest.mark.slow
def test_set_point_beyond_the_heater(cli):
    code, printed = cli("run", "--scenario", "corners", "--no-check")
    assert code == 0 and "needs 14.71 W" in printed and "needs -0.44 W" in printed and "hardware" in printed


@pytest.mark.parametrize("flags", [[], ["--native"], ["--native", "--fmi", "3"]])
@pytest.mark.sweep(quick="flags[01]")
def test_failed_run_keeps_its_rows(cli, tmp_path, flags):
    (tmp_path / "s.csv").write_text("time,Q_evap,Q_cc\n0,60,4\n10,60,4\n10,60,2000\n20,60,2000\n")
    code, printed = cli("run", "--scenario", tmp_path / "s.csv", *flags)
    assert code == 1 and printed.count("T_cc = 333.15 K at t = 10.3") == 1
    assert read_csv(tmp_path / "result.csv")["time"][-1] == 10
    assert "left the range" in json.loads((tmp_path / "kpis.json").read_text())["failure"]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("T_set", 90, "T_set = 363.15 K is outside"), ("T_amb", -200, "T_amb = 73.15 K")],
)
def test_failed_initialization(cli, tmp_path, name, value, message):
    (tmp_path / "s.csv").write_text(f"time,{name}\n0,{value}\n10,{value}\n")
    code, printed = cli("run", "--scenario", tmp_path / "s.csv")
    assert code == 1 and message in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --scenario step", "Did you mean 'steps'"),
        ("run --scenario missing.csv", "cannot read missing.csv"),
        ("run --controller lyapunow", "Did you mean 'lyapunov'"),
        ("run --model extend", "Did you mean 'extended'"),
        ("run --set decay_rat=2", "Did you mean 'decay_rate'"),
        ("run --set C_wall=2", "belongs to another model"),
        ("run --set k_ll=high", "not a number"),
        ("run --step 0", "positive"),
        ("run --step nan", "positive"),
        ("run --step 1e-9", "limit is 5,000,000"),
        ("build --fmi 3", "need --native"),
        ("build --native --platform linx", "Did you mean 'linux'"),
        ("compare --mismatch 20", "share below 1"),
        ("compare --scenario open-loop", "drives the heater itself"),
        ("map --loads 100 20", "lower end first"),
        ("map --set-point 90", "T_set = 363.15 K"),
        ("linearize --load 20 --heater 10", "no steady state"),
    ],
)
def test_bad_options(cli, tmp_path, words, message):
    code, printed = cli(*words.split())
    assert code == 1 and message in printed
    assert not list(tmp_path.iterdir())


def test_output_is_atomic(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(lhp_fmu.LhpError, match="cannot write"):
        lhp_fmu.build(path / "below a file")


def test_scores_of_a_hand_calculated_run():
    columns = {
        "time": np.array([0.0, 10, 20, 30, 100, 110, 120]),
        "T_cc": np.array([0, 0.3, -0.1, 0, 0, 0.05, 0]),
        "T_set": np.zeros(7),
        "Q_cc": np.array([2.0, 10, 0, 3, 3, 4, 4]),
    }
    squares = 10 * (0.09 + 0.01 + 0.0025)
    assert list(score(columns, (0, 10)).values()) == approx([0.3, (squares / 120) ** 0.5, 30, 400, 22, 20, 2.4])


def test_thinning_keeps_the_peaks():
    values = np.zeros(1_000_003)
    values[[77, 999_998]] = 5, -3
    times, kept = thinned(np.arange(len(values)), values)
    assert len(kept) < 7000 and (times[kept.argmax()], times[kept.argmin()]) == (77, 999_998)


@pytest.mark.slow
def test_the_check_needs_no_casadi(tmp_path, monkeypatch):
    with_it = lhp_fmu.run(tmp_path, step=0.8).kpis
    monkeypatch.setitem(sys.modules, "lhp_fmu.export.native.symbolic", None)
    without = lhp_fmu.run(tmp_path, step=0.8).kpis
    assert without["solver_error_K"] < 1e-3 and without["coupling_error_K"] == approx(
        with_it["coupling_error_K"], abs=1e-4
    )


def test_the_controller_none_leaves_the_plant_as_an_open_loop_without_heating():
    profile = {"time": [0, 50, 60, 400], "Q_evap": [60, 60, 80, 80]}
    options = {"step": 2.0, "settings": {"T_cc_start": 295.0}, "check": False}
    passive = lhp_fmu.run(None, controller="none", scenario=profile, **options)
    unheated = lhp_fmu.run(None, scenario=profile | {"Q_cc": [0] * 4}, **options)
    assert passive.failure is None and not passive.columns["Q_cc"].any()
    assert np.ptp(passive.columns["T_cc"]) > 0.5
    assert passive.columns["T_cc"] == approx(unheated.columns["T_cc"], abs=1e-6)
