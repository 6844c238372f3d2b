"""The observer on real sensors, in a master that shares nothing with ours."""

import math
from collections import deque

import numpy as np
import pytest
from pytest import approx
from support import C0, Fmu, logged

import lhp_fmu

# As benchmarks/headline.py finds them for `flight`, which takes minutes
TUNED = {
    "pi": {"gain": 1.613, "integral_time": 5.644, "derivative_time": 6.099, "filter_ratio": 0.847},
    "observer": {
        "decay_rate": 0.259,
        "bandwidth": 0.1,
        "damping": 1.25,
        "load_bandwidth": 0.13,
        "C_fast": 21.4,
        "front_share": 2.3,
    },
}
# A profile that neither was tuned on
TIMES = [0, 300, 350, 800, 900, 1300, 1330, 1800, 1900, 2400]
LOADS = [55, 55, 80, 80, 80, 80, 45, 45, 65, 65]
SINKS = [-2, -2, -2, -2, 5, 5, 5, 5, -6, -6]
SENSORS = ("T_cc", "T_cc_in", "T_evap", "T_source", "T_sink", "T_amb")


@pytest.fixture
def fly(built):
    def run(law, seed, fault=lambda readings, time: None):
        """The RMS error and the heater's travel. The plant is 15 % off, and the heater 2 s late."""
        random = np.random.default_rng(seed)
        files = built("native2", model="detailed", hardware="flight", controller=law, step=1.0)
        plant, controller = Fmu(files.plant), Fmu(files.controller)
        wrong = {n: plant[n] * random.uniform(0.85, 1.15) for n in ("R_source", "C_source", "k_2phi", "C_wall", "k_ll")}
        offsets = {name: random.uniform(-0.3, 0.3) * (name != "T_cc") for name in SENSORS}
        gain, power = random.uniform(0.8, 1.2), 4.6
        plant.start(**wrong, T_cc_start=C0 + 27, Q_evap=LOADS[0], T_sink=C0 + SINKS[0], Q_cc=power)
        waiting, errors, powers = deque([power] * 2), [], []
        for time in range(TIMES[-1]):
            given = {"Q_evap": np.interp(time, TIMES, LOADS), "T_sink": C0 + np.interp(time, TIMES, SINKS)}
            plant.set(**given)
            readings = {name: plant["T_cc_sensor" if name == "T_cc" else name] for name in SENSORS}
            readings = {n: 0.03 * round((T + offsets[n] + random.normal(0, 0.02)) / 0.03) for n, T in readings.items()}
            fault(readings, time)
            readings = {name: value for name, value in readings.items() if name in controller.variables}
            if not time:
                controller.start(**TUNED[law], **readings, T_set=C0 + 27)
            powers.append(0.04 * round(controller.step(**readings)["Q_cc"] / 0.04))
            waiting.append(gain * powers[-1])
            errors.append(plant.step(Q_cc=waiting.popleft())["T_cc"] - C0 - 27)
        assert not logged(3)
        return math.sqrt(np.mean(np.square(errors))), np.abs(np.diff(powers)).sum()

    return run


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_it_beats_pi_with_no_load_signal(fly, seed):
    (error, travel), (error_of_pi, travel_of_pi) = fly("observer", seed), fly("pi", seed)
    assert error < 0.6 * error_of_pi and travel < 2.0 * travel_of_pi


