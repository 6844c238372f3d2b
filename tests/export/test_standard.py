"""What FMI and SSP ask for, and the order of calls that OpenModelica uses instead."""

import math
import os
import runpy
import subprocess
import zipfile
from pathlib import Path

import casadi
import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from pytest import approx
from support import C0, EXAMPLES, LOG, SANITIZE, Fmu, Model, logged, needs_gcc, unpacked

import lhp_fmu
from lhp_fmu.controllers import CONTROLLERS
from lhp_fmu.export.native.compiler import FMI_HEADERS

SAMPLED = [*(name for name in CONTROLLERS if name != "lyapunov"), EXAMPLES / "my_law.py"]


def for_modelica(files, role):
    return files.modelica.with_name(getattr(files, role).name)


def settle(fmu, time):
    fmu.raw.setTime(time)
    fmu.raw.enterEventMode()
    while (event := fmu.update())[0]:
        pass
    fmu.raw.enterContinuousTimeMode()
    return event[-1]


def in_openmodelicas_order(fmu, parameters, inputs, new_wrapper, passes):
    """Gives the states as the host knows them."""
    fmu.raw.setupExperiment(startTime=0.0)
    names = [name for name, variable in fmu.variables.items() if variable.causality == "parameter"]
    parameters = {name: float(fmu.variables[name].start) for name in names} | parameters
    for _ in range(passes):
        fmu.raw.enterInitializationMode()
        fmu.set(**parameters if new_wrapper else {}).raw.exitInitializationMode()
        states = fmu.set(**{} if new_wrapper else parameters).states()
        for trial in (dict.fromkeys(inputs, 0.0), dict.fromkeys(inputs, 1e-8), {"Q_evap": 6000.0}, {"Q_evap": 31.0}):
            fmu.set(**trial).raw.setContinuousStates(states, len(states))
            assert all(map(math.isfinite, fmu.outputs().values()))
    fmu.raw.setTime(1e-4)
    settle(fmu.set(**inputs), 1e-10)
    return fmu.states()


@pytest.mark.parametrize("passes", [1, 4])
@pytest.mark.parametrize("new_wrapper", [False, True])
@pytest.mark.parametrize("own_folder", [False, True])
@pytest.mark.parametrize("role", ["plant", "controller"])
def test_openmodelicas_order_gives_the_standards_result(built, role, own_folder, new_wrapper, passes):
    path = for_modelica(built("native2"), role) if own_folder else getattr(built("native2"), role)
    theirs, standard = Fmu(path, exchange=True), Fmu(path, exchange=True)
    inputs = {name: float(v.start) for name, v in theirs.variables.items() if v.causality == "input"}
    inputs |= {"Q_evap": 100.0, "T_sink": C0 + 15} if own_folder else {}  # only those take late inputs
    parameters = {"k_2phi": 900.0, "L_cond": 2.0} | ({"V_cc_l_start": 5e-6} if role == "plant" else {"Q_cc_max": 9.0})
    states = in_openmodelicas_order(theirs, parameters, inputs, new_wrapper, passes)
    settle(standard.start(**parameters, **inputs), 0.0)
    assert list(states) == list(standard.states()) and theirs.outputs() == standard.outputs() and not LOG
    with pytest.raises(FMICallException):
        theirs.raw.enterInitializationMode()


def test_the_modelica_folder(built, tmp_path):
    (tmp_path / "s.csv").write_text("time,Q_evap,T_sink\n100,100,15\n150,40,0\n")
    files = built("native2", scenario=tmp_path / "s.csv", controller="observer")
    names = {path.name for path in files.modelica.parent.iterdir()}
    assert names == {"LhpPlant.fmu", "LhpController.fmu", "LhpScenario.fmu", "Lhp.mo", "LhpFmus.mo", "LhpSystem.mos"}
    assert any("shifted to start at 0" in note for note in files.notes)
    assert str(files.modelica.parent) not in files.modelica.read_text()
    for role in ("plant", "controller", "scenario"):
        usual, own = Fmu(getattr(files, role)), Fmu(for_modelica(files, role), exchange=True)
        assert validate_fmu(str(for_modelica(files, role))) == []
        assert ["time", *own.variables] == [name for name in usual.variables if name != "protection"]  # a constant
        assert own.references(own.variables) == usual.references(own.variables)
        assert (usual.start(100.0)["Q_evap"], own.start()["Q_evap"]) == (100, 100)
    with pytest.raises(FMICallException):
        Fmu(for_modelica(files, "plant"), exchange=True).start(100.0)
    assert "Set the start time to 0" in logged(3)[0]
    assert built().modelica is built("native3").modelica is None


