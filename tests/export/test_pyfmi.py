"""The real PyFMI. It has a Python of its own, which LHP_FMU_PYFMI_PYTHON names."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import Fmu, Model, tool

pytestmark = pytest.mark.slow


def in_pyfmi(folder, *words):
    python = tool(os.environ.get("LHP_FMU_PYFMI_PYTHON", "a Python with PyFMI"))
    command = [python, Path(__file__).with_name("in_pyfmi.py"), *words]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout.splitlines()[-1])


@pytest.mark.parametrize("model", ["paper", "detailed"])
@pytest.mark.parametrize(
    ("kind", "interface"),
    [("python", "CS"), ("native2", "CS"), ("native2", "ME"), ("native3", "ME")],
)
def test_a_ramp_beyond_the_papers_range_runs_to_its_end(built, tmp_path, kind, interface, model):
    path = built(kind, model=model).plant
    found, start = in_pyfmi(tmp_path, path, interface, "ramp"), Fmu(path)
    expected = Model(model, Q_cc=start["Q_cc"], T_cc_start=start["T_cc_start"])
    for time in range(70):  # co-simulation holds the load over each step, and Model Exchange does not
        expected.run(1.0, Q_evap=60.0 + 50.0 * (time + 0.5 * (interface == "ME")) / 70.0)
    assert found == approx({"time": 200.0, "T_cc": expected.run(130.0, Q_evap=110.0)["T_cc"][-1]}, abs=0.005)


@pytest.mark.parametrize("role", ["controller", "scenario"])
def test_the_other_python_fmus_run(built, tmp_path, role):
    assert in_pyfmi(tmp_path, getattr(built(), role), "CS", "alone") == {"time": 5.0}


def test_the_state_matrix_has_the_papers_eigenvalues(built, tmp_path):
    A = in_pyfmi(tmp_path, built("native2").plant, "ME", "jacobian")["A"]
    assert in_pyfmi(tmp_path, built("native3").plant, "ME", "jacobian")["A"] == A
    assert sorted(np.linalg.eigvals(A).real) == approx([-5198, -7.31, -0.01394, 0.0], rel=0.01, abs=1e-6)
