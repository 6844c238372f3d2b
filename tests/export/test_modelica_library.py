"""The plain Modelica part of Lhp.mo, in networks as users build them."""

import re

import fmpy
import numpy as np
import pytest
from omc import in_the_tool, omc, simulate_plain
from pytest import approx
from scipy.constants import Stefan_Boltzmann
from support import AS_DESIGNED, C0, Fmu, Model

import lhp_fmu
from lhp_fmu.controllers import CONTROLLERS
from lhp_fmu.export.modelica.laws import class_name
from lhp_fmu.plants import MODELS
from lhp_fmu.system.parameters import SETS

T_SET, ROOM = 300.15, 298.15
FIXED = "fixed = true"


@pytest.fixture
def library(built):
    return lambda **choice: built("native2", **choice).modelica.with_name("Lhp.mo")


@pytest.fixture
def simulate(library, tmp_path):
    def run(body, options="stopTime=1500, tolerance=1e-6", **choice):
        return simulate_plain(library(**choice), tmp_path, body, options)

    return run


@pytest.mark.slow
def test_it_looks_like_a_library(library):
    text = library(model="detailed", params="ogawa-odagiri").read_text("utf-8")
    plant = text[text.index("model Plant ") : text.index("end Plant;")]
    parameters = [line for line in plant.splitlines() if line.lstrip().startswith("parameter")]
    assert len(parameters) > 60 and all("Dialog(" in line for line in parameters)
    assert "_FMU" not in plant and "external" not in text and 'uses(Modelica(version = "4.0.0"))' in text
    assert "from ogawa-odagiri.toml" in next(line for line in parameters if " R_wick(" in line)
    assert re.search(r"SI\.Distance D_ll\(.*\) = D_c ", library(model="detailed").read_text("utf-8"))
    assert all(f"block {class_name(law)} " in text for law in CONTROLLERS)


def orbit(payload, strap=4.0, load="60", ambient=True, radiator=273.0, modifiers=""):
    """An 800 J/K payload, a radiator and a LimPID. A start of None is the steady state; a strap of None is none."""
    steady = payload is None
    start = "fixed = false" if steady else FIXED
    return f"""
      Lhp.Plant plant({modifiers});
      HT.Sources.PrescribedHeatFlow power(Q_flow = {load});
      HT.Components.HeatCapacitor payload(C = 800, T(start = {payload or 310}, {start}));
      HT.Components.HeatCapacitor radiator(C = 2000, T(start = {radiator}, {start}));
      HT.Components.BodyRadiation emission(Gr = 0.2);
      HT.Sources.FixedTemperature space(T = 3), room(T = {ROOM});
      {f"HT.Components.ThermalConductor strap(G = {strap});" if strap else ""}
      Modelica.Blocks.Continuous.LimPID pid(controllerType = Modelica.Blocks.Types.SimpleController.PI, k = 4, Ti = 20,
        yMin = 0, yMax = 10, u_s = {T_SET}, initType = Modelica.Blocks.Types.Init.InitialOutput, y_start = 4.6);
    initial equation
      {"der(payload.T) = 0; der(radiator.T) = 0;" * steady}
    equation
      connect(power.port, payload.port);
      {"connect(payload.port, strap.port_a); connect(strap.port_b, plant.source);" if strap else ""}
      {"" if strap else "connect(payload.port, plant.source);"}
      {"connect(room.port, plant.ambient);" * ambient}
      connect(plant.sink, radiator.port); connect(radiator.port, emission.port_a); connect(emission.port_b, space.port);
      connect(plant.T_cc, pid.u_m); connect(pid.y, plant.Q_cc);"""


DIRECTLY_ON_THE_SOURCE = f"""
      Lhp.Plant plant;
      Lhp.Controllers.PI law(T_set = {T_SET}, T_cc = plant.T_cc);
      HT.Sources.FixedHeatFlow power(Q_flow = 60);
      HT.Components.HeatCapacitor payload(C = 800, T(start = 301, {FIXED}));
      HT.Sources.FixedTemperature plate(T = {C0});
    equation
      connect(power.port, payload.port); connect(payload.port, plant.source); connect(plate.port, plant.sink);
      connect(law.Q_cc, plant.Q_cc);"""