@pytest.mark.slow
def test_build_prints_the_command_or_points_to_the_ssp_file(cli, built, tmp_path):
    assert f"omc {tmp_path}/modelica/LhpSystem.mos" in cli("build", "--native", "--platform", "host")[1]
    code, printed = cli("build", "--native", "--platform", "host", "--controller", built(controller="pi").controller)
    assert code == 0 and "has no Model Exchange" in printed and "LhpSystem.ssp in OMSimulator" in printed
    assert "omc " not in printed and not (tmp_path / "modelica" / "LhpController.fmu").exists()


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such file name")
def test_users_names_and_texts_stay_text_in_modelica(tmp_path):
    path = tmp_path / 'a"; b\\.py'
    path.write_text("class Controller:\n final = λ = 2\n def step(self):\n  return self.final + self.λ", "utf-8")
    files = lhp_fmu.build(tmp_path, controller=path, native=True, platforms=["host"])
    assert 'a\\"; b\\\\.py' in files.modelica.with_name("Lhp.mo").read_text()
    law = Fmu(for_modelica(files, "controller"))
    assert '"' not in law.description.description and law.start(v_final=3.0, u3bb=4.0)["Q_cc"] == 7


@pytest.mark.parametrize("name", SAMPLED, ids=lambda name: getattr(name, "name", name))
@pytest.mark.sweep(quick="native2-observer|native3-pi")
def test_sampled_laws_give_the_same_heater_in_model_exchange(built, native, name):
    path = built(native, controller=name, step=0.7).controller
    stepped, exchanged = Fmu(path).start(3.0), Fmu(path, exchange=True).start(3.0)
    time = 3.0
    for k in range(1, 30):
        reading = 300.15 + 0.3 * math.sin(k / 2)
        exchanged.raw.setTime(time + 1e-8)
        exchanged.raw.enterEventMode()
        exchanged.set(T_cc=299.0).update()  # an early pass of the host's iteration
        time = settle(exchanged.set(T_cc=reading), time + 1e-8)
        assert time == 3.0 + k * 0.7
        settle(exchanged.set(T_cc=305.0), time - 0.3)  # another FMU's event
        for trial in (time + 0.4, time - 0.1, time + 0.01):
            exchanged.raw.setTime(trial)
            exchanged.raw.completedIntegratorStep()
            assert exchanged.outputs() == (stepped.step(0.7, T_cc=reading) if trial > time + 0.1 else stepped).outputs()


@pytest.mark.parametrize(
    ("role", "name", "limit", "output"),
    [("plant", "eta", 0.98 * 1.85, "regime"), ("controller", "T_set", None, "saturated")],
)
def test_discrete_outputs_have_event_indicators_with_hysteresis(built, native, role, name, limit, output):
    fmu = Fmu(getattr(built(native), role), exchange=True).start(**{} if limit else {"T_set": 300.01})
    settle(fmu, 0.0)
    if not limit:
        limit = 300.01 + 0.1 * (10 - fmu["Q_cc"]) / (-fmu["Q_cc"] + fmu.set(T_set=300.11)["Q_cc"])
    signs = np.sign(fmu.indicators())
    assert (np.sign(fmu.set(**{name: limit + 1e-6}).indicators()) == signs).all()
    assert (np.sign(fmu.set(**{name: limit + 1e-3}).indicators()) != signs).sum() == 1 and not fmu[output]
    fmu.raw.enterEventMode()
    assert fmu.update()[0] and not fmu.update()[0]
    fmu.raw.enterContinuousTimeMode()
    assert fmu[output] == 1 and not fmu.set(**{name: limit - 1e-6}).raw.completedIntegratorStep()[0]


def test_the_scenario_asks_for_another_iteration_at_a_jump(built, native):
    scenario = Fmu(built(native).scenario, exchange=True).start()
    scenario.raw.setTime(settle(scenario, 0.0))
    scenario.raw.enterEventMode()
    assert scenario["Q_evap"] == 60 and scenario.update()[0] and scenario["Q_evap"] == 80 and not scenario.update()[0]


