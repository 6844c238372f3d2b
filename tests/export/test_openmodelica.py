"""The folder modelica in the real tool. These tests skip unless omc is on the path."""

import itertools
import re
import shutil

import numpy as np
import pytest
from omc import SOLVERS, needs_omc, omc, read_result, simulate_plain
from pytest import approx
from support import EXAMPLES, ROOT, Model

import lhp_fmu
from lhp_fmu.controllers import CONTROLLERS

pytestmark = [needs_omc, pytest.mark.slow]

# Jumps alone: a run holds a ramp over each step, which a continuous solver does not.
JUMPS = "time,Q_evap,T_sink\n0,60,0\n10,60,0\n10,80,0\n30,80,0\n30,40,-10\n50,40,-10\n50,60,10\n70,60,10\n"
# T_cc_in of a four-state plant jumps with the sink. A run reads it before that jump, and Modelica after it.
READ_THE_INLET = ("lyapunov-sensors", "observer-lagged")
LOAD_JUMPS = "time,Q_evap,T_sink\n0,60,0\n10,60,0\n10,80,0\n30,80,0\n30,40,0\n50,40,0\n50,60,0\n70,60,0\n"


@pytest.fixture
def build(tmp_path):
    def make(table=JUMPS, **options):
        (tmp_path / "s.csv").write_text(table)
        return lhp_fmu.build(tmp_path / "out", scenario=tmp_path / "s.csv", native=True, platforms=["host"], **options)

    return make


def simulate(files, body="extends LhpFmus.System;", options="stopTime=70", solvers=SOLVERS):
    """A model of the user's own, simulated as the script's comment says. Gives each solver's result, and the log."""
    folder = files.plant.parent / "modelica"
    (folder / "Own.mo").write_text(f"model Own\n{body}\nend Own;\n")
    lines = [(folder / "LhpSystem.mos").read_text().split("// Simulate.")[0], 'loadFile(folder + "/Own.mo");']
    for solver in solvers:
        flags = f'method="{solver}", tolerance=1e-8, outputFormat="csv", fileNamePrefix="{solver}", {options}'
        lines.append(f"result := simulate(Own, {flags}); log := result.messages; print(log + getErrorString());")
    (folder / "own.mos").write_text("\n".join(lines))
    log = omc(folder / "own.mos").stdout
    done = log.count("The simulation finished successfully") == len(solvers)
    return [read_result(folder / "work" / f"{solver}_res.csv") for solver in solvers if done], log


def gap(result, run, name="plant.T_cc"):
    expected = np.interp(result["time"], run["time"] - run["time"][0], run["T_cc"])
    on_grid = np.abs(result["time"] - np.round(result["time"] * 2) / 2) < 1e-3
    return np.abs(result[name] - expected)[on_grid].max()


def ours(tmp_path, **options):
    return lhp_fmu.run(tmp_path / "run", scenario=tmp_path / "s.csv", native=True, check=False, **options).columns


def test_the_script_works_moved_with_spaces_and_from_anywhere(build, tmp_path):
    moved = shutil.move(build().modelica.parent, tmp_path / "my loop (2)")
    (tmp_path / "elsewhere").mkdir()
    finished = omc("../my loop (2)/LhpSystem.mos", cwd=tmp_path / "elsewhere")
    path = moved / "work" / "LhpSystem_res.csv"
    assert finished.returncode == 0 and f"The result is in {path}" in finished.stdout, finished.stdout
    assert gap(read_result(path), ours(tmp_path, step=0.001)) < 1e-3 and not list((tmp_path / "elsewhere").iterdir())


@pytest.mark.parametrize("model", ["paper", "extended"])
@pytest.mark.parametrize("controller", [*CONTROLLERS, EXAMPLES / "my_law.py"], ids=lambda c: getattr(c, "name", c))
def test_closed_loop_agrees_with_run(build, tmp_path, model, controller):
    choice = {"model": model, "controller": controller}
    table = LOAD_JUMPS if controller in READ_THE_INLET else JUMPS
    results, log = simulate(build(table, step=0.5, **choice), options="stopTime=70, numberOfIntervals=140")
    run = ours(tmp_path, step=0.001 if controller == "lyapunov" else 0.5, **choice)
    assert results and all("the controller caps it" in line for line in log.splitlines() if "arning" in line), log
    print("gap in mK:", model, controller, [f"{1e3 * gap(result, run):.3f}" for result in results])
    assert max(gap(result, run) for result in results) < 1e-3


