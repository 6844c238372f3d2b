"""The master with FMUs that are strict, odd or broken."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest
from pytest import approx
from strict_law import c_controller
from support import python, read_csv

import lhp_fmu
from lhp_fmu.export.ssp.system_description import FMU_NAMES
from lhp_fmu.export.unpacking import unpack
from lhp_fmu.simulation import master
from lhp_fmu.simulation.c_loop import build_loop
from lhp_fmu.simulation.master import Setup, Variation
from lhp_fmu.system.assembly import assemble
from lhp_fmu.system.options import Options
from lhp_fmu.system.target import Target
from lhp_fmu.workflows.build.command import packed

CONSTANT = """
from pythonfmu import Fmi2Causality, Fmi2Slave, Real
class Law(Fmi2Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.Q_cc = {}
        self.register_variable(Real("Q_cc", causality=Fmi2Causality.output))
    def do_step(self, time, size):
        return True
"""


@pytest.fixture
def short(tmp_path):
    (tmp_path / "s.csv").write_text("time [s],Q_evap\n1000.1,60\n1010,80\n1030.25,80\n")
    return tmp_path / "s.csv"


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.slow
def test_fmus_from_scripts_of_the_same_name_get_their_own_results(tmp_path, short, jobs):
    for power in (3.0, 5.0):
        folder = tmp_path / str(power)
        folder.mkdir()
        (folder / "law.py").write_text(CONSTANT.format(power))
        python("import pythonfmu; pythonfmu.FmuBuilder.build_FMU(sys.argv[1], sys.argv[2])", folder / "law.py", folder)
    paths = sorted(tmp_path.glob("*/Law.fmu"))
    rows = lhp_fmu.compare(tmp_path, controllers=paths, scenarios=short, samples=4, jobs=jobs).rows
    assert [row["heater_energy_J"] / 30.15 for row in rows] == approx([3] * 4 + [5] * 4)


@pytest.mark.parametrize(("fault", "flags", "cause"), [("abort", [], "SIGABRT"), ("segfault", ["--native"], "SIGSEGV")])
@pytest.mark.slow
def test_a_crash_leaves_the_rows_and_the_cause(cli, tmp_path, fault, flags, cause):
    (tmp_path / "kpis.json").write_text("{}")
    code, printed = cli("run", "--controller", c_controller(tmp_path), "--set", f"fault={fault}", "--step", 1, *flags)
    failure = json.loads((tmp_path / "kpis.json").read_text())["failure"]
    assert code == 1 and f"at t = 7 s it crashed its process ({cause})" in failure and failure in printed
    assert read_csv(tmp_path / "result.csv")["time"].tolist() == list(range(7))


@pytest.mark.slow
def test_a_hang_can_be_interrupted(tmp_path):
    words = ["run", "--controller", c_controller(tmp_path), "--set", "fault=hang", "--step", "1", "--out", tmp_path]
    start = (
        "import signal, sys; signal.signal(2, signal.default_int_handler); from lhp_fmu.cli import main; "
        "sys.exit(main())"
    )
    with subprocess.Popen([sys.executable, "-c", start, *words], env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        while process.poll() is None and not any(
            p.read_bytes()[:1] == b"\7" for p in tmp_path.glob("lhp-fmu-*/filled")
        ):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
    assert len(read_csv(tmp_path / "result.csv")) == 7 and "interrupted" in (tmp_path / "kpis.json").read_text()


@pytest.mark.slow
def test_a_study_gives_a_hang_up(tmp_path, monkeypatch):
    monkeypatch.setenv("LHP_FMU_TIMEOUT", "1")
    options = {"settings": {"fault": 4}, "step": 1.0, "samples": 4, "jobs": 1, "native": True}
    rows = lhp_fmu.compare(tmp_path, controllers=[c_controller(tmp_path), "pi"], **options).rows
    assert all("hung" in row["failure"] for row in rows[:4]) and not any(row["failure"] for row in rows[4:])
    assert "at t = 7 s it hung: it made no progress for 1 s" in rows[0]["failure"]


@pytest.mark.parametrize("native", [False, True])
@pytest.mark.slow
def test_fixed_steps_an_own_clock_and_settings_of_every_type(cli, tmp_path, short, native):
    settings = ["--set=offset=6", "--set=agent=007", "--set=bias=1.5", "--set=fault=NONE", "--set=enabled=true"]
    words = ["--controller", c_controller(tmp_path, units=True, fixed_step=True), "--scenario", short, "--step", 0.1]
    code, printed = cli("run", *words, *settings, *["--native"] * native)
    assert code == 0 and "its own clock from 0" in printed and "compiled from its sources" in printed, printed
    run = read_csv(tmp_path / "result.csv")
    assert run["time"][-1] == 1030.25 and "unconnected" not in printed
    assert run["Q_cc"][:-1] == approx(0.5 * np.clip(7.5 + 5 * (300.15 - run["T_cc"][:-1]), 0, 10))
    bindings = zipfile.ZipFile(tmp_path / "LhpSystem.ssp").read("resources/controller.ssv").decode()
    assert all(text in bindings for text in ('Integer value="6"', 'String value="007"', 'Enumeration value="none"'))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("offset=1.5", "Give a whole number"),
        ("enabled=maybe", "Give true or false"),
        ("fault=hagn", "Did you mean 'hang'"),
        ("Kp=-1", "fmi2ExitInitializationMode failed"),  # and a call to terminate would abort
    ],
)
def test_bad_settings(cli, tmp_path, setting, message):
    code, printed = cli("run", "--controller", c_controller(tmp_path), "--set", setting)
    assert code == 1 and message in printed and "crashed" not in printed


def test_model_exchange_alone(tmp_path, short):
    path = c_controller(tmp_path, interface="ModelExchange")
    run = lhp_fmu.run(tmp_path, controller=path, scenario=short, step=0.5, native=True).columns
    error = 300.15 - run["T_cc"][:-1]
    assert len(error) == 61 and run["Q_cc"][:-1] == approx(4 + 5 * error + 0.25 * (np.cumsum(error) - error))


@pytest.mark.slow
def test_time_events_of_model_exchange_alone(built, native, tmp_path):
    with (
        zipfile.ZipFile(built(native, controller="observer", step=0.7).controller) as whole,
        zipfile.ZipFile(tmp_path / "me.fmu", "w") as part,
    ):
        for name in whole.namelist():
            part.writestr(
                name,
                re.sub(rb"<CoSimulation[^>]*/>|<CoSimulation.*</CoSimulation>", b"", whole.read(name), flags=re.S)
                if name.endswith("xml")
                else whole.read(name),
            )
    theirs, ours = (
        lhp_fmu.run(tmp_path, controller=c, step=0.7, native=True, check=False)
        for c in (tmp_path / "me.fmu", "observer")
    )
    assert theirs.columns["Q_cc"][:-2] == approx(ours.columns["Q_cc"][:-2], abs=1e-6)


def test_build_tells_of_missing_platforms(cli, built):
    printed = cli("build", "--controller", built("native2").controller)[1]
    assert "has no binary for x86_64-windows, which the other FMUs have" in printed


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize(
    "choice", [{"controller": "observer", "model": "extended", "delay": True}, {"scenario": "open-loop"}, None], ids=str
)
@pytest.mark.sweep(quick="observer.*-2$")
def test_the_loops_in_c_and_in_python_give_the_same_rows(tmp_path, fmi, choice):
    keywords = dict(choice or {"controller": c_controller(tmp_path, units=True)})
    scenario = keywords.pop("scenario", None)
    options = Options(native=True, fmi=fmi, step=1.0, **keywords)
    system = assemble(options, scenario)
    fmus = packed(system, Target.of(options))
    folders = {role: unpack(fmus[name], tmp_path / role) for role, name in FMU_NAMES.items()}
    masters = [master.Master(Setup(system, folders, options.delay, loop)) for loop in (build_loop(tmp_path), None)]
    variation = Variation({"k_ll": 6.0}, {}, {0: np.random.default_rng(1).normal(0, 0.005, 8000)})
    in_c, in_python = (each.run(variation) for each in masters)
    assert [each.in_c for each in masters] == [True, False] and in_c.failure is in_python.failure is None
    assert all(np.array_equal(in_c.columns[name], column) for name, column in in_python.columns.items())