def test_casadi_finds_that_a_state_follows_itself(built):
    model = casadi.DaeBuilder("plant", str(unpacked(built("native2").plant)))
    model.set_all("y", ["T_cc"])
    outputs = model.create("f", ["x", "u"], ["y"])
    slopes = outputs.factory("J", ["x", "u"], ["jac:y:x"])([300.0, 0.33, 6e-6, 5e-5], [60, C0, 298, 4])
    assert float(slopes[0, 0]) == 1


@pytest.mark.parametrize("exchange", [False, True])
def test_reading_tells_that_the_equations_failed(built, native, exchange):
    plant = Fmu(built(native).plant, exchange).start()
    settle(plant, 0.0) if exchange else plant.step()
    good = plant["mdot_v"]
    for read in (lambda: plant["mdot_v"], lambda: plant["Q_evap"], lambda: plant.slope("mdot_v", "Q_evap")):
        with pytest.raises(FMICallException):
            plant.set(Q_evap=math.nan)
            read()
        assert "Q_evap = nan W" in LOG[-1][1]
    assert plant.set(Q_evap=60.0)["mdot_v"] == good


def test_a_python_fmu_can_only_warn_of_it(built):
    assert math.isfinite(Fmu(built().plant).start().step().set(Q_evap=math.nan)["mdot_v"])
    assert "last good values" in logged(1)[0]


def test_a_time_that_overflows_is_refused(built, kind):
    with pytest.raises(FMICallException):
        Fmu(built(kind).scenario).start(1.7e308).step(1.7e308)
    assert "must be finite" in logged(3)[0]


def test_derivatives_in_initialization_mode(built, native):
    plant = Fmu(built(native).plant, exchange=True).set(T_cc_start=300.01).enter()
    assert plant.slope("T_cc", "T_cc") == plant.slope("T_cc", "T_cc_start") == 1
    for known, value in (("Q_evap", 60.0), ("k_2phi", 1064.0), ("D_c", 2e-3), ("T_cc_ref", 300.01)):
        above, below = (Model(**{known: value * factor}).v.eta for factor in (1 + 1e-5, 1 - 1e-5))
        assert plant.slope("eta", known) == approx((above - below) / (2e-5 * value), rel=1e-5)


def test_the_stop_time_is_enforced(built, kind):
    plant = Fmu(built(kind).plant).enter(stop=1.0)
    plant.raw.exitInitializationMode()
    for _ in range(10):
        plant.step(0.1)
    with pytest.raises(FMICallException):
        plant.step(0.1)
    assert "past the stop time of 1 s" in logged(3)[0]


def test_fmi3_keeps_its_log_switch_and_ignores_evaluating_discrete_states(built, capfd):
    plant = Fmu(built("native3").plant, exchange=True).start()
    plant.raw.fmi3EvaluateDiscreteStates(plant.raw.component)
    plant = Fmu(built("native3").plant, logging=False).start().step(Q_evap=120.0)
    with pytest.raises(FMICallException):
        plant.step(T_sink=5.0)
    assert not LOG and "T_sink = 5 K" in capfd.readouterr().err
    plant.raw.setDebugLogging(True, ["logStatusError"])
    with pytest.raises(FMICallException):
        plant.step()
    assert len(LOG) == 1


@pytest.mark.sweep(quick="python")
def test_gains_and_limits_are_tunable(built, kind):
    for name in CONTROLLERS:
        variables = Fmu(built(kind, controller=name).controller).variables
        assert {variables[gain].variability for gain in variables.keys() & {"Q_cc_max", "gain", "decay_rate"}} == {
            "tunable"
        }
    tuned, fresh = (Fmu(built(kind).controller) for _ in range(2))
    tuned.start(T_cc=300.01).step(0.1).set(Q_cc_min=11.0).set(Q_cc_max=30.0, decay_rate=4.0)
    expected = fresh.start(T_cc=300.01, Q_cc_min=11.0, Q_cc_max=30.0, decay_rate=4.0)["Q_cc"]
    assert 11 < expected < 30 and tuned["Q_cc"] == tuned.step(0.1)["Q_cc"] == expected
    with pytest.raises(FMICallException):
        tuned.step(0.1, decay_rate=-1.0)
    assert "decay_rate = -1" in logged(3)[0]


