"""A new input of the plant is declared in one place. This adds one to a copy of the package."""

import json
import shutil

import pytest
from support import ROOT, python

DECLARED = "ADDED_INPUTS: tuple[AddedInput, ...] = ("
ADDED = 'AddedInput("Q_lamp", "W", "Light on the CC", ("paper",)),'
# Light on the CC is the same as that much more heater power, which gives each check its expected value.
CHECKS = """
import json, lhp_fmu
from pytest import approx
from lhp_fmu.export.archive import as_bytes, read_zip

native = sys.argv[1] == "native"
assert Path(lhp_fmu.__file__).is_relative_to(Path.cwd())
options = {"native": native, "step": 1.0}
profile = {"time": [0, 20, 20, 120], "Q_evap": [60] * 4, "T_sink": [C0] * 4}
lit = lhp_fmu.run("lit", scenario=profile | {"Q_cc": [4] * 4, "Q_lamp": [0, 0, 1, 1]}, **options)
heated = lhp_fmu.run(None, scenario=profile | {"Q_cc": [4, 4, 5, 5]}, **options).columns
assert not lit.failure and lit.columns["T_cc"] == approx(heated["T_cc"], abs=1e-6) and np.ptp(heated["T_cc"]) > 1.0
assert read_csv("lit/result.csv")["Q_lamp"][[0, -1]].tolist() == [0, 1] and set(heated["Q_lamp"]) == {0}

replayed = lhp_fmu.replay("lit/result.csv", "replayed", model="paper", native=native)
assert replayed.kpis["sensors"]["T_cc"]["max_error_K"] < 1e-3 and replayed.columns["Q_lamp"][-1] == 1
assert "Q_lamp of result.csv is not used" in " ".join(lhp_fmu.replay("lit/result.csv", None, model="extended").notes)

dawn = profile | {"Q_lamp": [0, 0, 1, 1]}
closed = lhp_fmu.run("closed", scenario=dawn, controller="pi", hardware="laboratory", **options)
assert closed.columns["Q_cc"][-20:].mean() == approx(closed.columns["Q_cc"][:20].mean() - 1.0, abs=0.1)
assert b'endConnector="Q_lamp"' in read_zip(Path("closed/LhpSystem.ssp").read_bytes())["SystemStructure.ssd"]

# As an actuator: a scenario FMU whose load is renamed serves as a controller with that output
ramp = {"time": [0, 120], "Q_evap": [0, 1.2], "Q_cc": [4, 4]}
player = lhp_fmu.build("other", model="extended", scenario=ramp, native=native, platforms=["host"] * native).scenario
files = read_zip(player.read_bytes())
files["modelDescription.xml"] = files["modelDescription.xml"].replace(b'name="Q_evap"', b'name="Q_lamp"')
Path("lamp.fmu").write_bytes(as_bytes(files))
for delay in (False, True):
    driven = lhp_fmu.run(None, scenario=profile, controller="lamp.fmu", delay=delay, **options).columns
    assert driven["Q_lamp"][50] == approx(0.50 if delay else 0.51) and set(driven["Q_cc"]) == {4}

with lhp_fmu.Plant(native=native) as plant:
    assert plant.reset() and plant.step(10.0, Q_lamp=2.0)["T_cc"] > 300.5
plant = Fmu(Path.cwd() / "lit" / "LhpPlant.fmu")
print(json.dumps({name: variable.valueReference for name, variable in plant.variables.items()}))
"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["python", "native"])
def test_it_is_wired_logged_and_replayed_and_moves_no_value_reference(tmp_path, kind):
    shutil.copytree(ROOT / "lhp_fmu", tmp_path / "lhp_fmu")
    for file, old, new in (("signals.py", DECLARED, DECLARED + ADDED), ("paper.py", "u.Q_cc +", "u.Q_cc + u.Q_lamp +")):
        path = tmp_path / "lhp_fmu" / "plants" / file
        assert path.read_text().count(old) == 1
        path.write_text(path.read_text().replace(old, new))
    references = json.loads(python(CHECKS, kind, cwd=tmp_path).stdout.splitlines()[-1])
    released = json.loads((ROOT / "tests" / "released_variables.json").read_text())["paper"].split()
    assert [references[entry.split(":")[0]] for entry in released] == list(range(len(released)))
    assert references["Q_lamp"] == len(references) - 1