ODD_NAMES = """
class Controller:
    p = 3.0
    x = 4.6

    def step(self, T_set, T_cc, time):
        return self.x + self.p * (T_set - T_cc) + (1.0 if time > 20.2 else 0.0)
"""
LINEAR = '{"A": [[0]], "B": [[1]], "C": [[0.5]], "D": [[6]], "inputs": ["error"]}'


@pytest.mark.parametrize("controller", [*CONTROLLERS, "observer-lagged", "odd.py", "linear.json"])
def test_the_plain_system_agrees_with_run(build, tmp_path, controller):
    if text := {"odd.py": ODD_NAMES, "linear.json": LINEAR}.get(controller):
        (controller := tmp_path / controller).write_text(text)
    choice = {"model": "extended", "controller": controller}
    table = LOAD_JUMPS if controller in READ_THE_INLET else JUMPS
    library = build(table, step=0.5, **choice).modelica.with_name("Lhp.mo")
    run = ours(tmp_path, step=0.001 if controller == "lyapunov" else 0.5, **choice)
    options = "stopTime=70, numberOfIntervals=140, tolerance=1e-8"
    for result in simulate_plain(library, tmp_path, "extends Lhp.System;", options):
        print(f"gap in mK: plain {controller} {1e3 * gap(result, run):.3f}")
        assert gap(result, run) < 1e-3


def test_a_long_scenario_is_read_from_a_file(build, tmp_path):
    rows = "".join(f"{0.05 * row:.2f},{60 + 10 * np.sin(row / 200):.3f},0,4.6\n" for row in range(1401))
    folder = build("time,Q_evap,T_sink,Q_cc\n" + rows, name="Rig").modelica.parent
    table = [folder / "Rig_scenario.txt"]
    for result in simulate_plain(folder / "Rig.mo", tmp_path, "extends Rig.System;", "stopTime=70", table):
        assert result["plant.Q_evap"] == approx(60 + 10 * np.sin(result["time"] / 10), abs=0.01)


# Without noise, and with no error that is drawn at random, so that a run can be matched.
LATE_AND_COARSE = {
    "T_cc": {"late": 1.2, "offset": [0.05, 0.05], "drift": 1e-3, "drift_at": 20, "stuck_at": 60},
    "T_sink": {"late": 2, "resolution": 0.3},
    "Q_evap": {"absent": True},
    "heater": {"late": 1.5, "gain_error": [0.1, 0.1], "period": 2, "resolution": 0.001},
}


@pytest.mark.parametrize("package", ["Lhp", "LhpFmus"])
@pytest.mark.parametrize("controller", ["pi", "adaptive"])
def test_the_system_has_the_hardware_of_the_run(build, tmp_path, package, controller):
    choice = {"model": "extended", "controller": controller, "step": 0.5}
    # Until its dead time has passed, a run's heater has the controller's output at initialization. Only the PI's
    # first sample is close to that.
    hardware = LATE_AND_COARSE | ({} if controller == "pi" else {"heater": {"period": 2}})
    files = build(hardware=hardware, **choice)
    results, log = simulate(files, f"extends {package}.System;", "stopTime=70, numberOfIntervals=140")
    run, ideal = ours(tmp_path, hardware=hardware, **choice), ours(tmp_path, **choice)
    assert results, log
    for result in results:
        print(
            f"gap in mK: hardware {package} {controller} {1e3 * gap(result, run):.3f}, {1e3 * gap(result, ideal):.3f}"
        )
        assert gap(result, run) < 1e-3 and gap(result, ideal) > 0.05


@pytest.mark.parametrize("package", ["Lhp", "LhpFmus"])
def test_modifiers_change_parameters(build, tmp_path, package):
    changes = "plant(k_ll=9, V_cc_l_start=4e-6, T_cc_start=299), controller(gain=4, sample_time=1)"
    body = f"extends {package}.System({changes});"
    results, log = simulate(build(controller="pi", step=0.5), body, "stopTime=70, numberOfIntervals=70")
    start = lhp_fmu.run(tmp_path, controller="pi", scenario=tmp_path / "s.csv", check=False).columns["Q_cc"][0]
    settings = {"plant.k_ll": 9, "V_cc_l_start": 4e-6, "T_cc_start": 299, "gain": 4, "Q_cc_start": start}
    run = ours(tmp_path, controller="pi", step=1.0, settings=settings)
    whole = [
        {name: values[np.abs(r["time"] - np.round(r["time"])) < 1e-3] for name, values in r.items()} for r in results
    ]
    assert results and max(gap(result, run) for result in whole) < 1e-3, log


