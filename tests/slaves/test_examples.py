"""The example slaves, built by pythonfmu's own builder; and what our own FMUs ship."""

import subprocess
import sys
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from pytest import approx
from support import EXAMPLES, Fmu, python

import lhp_fmu
from lhp_fmu.controllers import LAWS
from lhp_fmu.plants import MODELS

SLAVES = EXAMPLES / "slaves"
COSIMULATE = """
plant = Fmu(sys.argv[1]).start(T_cc_start=300.15)
law = Fmu(sys.argv[2]).start()
found = []
for row in read_csv(sys.argv[3]):
    found.append(plant["T_cc"])
    given = {name: row[name] for name in ("Q_evap", "T_sink", "T_amb")}
    law.step(0.25, **given, **{name: plant[name] for name in ("T_cc", "eta", "V_cc_l", "mdot_l")})
    plant.step(0.25, **given, Q_cc=law["Q_cc"])
print(*found, flush=True)
os._exit(0)  # the builder packs the loader that crashes at exit
"""


@pytest.mark.slow
def test_the_pair_from_pythonfmus_builder_matches_run(built, tmp_path):
    for name in ("plant.py", "controller.py"):
        subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", SLAVES / name, "-d", tmp_path], check=True)
    paths = tmp_path / "LhpPlant.fmu", tmp_path / "LhpController.fmu"
    expected = lhp_fmu.run(tmp_path / "run", step=0.25, check=False).columns["T_cc"]
    found = np.array(python(COSIMULATE, *paths, tmp_path / "run" / "result.csv").stdout.split(), float)
    assert found == approx(expected, abs=1e-3) and np.ptp(expected) > 0.05
    for path, ours in zip(paths, (built().plant, built().controller), strict=True):
        assert validate_fmu(str(path)) == []
        released = {name for name, v in Fmu(ours).variables.items() if v.causality in ("input", "output", "parameter")}
        assert released - {v.name for v in fmpy.read_model_description(str(path)).modelVariables} <= {
            "T_set_rate",
            "accurate_step",
        }


@pytest.mark.slow
def test_the_controller_works_with_the_commands():
    options = {"scenario": {"time": [0, 5, 5, 30], "Q_evap": [60, 60, 85, 85]}, "step": 0.25, "check": False}
    own, built_in = (lhp_fmu.run(None, controller=law, **options) for law in (SLAVES / "controller.py", "lyapunov"))
    assert not own.failure and own.columns["Q_cc"] == approx(built_in.columns["Q_cc"], abs=1e-9)
    assert not [note for note in own.notes if "unit" in note and "scenario" not in note]


def test_the_equations_import_no_library():
    code = "import sys, lhp_fmu.paper; assert not {'numpy', 'scipy', 'fmpy'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)


def own_modules(path):
    with zipfile.ZipFile(path) as fmu:
        return {
            name.split("/", 2)[2]
            for name in fmu.namelist()
            if name.startswith("resources/lhp_") and name.count("/") > 1
        }


def test_an_fmu_ships_only_what_it_uses(built):
    law, plant = own_modules(built().controller), own_modules(built().plant)
    assert {"controllers/laws/lyapunov.py", "slaves/controller.py"} <= law and {
        "plants/paper.py",
        "slaves/plant.py",
    } <= plant
    assert not [name for name in law | plant if "detailed" in name or "extended" in name or name.endswith("pi.py")]
    assert "slaves/plant.py" not in law and "plants/paper.py" not in own_modules(built().scenario)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*MODELS, *LAWS])
def test_each_one_ships_all_that_it_uses(built, name):
    path = built(model=name).plant if name in MODELS else built(model="detailed", controller=name).controller
    assert Fmu(path).start().step()["time"] == 1.0
