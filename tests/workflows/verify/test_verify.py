"""verify on the paper's loop, whose limits `map` gives independently."""

import csv
import html
import json
import re
import shlex

import control
import numpy as np
import pytest
from pytest import approx
from support import C0

import lhp_fmu
from lhp_fmu.cli import main
from lhp_fmu.slaves.recipe import Recipe

INSIDE = {"loads": (40.0, 70.0), "sinks": (C0 - 5, C0 + 5)}
PI = {"controller": "pi", "step": 1.0, "native": True, "jobs": 1}


def causes(result):
    return {row["case"]: row["cause"] for row in result.rows if row["required"] and not row["passed"]}


@pytest.fixture(scope="module")
def inside(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inside")
    return folder, lhp_fmu.verify(folder, **PI, **INSIDE, requirements=["max_error_K=:0.5", "T_evap=:40 degC"])


@pytest.mark.slow
def test_it_says_what_it_would_take_and_that_holds(tmp_path):
    """The paper's range needs more than its heater at one corner, and cooling at another."""
    (remedy,) = lhp_fmu.verify(tmp_path, controller="pi").remedies
    assert remedy in html.unescape((tmp_path / "report.html").read_text("utf-8"))
    heater, cooler = map(float, re.findall(r"of ([\d.]+) W on the CC", remedy))
    assert lhp_fmu.verify(None, controller="pi", settings={"Q_cc_max": heater, "Q_cc_min": -cooler}).passed


def test_a_range_that_the_heater_holds_passes_at_every_end(inside):
    folder, result = inside
    assert result.passed is True and "40 to 70 W" in result.verdict[0] and not causes(result)
    names = {row["case"] for row in result.rows if row["required"]}
    assert (
        sum(name.startswith("hold") for name in names) >= 5 and sum("-up-" in n or "-down-" in n for n in names) == 12
    )
    assert {"set-point-low-load", "set-point-high-load", "sweep-up"} <= names and 1 <= result.fastest_ramp < 600
    for name, first, last in (("load-down-hot-sink", 70, 40), ("load-up-cold-sink", 40, 70)):
        time, load, *_ = np.loadtxt(folder / "cases" / f"{name}.csv", delimiter=",", skiprows=1).T
        assert load.tolist() == [first, first, last, last] and time[2] - time[1] == 600
    informing = {row["case"]: row["passed"] for row in result.rows if not row["required"]}
    assert informing.keys() >= {"load-off", "cold-start", "sensor-stuck-T_cc"} and not informing["sensor-lost-T_cc"]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Verified in simulation" in page[: page.index("<h2")] and "<td>max_error_K</td><td>≤ 0.5 K</td>" in page


def test_the_margins_are_those_of_python_control(inside):
    for row in inside[1].margins[::8]:
        model = lhp_fmu.linearize(None, **{name: row[name] for name in ("Q_evap", "T_sink", "T_set")})
        plant = control.ss(model.A, model.B[:, [model.inputs.index("Q_cc")]], model.C[[model.outputs.index("T_cc")]], 0)
        gain, integral_time = (Recipe("pi").component().by_name[name].start for name in ("gain", "integral_time"))
        z = np.exp(1j * (frequencies := np.geomspace(0.005, 3.1, 2000)))
        loop = control.frd(plant.sample(1.0)(z) * gain * (1 + 1 / integral_time / (z - 1)), frequencies)
        assert row["phase_deg"] == approx(control.stability_margins(loop)[1], rel=0.01)


@pytest.mark.slow
def test_the_papers_range_fails_where_the_map_says_so(cli, tmp_path):
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases" / "mine.csv").write_text("time,Q_evap\n0,50\n9,50")
    code, printed = cli("verify", "--controller", "pi", "--step", 1, "--jobs", 1)
    assert code == 3 and "NOT verified" in printed and (tmp_path / "cases" / "mine.csv").exists()
    with (tmp_path / "verification.csv").open() as file:
        rows = {row["case"]: row for row in csv.DictReader(file)}
    names = "low-load-cold-sink", "high-load-cold-sink", "low-load-hot-sink", "high-load-hot-sink"
    for name, corner in zip(names, lhp_fmu.operating_map(None, points=2).rows, strict=True):
        assert rows[f"hold-{name}"]["passed"] == str(bool(corner["can_hold"]))
    assert rows["hold-high-load-cold-sink"]["cause"].startswith("the heater is too small")
    assert rows["hold-low-load-hot-sink"]["cause"].startswith("the loop would need cooling")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"settings": {"gain": 30.0}, "delay": True}, "too much gain"),
        ({"settings": {"gain": 0.01, "integral_time": 1e5}}, "the controller "),
        ({"requirements": "T_evap=:20 degC"}, "the steady state itself breaks T_evap"),
        ({"requirements": ["sensor-stuck", "max_error_K=:0.5"]}, "the controller does not notice"),
        ({"requirements": ["fastest-ramp=1 s", "max_error_K=:0.02"]}, ""),
    ],
)
def test_a_failure_names_its_cause(options, cause):
    result = lhp_fmu.verify(None, **PI, **INSIDE, **options)
    assert not result.passed and all(text.startswith(cause) for text in causes(result).values()), causes(result)


@pytest.mark.slow
def test_run_repeats_each_kind_of_case(tmp_path, monkeypatch):
    options = PI | INSIDE | {"model": "detailed", "hardware": "flight", "settings": {"gain": 2.0, "integral_time": 40}}
    rows = lhp_fmu.verify(tmp_path, **options, mismatch=0.1, samples=1, seed=3, ramp_time=200).rows
    rows = {(row["case"], row["sample"]): row for row in rows}
    monkeypatch.chdir(tmp_path)
    common = "--model detailed --controller pi --step 1 --native --no-check --set gain=2 --set integral_time=40"
    assert rows["load-up-cold-sink", 0]["max_error_K"] != rows["load-up-cold-sink", 1]["max_error_K"]
    for key in (
        *(("load-up-cold-sink", sample) for sample in (0, 1, 2, 6)),
        ("cold-start", 0),
        ("sensor-stuck-T_cc", 0),
    ):
        command, *words = shlex.split(rows[key]["repeat"])
        assert main([command, *common.split(), "--hardware", "flight", *words, "--out", "again"]) == 0
        kpis = json.loads((tmp_path / "again" / "kpis.json").read_text())
        assert kpis["max_error_K"] == approx(rows[key]["max_error_K"], rel=0.02, abs=0.005), key


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["lyapunov", "adaptive", "observer", lambda T_set, T_cc: 4 + 9 * (T_set - T_cc)])
def test_any_controller_and_a_scenario_of_ones_own(controller):
    own = {"time": [0, 100, 100, 900], "Q_evap": [60, 60, 120, 120]}
    result = lhp_fmu.verify(None, controller=controller, **INSIDE, scenario=own)
    assert list(causes(result)) == ["scenario-1"] and "too small" in causes(result)["scenario-1"]
    assert all(row["phase_deg"] > 10 for row in result.margins if row["Q_evap"] <= 70)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--loads 70 40", "lower end first"),
        ("--loads -5 40", "Q_evap"),
        ("--sinks nan 5", "--sinks"),
        ("--samples 100000", "up to 1000"),
        ("--ramp-time 0", "--ramp-time"),
        ("--require T_plate=:300", "no output of this plant"),
        ("--controller pi,adaptive", "one controller"),
        ("--scenario open-loop", "drives the heater itself"),
    ],
)
def test_bad_input(cli, tmp_path, words, message):
    code, printed = cli("verify", *words.split())
    assert code == 1 and message in printed and not list(tmp_path.iterdir()), printed
