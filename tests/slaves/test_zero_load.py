"""The plants start without a load, are switched off for an hour, and restart."""

import fmpy
import numpy as np
import pytest
from block_diagram import Block, readings, simulate
from pytest import approx
from support import C0, Model

from lhp_fmu.controllers import CONTROLLERS
from lhp_fmu.plants import MODELS
from lhp_fmu.plants.signals import SHUT_DOWN

ON, OFF, AGAIN, END = 200.0, 1200.0, 4800.0, 6300.0
UNHEATED = C0 + 9.89  # the paper's equations at 60 W, by SciPy's Radau


def sources(time):
    load = 60.0 if ON <= time < OFF or time >= AGAIN else 0.0
    return {"Q_evap": load, "T_sink": C0, "T_amb": 298.15, "T_set": 300.15}


def check(run, model, law):
    settled = (run["time"] > OFF + 1800) & (run["time"] < AGAIN - 2)
    assert run["regime"][0] == SHUT_DOWN and run["regime"][-1] == 0
    if model in ("paper", "fixed-flow"):  # they lose no heat to the ambient
        assert (run["regime"][settled] == SHUT_DOWN).all() and np.abs(run["mdot_l"][settled]).max() < 1e-8
        assert np.diff(run["T_cc"][settled]).min() > -1e-4
        assert law or np.ptp(run["T_cc"][settled]) < 1e-3
    if law:
        assert run["T_cc"][-1] == approx(300.15, abs=1.0 if law == "thermostat" else 0.1) and run["T_cc"].max() < 310
    elif model == "paper":
        assert run["T_cc"][-1] == approx(UNHEATED, abs=0.01)


@pytest.mark.parametrize("law", [None, *CONTROLLERS])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.sweep(
    quick="^(python-paper-None|native2-(paper-lyapunov|fixed-flow-None))$", exhaustive="^(python|native3)-(?!paper)"
)
def test_in_cosimulation(built, kind, model, law):
    files = built(kind, model=model, controller=law or "pi")
    check(simulate(Block(files.plant), law and Block(files.controller), sources, [1.0], END), model, law)


@pytest.mark.parametrize("law", [None, *CONTROLLERS])
@pytest.mark.parametrize("model", ["paper", "extended"])
@pytest.mark.sweep(quick="paper-None")
def test_in_model_exchange(built, model, law):
    """FMPy's CVode integrates the plant, at its default tolerance. Co-simulation is the reference."""
    files = built("native2", model=model, controller=law or "pi")
    expected = simulate(Block(files.plant), law and Block(files.controller), sources, [1.0], END, delay=False)
    controller, ports, done = law and Block(files.controller), Block(files.plant), []

    def control(time, recorder):
        if not controller or (done and time < done[-1] + 0.999):
            return True
        plant, variables = recorder.fmu, ports.variables
        seen = readings(
            lambda name: plant.getReal([variables[name].valueReference])[0], ports.outputs, controller.inputs
        )
        if not done:
            controller.start(sources(time) | seen)
        controller.step(time, 1.0, sources(time) | seen)
        plant.setReal([variables["Q_cc"].valueReference], [controller["Q_cc"]])
        done.append(time)
        return True

    times = [0, ON, ON, OFF, OFF, AGAIN, AGAIN, END]
    loads = np.array(list(zip(times, [0, 0, 60, 60, 0, 0, 60, 60], strict=True)), [("time", float), ("Q_evap", float)])
    options = {"start_values": {"Q_cc": 0.0}, "output_interval": 1.0, "step_finished": control, "record_events": False}
    result = fmpy.simulate_fmu(str(files.plant), fmi_type="ModelExchange", input=loads, stop_time=END, **options)
    assert result["time"][-1] == END
    check(result, model, law)
    gap = np.abs(np.interp(expected["time"], result["time"], result["T_cc"]) - expected["T_cc"])
    assert gap.max() < (0.05 if not law else 2.5)


@pytest.mark.parametrize("load", [0.01, 0.5, 2.0, 10.0, 19.0])
def test_a_low_load_starts_in_steady_state_and_conserves_energy(load):
    model = Model(Q_evap=load, Q_cc=0.0)
    assert abs(model.rates(model.x)[1]) < 1e-6
    end = {name: values[-1] for name, values in model.run(3e6).items()}
    assert end["T_cc"] < C0 + 45 and end["Q_sink"] == approx(load + end["Q_amb"], rel=0.01)


def test_the_knee_leaves_higher_loads_alone():
    for load in (20.0, 55.0):
        runs = [Model(Q_evap=100.0, Q_cc=0.0, Q_knee=knee).run(30, Q_evap=load, T_sink=C0 - 15) for knee in (20.0, 0.0)]
        assert (runs[0]["T_cc"] == runs[1]["T_cc"]).all()
