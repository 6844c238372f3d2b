"""The sensors' cross-checks and the over-temperature cut-off."""

import math

import numpy as np
import pytest
from embedded import Compiled
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from omc import needs_omc, simulate_plain
from pytest import approx
from support import C0, LOG, ROOT, Fmu, needs_compiler, needs_gcc

import lhp_fmu
from lhp_fmu import LhpError
from lhp_fmu.controllers import CONTROLLERS

T_SET = C0 + 27
GAINS = {"gain": 2.0, "integral_time": 12.0, "derivative_time": 2.0, "filter_ratio": 2.0}
PROTECTED = {"model": "detailed", "controller": "pi", "step": 1.0, "settings": GAINS | {"protection": 1}}
RAMP = {"time": [0, 500, 560, 1500], "Q_evap": [50, 50, 75, 75]}
ONSET = 200.0
FAULTS = {
    "stuck": {"stuck_at": ONSET},
    "lost": {"lost_at": ONSET},
    "jumping": {"lost_at": ONSET, "constant": T_SET - 8.0},
    "drifting-cold": {"drift": "-0.6 K/min", "drift_at": ONSET},
    "drifting-hot": {"drift": 0.003, "drift_at": ONSET},
}
BITS = {"T_cc": 1, "T_evap": 2, "T_source": 4, "OVERHEATED": 8, "BLIND": 16, "DISAGREEMENT": 32}
SENSORS = {
    "flight": {},
    "coarse": {name: {"resolution": 0.0625, "noise": 0.005} for name in ("T_cc", "T_evap", "T_source")},
}
DATA = ROOT / "tests" / "data" / "protection"


def run(sensors, scenario=RAMP, **changes):
    hardware = {"based_on": "flight", **sensors}
    return lhp_fmu.run(None, scenario=scenario, hardware=hardware, native=True, check=False, **PROTECTED | changes)


@needs_compiler
@pytest.mark.parametrize("sensors", SENSORS)
@pytest.mark.parametrize("fault", ["stuck", "lost", "jumping"])
@pytest.mark.sweep(quick="stuck-coarse")
def test_a_failed_t_cc_is_ridden_through(fault, sensors):
    result = run(SENSORS[sensors] | {"T_cc": SENSORS[sensors].get("T_cc", {}) | FAULTS[fault]})
    flags = result.columns["fault"]
    assert result.kpis["max_error_K"] < 2.0 and not flags[: int(ONSET)].any() and flags[-1] == BITS["T_cc"]
    assert any("flagged the sensor T_cc" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("sensors", SENSORS)
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("sensor", ["T_evap", "T_source"])
def test_another_sensors_fault_does_no_harm(sensor, fault, sensors):
    hardware = SENSORS[sensors] | {sensor: SENSORS[sensors].get(sensor, {}) | FAULTS[fault]}
    protected, plain = run(hardware), run(hardware, settings=GAINS)
    assert protected.kpis["max_error_K"] < plain.kpis["max_error_K"] + 1.0
    assert fault != "lost" or protected.columns["fault"][-1] == BITS[sensor]


@pytest.mark.slow
@pytest.mark.parametrize("sensor", ["T_cc", "T_evap"])
def test_a_drift_is_reported_and_not_acted_on(sensor):
    drifting = {sensor: FAULTS["drifting-hot"]}
    protected, plain = run(drifting).columns, run(drifting, settings=GAINS).columns
    assert list(dict.fromkeys(protected["fault"])) == [0, BITS["DISAGREEMENT"]]
    assert protected["T_cc"] == approx(plain["T_cc"], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scenario", "hardware"),
    [
        ("ammonia-1kW", DATA / "kilowatt-ramps.csv", "no-source-sensor"),
        ("propylene-cold", "orbit", "drifting-evaporator"),
    ],
)
def test_it_is_no_worse_than_none_on_a_designed_loop(designed, name, scenario, hardware):
    options = {"params": designed(name), "scenario": scenario, "hardware": DATA / f"{hardware}.toml", "check": False}
    protected, plain = (lhp_fmu.run(None, native=True, settings={"protection": on}, **options) for on in (1, 0))
    assert protected.kpis["max_error_K"] < plain.kpis["max_error_K"] + 0.1
    assert set(protected.columns["fault"]) == {0, BITS["DISAGREEMENT"] * ("drift" in hardware)}


def test_coarse_sensors_that_the_build_did_not_know_are_not_taken_for_stuck(built):
    fmu = Fmu(built(**PROTECTED).controller).start(T_cc=T_SET, T_evap=T_SET, T_source=T_SET + 8.0)
    rising = (T_SET + 8.0 + round(0.01 * row / 0.0625) * 0.0625 for row in range(600))
    assert {fmu.step(1.0, T_source=T_source)["fault"] for T_source in rising} == {0}


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["stuck", "lost"])
@pytest.mark.parametrize("name", ["propylene-cold", "water-server"])
def test_a_designed_loop_is_protected(designed, name, fault):
    hardware = {"based_on": "flight", "T_cc": FAULTS[fault]}
    result = lhp_fmu.run(None, params=designed(name), hardware=hardware, native=True, check=False)
    assert result.kpis["max_error_K"] < 2.0 and result.columns["fault"][-1] == BITS["T_cc"]


