"""Drives OpenModelica's omc. The tests that use it skip unless it is on the path, with the standard library."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

_LIBRARIES = Path(os.environ.get("OPENMODELICALIBRARY") or Path.home() / ".openmodelica" / "libraries")
_IS_THERE = shutil.which("omc") and any(_LIBRARIES.glob("Modelica*/Blocks"))
needs_omc = pytest.mark.skipif(not _IS_THERE, reason="needs OpenModelica's omc and the Modelica Standard Library")
# About five minutes of them. The others are exhaustive.
IN_CI = re.compile(
    r"standard_library|script_works|script_fails|mid_run|continuous_pi|dialogs|manuals_own|records_and_names"
    r"|switched_off\[(pi-Lhp|lyapunov-LhpFmus)\]|check_with_units.*(paper|flight)|modifiers_change"
    r"|closed_loop_agrees_with_run\[(lyapunov|pi|observer)-paper|plain_system_agrees_with_run\[(predictive|linear)"
    r"|shipped_script|regime_and_saturated|hardware_of_the_run\[pi|guest_fmu_with_model_exchange|bad_input_stops"
)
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


def in_the_tool(test):
    return needs_omc(pytest.mark.slow(test))


def simulate_plain(library, folder, body, options="stopTime=1500, tolerance=1e-6", others=()):
    """A user's model on the library alone, copied away from its FMUs, under each solver."""
    files = [Path(shutil.copy(file, folder)).name for file in (library, *others)]
    loading = " ".join(f'loadFile("{name}");' for name in (*files, "Own.mo") if name.endswith(".mo"))
    (folder / "Own.mo").write_text(f"model Own\nimport HT = Modelica.Thermal.HeatTransfer;\n{body}\nend Own;\n")
    build = f'buildModel(Own, outputFormat="csv", {options});'
    (folder / "own.mos").write_text(
        f"loadModel(Modelica); getErrorString(); {loading} {build} print(getErrorString());"
    )
    simulated = Simulated([], omc("own.mos", cwd=folder).stdout)
    for solver in SOLVERS if (folder / "Own").exists() else ():
        command = ["./Own", f"-s={solver}", f"-r={solver}.csv"]
        finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)
        simulated.log += finished.stdout
        if "The simulation finished successfully" in finished.stdout:
            simulated.results.append(read_result(folder / f"{solver}.csv"))
    return simulated