@pytest.mark.slow
@pytest.mark.parametrize("sensor", SENSORS[1:])
@pytest.mark.parametrize("kind", ["stuck", "nan", "zero", "ice", "flicker"])
def test_a_failed_sensor_leaves_feedback_near_that_of_pi(fly, sensor, kind):
    last = {}

    def fault(readings, time):
        if time < 320 or (kind == "flicker" and time // 70 % 2):
            last[sensor] = readings[sensor]
        else:
            readings[sensor] = {"stuck": last[sensor], "zero": 0.0, "ice": C0}.get(kind, math.nan)

    assert fly("observer", 1, fault)[0] < 1.5 * fly("pi", 1)[0]


@pytest.mark.parametrize(
    ("model", "absent"),
    [
        ("paper", ""),
        ("extended", "Q_evap"),
        ("detailed", "T_source T_evap"),
        ("detailed", "Q_evap T_evap T_amb"),
        ("detailed", "Q_evap T_source T_evap T_cc_in T_sink T_amb"),
    ],
)
@pytest.mark.slow
def test_it_takes_the_sensors_that_are_there(tmp_path, model, absent):
    text = 'based_on = "laboratory"\n' + "".join(f"[{name}]\nabsent = true\n" for name in absent.split())
    (tmp_path / "hardware.toml").write_text(text)
    options = {"model": model, "controller": "observer", "scenario": "duty", "step": 1.0, "native": True}
    result = lhp_fmu.run(tmp_path, hardware=tmp_path / "hardware.toml", check=False, **options)
    assert result.failure is None and result.kpis["rms_error_K"] < 0.06
    assert not {f"{name}_seen" for name in absent.split()} & result.columns.keys()
    assert np.mean(result.columns["T_cc"][-500:]) == approx(C0 + 27, abs=0.005)


@pytest.mark.parametrize(
    ("step", "heater"), [(0.2, "late = 2"), (5.0, "late = 2"), (1.0, "late = 8"), (1.0, "period = 5")]
)
@pytest.mark.slow
def test_its_defaults_hold_at_other_steps_and_heaters(tmp_path, step, heater):
    (tmp_path / "hardware.toml").write_text(f'based_on = "flight"\n[heater]\n{heater}')
    options = {"model": "detailed", "controller": "observer", "scenario": "duty", "step": step, "native": True}
    result = lhp_fmu.run(tmp_path, hardware=tmp_path / "hardware.toml", check=False, **options)
    assert result.failure is None and result.kpis["rms_error_K"] < 0.25
    assert not [warning for warning in result.warnings if "accurate_step" not in warning or step < 3.0]


@pytest.mark.slow
def test_the_kinds_agree_and_the_released_form_stays_the_default(built, tmp_path):
    options = {"model": "detailed", "controller": "observer", "step": 1.0}
    assert "T_source" not in Fmu(built(**options).controller).variables
    laws = [Fmu(built(kind, **options, hardware="flight").controller).start() for kind in ("python", "native2")]
    for reading in (312.0, 312.1, math.nan, 312.4, 0.0, 312.9):
        python, native = (law.step(T_source=reading)["Q_cc"] for law in laws)
        assert python == approx(native, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "chosen"),
    [({}, "observer-ideal"), ({"model": "detailed"}, "observer-lagged"), ({"hardware": "flight"}, "observer-sensors")],
)
@pytest.mark.slow
def test_observer_chooses_among_three_and_says_which(options, chosen):
    options = options | {"scenario": {"time": [0, 30], "Q_evap": [60, 70]}, "step": 1.0, "native": True}
    by_choice, by_name = (lhp_fmu.run(None, controller=name, check=False, **options) for name in ("observer", chosen))
    assert (by_choice.kpis["controller"], by_choice.kpis["observer"]) == ("observer", chosen)
    assert (by_choice.columns["Q_cc"] == by_name.columns["Q_cc"]).all()


@pytest.mark.slow
def test_a_tuning_records_its_observer_and_another_gets_a_note():
    options = {"scenario": {"time": [0, 30], "Q_evap": [60, 70]}, "native": True}
    tuned = lhp_fmu.tune(None, controller="observer", step=1.0, evaluations=2, demands=False, jobs=1, **options)
    assert 'controller = "observer-ideal"' in tuned.toml and tuned.rows[0]["observer"] == "observer-ideal"
    options |= {"params": tuned, "controller": "observer", "check": False}
    assert not any("tuned for" in note for note in lhp_fmu.run(None, **options).notes)
    assert any("not observer-sensors" in note for note in lhp_fmu.run(None, hardware="flight", **options).notes)
