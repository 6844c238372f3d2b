"""tune meets its robustness requirements, or says that it does not."""

import control
import numpy as np
import pytest
from pytest import approx

import lhp_fmu
from lhp_fmu.workflows.tune.checks import Checker

QUICK = {"scenario": "steps", "step": 1.0, "native": True, "jobs": 1}
# Stable behind one step of delay, but not behind two
BRISK = {"gain": 12.0, "integral_time": 8.0}


def verdicts(result):
    return {demand: verdict for demand, _, verdict in result.demands}


def loop_of(folder, gain, integral_time, delay):
    """The sampled loop by python-control, from the linearized plant."""
    model, z = lhp_fmu.linearize(folder, T_set=300.15), np.exp(1j * (frequencies := np.geomspace(0.005, 3.0, 3000)))
    plant = control.ss(model.A, model.B[:, [model.inputs.index("Q_cc")]], model.C[[model.outputs.index("T_cc")]], 0)
    return control.frd(plant.sample(1.0)(z) / z**delay * gain * (1 + 1 / integral_time / (z - 1)), frequencies)


@pytest.mark.slow
def test_the_result_has_its_margins_and_the_start_did_not(tmp_path):
    (tmp_path / "late.toml").write_text("[heater]\nlate = 2")
    options = QUICK | {"hardware": tmp_path / "late.toml", "samples": 1, "settings": BRISK, "evaluations": 30}
    result = lhp_fmu.tune(tmp_path, **options, vary=["gain", "integral_time"])
    assert result.safe and result.improved and set(verdicts(result).values()) == {"met"} and len(result.demands) == 6
    factor, phase, *_ = control.stability_margins(loop_of(tmp_path, **result.values, delay=2))
    assert factor > 1.95 and phase > 29 and min(factor / 2, phase / 30) < 1.5  # safe, and not timid
    assert [result.margins["after"].gain, result.margins["after"].phase_deg] == approx([factor, phase], rel=0.05)
    assert "With 1 s more of delay: no oscillation" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_values_that_miss_a_demand_are_named(cli, tmp_path):
    words = ["tune", "--step", 1, "--native", "--delay", "--jobs", 1, "--evaluations", 2, "--vary", "gain=11.9:12"]
    words += [f"--set={name}={value}" for name, value in BRISK.items()]
    assert control.stability_margins(loop_of(tmp_path, **BRISK, delay=2))[0] < 1
    code, printed = cli(*words)
    lines = {line.split("  ")[0]: line for line in printed.splitlines()}
    for demand in ("With 1 s more of delay: no oscillation", "A gain margin of 2"):
        assert lines[demand].endswith("NOT met"), printed
    assert code == 3 and "No tuning was found" in printed and "passed = false" in (tmp_path / "params.toml").read_text()
    printed = cli(*words, "--extra-delay", 0, "--stronger-heater", "5%", "--gain-margin", 1.1, "--phase-margin", 0)[1]
    assert "heater 5 % stronger" in printed and "of delay:" not in printed and "NOT" not in printed, printed


@pytest.mark.slow
def test_without_demands_it_goes_to_the_edge(tmp_path):
    options = QUICK | {"scenario": "ramps", "delay": True, "evaluations": 60, "vary": ["gain", "integral_time"]}
    free, safe = (lhp_fmu.tune(tmp_path, **options, demands=demands) for demands in (False, True))
    assert free.safe is None and not free.demands and safe.safe
    assert free.margins["after"].phase_deg < 30 <= safe.margins["after"].phase_deg


@pytest.mark.slow
def test_a_thermostat_has_no_margins_to_miss(tmp_path):
    result = lhp_fmu.tune(tmp_path, **QUICK, controller="thermostat", evaluations=8)
    assert verdicts(result)["A gain margin of 2"] == "does not apply" and result.safe


@pytest.mark.parametrize(
    "words", ["--gain-margin 0.5", "--extra-delay -1", "--stronger-heater 30", "--phase-margin nan"]
)
def test_bad_demands(cli, words):
    code, printed = cli("tune", *words.split())
    assert code == 1 and words.split()[0] in printed


@pytest.mark.slow
def test_a_candidate_that_kills_its_process_is_a_failed_run(tmp_path):
    (tmp_path / "law.py").write_text(
        "import os\n\nclass Controller:\n    gain = 5.0\n\n    def step(self, T_set, T_cc):\n"
        "        if self.gain > 8:\n            os._exit(1)\n        return 4.6 + self.gain * (T_set - T_cc)\n"
    )
    scenario = {"time": [0, 10, 60], "Q_evap": [60, 65, 65]}
    options = {"scenario": scenario, "step": 2.0, "vary": {"gain": (9.0, 12.0)}, "evaluations": 3, "jobs": 1}
    # The start misses this margin, so the search puts every candidate through the robustness trials.
    result = lhp_fmu.tune(None, controller=tmp_path / "law.py", gain_margin=100.0, **options)
    assert not result.improved and result.values == {"gain": 5.0}


@pytest.mark.slow
def test_after_backing_off_it_refines_again(monkeypatch):
    stressed, seen = Checker.stressed, []

    def first_fails(self, checked):
        seen.append(checked := stressed(self, checked))
        checked.cost = checked.cost.under([-1.0, *checked.cost.slacks[1:]]) if checked is seen[0] else checked.cost
        return checked

    monkeypatch.setattr(Checker, "stressed", first_fails)
    result = lhp_fmu.tune(None, **QUICK, controller="adaptive", delay=True, evaluations=12)
    _, backed_off, refined = seen[:3]
    assert result.safe and refined.cost < backed_off.cost and result.values == refined.settings
