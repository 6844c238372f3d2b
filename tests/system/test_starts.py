"""What is exported starts as what was simulated, and the SSP file repeats the run in other hosts."""

import csv
import subprocess

import control
import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp
from pytest import approx
from support import C0, KINDS, Fmu, python, tool

import lhp_fmu

LOOPS = ("ammonia-1kW", "ogawa-odagiri", "propylene-cold", "water-server")
# Far from the paper's operating point in every signal
COLD = {
    "time": [0, 20, 60, 100],
    "Q_evap": [90, 90, 70, 70],
    "T_sink": [C0 - 8] * 4,
    "T_amb": [C0 + 10] * 4,
    "T_set": [C0 + 15] * 4,
}


def in_fmpy(folder, stop, step):
    """It labels each row one step early, and shows only connected variables."""
    result = simulate_ssp(str(folder / "LhpSystem.ssp"), stop_time=stop - 0.5 * step, step_size=step)
    return result["controller.T_cc"]


def in_libcosim(folder, stop, step):
    pytest.importorskip("libcosimpy")
    code = """
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver
execution = CosimExecution.from_ssp_file(sys.argv[1], step_size=round(1e9 * float(sys.argv[2])))
observer = CosimObserver.create_last_value()
execution.add_observer(observer)
plant, found = execution.slave_index_from_instance_name("plant"), []
for _ in range(int(sys.argv[3])):
    assert execution.step(1)
    found += observer.last_real_values(plant, [int(sys.argv[4])])
print("result", *found, "end")
"""
    (sensor,) = Fmu(folder / "LhpPlant.fmu").references(["T_cc_sensor"])
    printed = python(code, folder / "LhpSystem.ssp", step, round(stop / step), sensor).stdout
    return np.array(printed.split("result")[1].split("end")[0].split(), float)


def in_omsimulator(folder, stop, step):
    command = [tool("OMSimulator"), "LhpSystem.ssp", f"--stopTime={stop}", "--resultFile=oms.csv"]
    subprocess.run(command, cwd=folder, check=True, timeout=200, capture_output=True)
    with (folder / "oms.csv").open() as file:
        rows = csv.DictReader(file, skipinitialspace=True)
        by_step = {round(float(row["time"]) / step): float(row["LhpSystem.root.plant.T_cc_sensor"]) for row in rows}
    return np.array([by_step[number + 1] for number in range(round(stop / step))])


@pytest.mark.slow
@pytest.mark.parametrize("host", [in_fmpy, in_libcosim, in_omsimulator])
@pytest.mark.parametrize("loop", LOOPS)
def test_the_ssp_file_repeats_the_run_of_each_example(designed, tmp_path, loop, host):
    """These hosts apply the heater one step late. The coupling error is the difference that this makes."""
    options = {"params": designed(loop).path, "native": True, "check": False}
    plain = lhp_fmu.run(tmp_path, **options).columns
    late = lhp_fmu.run(None, delay=True, **options).columns["T_cc_sensor"][1:]
    found = host(tmp_path, plain["time"][-1], 1.0)
    coupling_error = np.abs(late - plain["T_cc_sensor"][1:]).max()
    print(loop, host.__name__, *(np.abs(found - run).max() for run in (plain["T_cc_sensor"][1:], late)), coupling_error)
    assert found == approx(plain["T_cc_sensor"][1:], abs=coupling_error + 1e-3)
    assert found == approx(late, abs=1e-3)


@pytest.mark.parametrize("controller", ["lyapunov", "pi", "adaptive", "predictive", "observer"])
@pytest.mark.parametrize("kind", ["python", "native2"])
@pytest.mark.sweep(quick="python-(pi|lyapunov)")
def test_the_ssp_file_of_build_repeats_the_run_at_another_set_point(tmp_path, kind, controller):
    options = {"scenario": COLD, "controller": controller, "step": 0.25}
    lhp_fmu.build(tmp_path, **options, **KINDS[kind])
    late = lhp_fmu.run(None, delay=True, check=False, native=kind != "python", **options).columns["T_cc"]
    assert in_fmpy(tmp_path, 100.0, 0.25) == approx(late[1:], abs=2e-3)


def test_every_export_has_the_same_start(tmp_path):
    options = {"scenario": COLD, "controller": "pi", "step": 1.0}
    first = {name: column[0] for name, column in lhp_fmu.run(tmp_path / "run", check=False, **options).columns.items()}
    files = lhp_fmu.build(tmp_path, **options, **KINDS["native2"])
    for folder in (tmp_path / "run", tmp_path, tmp_path / "modelica"):
        plant, law = (Fmu(folder / path.name).start() for path in (files.plant, files.controller))
        assert plant.outputs() == approx({name: first[name] for name in plant.outputs()})
        assert plant["Q_cc"] == approx(first["Q_cc"]) and law["Q_cc"] == approx(first["Q_cc"])


def test_a_build_with_no_options_starts_at_its_set_point(built, kind):
    plant, law = Fmu(built(kind).plant).start(), Fmu(built(kind).controller).start()
    assert plant["T_cc"] == law["T_set"] == 300.15 and plant.step(600)["T_cc"] == approx(300.15, abs=1e-5)
    assert law["Q_cc"] == approx(4.692, abs=1e-3)


@pytest.mark.slow
def test_what_an_export_lacks_is_named(cli, tmp_path):
    assert (
        "do not hold the sensors and the heater of flight"
        in cli("build", "--hardware", "flight", "--controller", "pi")[1]
    )
    notes = " ".join(lhp_fmu.run(tmp_path, scenario=COLD, hardware="flight", delay=True, check=False).notes)
    assert "do not hold the sensors" in notes and "does not hold --delay" in notes


PI = {"controller": "pi", "settings": {"gain": 5.0, "integral_time": 20.0, "setpoint_weight": 1.0}}


@pytest.mark.parametrize(
    "law",
    [
        control.tf([5.0, 0.25], [1.0, 0.0]),
        {"A": [[0]], "B": [[1, -1]], "C": [[0.25]], "D": [[5, -5]], "inputs": ["T_set", "T_cc"]},
    ],
    ids=["error", "whole-inputs"],
)
def test_a_linear_pi_starts_as_the_built_in_one(law):
    linear, built_in = (lhp_fmu.run(None, scenario=COLD, check=False, **o).columns for o in ({"controller": law}, PI))
    assert linear["Q_cc"][0] == approx(built_in["Q_cc"][0], abs=1e-9) and linear["Q_cc"][0] > 5.0
    assert linear["T_cc"] == approx(built_in["T_cc"], abs=1e-3)


def test_feedforward_starts_without_a_bump_and_a_stated_operating_point_wins():
    law = {"A": [[-0.5]], "B": [[0, 0.5]], "C": [[0.07]], "D": [[5, 0]], "inputs": ["error", "Q_evap"]}
    columns = lhp_fmu.run(None, scenario=COLD, check=False, controller=law).columns
    assert columns["T_cc"][:40] == approx(C0 + 15, abs=1e-5)
    assert lhp_fmu.run(None, scenario=COLD, check=False, controller=law | {"y0": 0.0}).columns["Q_cc"][0] == approx(0.0)