def source_at_rest(model, T_sink=273.0):
    v = Model(model, Q_evap=60.0, T_sink=T_sink, T_amb=ROOM, Q_cc=4.6, T_cc_start=T_SET).v
    return getattr(v, "T_source", v.T_evap)


@in_the_tool
@pytest.mark.parametrize("strap", [4.0, 20.0, 1000.0, None])
@pytest.mark.parametrize("model", MODELS)
def test_a_payload_at_its_equilibrium_stays_there(simulate, model, strap):
    contact = 60.0 * (1e-3 * Model(model).v.R_source if model == "detailed" else 1e-4)
    modifiers = ""
    if model == "paper" and strap in (1000.0, None):  # it has no resistance of its own, and would run away
        contact, modifiers = 60.0 * 0.05, "R_port = 0.05"
    start = source_at_rest(model) + contact + (60.0 / strap if strap else 0.0)
    for result in simulate(orbit(start, strap, modifiers=modifiers), model=model):
        assert result["plant.source.Q_flow"][0] == approx(60.0, abs=0.1)
        assert result["payload.T"] == approx(start, abs=0.25) and result["plant.T_cc"][-1] == approx(T_SET, abs=0.01)


@in_the_tool
@pytest.mark.parametrize(("strap", "ambient"), [(4.0, True), (None, True), (4.0, False)])
@pytest.mark.parametrize("model", MODELS)
def test_steady_initial_equations_give_the_steady_state(simulate, model, strap, ambient):
    strap = strap or (20.0 if model == "paper" else None)
    for result in simulate(orbit(None, strap, ambient=ambient), model=model):
        first = {name: values[0] for name, values in result.items()}
        assert first["plant.source.Q_flow"] == approx(60.0, abs=1e-3)
        assert first["payload.T"] == approx(source_at_rest(model) + (60.0 / strap if strap else 0.0), abs=0.1)
        assert 0.2 * Stefan_Boltzmann * first["radiator.T"] ** 4 == approx(-first["plant.sink.Q_flow"], rel=1e-4)
        assert 57.0 < -first["plant.sink.Q_flow"] < 70.0 and result["plant.T_cc"][-1] == approx(T_SET, abs=0.01)
        assert ambient or np.abs(result["plant.ambient.Q_flow"]).max() == 0.0


@in_the_tool
@pytest.mark.parametrize("strap", [4.0, None])
@pytest.mark.parametrize("model", ["extended", "detailed", "fixed-flow"])
def test_a_cold_payload_draws_heat_backward_and_warms_up(simulate, model, strap):
    for result in simulate(orbit(280.0, strap), "stopTime=4000, tolerance=1e-6", model=model):
        assert result["payload.T"][0] == 280.0 and result["plant.source.Q_flow"].min() < 0.0
        assert result["plant.source.Q_flow"][-1] == approx(60.0, abs=0.5)
        assert result["plant.T_cc"][-1] == approx(T_SET, abs=0.02)


@in_the_tool
@pytest.mark.parametrize("model", MODELS)
def test_a_payload_may_be_switched_off(simulate, model):
    for result in simulate(orbit(None, load="if time < 200 then 60 else 0"), model=model):
        assert abs(result["plant.source.Q_flow"][-1]) < 10.0 and result["payload.T"][-1] < T_SET + 5.0


@in_the_tool
@pytest.mark.parametrize(
    ("body", "message"),
    [
        (orbit(280.0), "heat flows backward"),
        (orbit(None, strap=None), "R_port = 0.05"),
        (DIRECTLY_ON_THE_SOURCE, "R_port = 0.05"),
        (orbit(None, modifiers="V_cc_l_start = 0.001"), "the liquid does not fit into the CC"),
    ],
    ids=["cold payload", "no resistance", "under a sampled controller", "overfilled"],
)
def test_the_four_state_model_stops_with_our_message(simulate, body, message):
    simulated = simulate(body)
    assert not simulated.results and message in simulated.log and len(simulated.log) < 200_000, simulated.log[:2000]


