"""The paper's law on estimated states."""

import numpy as np
import pytest
from pytest import approx
from support import C0, Fmu

import lhp_fmu

LAW = "lyapunov-sensors"
BENCH = {"model": "detailed", "step": 1.0, "native": True}


def test_it_reads_only_what_the_hardware_offers(tmp_path):
    flight = lhp_fmu.embed(tmp_path, model="detailed", controller=LAW, hardware="flight")
    assert set(flight.inputs) == {"T_set", "T_cc", "T_cc_in", "T_evap", "T_source", "T_sink", "T_amb"}
    assert not any("no sensor gives" in note or "lacks" in note for note in flight.notes)
    assert any("reads eta, V_cc_l, mdot_l, which no sensor gives" in note for note in lhp_fmu.embed(tmp_path).notes)


def test_its_first_output_is_that_of_the_papers_law_on_the_true_states(built):
    """In steady state the estimates are the states, and the model misses nothing."""
    inputs = {"Q_evap": 80.0, "T_sink": C0 - 5, "T_amb": C0 + 25}
    plant = Fmu(built().plant).start(T_cc_start=C0 + 27, **inputs)
    states = {name: plant[name] for name in ("T_cc", "eta", "V_cc_l", "mdot_l")}
    paper = Fmu(built().controller).start(T_set=C0 + 27, **inputs, **states)
    readings = {name: plant[name] for name in ("T_cc", "T_cc_in", "T_evap")}
    ours = Fmu(built(controller=LAW).controller).start(T_set=C0 + 27, Q_cc_start=-1e4, **inputs, **readings)
    assert ours["Q_cc"] == approx(paper["Q_cc"], rel=2e-3) and ours["eta_estimate"] == approx(plant["eta"], rel=2e-3)


@pytest.mark.slow
def test_its_integral_action_removes_the_offset_of_a_wrong_model():
    ramp = {"time": [0, 50, 110, 500], "Q_evap": [50, 50, 75, 75]}
    settings = {"plant.R_wick": 0.05, "plant.k_ll": 12.0, "decay_rate": 0.15}
    offsets = [
        lhp_fmu.run(None, controller=law, scenario=ramp, settings=settings, check=False, **BENCH).columns["T_cc"][-1]
        - (C0 + 27)
        for law in ("lyapunov", LAW)
    ]
    assert abs(offsets[0]) > 0.1 and abs(offsets[1]) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("hardware", ["laboratory", "flight"])
def test_it_passes_verify_where_the_papers_heater_suffices(hardware):
    operating_range = {"loads": (25.0, 70.0), "sinks": (C0 - 10, C0 + 12)}
    verification = lhp_fmu.verify(None, controller=LAW, hardware=hardware, **operating_range, **BENCH)
    assert verification.passed and np.min([row["phase_deg"] for row in verification.margins]) > 20.0
