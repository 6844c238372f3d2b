"""The absolute measures of oscillation, return and saturation, on made-up curves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from lhp_fmu.simulation.behavior import excursion, oscillation, settled_ends, shortcomings
from lhp_fmu.simulation.oscillation import Floors, turning_points
from lhp_fmu.simulation.scores import with_limited_set_point

TIME = np.arange(6000.0)
WAVE = np.sin(2 * np.pi * TIME / 200)
LIMITS = (0.0, 10.0)
NOISE = np.random.default_rng(0).normal(size=len(TIME))


def curves(error, **others):
    steady = {"Q_evap": 60.0, "T_sink": 273.0, "T_amb": 298.0, "T_set": 300.0, "Q_cc": 5.0}
    return {"time": TIME, "T_cc": 300.0 + error} | {name: v + 0 * TIME for name, v in (steady | others).items()}


def test_a_sine_is_measured():
    found = oscillation(curves(1.5 * WAVE), LIMITS, Floors())
    assert (found.swing, found.period) == approx((3.0, 200.0), rel=0.01)


@pytest.mark.parametrize(
    ("columns", "oscillates"),
    [
        (curves(0.04 * WAVE), False),
        (curves(0.06 * WAVE), True),
        (curves(20 * WAVE * np.exp(-TIME / 1000)), False),
        (curves(1e-3 * WAVE * np.exp(TIME / 1200)), True),
        (curves(0.01 * NOISE, Q_cc=np.clip(5 + 2 * NOISE, *LIMITS)), False),
        (curves(0.01 * WAVE, Q_cc=np.clip(5 + 9 * WAVE, *LIMITS)), True),
        (curves(2 * WAVE, Q_evap=60 + 20 * np.sign(WAVE)), False),
        (curves(np.sin(TIME / 200), T_sink=273 + 3 * np.sin(TIME / 200)), False),
        (curves(0.8 * WAVE, Q_cc=10.0 * (WAVE < 0)), False),
        (curves(1.2 * WAVE, Q_cc=10.0 * (WAVE < 0)), True),
        (curves(0.2 * np.sin(TIME / 700)), True),
        (curves(0.0 * WAVE, Q_cc=5 + 0.2 * (-1) ** TIME), True),
        (curves(0.3 * WAVE * (np.abs(TIME - 1000) < 500)), True),
        (curves(0.3 * WAVE, Q_evap=60 + 2 * NOISE), True),
        (curves(0.3 * NOISE, Q_evap=60 + 2 * NOISE, Q_cc=5 + 0.2 * NOISE), False),
    ],
    ids=[
        *("small", "large", "dying", "growing", "noise", "heater", "load-steps", "slow-sink", "on-off", "wide-on-off"),
        *("one-period", "chatter", "burst", "behind-a-noisy-load", "forced-by-a-noisy-load"),
    ],
)
def test_what_counts_as_an_oscillation(columns, oscillates):
    assert bool(oscillation(columns, LIMITS, Floors())) == oscillates


def test_the_hardware_sets_the_least_swing():
    assert oscillation(curves(0.1 * WAVE), LIMITS, Floors()) and not oscillation(
        curves(0.1 * WAVE), LIMITS, Floors(0.3)
    )


@pytest.mark.parametrize("share", [0.0, 0.01, 0.05, 0.2])
def test_noise_on_the_load_leaves_the_end_to_be_judged(share):
    load = 60 * (1 + share * np.repeat(NOISE[:600], 10))
    assert settled_ends(curves(0 * WAVE, Q_evap=load))[-1].stop == len(TIME)


def test_a_step_of_the_set_point_is_no_excursion_but_its_overshoot_is():
    response = np.interp(TIME, [1000, 1100, 1200], [0.0, 5.5, 5.0])
    assert excursion(curves(response, T_set=300 + 5.0 * (TIME >= 1000))).max() == approx(0.5, abs=0.03)


@given(st.lists(st.integers(-5, 5), max_size=40), st.sampled_from([0.5, 2.5]))
def test_turning_points_alternate_and_are_far_enough_apart(numbers, least):
    values = np.array(numbers, float)
    swings = np.diff(values[turning_points(values, least)])
    assert (np.abs(swings) > least).all() and (swings[1:] * swings[:-1] < 0).all()


def test_the_notes_of_a_run():
    assert not shortcomings(curves(0.04 * WAVE), LIMITS, Floors())
    saturated, ended = shortcomings(curves(-TIME / 1000, Q_cc=np.where(TIME < 1000, 5.0, 10.0)), LIMITS, Floors())
    assert "saturated for 4999 of 5999 s" in saturated and "upper" in saturated and "ended 6 K below" in ended


@given(st.lists(st.integers(298, 302), min_size=2, max_size=30), st.sampled_from([0.3, 1.0, 9.0]))
def test_the_limited_set_point_follows_step_by_step(levels, rate):
    expected = [300.0]
    for level in levels[:-1]:
        expected.append(min(max(level, expected[-1] - rate), expected[-1] + rate))
    columns = {"time": TIME[: len(levels)], "T_set": np.array(levels, float), "T_cc": np.full(len(levels), 300.0)}
    assert with_limited_set_point(columns, rate)["T_set_limited"] == approx(expected)