def test_a_late_first_row_far_from_the_papers_point(build, tmp_path):
    files = build("time,Q_evap,T_sink\n500,100,15\n520,100,15\n520,90,10\n570,90,10\n")
    assert any("shifted to start at 0" in note for note in files.notes)
    results, log = simulate(files)
    run = ours(tmp_path, step=0.001)
    assert results and run["eta"][0] == approx(1.22, abs=0.02), log
    for result in results:
        assert result["plant.eta"][0] == approx(run["eta"][0], rel=1e-6) and gap(result, run) < 1e-3
        assert result["plant.V_cc_l"][-1] == approx(run["V_cc_l"][-1], rel=1e-3)


def test_regime_and_saturated_change(build, tmp_path):
    results, log = simulate(build("time,Q_evap,T_sink\n0,60,0\n5,60,0\n5,100,22\n30,100,22\n30,60,0\n70,60,0\n"))
    assert results, log
    for result in results:
        assert [value for value, _ in itertools.groupby(result["plant.regime"])] == [0, 1, 0]
        assert set(result["controller.saturated"]) == {0, 1} and gap(result, ours(tmp_path, step=0.001)) < 1e-3


@pytest.mark.parametrize("model", ["paper", "detailed"])
def test_the_shipped_script_agrees_with_run(tmp_path, model):
    choice = {"model": model, "controller": "pi", "native": True}
    files = lhp_fmu.build(tmp_path, platforms=["host"], **choice)
    finished = omc(files.modelica)
    assert finished.returncode == 0, finished.stdout
    result = read_result(tmp_path / "modelica" / "work" / "LhpSystem_res.csv")
    assert gap(result, lhp_fmu.run(tmp_path / "run", check=False, **choice).columns) < 1e-3


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_error_in_mid_run_ends_a_large_model(build, solver):
    body = """
      import HT = Modelica.Thermal.HeatTransfer;
      LhpFmus.PlantBlock p(Q_evap=if time < 20 then 60 else 60 - 5*(time - 20), T_sink=wall[1].T, T_amb=298, Q_cc=4);
      HT.Components.HeatCapacitor wall[40](each C=50, each T(start=273, fixed=true));
      HT.Components.ThermalConductor links[39](each G=3);
      HT.Sources.PrescribedHeatFlow heat(Q_flow=0.1*p.Q_sink);
    equation
      connect(heat.port, wall[1].port);
      connect(wall[1:39].port, links.port_a); connect(links.port_b, wall[2:40].port);"""
    results, log = simulate(build(model="extended"), body, "stopTime=100", [solver])
    assert not results and "Simulation execution failed" in log and "Q_evap = -" in log and len(log) < 100_000


def test_the_script_fails_when_the_fmu_does(build):
    finished = omc(build("time,Q_evap,T_sink,Q_cc\n0,20,0,0\n10,20,0,10\n200,20,0,10\n").modelica)
    assert finished.returncode == 1 and "error: the simulation failed" in finished.stdout


@pytest.mark.parametrize(("modifier", "code"), [("k_ll", 0), ("k_lll", 1)])
def test_the_manuals_own_model_reports_a_misspelling(build, modifier, code):
    script = build().modelica
    snippet = re.search(
        r"```modelica\n(loadString.*?)```", (ROOT / "docs/how-to/importing.md").read_text("utf-8"), re.S
    )[1]
    script.write_text(script.read_text().split("// Simulate.")[0] + snippet.replace("k_ll", modifier))
    finished = omc(script)
    assert finished.returncode == code and ("k_lll" in finished.stdout) == bool(code), finished.stdout


