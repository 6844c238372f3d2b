"""Plant, equations and the Gymnasium environment."""

import pickle
import runpy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pytest import approx
from support import C0, EXAMPLES, Fmu, Model

import lhp_fmu
from lhp_fmu import LhpError, Plant
from lhp_fmu.export.native import compiler

SHORT = {"time [s]": [0, 40, 70, 200], "Q_evap [W]": [60, 60, 80, 80]}


@pytest.fixture(params=[False, True], ids=["python", "native"])
def plant(request):
    with Plant("extended", native=request.param) as made:
        yield made


def test_it_follows_radau_and_holds_its_inputs(plant):
    start = {"Q_evap": 50.0, "T_sink": C0 + 5, "Q_cc": 3.0, "T_cc_start": 298.0, "k_ll": 4.0}
    reference = Model("extended", **start)
    assert plant.reset(**start)["T_cc"] == 298.0
    for size, inputs in ((20.0, {"Q_cc": 6}), (5, {}), (np.float32(30), {"Q_evap": np.array([80.0])})):
        expected = reference.run(float(size), **{name: float(np.squeeze(value)) for name, value in inputs.items()})
        assert plant.step(size, **inputs)["T_cc"] == approx(expected["T_cc"][-1], abs=1e-3)
    assert plant.time == 55.0


def test_a_saved_state_outlives_a_failure_a_reset_and_its_plant(plant):
    plant.reset(k_ll=4.0)
    before = plant.step(10.0, Q_evap=80.0)
    saved = pickle.loads(pickle.dumps(plant.save()))
    after = plant.step(10.0)
    assert plant.restore(saved) == before and plant.step(10.0) == after
    with pytest.raises(LhpError, match=r"T_sink = 5 K.*kelvin"):
        plant.step(1.0, T_sink=5.0)
    with pytest.raises(LhpError, match=r"has failed\. Call reset or restore"):
        plant.step(1.0, T_sink=C0)
    assert plant.restore(saved) == before and plant.step(10.0) == after
    assert plant.reset() != before and plant.step(10.0) != after
    assert plant.restore(saved) == before and plant.step(10.0) == after and plant.time == 20.0
    with Plant("paper", native=False) as other, pytest.raises(LhpError, match="another model"):
        other.restore(saved)


def test_mistakes_are_named_and_change_nothing(plant):
    with pytest.raises(LhpError, match="Call reset first"):
        plant.step(1.0)
    with pytest.raises(LhpError, match="Did you mean 'Q_evap'"):
        plant.reset(Qevap=3.0)
    plant.reset()
    saved, expected = plant.save(), plant.step(5.0)
    plant.restore(saved)
    for size, inputs, message in (
        (0, {}, "positive"),
        ("1", {}, "the step is '1'"),
        (1.0, {"Q_evap": 90.0, "Q_cc": np.nan}, "Q_cc is nan"),
        (1.0, {"Q_cc": [1, 2]}, "one finite number"),
        (1.0, {"k_ll": 1.0}, "Give parameters to reset"),
    ):
        with pytest.raises(LhpError, match=message):
            plant.step(size, **inputs)
    assert plant.step(5.0) == expected
    plant.close()
    for call in (plant.reset, plant.save, lambda: plant.restore(saved)):
        with pytest.raises(LhpError, match="closed"):
            call()


@pytest.mark.slow
def test_it_is_the_built_fmu_and_a_reset_compiles_nothing(built, monkeypatch):
    start = {"Q_evap": 30.0, "T_sink": 294.0, "T_amb": 295.0, "Q_cc": 0.0, "T_cc_start": 304.7}
    options = {"model": "detailed", "params": "ogawa-odagiri"}
    fmu = Fmu(built("native2", **options).plant).start(**start)
    with Plant(**options) as plant:
        monkeypatch.setattr(compiler.subprocess, "run", None)
        assert plant.reset(**start) == approx(fmu.outputs())
        assert not any("prediction" in note for note in plant.notes)
        assert plant.step(1.0, Q_evap=90.0)["T_source"] == approx(fmu.step(Q_evap=90.0)["T_source"], abs=1e-3)
        assert any("prediction: Q_evap is 30 to 90 W" in note for note in plant.notes)


