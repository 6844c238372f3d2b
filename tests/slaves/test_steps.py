"""The default gains at any step, in FMUs that were built for the default one."""

import numpy as np
import pytest
from block_diagram import Block, simulate
from pytest import approx
from support import C0, Fmu, logged

import lhp_fmu
from lhp_fmu.controllers import LAWS
from lhp_fmu.plants import MODELS

STEPS = {
    **{f"{step:g}": [step] for step in (0.01, 0.1, 0.7, 1.0, 4.0, 15.0, 60.0)},
    "varying": np.random.default_rng(3).choice([0.05, 0.4, 2.0, 11.0, 45.0], 97).tolist(),
}
WITHOUT_INTEGRAL_ACTION = ("lyapunov", "predictive")


def sources(time):
    load = np.interp(time, [20, 80], [52, 66])
    return {"Q_evap": load, "T_sink": C0 - 4, "T_amb": 296.0, "T_set": 300.15 + 0.4 * (time > 100)}


@pytest.mark.parametrize("delay", [False, True], ids=["direct", "delayed"])
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("law", [name for name in LAWS if name != "thermostat"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.sweep(quick="paper-(pi|lyapunov)-(4|60|varying)-delayed", exhaustive=r"-0\.0?1-|fixed-flow.*direct")
def test_every_law_settles(built, model, law, step, delay):
    files, steps = built("native2", model=model, controller=law), STEPS[step]
    stop = 500.0 + 250 * max(steps)
    run = simulate(Block(files.plant), Block(files.controller), sources, steps, stop, delay)
    late = run["time"] > 0.8 * stop
    assert np.ptp(run["T_cc"][late]) < 0.02 and np.ptp(run["Q_cc"][late]) < 0.05
    assert law in WITHOUT_INTEGRAL_ACTION or run["T_cc"][-1] == approx(300.55, abs=0.03)


@pytest.mark.parametrize("law", ["lyapunov", "pi"])
@pytest.mark.sweep(quick="python")
def test_every_kind_takes_the_gains_of_a_build_for_that_step(built, kind, law):
    runs = [
        simulate(Block(files.plant), Block(files.controller), sources, [10.0], 600.0, delay=False)["T_cc"]
        for files in (built(kind, controller=law), built(kind, controller=law, step=10.0))
    ]
    assert runs[0] == approx(runs[1], abs=1e-4)


def test_the_thermostat_keeps_its_cycle(built):
    files = built("native2", controller="thermostat")
    run = simulate(Block(files.plant), Block(files.controller), sources, [0.1], 300.0, delay=False)
    band = 10 * 0.4 / 19.3  # the heater's range, for 0.4 s into the CC
    assert band < np.ptp(run["T_cc"][-500:]) < band + 0.1 * 10 / 19.3 and set(run["Q_cc"][-500:]) == {0, 10}


@pytest.mark.parametrize(("law", "gain", "value"), [("lyapunov", "decay_rate", 1.0), ("pi", "gain", 9.0)])
def test_a_gain_that_was_set_stays_and_draws_a_warning(built, kind, law, gain, value):
    by_the_build = Fmu(built(kind, controller=law, settings={gain: value}).controller).start()
    by_the_host = Fmu(built(kind, controller=law).controller).start(**{gain: 1.1 * value})
    assert by_the_build.step(0.5)[gain] == value and not logged(1)
    assert by_the_build.step(2.5)[gain] == value and by_the_host.step(2.5)[gain] == 1.1 * value
    assert [text.split()[0] for text in logged(1)] == [gain, gain]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.sweep(quick="^pi|lyapunov$")
def test_default_gains_warn_only_of_a_step_that_costs_accuracy(built, law):
    controller = Fmu(built(model="detailed", controller=law).controller).start().step(0.1).step(2.0)
    assert not logged(1)
    controller.step(10.0).step(10.0)
    assert [text.split()[0] for text in logged(1)] == ["accurate_step"]


def test_a_saved_state_holds_the_gains_for_its_step(built, kind):
    law = Fmu(built(kind).controller).start().step(0.1)
    state = law.raw.getFMUState()
    assert law.step(10.0)["decay_rate"] == 0.05 and law.step(0.1)["decay_rate"] == 0.05
    law.raw.setFMUState(state)
    assert law.step(0.1)["decay_rate"] == 1.0


def test_the_continuous_law_keeps_the_papers_rate_in_model_exchange(built, native):
    path = built(native, step=10.0).controller
    assert Fmu(path).start()["decay_rate"] == 0.05 and Fmu(path, exchange=True).start()["decay_rate"] == 1.0


def test_build_sets_the_observer_up_for_a_delay(cli, tmp_path):
    assert cli("build", "--model", "detailed", "--controller", "observer", "--delay")[0] == 0
    assert Block(tmp_path / "LhpController.fmu").dialog["delay_steps"] == 1


def test_a_host_gets_what_run_with_a_delay_gives(built, kind):
    scenario = {"time": [0, 20, 80, 200], "Q_evap": [52, 52, 66, 66], "T_sink": [C0 - 4] * 4, "T_amb": [296.0] * 4}
    options = {"controller": "pi", "scenario": scenario, "step": 2.0}
    files, run = built(kind, **options), lhp_fmu.run(None, delay=True, check=False, **options)
    hosted = simulate(
        Block(files.plant), Block(files.controller), lambda t: sources(t) | {"T_set": 300.15}, [2.0], 200.0
    )
    assert hosted["T_cc"] == approx(run.columns["T_cc"], abs=1e-3) and np.ptp(hosted["T_cc"]) > 0.05