@pytest.mark.parametrize(
    ("body", "options", "message"),
    [
        (
            "LhpFmus.PlantBlock p(Q_evap=60, T_sink=5, T_amb=298, Q_cc=4);",
            "stopTime=1",
            "If it is in Celsius, add 273.15",
        ),
        (
            "LhpFmus.PlantBlock p(Q_evap=20, T_sink=273, T_amb=298, Q_cc=10);",
            "stopTime=200",
            "left the range of the ammonia",
        ),
        ("extends LhpFmus.System(plant(dp_fri=5e4));", "stopTime=1", "the wick cannot pump"),
        ("extends LhpFmus.System;", "startTime=100, stopTime=110", "Set the start time to 0"),
    ],
)
def test_bad_input_stops_with_our_message(build, body, options, message):
    results, log = simulate(build(), body, options, SOLVERS[:1])
    assert message in log and not results, log


def test_the_bare_wrappers_wired_by_hand(build, tmp_path):
    """Their algebraic loop feeds the FMUs zeros and trials, and LimPID repeats the initialization."""
    body = """
      LhpPlant_me_FMU p(Q_evap=60, T_sink=273.15, T_amb=298.15, k_ll=9);
      Modelica.Blocks.Continuous.LimPID pid(k=10, Ti=8, Td=0.01, yMin=0, yMax=10, u_s=300.15);
    equation
      connect(p.T_cc, pid.u_m); connect(pid.y, p.Q_cc);"""
    results, log = simulate(build(), body, 'stopTime=200, simflags="-nlssMaxDensity=0"', SOLVERS[:1])
    assert results and results[0]["p.T_cc"][-1] == approx(300.15, abs=1e-3), log
    assert Model(k_ll=9.0, T_cc_start=300.15, Q_cc=results[0]["p.Q_cc"][-1]).run(3000)["T_cc"][-1] == approx(
        300.15, abs=0.01
    )


@pytest.mark.parametrize("package", ["Lhp", "LhpFmus"])
def test_a_guest_fmu_with_model_exchange(build, built, tmp_path, package):
    theirs = built("native2", controller=EXAMPLES / "my_law.py", step=0.5).controller
    choice = {"controller": theirs, "step": 0.5, "settings": {"gain": 7}}
    body = f"extends {package}.System;"
    results, log = simulate(build(**choice), body, "stopTime=70, numberOfIntervals=140", SOLVERS[:1])
    assert results and gap(results[0], ours(tmp_path, **choice)) < 1e-3, log


@pytest.mark.parametrize(
    "settings",
    [{}, {"pid.k": 4, "pid.xi_start": 0.9, "heaters": 3, "boost": True, "mode": "Half"}],
    ids=["as-exported", "set"],
)
def test_a_controller_from_the_standard_library_runs_with_the_values_of_set(build, tmp_path, settings):
    export = 'buildModelFMU(StandardPid, version = "2.0", fmuType = "me_cs"); getErrorString();'
    (tmp_path / "export.mos").write_text(f'loadModel(Modelica); loadFile("{ROOT}/tests/data/StandardPid.mo"); {export}')
    omc("export.mos", cwd=tmp_path)
    choice = {"controller": tmp_path / "StandardPid.fmu", "step": 0.5}
    files = build(settings=settings, **choice)
    finished = omc(files.modelica)
    assert finished.returncode == 0, finished.stdout
    result = read_result(files.modelica.parent / "work" / "LhpSystem_res.csv")
    choice["step"] = 0.002
    assert gap(result, ours(tmp_path, settings=settings, **choice)) < 3e-3
    assert not settings or gap(result, ours(tmp_path, **choice)) > 0.1


@pytest.mark.parametrize("package", ["Lhp", "LhpFmus"])
@pytest.mark.parametrize("controller", ["lyapunov", "pi", "observer"])
def test_the_default_plant_starts_without_a_load_and_is_switched_off(build, tmp_path, package, controller):
    table = "time,Q_evap,T_sink\n0,0,0\n50,0,0\n50,60,0\n300,60,0\n300,0,0\n3900,0,0\n3900,60,0\n4400,60,0\n"
    files = build(table, controller=controller, step=2.0)
    results, log = simulate(files, f"extends {package}.System;", "stopTime=4400, numberOfIntervals=2200")
    assert results, log
    run = ours(tmp_path, controller=controller, step=0.01 if controller == "lyapunov" else 2.0)
    for result in results:
        assert [value for value, _ in itertools.groupby(result["plant.regime"])] == [2, 0, 2, 0]
        assert gap(result, run) < 0.03