@needs_gcc
@pytest.mark.slow
def test_three_fmus_link_into_one_program_from_their_sources(built, tmp_path):
    folders = [unpacked(getattr(built("native3"), role)) for role in ("plant", "controller", "scenario")]
    calls = "".join(f"const char *{folder.name}_fmi3GetVersion(void);" for folder in folders)
    (tmp_path / "main.c").write_text(calls + "int main(void) { return *LhpPlant_fmi3GetVersion() != '3'; }")
    sources = [tmp_path / "main.c", *(source for folder in folders for source in folder.glob("sources/*.c"))]
    subprocess.run(["gcc", f"-I{FMI_HEADERS}", "-c", *sources], cwd=tmp_path, check=True)  # into one folder
    subprocess.run(["gcc", *tmp_path.glob("*.o"), "-o", tmp_path / "all", "-lm"], check=True)
    subprocess.run([tmp_path / "all"], check=True)
    # FMPy's header for FMI 2 drops the prefix, so the preprocessor shows it.
    source = unpacked(built("native2").plant) / "sources" / "LhpPlant.c"
    macros = subprocess.check_output(["gcc", f"-I{FMI_HEADERS}", "-dM", "-E", source], text=True)
    assert "#define FMI2_FUNCTION_PREFIX LhpPlant_" in macros


def test_the_ssp_version_follows_the_components(built):
    for files, version, real in (
        (built("native2"), b"1.0", b":Real "),
        (built("native3"), b"2.0", b":Float64 "),
        (built("native2", controller=built("native3").controller), b"2.0", b":Float64 "),
    ):
        for name in ("SystemStructure.ssd", "resources/controller.ssv"):
            body = zipfile.ZipFile(files.system).read(name).split(b"\n", 1)[1]
            assert b' version="' + version in body and real in body


@pytest.mark.slow
def test_the_example_of_ramped_inputs_in_fmpys_model_exchange(built, native):
    simulate = runpy.run_path(str(EXAMPLES / "model_exchange.py"))["simulate"]
    rows = [(0, 60, C0), (20, 60, C0), (80, 100, C0 + 15), (100, 20, C0 - 15), (160, 60, C0)]
    options = {"input": np.array(rows, [("time", float), ("Q_evap", float), ("T_sink", float)]), "stop_time": 160}
    path = str(built(native).plant)
    found, expected = (
        simulate(path, output_interval=1.0, **options),
        fmpy.simulate_fmu(path, output_interval=0.002, **options),
    )
    assert found["T_cc"] == approx(np.interp(found["time"], expected["time"], expected["T_cc"]), abs=1e-3)


FUZZED = [
    ("native2", "plant", {}, False),
    ("native2", "plant", {"model": "extended"}, True),
    ("native2", "plant", {"model": "detailed"}, True),
    ("native3", "plant", {"model": "detailed"}, False),
    ("native3", "plant", {}, False),
    ("native2", "controller", {"controller": "observer", "model": "detailed"}, False),
    ("native3", "controller", {}, False),
    ("native2", "controller", {"controller": "observer"}, True),
    ("native3", "controller", {"controller": "pi"}, False),
    ("native2", "scenario", {}, False),
]


@needs_gcc
@pytest.mark.parametrize(("kind", "role", "choice", "modelica"), FUZZED, ids=str)
@pytest.mark.sweep(quick="'pi'", exhaustive="plant-.*detailed")
def test_random_call_sequences_under_the_sanitizers(built, tmp_path, kind, role, choice, modelica):
    usual = 600 if choice == {"model": "detailed"} else 2000  # its steps take longer
    files, sequences = built(kind, **choice), int(os.environ.get("LHP_FMU_SEQUENCES", usual))
    sources = unpacked(for_modelica(files, role) if modelica else getattr(files, role)) / "sources"
    flags = [
        "-Og",
        *SANITIZE,
        f"-DFMI={kind[-1]}",
        f'-DSOURCE="{sources.parent.name}.c"',
        f"-I{FMI_HEADERS}",
        f"-I{sources}",
    ]
    subprocess.run(["gcc", *flags, Path(__file__).with_name("fuzz.c"), "-o", tmp_path / "fuzz", "-lm"], check=True)
    result = subprocess.run([tmp_path / "fuzz", str(sequences), "1"], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr[-3000:]
    assert min(map(int, result.stdout.split())) > sequences / 4  # many of the calls do get through
