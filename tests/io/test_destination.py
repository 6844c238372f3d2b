"""No file is lost, and no folder holds a mix of two commands' results."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from support import EXAMPLES, KINDS, python, read_csv

import lhp_fmu
from lhp_fmu import LhpError
from lhp_fmu.io.destination import RECORD, Destination
from lhp_fmu.io.notes import collected
from lhp_fmu.workflows.run import command as module

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def level(load):
    return {"time": [0, 5], "Q_evap": [load, load]}


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def deliver(out, files, **options):
    with collected() as notes, Destination(out, list(files)).files(**options) as folder:
        for name, text in files.items():
            (folder / name).write_text(text)
    return notes


@pytest.mark.slow
def test_two_runs_that_share_a_folder_each_report_their_own_result(tmp_path, monkeypatch):
    unpack = module.unpack

    def after_another_run(*arguments):
        monkeypatch.setattr(module, "unpack", unpack)
        assert lhp_fmu.run(tmp_path, scenario=level(40), check=False).columns["Q_evap"][0] == 40
        return unpack(*arguments)

    monkeypatch.setattr(module, "unpack", after_another_run)
    assert lhp_fmu.run(tmp_path, scenario=level(80), check=False).columns["Q_evap"][0] == 80
    assert read_csv(tmp_path / "result.csv")["Q_evap"][0] == 80 and not list(tmp_path.glob("*backup*"))


@pytest.mark.parametrize(
    ("source", "name", "words"),
    [
        ("loops/water-server.toml", "params.toml", ["design"]),
        ("profile.csv", "result.csv", ["run", "--scenario"]),
        ("profile.csv", "kpis.csv", ["compare", "--scenario"]),
        ("logger.csv", "replay.csv", ["replay"]),
    ],
)
def test_an_input_is_never_overwritten(cli, tmp_path, source, name, words):
    shutil.copy(EXAMPLES / source, tmp_path / name)
    code, printed = cli(*words, tmp_path / ".." / tmp_path.name / name)
    assert code == 1 and "is an input of this command" in printed
    assert contents(tmp_path) == {name: (EXAMPLES / source).read_bytes()}


@pytest.mark.slow
def test_a_controller_may_come_from_the_folder_itself(tmp_path):
    own = lhp_fmu.build(tmp_path, controller="pi").controller
    before = own.read_bytes()
    assert not lhp_fmu.run(tmp_path, controller=own, scenario=level(60), check=False).failure
    assert own.read_bytes() == before


def test_calibrate_in_place_keeps_the_earlier_file(tmp_path):
    text = "# measured with a caliper\nD_c = 2e-3  # the second batch\n"
    (tmp_path / "params.toml").write_text(text)
    first, second = (
        lhp_fmu.calibrate(EXAMPLES / "paper_point.csv", tmp_path, params=tmp_path / "params.toml", settings=settings)
        for settings in ({}, {"V_cc": 2e-5})
    )
    assert (tmp_path / "params.backup.toml").read_text() == text and "params.backup.toml" in first.notes[-1]
    assert [(tmp_path / name).read_text() for name in ("params.backup2.toml", "params.toml")] == [
        first.toml,
        second.toml,
    ]


def test_a_rebuild_keeps_edits_and_leaves_nothing_stale(tmp_path):
    script = lhp_fmu.build(tmp_path, **KINDS["native2"]).modelica
    script.write_text(edited := script.read_text() + "// mine\n")
    notes = lhp_fmu.build(tmp_path, controller="pi", **KINDS["native2"]).notes
    assert [path.name for path in tmp_path.rglob("*backup*")] == ["LhpSystem.backup.mos"] and "backup" in notes[-1]
    assert "Removed" in lhp_fmu.build(tmp_path, controller="pi").notes[-1]
    assert contents(script.parent) == {"LhpSystem.backup.mos": edited.encode()}


@pytest.mark.slow
def test_run_removes_modelica_only_if_it_is_of_another_system(tmp_path):
    script = lhp_fmu.build(tmp_path, scenario=level(60), **KINDS["native2"]).modelica
    lhp_fmu.run(tmp_path, scenario=level(60), check=False)
    assert script.exists()
    lhp_fmu.run(tmp_path, scenario=level(70), check=False)
    assert not script.parent.exists()
    assert any("another system" in note for note in lhp_fmu.build(tmp_path).notes)


@pytest.mark.parametrize("record", [None, b"\xff{", b"[1]"])
def test_a_file_that_we_cannot_vouch_for_is_backed_up(tmp_path, record):
    (tmp_path / "scenario.csv").write_text("the user's")
    if record:
        (tmp_path / RECORD).write_bytes(record)
    assert "scenario.backup.csv" in deliver(tmp_path, {"scenario.csv": "ours"})[0]
    assert deliver(tmp_path, {"scenario.csv": "ours, anew"}) == []
    assert (tmp_path / "scenario.backup.csv").read_text() == "the user's"


def test_a_file_that_cannot_be_replaced_leaves_all_as_it_was(tmp_path):
    deliver(tmp_path, {"a": "old", "b": "old"})
    (tmp_path / "b").write_text("edited")
    (tmp_path / "z").mkdir()
    before = contents(tmp_path)
    with pytest.raises(LhpError, match=r"cannot write .*z"):
        deliver(tmp_path, dict.fromkeys("abcz", "new"))
    assert contents(tmp_path) == before


def test_ctrl_c_waits_until_all_files_are_replaced(tmp_path, monkeypatch):
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt):
        deliver(tmp_path, dict.fromkeys("abc", "new"))
    assert contents(tmp_path).keys() == {*"abc", RECORD}


@pytest.mark.slow
def test_ctrl_c_during_the_check_leaves_one_runs_files(tmp_path, monkeypatch):
    lhp_fmu.run(tmp_path, scenario=level(40), controller="pi", check=False)
    monkeypatch.setattr("lhp_fmu.workflows.run.command.check_run", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        lhp_fmu.run(tmp_path, scenario=level(80))
    kpis = json.loads((tmp_path / "kpis.json").read_text())
    assert kpis["controller"] == "lyapunov" and "interrupted" in kpis["failure"]
    assert read_csv(tmp_path / "result.csv")["Q_evap"][0] == 80


@posix
@pytest.mark.slow
def test_a_forked_child_leaves_its_parents_plant_alone():
    code = """
import lhp_fmu
with lhp_fmu.Plant(native=False) as plant:
    if not (child := os.fork()):
        plant.close()
        os._exit(0)
    os.waitpid(child, 0)
    assert plant.reset()["T_cc"] == 300.01
"""
    python(code)


@posix
@pytest.mark.parametrize(
    "words",
    [
        ["-c", "import lhp_fmu, time; plant = lhp_fmu.Plant(native=False); time.sleep(60)"],
        ["-m", "lhp_fmu", "run", "--step", "0.001"],
        ["-m", "lhp_fmu", "compare", "--step", "0.001"],
    ],
    ids=["Plant", "run", "compare"],
)
@pytest.mark.sweep(quick="Plant")
def test_sigterm_leaves_no_temporary_folder(tmp_path, words):
    with subprocess.Popen(
        [sys.executable, *words], cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("lhp-fmu-*/plant/modelDescription.xml")):
            time.sleep(0.05)
        time.sleep(0.0 if "-c" in words else 3.0)
        process.terminate()
    assert process.returncode == -signal.SIGTERM and not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made_is_refused_before_the_work(tmp_path):
    with pytest.raises(lhp_fmu.LhpError, match="cannot write"):
        Destination(tmp_path / "new" / ("x" * 300), ["report.html"])
    assert not list(tmp_path.iterdir())