@pytest.mark.slow
def test_no_false_alarm_in_200_runs():
    arguments = {key: value for key, value in PROTECTED.items() if key != "controller"}
    off_and_on = {"time": [0, 200, 210, 1200, 1210, 2000], "Q_evap": [60, 60, 0, 0, 30, 30]}
    scenarios = ["steps", "setpoints", "cold-start", off_and_on]
    study = {"hardware": "flight", "mismatch": 0.2, "samples": 50, "native": True}
    rows = lhp_fmu.compare(None, controllers=["pi"], scenarios=scenarios, **study, **arguments).rows
    assert len(rows) == 200 and [row for row in rows if row["failure"] or row["first_fault_s"] is not None] == []


@pytest.mark.slow
def test_a_coarse_sensor_without_noise_is_not_taken_for_stuck():
    result = run({"T_cc": {"noise": 0.0, "resolution": 0.25}})
    assert not result.columns["fault"].any()


@pytest.mark.slow
def test_a_loop_that_stops_while_t_cc_is_lost_gets_no_heat():
    load_off = {"time": [0, 500, 510, 2500], "Q_evap": [60, 60, 0, 0]}
    columns = run({"T_cc": FAULTS["lost"]}, load_off).columns
    assert columns["fault"][-1] == BITS["T_cc"] + BITS["BLIND"] and columns["T_cc"].max() < T_SET + 5.0


@pytest.mark.slow
def test_without_the_payloads_sensor_the_chamber_keeps_its_set_point():
    settings = PROTECTED["settings"] | {"T_set": T_SET + 10.0}
    columns = run({"T_source": FAULTS["lost"]}, controlled="T_source", settings=settings).columns
    assert columns["fault"][-1] == BITS["T_source"] and np.ptp(columns["T_cc"]) < 1.0


@pytest.mark.slow
def test_the_cut_off_overrides_a_law_that_asks_for_full_power():
    runaway = {"gain": 0.0, "Q_cc_start": 10.0, "integral_time": 1e9, "protection": 1}
    columns = run({}, settings=runaway).columns
    assert T_SET + 5.0 < columns["T_cc"].max() < T_SET + 7.0 and set(columns["fault"]) == {0, BITS["OVERHEATED"]}
    assert not columns["Q_cc_asked"][columns["fault"] > 0].any()


def readings_at(time):
    """A loop at 60 W. T_cc drifts and recovers, is lost, and at last is too hot. Then T_evap is lost too."""
    wobble = [0.02 * math.sin(rate * time) for rate in (1.1, 2.3, 2.9)]
    hot = 8.0 * min(max(time - 520.0, 0.0) / 20.0, 1.0)
    T_cc = 0.0 if 420 < time < 460 or time > 580 else T_SET - 0.01 * (time - 100) * (100 < time < 300) + wobble[0] + hot
    T_evap = 0.0 if time > 600 else T_SET + 0.08 + wobble[1] + hot
    return {"T_set": T_SET, "T_cc": T_cc, "T_evap": T_evap, "T_source": T_SET + 12.0 + wobble[2] + hot}


APPENDED = ("protection", "accurate_step", "Q_knee", "C_cc_nominal", "C_wall")  # they come after all others
TIMES = range(620)
WEAK = PROTECTED | {"settings": {"gain": 0.2, "integral_time": 500.0, "protection": 1}}


def answers_of(path):
    fmu = Fmu(path).start(**readings_at(0))
    return np.array([(fmu.step(1.0, **readings_at(time))["Q_cc"], fmu["fault"]) for time in TIMES]).T