@pytest.mark.parametrize("model", ["paper", "extended", "fixed-flow", "detailed"])
def test_the_equations_rest_and_slope_as_linearize_says(model):
    options = {"model": model, "params": {"k_ll": 4.0}}
    equations, linear = lhp_fmu.equations(**options), lhp_fmu.linearize(None, T_set=300.0, **options)
    assert (equations.states, equations.inputs, equations.output_names) == (
        linear.states,
        linear.inputs,
        linear.outputs,
    )
    assert equations.rates(linear.x0, linear.u0).full().ravel() == approx(0.0, abs=1e-6)
    assert equations.outputs(linear.x0, linear.u0).full().ravel() == approx(linear.y0, abs=1e-9)
    # The mean of both sides, since the detailed plant has a kink in steady state
    nudge = 1e-6 * np.eye(len(linear.states))[linear.states.index("T_cc")]
    sides = [equations.rates.jacobian()(linear.x0 + sign * nudge, linear.u0, 0) for sign in (-1, 1)]
    A, B = ((below.full() + above.full()) / 2 for below, above in zip(*sides, strict=True))
    row = linear.states.index("T_cc")
    assert A[row] * linear.x0 == approx(linear.A[row] * linear.x0, rel=1e-3, abs=1e-4)
    assert B[row] == approx(linear.B[row], rel=1e-3, abs=1e-6)


@pytest.mark.slow
def test_the_example_mpc_meets_the_papers_figure_on_a_ramp():
    bench = {"model": "detailed", "scenario": SHORT, "step": 1.0, "delay": True, "native": True, "check": False}
    timeline = lhp_fmu.run(None, controller="pi", **bench).columns
    law = runpy.run_path(str(EXAMPLES / "mpc.py"))["Mpc"](timeline)
    assert lhp_fmu.run(None, controller=law, **bench).kpis["max_error_K"] < 0.03


def environment(**options):
    return gymnasium.make("lhp_fmu.gym:Lhp-v0", **{"scenario": SHORT} | options)


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")  # the action is in watts
@pytest.mark.parametrize("options", [{}, {"model": "detailed", "hardware": "laboratory", "mismatch": 0.2}])
@pytest.mark.sweep(quick="options0")
def test_gymnasium_accepts_the_environment(options):
    with environment(**options) as env:
        check_env(env.unwrapped)
        first, again, other = (env.reset(seed=seed)[0] for seed in (1, 1, 2))
        assert (first == again).all() and (first != other).any() == bool(options)


def play_pi(env, path, **reset):
    observation, _ = env.reset(**reset)
    law, ended = Fmu(path), False

    def read():
        named = zip(env.unwrapped.observation_names, observation, strict=True)
        return {name: value for name, value in named if name in law.variables}

    law.start(**read())
    while not ended:
        observation, reward, failed, ended, info = env.step([law.step(1.0, **read())["Q_cc"]])
        assert 0.0 < reward <= 1.0 and not failed
    return info["scores"]


@pytest.mark.parametrize("options", [{}, {"model": "detailed", "hardware": "flight"}])
@pytest.mark.slow
def test_pi_scores_as_in_run_and_compare(options, built):
    options = options | {"scenario": SHORT, "step": 1.0, "settings": {"Q_cc_start": 4.5}}
    path = built("native2", controller="pi", **options).controller
    expected = lhp_fmu.run(None, controller="pi", seed=3, native=True, check=False, **options).kpis
    with environment(**options) as env:
        scores = play_pi(env, path, seed=3)
    assert scores == approx({key: expected[key] for key in scores}, rel=1e-2)
    scenario = options.pop("scenario")
    study = {"mismatch": 0.2, "samples": 2, "seed": 3, "jobs": 1, "native": True}
    rows = lhp_fmu.compare(None, controllers="pi", scenarios=scenario, **study, **options).rows
    with environment(mismatch=0.2, **options) as env:
        played = [play_pi(env, path, seed=3), play_pi(env, path)]
    assert [scores["rms_error_K"] for scores in played] == approx([row["rms_error_K"] for row in rows], rel=1e-2)


def test_a_failed_plant_ends_the_episode_alone():
    with environment(scenario={"time": [0, 5000], "Q_evap": 20}, step=10.0) as env:
        env.reset(seed=0)
        failed = ended = False
        while not (failed or ended):
            observation, reward, failed, ended, info = env.step([10.0])
        assert failed and reward == 0.0 and "plant:" in info["failure"] and observation in env.observation_space
        env.reset()
        with pytest.raises(LhpError, match="the action is"):
            env.step([np.nan])
        assert env.step([1.0])[1] > 0.0
