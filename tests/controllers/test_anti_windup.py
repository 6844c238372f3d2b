"""The anti-windup of linear controllers works for any realization."""

import json

import numpy as np
import pytest
from embedded import Compiled
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import linalg, signal
from support import LOOPS, needs_gcc

import lhp_fmu
from lhp_fmu.core.component import start_values
from lhp_fmu.io.in_memory import InMemory
from lhp_fmu.io.linear_law import read_linear_law
from lhp_fmu.slaves.recipe import Recipe

T_SET, HOLDING, GAIN, INTEGRAL_TIME = 300.0, 4.0, 2.0, 30.0
CAPACITY = 25.0  # J/K, of a CC that only stores heat


def filtered_pi(seed, period, realization=0):
    """A PI controller behind one or two random stable filters, in random coordinates."""
    random = np.random.default_rng(seed)
    numerator, denominator = np.array([GAIN, GAIN / INTEGRAL_TIME]), np.array([1.0, 0.0])
    for _ in range(random.integers(1, 3)):
        w, damping = random.uniform(0.7, 4.0), random.uniform(0.4, 1.5)
        filters = [([w], [1, w]), ([w * w], [1, 2 * damping * w, w * w]), ([1, 0.2 * w, w * w], [1, 2 * w, w * w])]
        top, bottom = [*filters, ([damping, w], [1, w])][random.integers(4)]
        numerator, denominator = np.polymul(numerator, top), np.polymul(denominator, bottom)
    A, B, C, D = signal.tf2ss(numerator, denominator)
    if period:
        A, B, C, D, _ = signal.cont2discrete((A, B, C, D), period)
    mixing = np.random.default_rng([seed, realization])
    basis = linalg.qr(mixing.normal(size=A.shape))[0] * 10.0 ** mixing.uniform(-1, 1, len(A))
    inverse = np.linalg.inv(basis)
    matrices = {"A": inverse @ A @ basis, "B": inverse @ B, "C": C @ basis, "D": D}
    return {name: matrix.tolist() for name, matrix in matrices.items()} | {
        "inputs": ["error"],
        "y0": [HOLDING],
        "Ts": period,
    }


def stepper(matrices):
    law = Recipe("law", matrices=read_linear_law(InMemory("law", matrices))).component()
    v = start_values(law.variables)
    vars(v).update(T_set=T_SET, T_cc=T_SET, step=1.0)
    vars(v).update(law.initial(None, v))

    def step(readings):
        vars(v).update(readings)
        vars(v).update(law.update(None, v))
        return v.Q_cc

    return step


def closed_loop(step):
    """The set point jumps by 20 K and back. Each jump keeps the heater at a limit for more than a minute."""
    T_cc, errors, powers = T_SET, [], []
    for time in range(1600):
        T_set = T_SET + 20.0 * (10 <= time < 800)
        powers.append(step({"T_set": T_set, "T_cc": T_cc}))
        T_cc += (powers[-1] - HOLDING) / CAPACITY
        errors.append(T_cc - T_set)
    return np.array(errors), np.array(powers)


def assert_it_does_not_wind_up(errors, powers):
    assert (powers == 10.0).sum() > 40 and (powers == 0.0).sum() > 60
    assert errors[10:800].max() < 3.0 and errors[800:].min() > -3.0  # wound up, it overshoots by more than 10 K
    assert errors[[799, -1]] == approx(0.0, abs=1e-3)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), period=st.sampled_from([0.0, 1.0]))
@pytest.mark.slow
def test_a_filtered_pi_recovers_from_both_limits_alike_in_every_realization(seed, period):
    errors, powers = closed_loop(stepper(filtered_pi(seed, period)))
    assert_it_does_not_wind_up(errors, powers)
    assert closed_loop(stepper(filtered_pi(seed, period, realization=1)))[1] == approx(powers, abs=1e-3)


@pytest.mark.parametrize(
    "matrices",
    [
        {"A": [[-1e-4]], "B": [[1]], "C": [[GAIN / INTEGRAL_TIME]]},  # a leaky integrator, as H-infinity designs have
        {"A": [[0, 0], [0, 0]], "B": [[1], [2]], "C": [[0.04, 0.04 / 3]]},  # two integrators for one
        {"A": [[0, 0], [0, 0]], "B": [[1], [1]], "C": [[GAIN / INTEGRAL_TIME, 0]]},  # one that the output does not show
    ],
    ids=["leaky", "doubled", "unobservable"],
)
def test_other_forms_of_an_integrator(matrices):
    errors, powers = closed_loop(stepper(matrices | {"D": [[GAIN]], "inputs": ["error"], "y0": [HOLDING]}))
    assert errors[10:800].max() < 3.0 and errors[800:].min() > -3.0 and abs(errors[-1]) < 0.01 and powers.max() == 10.0


ENTRIES = st.lists(st.sampled_from([0.0, 1.0, -1.0, 1e-9, -3e-3, 1e12, -1e200]), min_size=8, max_size=8)


@given(entries=ENTRIES, period=st.sampled_from([0.0, 1e-3, 1e7]))
def test_any_matrices_get_a_finite_gain_or_none(entries, period):
    matrices = {"A": [entries[:2], entries[2:4]], "B": entries[4:6], "C": entries[6:], "D": 1.0, "Ts": period}
    law = read_linear_law(InMemory("law", matrices | {"inputs": ["error"]}))
    assert all(np.isfinite(part).all() for part in law.anti_windup or ())


@needs_gcc
@pytest.mark.parametrize("period", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_in_c(tmp_path, seed, period):
    (path := tmp_path / "law.json").write_text(json.dumps(filtered_pi(seed, period)))
    law = Compiled(tmp_path, controller=path, step=1.0).start({"T_set": T_SET, "T_cc": T_SET})
    errors, powers = closed_loop(law.step)
    assert_it_does_not_wind_up(errors, powers)
    assert powers == approx(closed_loop(stepper(filtered_pi(seed, period)))[1], abs=1e-5)


@pytest.mark.slow
def test_a_filter_does_not_lock_the_heater_off():
    run = lhp_fmu.run(None, controller=LOOPS / "rolloff.json", scenario="setpoints", check=False)
    assert run.kpis["rms_error_K"] < 0.6 and run.columns["T_cc"][-1] == approx(run.columns["T_set"][-1], abs=0.02)