def driven(plant="Lhp.Plant plant;", start=0):
    """Jumps of load, sink and heater, as `jumps` gives them to the FMU."""
    return f"""
      {plant}
      HT.Sources.PrescribedHeatFlow load(Q_flow = if time < {start + 20} then 60 else 80);
      HT.Sources.PrescribedTemperature sink(T = if time < {start + 60} then {C0} else {C0 - 5});
      HT.Sources.FixedTemperature room(T = {ROOM});
    equation
      plant.Q_cc = if time < {start + 100} then 4.6 else 6;
      connect(load.port, plant.source); connect(sink.port, plant.sink); connect(room.port, plant.ambient);"""


def jumps(path):
    fmu = Fmu(path).start(tolerance=1e-9, T_cc_start=T_SET, Q_evap=60.0, T_sink=C0, T_amb=ROOM, Q_cc=4.6)
    changes = {20: {"Q_evap": 80.0}, 60: {"T_sink": C0 - 5}, 100: {"Q_cc": 6.0}}
    return [fmu["T_cc"], *(fmu.step(1.0, **changes.get(time, {}))["T_cc"] for time in range(200))]


@in_the_tool
@pytest.mark.parametrize("model", [*MODELS, *AS_DESIGNED])
def test_it_agrees_with_the_fmu_from_any_start_time(simulate, built, model):
    choice = AS_DESIGNED.get(model, {"model": model})
    expected = jumps(built("native2", **choice).plant)
    options = "startTime=-50, stopTime=150, numberOfIntervals=200, tolerance=1e-8"
    for result in simulate(driven(start=-50), options, **choice):
        gap = np.abs(np.interp(np.arange(-50, 151), result["time"], result["plant.T_cc"]) - expected).max()
        print(f"gap of {model}: {1e3 * gap:.3f} mK")
        assert np.ptp(expected) > 0.1 and gap < 1e-3


@in_the_tool
def test_modifiers_act_as_set_does(simulate, built):
    expected = jumps(built("native2", model="detailed", settings={"D_c": 0.003, "V_cc": 3e-5}).plant)
    body = driven("Lhp.Plant plant(D_c = 0.003, V_cc = 3e-5);")
    for result in simulate(body, "stopTime=200, numberOfIntervals=200, tolerance=1e-8", model="detailed"):
        assert np.interp(range(201), result["time"], result["plant.T_cc"]) == approx(expected, abs=1e-3)


@in_the_tool
@pytest.mark.parametrize("model", ["extended", "detailed"])
def test_energy_balances_over_the_ports(simulate, model):
    body = orbit(None, load="if time > 5000 and time < 5600 then 90 else 60").replace(
        "initial equation", "Real gained(start = 0, fixed = true);\ninitial equation"
    )
    body += "der(gained) = plant.source.Q_flow + plant.sink.Q_flow + plant.ambient.Q_flow + plant.Q_cc;"
    for result in simulate(body, "stopTime=40000, numberOfIntervals=400, tolerance=1e-8", model=model):
        gained = result["gained"][result["time"] >= 5000]
        assert np.ptp(gained) > 30.0 and gained[-1] == approx(gained[0], abs=1e-3 * 30 * 600)


