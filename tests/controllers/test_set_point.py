"""T_set_rate, and the start of a cold loop."""

import numpy as np
import pytest
from pytest import approx
from support import C0

import lhp_fmu
from lhp_fmu.controllers import CONTROLLERS

RATE = 0.02


def run(out, **options):
    result = lhp_fmu.run(out, native=True, check=False, **options)
    assert result.failure is None
    return result


@pytest.mark.slow
@pytest.mark.parametrize("law", CONTROLLERS)
def test_each_law_follows_the_limited_set_point(tmp_path, law):
    result = run(tmp_path, controller=law, scenario="setpoints", settings={"T_set_rate": RATE})
    times, T_cc = result.columns["time"], result.columns["T_cc"]
    expected = C0 + np.interp(
        times, [400, 450, 800, 950, 1200, 1450, 1600, 1775, 2000, 2025], [27, 28, 28, 25, 25, 30, 30, 26.5, 26.5, 27]
    )
    assert result.columns["T_set_limited"] == approx(expected, abs=1e-6)
    assert result.kpis["max_error_K"] == approx(np.abs(T_cc - expected).max(), abs=1e-6)
    assert result.kpis["max_error_K"] < (0.35 if law == "thermostat" else 0.08)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["paper", "extended", "detailed"])
@pytest.mark.parametrize("law", CONTROLLERS)
def test_no_law_winds_up_in_a_cold_start(tmp_path, law, model):
    columns = run(tmp_path, controller=law, scenario="cold-start", model=model).columns
    error = columns["T_cc"] - columns["T_set"]
    crossed = np.argmax(error > -0.3)
    assert error[0] == approx(-17.0) and crossed
    assert columns["Q_cc"][crossed : crossed + 12].min() < 5.0  # a wound-up law would keep the heater on
    assert abs(error[columns["time"] > 2000].mean()) < 0.2


def test_a_capped_parameter_is_reported_once(tmp_path):
    warnings = run(tmp_path, controller="observer", step=1.0, settings={"bandwidth": 0.5, "decay_rate": 0.3}).warnings
    assert len(warnings) == 1 and "bandwidth" in warnings[0] and "caps" in warnings[0]
