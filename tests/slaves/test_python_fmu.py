"""The hazards of pythonfmu's loader. Whatever might crash runs in a process of its own."""

import itertools
import os
import shutil
import subprocess
import sys

import pytest
from support import KINDS, ROOT, Fmu, logged, python

import lhp_fmu


def test_no_exception_reaches_the_loader(built):
    code = """
from fmpy.fmi1 import FMICallException
for _ in range(5):
    plant = Fmu(sys.argv[1]).start()
    plant.raw.getReal([9999]), plant.raw.getInteger([1]), plant.raw.getBoolean([1]), plant.raw.getString([1])
    plant.raw.setReal([9999], [1.0]), plant.raw.setString([1], ["a"]), plant.raw.setInteger([15], [1])
    try:
        plant.step()
        sys.exit("the step should fail")
    except FMICallException:
        assert plant["T_cc"] == 300.15
    plant.raw.freeInstance()
assert "value reference 9999" in logged(3)[0]
"""
    python(code, built().plant)


@pytest.mark.slow
def test_missing_resource_is_an_error_and_no_crash(built, tmp_path):
    code = """
(unpacked(sys.argv[1]) / "resources" / "recipe.json").unlink()
with pytest.raises(fmpy.fmi1.FMICallException):
    fmpy.simulate_fmu(str(unpacked(sys.argv[1])))
"""
    assert "recipe.json" in python(code, shutil.copy(built().plant, tmp_path)).stderr


@pytest.mark.slow
def test_cause_reaches_standard_error_without_logging(built):
    code = """
with pytest.raises(fmpy.fmi1.FMICallException):
    fmpy.simulate_fmu(sys.argv[1], start_values={'Q_evap': 20, 'Q_cc': 10})
"""
    assert "T_cc = 333.15 K at t = " in python(code, built().plant).stderr


def test_percent_in_a_message_stays_text(tmp_path):
    law = tmp_path / "law.py"
    law.write_text(
        "class Controller:\n def step(self, T_cc):\n  if T_cc > 305: raise ValueError('%s %n 5%')\n  return 1"
    )
    fmu = Fmu(lhp_fmu.build(tmp_path, controller=law).controller).start()
    with pytest.raises(Exception, match="fmi2DoStep"):
        fmu.step(T_cc=310.0)
    assert logged(3) == ["law.py, line 3: ValueError: %s %n 5%"]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "prefix"), list(itertools.product(["python", "native2"], ["file://", "file:"])))
def test_resource_uri_forms_with_spaces(tmp_path, kind, prefix):
    """A long profile makes the native scenario read its resources too."""
    (tmp_path / "long.csv").write_text("time,Q_evap\n" + "".join(f"{t},{20 + t / 100}\n" for t in range(6000)))
    code = """
fmu = Fmu(sys.argv[1])
uri = (sys.argv[2] + str(fmu.folder / "resources").replace(" ", "%20")).encode()
functions = callbacks()
fmu.raw.component = fmu.raw.fmi2Instantiate(b"a", 1, fmu.description.guid.encode(), uri, ctypes.byref(functions), 0, 0)
assert fmu.start().step(5000.5)["Q_evap"] == 70.005
"""
    files = lhp_fmu.build(tmp_path / "a folder", scenario=tmp_path / "long.csv", **KINDS[kind])
    python(code, files.scenario, prefix)


@pytest.mark.slow
def test_commands_work_from_a_non_ascii_folder(tmp_path):
    folder = tmp_path / "Wärme 热 #1"
    folder.mkdir()
    command = [sys.executable, "-m", "lhp_fmu", "run", "--step", "0.5", "--no-check"]
    subprocess.run(command, cwd=folder, env=os.environ | {"TMPDIR": str(folder)}, check=True, capture_output=True)
    assert (folder / "out" / "result.png").exists()


@pytest.mark.slow
def test_a_changed_equation_changes_both_kinds_and_their_code_does_not_collide(built, tmp_path):
    shutil.copytree(ROOT / "lhp_fmu", tmp_path / "lhp_fmu")
    paper = tmp_path / "lhp_fmu" / "plants" / "paper.py"
    paper.write_text(paper.read_text().replace("(T_evap - T_cc) / c.R_wick", "2 * (T_evap - T_cc) / c.R_wick"))
    for kind, flags in (("python", []), ("native2", ["--native", "--platform", "host"])):
        subprocess.run([sys.executable, "-m", "lhp_fmu", "build", "--out", kind, *flags], cwd=tmp_path, check=True)
        original, changed = Fmu(built(kind).plant).start(), Fmu(tmp_path / kind / "LhpPlant.fmu").start()
        assert changed["Q_wick"] == pytest.approx(2 * original["Q_wick"])
        assert changed.step(10, Q_cc=4.653)["T_cc"] > original.step(10, Q_cc=4.653)["T_cc"] + 0.4