@in_the_tool
@pytest.mark.parametrize("law", CONTROLLERS)
def test_the_controllers_agree_with_run(simulate, tmp_path, law):
    (tmp_path / "s.csv").write_text("time,Q_evap,T_sink\n0,60,0\n10,60,0\n10,80,0\n40,80,0\n40,80,-5\n70,80,-5\n")
    step = 0.001 if law == "lyapunov" else 0.5
    choice = {"controller": law, "scenario": tmp_path / "s.csv", "native": True, "check": False, "step": step}
    run = lhp_fmu.run(tmp_path / "run", **choice)
    inputs = [
        name for name, v in Fmu(tmp_path / "run" / "LhpController.fmu").variables.items() if v.causality == "input"
    ]
    outside = {"Q_evap": "load.Q_flow", "T_sink": "sink.T", "T_amb": ROOM, "T_set": T_SET}
    outside["T_cc_in"] = "delay(plant.T_cc_in, 1e-4)"  # it jumps with the sink, and `run` reads it before that
    body = f"""
      Lhp.Plant plant;
      Lhp.Controllers.{class_name(law)} law({", ".join(f"{n} = {outside.get(n, f'plant.{n}')}" for n in inputs)});
      HT.Sources.PrescribedHeatFlow load(Q_flow = if time < 9.999999 then 60 else 80);
      HT.Sources.PrescribedTemperature sink(T = if time < 39.999999 then {C0} else {C0 - 5});
      HT.Sources.FixedTemperature room(T = {ROOM});
    equation
      connect(law.Q_cc, plant.Q_cc);
      connect(load.port, plant.source); connect(sink.port, plant.sink); connect(room.port, plant.ambient);"""
    for result in simulate(body, "stopTime=70, numberOfIntervals=70, tolerance=1e-8", step=0.5):
        expected = np.interp(result["time"], run.columns["time"], run.columns["T_cc"])
        on_grid = np.abs(result["time"] - np.round(result["time"])) < 1e-3
        assert result["plant.T_cc"][on_grid] == approx(expected[on_grid], abs=1e-3)


EXAMPLES = {
    "Examples.Orbit": ("stopTime=16200", ["lhp.plant.T_cc"]),
    "Examples.TwoLoops": ("stopTime=6000", ["first.plant.T_cc", "second.plant.T_cc"]),
    "Examples.ColdStart": ("stopTime=1500", ["plant.T_cc"]),
    "Examples.WithObserver": ("stopTime=500", ["plant.T_cc"]),
    "RadiatorExample": ("stopTime=800", ["plant.T_cc"]),
}
BUILDS = [{"model": model} for model in MODELS] + [
    {"model": "detailed", "params": path.stem} for path in SETS.glob("*.toml")
]


@in_the_tool
@pytest.mark.parametrize("example", EXAMPLES)
@pytest.mark.parametrize("choice", BUILDS, ids=lambda choice: " ".join(choice.values()))
def test_the_examples_hold_their_set_point(simulate, choice, example):
    stop, temperatures = EXAMPLES[example]
    simulated = simulate(f"extends Lhp.{example};", f"{stop}, tolerance=1e-7", **choice)
    for result in simulated:
        for name in temperatures:
            assert result[name][-1] == approx(T_SET, abs=0.03)
            assert example == "Examples.ColdStart" or result[name] == approx(T_SET, abs=0.5)
    assert not [line for line in simulated.log.splitlines() if "arning" in line and "alias variables" not in line]
    assert "violated" not in simulated.log, simulated.log[:2000]


@in_the_tool
@pytest.mark.parametrize("model", ["paper", "detailed"])
def test_the_closed_loop_runs_in_fmpy_once_exported(library, tmp_path, model):
    export = 'buildModelFMU(Lhp.Examples.ForExport, fmuType="me_cs", fileNamePrefix="Loop");'
    (tmp_path / "export.mos").write_text(f'loadFile("{library(model=model)}"); {export} print(getErrorString());')
    log = omc("export.mos", cwd=tmp_path).stdout
    assert (tmp_path / "Loop.fmu").exists(), log
    load = np.array([(0, 60), (50, 60), (70, 75), (600, 75)], dtype=[("time", float), ("Q_evap", float)])
    options = {"stop_time": 600, "output_interval": 1.0, "input": load, "relative_tolerance": 1e-7}
    result = fmpy.simulate_fmu(str(tmp_path / "Loop.fmu"), fmi_type="CoSimulation", **options)
    assert result["time"][-1] == 600 and result["T_cc"][-1] == approx(T_SET, abs=0.01)
    assert np.ptp(result["T_cc"]) < 0.5 and abs(result["Q_cc"][-1] - result["Q_cc"][45]) > 0.2
