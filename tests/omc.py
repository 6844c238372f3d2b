"""Drives OpenModelica's omc. The tests that use it skip unless it is on the path."""

import shutil
import subprocess
from dataclasses import dataclass

import numpy as np
import pytest

needs_omc = pytest.mark.skipif(not shutil.which("omc"), reason="OpenModelica's omc is not on the path")
SOLVERS = ("dassl", "cvode")


def omc(script, **options):
    return subprocess.run(["omc", str(script)], capture_output=True, text=True, timeout=280, **options)


def read_result(path):
    names = path.read_text().split("\n", 1)[0].strip('"').split('","')
    return dict(zip(names, np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T, strict=True))


@dataclass
class Simulated:
    results: list  # of each solver that got through
    log: str

    def __iter__(self):
        assert len(self.results) == len(SOLVERS), self.log[-3000:]
        return iter(self.results)


def simulate_plain(library, folder, body, options="stopTime=1500, tolerance=1e-6"):
    """A user's model on Lhp.mo alone, copied away from its FMUs, under each solver."""
    shutil.copy(library, folder)
    (folder / "Own.mo").write_text(f"model Own\nimport HT = Modelica.Thermal.HeatTransfer;\n{body}\nend Own;\n")
    build = f'buildModel(Own, outputFormat="csv", {options});'
    (folder / "own.mos").write_text(f'loadFile("Lhp.mo"); loadFile("Own.mo"); {build} print(getErrorString());')
    simulated = Simulated([], omc("own.mos", cwd=folder).stdout)
    for solver in SOLVERS if (folder / "Own").exists() else ():
        command = ["./Own", f"-s={solver}", f"-r={solver}.csv"]
        finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)
        simulated.log += finished.stdout
        if "The simulation finished successfully" in finished.stdout:
            simulated.results.append(read_result(folder / f"{solver}.csv"))
    return simulated
