"""lhp-fmu tune, and its margins."""

import control
import numpy as np
import pytest
from pytest import approx
from support import EXAMPLES

import lhp_fmu
from lhp_fmu.system.parameters import read_parameters
from lhp_fmu.workflows.tune import checks, search

QUICK = {"scenario": "steps", "step": 1.0, "native": True, "evaluations": 30, "jobs": 1}
POOR = {"gain": 1.0, "integral_time": 100.0}
# As benchmarks/headline.py finds them, which takes minutes
TUNED_ON_RAMPS = {
    "pi": {"gain": 3.843, "integral_time": 4.497, "derivative_time": 1.077, "filter_ratio": 20},
    "observer": {
        "decay_rate": 0.5,
        "bandwidth": 0.25,
        "damping": 2.5,
        "lead": 0.495,
        "C_fast": 18.75,
        "front_share": 1.96,
    },
}


def rms(out, **options):
    return lhp_fmu.run(out, controller="pi", step=1.0, native=True, check=False, **options).kpis["rms_error_K"]


@pytest.mark.slow
def test_it_improves_repeats_and_keeps_what_was_given(tmp_path):
    (tmp_path / "given.toml").write_text("L_ll = 1.0\ngain = 1.0\nintegral_time = 100\n")
    options = QUICK | {"params": tmp_path / "given.toml", "noise": 0.005, "samples": 2}
    result = lhp_fmu.tune(tmp_path, **options)
    assert result.improved and read_parameters(result.path).from_file["L_ll"] == 1.0
    assert rms(tmp_path, params=result.path) < 0.3 * rms(tmp_path, params=tmp_path / "given.toml")
    assert min(row["sample"] for row in result.rows) == 2  # the search saw 0 and 1
    assert lhp_fmu.tune(tmp_path, **options | {"jobs": 2}).values == result.values
    assert "phase margin" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_bounds_and_limits_hold(cli, tmp_path):
    words = [
        "tune",
        "--scenario",
        "steps",
        "--step",
        "1",
        "--native",
        "--evaluations",
        "25",
        "--jobs",
        "1",
        "--set",
        "gain=1",
        "--vary",
        "gain=0.5:30",
        "--no-demands",  # which would keep the gain below the limit's reach
    ]
    assert cli(*words)[0] == 3  # its gain margin is below 2
    free = read_parameters(tmp_path / "params.toml").from_file
    assert cli(*words, "--limit", "heater_travel_W=45")[0] == 3
    limited = lhp_fmu.run(tmp_path, controller="pi", step=1.0, params=tmp_path / "params.toml", check=False).kpis
    assert list(free) == ["gain"] and 5 < free["gain"] <= 30
    assert limited["heater_travel_W"] <= 45.1 and limited["rms_error_K"] > rms(tmp_path, settings=free)


@pytest.mark.slow
def test_failed_runs_are_bad_scores_and_the_start_is_kept(tmp_path):
    law = "class Controller:\n power = 4.0\n def step(self):\n  assert self.power == 4.0\n  return self.power"
    (tmp_path / "law.py").write_text(law)
    result = lhp_fmu.tune(
        tmp_path, **QUICK | {"native": False, "evaluations": 4}, controller=tmp_path / "law.py", vary=["power"]
    )
    assert not result.improved and result.values == {"power": 4.0} and "Nothing beat" in result.notes[-1]


@pytest.mark.parametrize("form", ["file", "fmu"])
@pytest.mark.slow
def test_a_users_controller(built, tmp_path, form):
    law = EXAMPLES / "my_law.py"
    law = law if form == "file" else built("native2", controller=law).controller
    result = lhp_fmu.tune(tmp_path, **QUICK, controller=law, settings=POOR)
    tuned, poor = (
        lhp_fmu.run(tmp_path, controller=law, step=1.0, native=True, check=False, **given).kpis["rms_error_K"]
        for given in ({"params": result.path}, {"settings": POOR})
    )
    assert tuned < 0.5 * poor
    assert lhp_fmu.linearize(tmp_path, params=result.path).A.shape == (4, 4)


@pytest.mark.slow
@pytest.mark.parametrize("where", [(search, "minimize"), (checks.Checker, "scored")], ids=["search", "check"])
def test_ctrl_c_writes_the_best_so_far(tmp_path, monkeypatch, where):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(*where, interrupt)
    result = lhp_fmu.tune(tmp_path, **QUICK, settings=POOR, demands=where[1] == "scored")
    assert result.interrupted and rms(tmp_path, params=result.path) < rms(tmp_path, settings=POOR)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary gian", "Did you mean"),
        ("--vary gain=5:1", "no range"),
        ("--score speed", "no such score"),
        ("--controller pi observer", "one controller"),
    ],
)
def test_bad_input(cli, words, message):
    code, printed = cli("tune", *words.split())
    assert code == 1 and message in printed


@pytest.mark.slow
def test_margins_against_python_control(tmp_path):
    gain, integral_time = 6.0, 10.0
    result = lhp_fmu.tune(
        tmp_path, **QUICK | {"evaluations": 2}, delay=True, settings={"gain": gain, "integral_time": integral_time}
    )
    model, z = lhp_fmu.linearize(tmp_path, T_set=300.15), np.exp(1j * (frequencies := np.geomspace(0.02, 3.0, 2000)))
    heater, T_cc = model.inputs.index("Q_cc"), model.outputs.index("T_cc")
    plant = control.ss(model.A, model.B[:, [heater]], model.C[[T_cc]], 0).sample(1.0)
    loop = plant(z) / z * gain * (1 + 1 / integral_time / (z - 1))
    factor, phase, _, _, crossover, _ = control.stability_margins(control.frd(loop, frequencies))
    found = result.margins["before"]
    assert [found.gain, found.phase_deg, found.delay_s] == approx(
        [factor, phase, np.radians(phase) / crossover], rel=0.03
    )


@pytest.mark.slow
def test_the_observer_halves_the_error_of_a_tuned_pi(tmp_path):
    bench = {"model": "detailed", "native": True, "step": 1.0, "delay": True, "noise": 0.005, "mismatch": 0.2}
    worst = {}
    for law, settings in TUNED_ON_RAMPS.items():
        rows = lhp_fmu.compare(
            tmp_path, controllers=[law], scenarios=["duty"], settings=settings, samples=10, seed=1, **bench
        ).rows
        worst[law] = np.percentile([row["rms_error_K"] for row in rows], 95)
    assert worst["observer"] < 0.5 * worst["pi"] and worst["observer"] < 0.01
