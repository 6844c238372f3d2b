"""The docs' commands run, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
import subprocess

import pytest
from pytest import approx
from support import C0, EXAMPLES, ROOT, Fmu

from lhp_fmu.cli import main


@pytest.mark.slow
def test_walk_through_from_measurements_to_an_fmu(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    commands = re.findall(
        r"^ +lhp-fmu (.*)", (ROOT / "docs" / "calibration.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert [main(shlex.split(command)) for command in commands] == [0, 0, 0, 0]
    plant = Fmu(tmp_path / "my-loop" / "LhpPlant.fmu").start(Q_evap=60.0, Q_cc=3.0, T_amb=C0 + 22)
    assert "60,3,0,22,22.07" in (EXAMPLES / "measurements.csv").read_text(encoding="utf-8")
    assert plant.step(5000)["T_cc"] == approx(C0 + 22.07, abs=0.15)


@pytest.mark.slow
def test_the_tutorial(tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines():
        program, *words = shlex.split(line)
        if program == "lhp-fmu":
            assert main(words) == 0
        elif program == "python":
            runpy.run_path(words[0], run_name="__main__")
        elif program == "omc":
            assert (tmp_path / words[0]).is_file()
            assert not shutil.which("omc") or subprocess.run(["omc", *words]).returncode == 0
        else:
            assert program == "pip"
    printed = " ".join(capsys.readouterr().out.split())
    quoted = "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL)).splitlines()
    assert len(quoted) > 2 and [line for line in quoted if " ".join(line.split()) not in printed] == []


def test_the_documented_controller_is_the_tested_example():
    assert (EXAMPLES / "my_law.py").read_text(encoding="utf-8") in (ROOT / "docs" / "own-controller.md").read_text(
        encoding="utf-8"
    )


def test_links():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.slow
def test_from_drawings_to_a_run(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^lhp-fmu (.*)", (ROOT / "docs" / "design.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert [main(shlex.split(command)) for command in commands] == [0, 0]


@pytest.mark.slow
def test_the_documented_verification_passes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "verification.md").read_text(encoding="utf-8")
    assert [main(shlex.split(command)) for command in re.findall(r"^lhp-fmu (.*)", page, re.MULTILINE)] == [0]


def test_inspect_suggests_the_documented_replay(tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    look, replay = map(shlex.split, re.findall(r"^lhp-fmu (.*)", page, re.MULTILINE))
    assert main(look) == 0 and shlex.split(capsys.readouterr().out.splitlines()[-2])[3:] == replay[2:]
    assert main(replay) == 0
    errors = re.findall(r"^T_\w+ +([\d.]+)", capsys.readouterr().out, re.MULTILINE)
    assert len(errors) == 2 and max(map(float, errors)) < 0.1  # the noise is 0.03 K


@pytest.mark.slow
def test_the_python_page(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL)
    (script := tmp_path / "page.py").write_text("\n".join(blocks))
    names = runpy.run_path(str(script))
    assert len(blocks) == 3 and names["outputs"]["T_cc"] > C0 and names["reward"] > 0.0
