"""Calls as other hosts make them."""

import ctypes

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from pytest import approx
from support import C0, LOG, Fmu, Model

from lhp_fmu.controllers import CONTROLLERS
from lhp_fmu.export.dependencies import dependencies
from lhp_fmu.plants import MODELS
from lhp_fmu.slaves.recipe import Recipe

ZEROS = dict.fromkeys(("Q_evap", "T_sink", "T_amb", "Q_cc"), 0.0)
INPUTS = {"Q_evap": 90.0, "T_sink": C0 + 5, "T_amb": 295.0, "Q_cc": 3.0}


def test_a_sampled_law_declares_the_inputs_that_it_follows_in_an_event(built, native):
    law = Fmu(built(native, controller="pi").controller, exchange=True).start()
    law.update()
    before = law["Q_cc"]
    law.set(T_cc=law["T_cc"] - 0.01).update()
    output = next(unknown for unknown in law.description.outputs if unknown.variable.name == "Q_cc")
    assert law["Q_cc"] != before and {"T_cc", "T_set"} <= {known.name for known in output.dependencies}


@pytest.mark.parametrize("model", MODELS)
def test_no_law_closes_an_algebraic_loop(model):
    plant = Recipe(model).component()
    follows = dependencies(plant, at_initialization=False)
    read = {name for law in CONTROLLERS for name in Recipe(law).component().names("input")}
    read |= {"T_cc_sensor", "T_evap", "T_source", "T_cc_in", "T_plate"}
    assert not [name for name in read & set(plant.names("output")) if "Q_cc" in follows[name]]


def test_zeros_at_initialization_give_the_start_from_the_first_real_inputs(built, kind):
    path = built(kind).plant
    late = Fmu(path).enter().set(**ZEROS)
    assert late["T_cc"] > C0
    late.raw.exitInitializationMode()
    assert late.step(2.0, **INPUTS).outputs() == Fmu(path).start(**INPUTS).step(2.0).outputs()
    assert not LOG


def test_a_zero_that_stays_is_an_error_on_the_second_step(built, kind):
    plant = Fmu(built(kind).plant).start(T_sink=0.0).step()
    with pytest.raises(FMICallException):
        plant.step()
    assert "If it is in Celsius" in LOG[-1][1]


@pytest.mark.parametrize(("first_stop", "second_stop"), [(2.0, 50.0), (50.0, 2.0)])
def test_a_restored_state_leaves_the_stop_time(built, kind, first_stop, second_stop):
    first, second = (Fmu(built(kind).plant).enter(stop=stop) for stop in (first_stop, second_stop))
    first.raw.exitInitializationMode()
    second.raw.exitInitializationMode()
    saved = first.step().raw.serializeFMUState(first.raw.getFMUState())
    second.raw.setFMUState(second.raw.deserializeFMUState(saved))
    second.time = 1.0
    if second_stop > 10.0:
        assert second.step(9.0)["time"] == 10.0
    else:
        with pytest.raises(FMICallException):
            second.step(9.0)


def test_configuration_mode_is_accepted(built):
    plant = Fmu(built("native3").plant)
    plant.raw.fmi3EnterConfigurationMode(plant.raw.component)
    plant.raw.fmi3ExitConfigurationMode(plant.raw.component)
    assert plant.start().step()["time"] == 1.0 and not LOG


def exchanged(path, rows, **options):
    table = np.array(rows, dtype=[(name, float) for name in ("time", "Q_evap", "T_sink", "Q_cc")])
    return fmpy.simulate_fmu(str(path), fmi_type="ModelExchange", input=table, stop_time=rows[-1][0], **options)


@pytest.mark.parametrize("case", range(12))
@pytest.mark.parametrize("model", ["paper", "extended"])
@pytest.mark.sweep(quick="extended-0")
def test_cvode_gets_through_a_condenser_that_fills(built, model, case):
    drawn = np.random.default_rng([7, case]).uniform((0.7, 80.0, 283.0), (1.2, 110.0, 290.0))
    length, load, sink = map(float, drawn) if case else (1.0, 100.0, C0 + 15)
    rows = [(0, 60, C0, 0), (50, 60, C0, 0), (50, load, sink, 0), (120, load, sink, 0)]
    options = {"start_values": {"L_cond": length}, "relative_tolerance": 1e-6, "output_interval": 5.0}
    result = exchanged(built("native2", model=model).plant, rows, **options)
    expected = Model(model, L_cond=length, Q_cc=0.0, Q_evap=60.0, T_sink=C0)
    expected.run(50)
    assert result["T_cc"][-1] == approx(expected.run(70, Q_evap=load, T_sink=sink)["T_cc"][-1], abs=0.01)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-5, 1e-6])
@pytest.mark.slow
def test_cvode_gets_through_a_sink_that_jumps_above_the_cc(built, tolerance):
    rows = [(0, 100, C0 - 15, 0), (400, 100, C0 - 15, 0), (400, 20, C0 + 15, 0), (440, 20, C0 + 15, 0)]
    options = {"start_values": {"T_cc_start": 300.01}, "relative_tolerance": tolerance, "output_interval": 0.5}
    result = exchanged(built("native2", model="extended").plant, rows, **options)
    expected = Model("extended", Q_cc=0.0, Q_evap=100.0, T_sink=C0 - 15)
    expected.run(400)
    assert result["T_cc"][-1] == approx(expected.run(40, Q_evap=20.0, T_sink=C0 + 15)["T_cc"][-1], abs=0.1)


def test_a_step_that_warns_returns_ok(built, kind):
    plant = Fmu(built(kind).plant).start().set(Q_evap=110.0)
    do_step = plant.raw.fmi3DoStep if plant.fmi3 else plant.raw.fmi2DoStep
    results = [*(ctypes.byref(ctypes.c_bool()) for _ in range(3)), ctypes.byref(ctypes.c_double())] * plant.fmi3
    assert do_step(plant.raw.component, 0.0, 1.0, True, *results) == 0
    assert [status for status, text in LOG if "outside the paper's operating range" in text] == [1]


def test_a_diverging_euler_method_is_named(built):
    said = []
    with pytest.raises(FMICallException):
        exchanged(
            built("native2").plant,
            [(0, 60, C0, 4), (1, 80, C0, 4), (5, 80, C0, 4)],
            **{"solver": "Euler", "step_size": 0.01, "logger": lambda *words: said.append(words[-1].decode())},
        )
    assert "the host's solver has diverged" in said[0]


def test_a_failed_fmu_for_openmodelica_lets_the_solver_go_and_ends_the_run_in_an_event(built):
    plant = Fmu(built("native2").modelica.with_name("LhpPlant.fmu"), exchange=True).start()
    plant.update()
    plant.raw.enterContinuousTimeMode()
    for _ in range(100):
        assert plant.set(Q_evap=-1.0).raw.completedIntegratorStep()[0]
        plant.raw.setTime(1.0)
    assert len(LOG) == 1 and "Q_evap = -1 W" in LOG[0][1]
    plant.raw.enterEventMode()
    with pytest.raises(FMICallException):
        plant.update()
