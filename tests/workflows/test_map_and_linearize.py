"""lhp-fmu map and linearize."""

import json
import runpy
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.io import loadmat
from scipy.linalg import expm
from support import C0, EXAMPLES, Fmu

import lhp_fmu


def test_map_against_the_known_table(cli, tmp_path):
    code, printed = cli("map", "--points", 3)
    table = np.genfromtxt(tmp_path / "map.csv", delimiter=",", names=True).reshape(3, 3)
    assert code == 0 and "too small" in printed and "14.71 W" in printed and (tmp_path / "map.png").exists()
    assert table["Q_cc_needed"].ravel() == approx(
        [1.171, 7.901, 14.71, 0.364, 4.692, 9.059, -0.443, 1.484, 3.213], abs=6e-3
    )
    assert table["T_cc_natural"][1] - C0 == approx([23.54, 9.89, 8.96], abs=0.006)
    assert table["can_hold"].tolist() == [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
    assert "big enough" in cli("map", "--points", 3, "--set", "Q_cc_max=15")[1]


@pytest.mark.parametrize("model", ["paper", "extended", "fixed-flow"])
@pytest.mark.slow
def test_map_far_outside_the_range_has_no_nan(cli, tmp_path, model):
    code, _ = cli("map", "--model", model, "--loads", 0, 3000, "--sinks", -70, 70, "--points", 7)
    assert code == 0 and "nan" not in (tmp_path / "map.csv").read_text()


@pytest.mark.parametrize("model", ["paper", "extended", "fixed-flow"])
@pytest.mark.parametrize("name", ["Q_cc", "T_sink", "Q_evap"])
def test_linear_step_response_matches_the_fmu(built, tmp_path, model, name):
    linear = lhp_fmu.linearize(tmp_path, model=model, Q_evap=90.0, T_sink=C0 + 10, T_set=C0 + 25)
    inputs = dict(zip(linear.inputs, linear.u0, strict=True))
    plant = Fmu(built(model=model).plant).start(tolerance=1e-9, T_cc_start=C0 + 25, **inputs)
    size, column = len(linear.states), linear.inputs.index(name)
    augmented = np.zeros((size + 1, size + 1))
    augmented[:size] = np.column_stack([linear.A, 0.01 * linear.B[:, column]])
    for duration in (0.3, 5.0, 200.0):
        plant.step(duration, **{name: inputs[name] + 0.01})
        change = linear.C @ expm(augmented * plant.time)[:size, size] + 0.01 * linear.D[:, column]
        for output in ("T_cc", "eta"):
            row = linear.outputs.index(output)
            assert plant[output] - linear.y0[row] == approx(change[row], rel=0.02, abs=2e-7)


def test_linear_files(cli, tmp_path):
    assert cli("linearize")[0] == 0
    text, matlab = (
        json.loads((tmp_path / "linear.json").read_text()),
        loadmat(tmp_path / "linear.mat", simplify_cells=True),
    )
    assert sorted(np.linalg.eigvals(text["A"]).real) == approx([-5198, -7.31, -0.01394, 0], rel=1e-3, abs=1e-6)
    for name in ("A", "B", "C", "D", "x0", "states", "inputs", "outputs"):
        assert matlab[name].tolist() == text[name]


@pytest.mark.slow
def test_python_control_example(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["design_controller.py", str(tmp_path)])
    example = runpy.run_path(str(EXAMPLES / "design_controller.py"))
    assert example["gain"] == approx(19.3 * 0.4, rel=0.05) and example["phase_margin"] > 45
    assert example["result"].columns["T_cc"][-1] == approx(C0 + 27, abs=1e-3)