@pytest.mark.sweep(quick="python")
def test_the_fmu_has_the_fault_as_an_output(built, kind):
    path = built(kind, **WEAK).controller
    powers, faults = answers_of(path)
    assert list(faults[[90, 299, 400, 440, 500, 570, 590, 610]]) == [0, 32, 0, 1, 0, 8, 9, 19]
    is_cut_off = faults % 32 >= 8
    assert not powers[is_cut_off].any() and powers[~is_cut_off].min() > 2.0 and validate_fmu(str(path)) == []


@needs_gcc
@pytest.mark.parametrize("single", [False, True])
@pytest.mark.slow
def test_the_c_is_the_same(built, tmp_path, single):
    law = Compiled(tmp_path, single, **WEAK).start(readings_at(0))
    answers = [(law.step(readings_at(time)), sum(BITS[name] for name in law.faults)) for time in TIMES]
    assert approx(answers_of(built(**WEAK).controller), abs=1e-3 if single else 1e-8) == np.array(answers).T
    assert law.step(readings_at(0) | dict.fromkeys(("T_cc", "T_evap", "T_source"), math.nan)) == 0.0


@needs_omc
@pytest.mark.slow
def test_the_modelica_block_is_the_same(built, tmp_path):
    result = built("native2", **WEAK)
    rows = ";".join(",".join(map(repr, readings_at(time).values())) for time in TIMES)
    inputs = ", ".join(f"{name} = rows[row, {column}]" for column, name in enumerate(readings_at(0), 1))
    body = f"""
      constant Real rows[:, :] = [{rows}];
      Integer row = min(integer(time + 1.5), {len(TIMES)});
      Lhp.Controllers.PI law({inputs});"""
    options = f"stopTime={len(TIMES)}, numberOfIntervals={4 * len(TIMES)}"
    for found in simulate_plain(result.modelica.with_name("Lhp.mo"), tmp_path, body, options):
        between_samples = np.searchsorted(found["time"], np.array(TIMES) + 0.2)
        answers = np.array([found["law.Q_cc"], found["law.fault"]])[:, between_samples]
        assert answers == approx(answers_of(result.controller), abs=1e-6)


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.slow
def test_every_built_in_controller_has_it_and_keeps_its_value_references(built, controller):
    plain, protected = (
        Fmu(built(controller=controller, model="extended", settings={"protection": on}).controller) for on in (0, 1)
    )
    shared = [
        name for name, variable in plain.variables.items() if variable.causality != "local" and name not in APPENDED
    ]
    assert protected.references(shared) == plain.references(shared) and "fault" not in plain.variables
    assert 0.0 <= protected.start().step(1.0, T_cc=math.nan)["Q_cc"] <= 10.0 and protected["fault"] & BITS["T_cc"]


@pytest.mark.slow
@pytest.mark.parametrize(("absent", "fault"), [("T_source", 1), ("T_evap", 17)])
def test_with_fewer_sensors_and_t_cc_lost_from_the_start(tmp_path, absent, fault):
    result = lhp_fmu.build(tmp_path, hardware={absent: {"absent": True}}, **WEAK)
    assert any(f"no sensor for {absent}" in note for note in result.notes)
    fmu = Fmu(result.controller).start(T_cc=math.nan)
    assert fmu["fault"] == fmu.step()["fault"] == fault and (fmu["Q_cc"] == 0.0) == (absent == "T_evap")
    assert fmu.step(T_cc=T_SET).step()["fault"] == 0 and fmu["Q_cc"] > 2.0


def test_inputs_that_nobody_connects_do_not_overrule_t_cc(built):
    fmu = Fmu(built(**WEAK).controller).start(T_evap=T_SET + 6.0, T_source=T_SET + 18.0)
    assert {fmu.step(5.0, T_cc=T_SET + 0.01 * math.sin(row))["fault"] for row in range(200)} == {0}


def test_an_fmu_that_was_built_without_it_says_so(built):
    with pytest.raises(FMICallException):
        Fmu(built(controller="pi").controller).start(protection=1.0).step()
    assert any("--set protection=1" in text for _, text in LOG)
    with pytest.raises(LhpError, match=r"protection = 0\.5: it must be 0 or 1"):
        lhp_fmu.run(None, controller="pi", settings={"protection": 0.5})
