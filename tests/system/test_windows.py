"""What is otherwise on Windows. LHP_FMU_WINDOWS_PYTHON names a python.exe with our dependencies, to run under Wine."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from strict_law import c_controller
from support import ROOT, Fmu, read_csv, tool

import lhp_fmu
from lhp_fmu.export.platforms import this_platform
from lhp_fmu.io.workers import Crashed, Worker

PRINTING = "class Controller:\n def step(self, time):\n  if time == 2: print('ΔT')\n  return 4.0"


def violate():
    raise OSError("exception: access violation writing 0x0000000000000008")


@pytest.mark.slow
def test_an_access_violation_is_a_crash_and_ends_the_process():
    with Worker() as worker:
        first = worker.call(os.getpid)
        with pytest.raises(Crashed, match=r"crashed its process \(access violation writing"):
            worker.call(violate)
        assert worker.call(os.getpid) != first


@pytest.mark.slow
@pytest.mark.parametrize("console", [True, False])
def test_a_controller_may_print_any_letter(tmp_path, monkeypatch, capsys, console):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252:strict")
    if not console:
        monkeypatch.setattr(sys, "stderr", None)
    (tmp_path / "law.py").write_text(PRINTING, encoding="utf-8")
    result = lhp_fmu.run(tmp_path, controller=tmp_path / "law.py", step=2.0, check=False)
    assert result.failure is None and ("ΔT" in capsys.readouterr().err) == console


def test_an_x64_python_on_an_arm_laptop(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Windows")
    monkeypatch.setattr("platform.machine", lambda: "ARM64")
    monkeypatch.setattr("sysconfig.get_platform", lambda: "win-amd64")
    assert this_platform() == "x86_64-windows"


def long_scenario(folder):
    (folder / "long.csv").write_text("time,Q_evap\n" + "".join(f"{row},{40 + row % 7}\n" for row in range(6000)))
    return folder / "long.csv"


def test_a_long_scenario_loads_from_a_folder_with_any_letter(tmp_path):
    files = lhp_fmu.build(tmp_path / "Müller 温度", scenario=long_scenario(tmp_path), native=True, platforms=["host"])
    assert Fmu(files.scenario).start().step(5999.0)["Q_evap"] == 40.0


@pytest.mark.slow
def test_nothing_stays_open_in_the_temporary_folder(tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    options = {"native": True, "step": 2.0}
    lhp_fmu.run(tmp_path, controller="pi", check=False, **options)
    lhp_fmu.run(tmp_path, controller=ROOT / "examples" / "my_law.py", check=False, **options)
    lhp_fmu.compare(tmp_path, controllers=["pi"], samples=2, jobs=2, **options)
    assert not list(temporary.iterdir())
    if sys.platform == "linux":  # which deletes open files too
        with open("/proc/self/maps") as maps:
            assert str(temporary) not in maps.read()


@pytest.fixture
def on_windows(tmp_path):
    python = os.environ.get("LHP_FMU_WINDOWS_PYTHON") or pytest.skip("LHP_FMU_WINDOWS_PYTHON is not set")
    start = [python] if os.name == "nt" else [tool("wine", "wine64"), python]

    def run(*words, code="from lhp_fmu.cli import main; sys.exit(main())"):
        code = f"import sys; sys.path.insert(0, sys.argv.pop(1)); {code}"
        command = [*start, "-c", code, str(ROOT), *map(str, words), "--quiet"]
        # Under Wine all three streams must be pipes.
        return subprocess.run(command, cwd=tmp_path, input="", capture_output=True, text=True, errors="replace")

    return run


@pytest.mark.slow
def test_the_main_job_on_windows(on_windows, tmp_path):
    finished = on_windows("run")
    assert finished.returncode == 0 and "Solver error" in finished.stdout, finished.stdout + finished.stderr
    here = lhp_fmu.run(tmp_path / "here", check=False).columns["T_cc"]
    assert np.array(read_csv(tmp_path / "out" / "result.csv")["T_cc"]) == approx(here, abs=1e-5)


@pytest.mark.slow
def test_a_crash_on_windows_leaves_the_rows(on_windows, tmp_path):
    files = lhp_fmu.build(tmp_path, controller=c_controller(tmp_path), native=True, platforms=["windows", "host"])
    finished = on_windows("run", "--controller", files.controller.name, "--set", "fault=segfault", "--step", 1)
    assert finished.returncode == 1 and "Traceback" not in finished.stderr, finished.stderr
    assert "at t = 7 s it crashed" in json.loads((tmp_path / "out" / "kpis.json").read_text())["failure"]


@pytest.mark.slow
def test_a_long_scenario_loads_on_windows_from_a_folder_with_any_letter(on_windows, tmp_path):
    files = lhp_fmu.build(tmp_path, scenario=long_scenario(tmp_path), native=True, platforms=["windows"])
    code = (
        "import fmpy, os; folder = fmpy.extract(sys.argv[1], os.path.abspath('M\\u00fcller \\u6e29')); "
        "print(fmpy.simulate_fmu(folder, stop_time=5999, output_interval=5999, fmi_type='CoSimulation')['Q_evap'][-1])"
    )
    finished = on_windows(files.scenario.name, code=code)
    assert finished.stdout.strip() == "40.0", finished.stdout + finished.stderr
