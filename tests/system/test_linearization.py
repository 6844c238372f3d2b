"""The one linear model, against what the FMU does."""

import control
import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from support import C0, LOOPS, Fmu

import lhp_fmu
from lhp_fmu.simulation.monte_carlo import LUMPED
from lhp_fmu.system.parameters import read_parameters

EXAMPLES = ("ammonia-1kW", "ogawa-odagiri", "propylene-cold", "water-server")
VARIED = (*LUMPED, "C_source", "C_wall", "C_evap", "R_source", "R_evap", "G_wall", "G_casing", "tau_heater")


def case(designed, number):
    """The first twenty are the examples at their corners and centres. The others are up to a factor 2 off."""
    path, random = designed(EXAMPLES[number % 4]).path, np.random.default_rng([11, number])
    parameters = read_parameters(path)
    is_random = number >= 20
    shares = random.random(2) if is_random else [(0, 0), (0, 1), (1, 0), (1, 1), (0.5, 0.5)][number // 4]
    spans = zip(("Q_evap", "T_sink"), shares, strict=True)
    point = {name: float(np.interp(share, (0, 1), parameters.specification.span(name))) for name, share in spans}
    settings = {name: parameters.from_file[name] * 2 ** random.uniform(-1, 1) for name in VARIED if is_random}
    return path, settings, lhp_fmu.linearize(None, params=path, settings=settings, **point)


def started(built, path, settings, linear):
    inputs = dict(zip(linear.inputs, linear.u0, strict=True))
    return Fmu(built("native2", params=path).plant).start(tolerance=1e-11, **settings, **inputs), inputs


def step_response(model, name, time):
    size = len(model.states)
    augmented = np.zeros((size + 1, size + 1))
    augmented[:size] = np.column_stack([model.A, model.B[:, model.inputs.index(name)]])
    return model.C[model.outputs.index("T_cc")] @ expm(augmented * time)[:size, size]


@pytest.mark.sweep(exhaustive="^(2[89]|3.|4.)$")  # CI runs two random variants of each example
@pytest.mark.parametrize("number", range(44))
def test_a_small_step_and_a_pulse_do_what_the_linear_model_says(designed, built, number):
    path, settings, linear = case(designed, number)
    growth = np.linalg.eigvals(linear.minimal.A).real.max()
    times = np.linspace(0.0, min(600.0, 2.0 / max(growth, 1e-9)), 21)[1:]
    for name in ("Q_cc", "Q_evap", "T_sink"):
        expected = np.array([step_response(linear.minimal, name, time) for time in times])
        assert [step_response(linear, name, time) for time in times[:2]] == approx(expected[:2], rel=1e-4, abs=1e-9)
        for size in np.array([1e-4, -1e-4]) / np.abs(expected).max():  # which moves T_cc by 0.1 mK
            plant, inputs = started(built, path, settings, linear)
            first = plant["T_cc"]
            found = [plant.step(times[0], **{name: inputs[name] + size})["T_cc"] - first for _ in times]
            assert found == approx(size * expected, abs=0.05 * 1e-4), (name, size)

    plant, inputs = started(built, path, settings, linear)
    first = plant["T_cc"]
    plant.step(1.0, Q_cc=inputs["Q_cc"] + 1e-4 / abs(step_response(linear, "Q_cc", 1.0) + 1e-3)).set(
        Q_cc=inputs["Q_cc"]
    )
    swings = []
    while len(swings) < 4000 and max(swings[-1:], default=0.0) < 1.0:
        swings.append(abs(plant.step(10.0)["T_cc"] - first))
    assert (swings[-1] >= 1.0 or max(swings[-400:]) > max(swings[:10])) == (growth > 0.0)


def test_the_water_loop_has_no_false_pole():
    options = {"model": "detailed", "params": LOOPS / "water-server.toml"}
    linear = lhp_fmu.linearize(None, Q_evap=150.0, T_sink=C0 + 25, T_set=C0 + 62, **options)
    assert np.linalg.eigvals(linear.A).real.max() < 0.01


@pytest.mark.parametrize("model", ["paper", "extended", "fixed-flow", "detailed", *EXAMPLES])
@pytest.mark.sweep(quick="paper|detailed")
def test_lqr_works_on_the_minimal_model_as_it_is(designed, model):
    options = {"params": designed(model).path} if model in EXAMPLES else {"model": model}
    minimal = lhp_fmu.linearize(None, **options).minimal
    heater = minimal.B[:, [minimal.inputs.index("Q_cc")]]
    for B in (heater, minimal.B):
        _, _, poles = control.lqr(minimal.A, B, np.eye(len(minimal.states)), np.eye(B.shape[1]))
        assert poles.real.max() < -1e-6
    assert "V_cc_l" not in minimal.states and "V_cc_l" in minimal.outputs
