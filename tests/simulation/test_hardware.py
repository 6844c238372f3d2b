"""--hardware: the sensors and the heater between plant and controller."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import C0

import lhp_fmu
from lhp_fmu.io.hardware import SETS, read_hardware

EVERYTHING = """
[T_cc]
noise = "20 mK"
resolution = 0.03
late = 0.7
[T_sink]
offset = [0.2, 0.2]
gain_error = ["10 %", "10 %"]
late = 2
[T_amb]
noise = 0.1
stuck_at = 50
[Q_evap]
noise = "2 %"
lost_at = 700
[heater]
gain_error = [0.25, 0.25]
resolution = 0.5
late = 1.5
"""
LAW = """
class Controller:
    def step(self, time, T_cc, T_sink, T_amb, Q_evap):
        return 3.0 + time % 7 / 3
"""


def saved(folder, text, name="hardware.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def run(folder, hardware, **options):
    options = {"controller": saved(folder, LAW, "law.py"), "step": 1.0, "native": True, "check": False} | options
    result = lhp_fmu.run(folder, hardware=saved(folder, hardware) if "[" in hardware else hardware, **options)
    assert result.failure is None
    return result


@pytest.mark.slow
def test_each_flaw_does_what_it_says(tmp_path):
    result = run(tmp_path, EVERYTHING, check=True)
    c, time = result.columns, result.columns["time"]
    error = c["T_cc_seen"] - np.interp(time - 0.7, time, c["T_cc"])
    assert error.std() == approx(math.hypot(0.02, 0.03 / 12**0.5), rel=0.1) and abs(error.mean()) < 0.003
    assert c["T_cc_seen"] / 0.03 == approx(np.round(c["T_cc_seen"] / 0.03))
    assert c["T_sink_seen"][2:] == approx(C0 + 1.1 * (c["T_sink"][:-2] - C0) + 0.2)
    assert c["T_amb_seen"][:50].std() > 0.05 and set(c["T_amb_seen"][49:]) == {c["T_amb_seen"][49]}
    assert (c["Q_evap_seen"] / c["Q_evap"])[:700].std() == approx(0.02, rel=0.1) and not c["Q_evap_seen"][700:].any()
    assert c["Q_cc_asked"][:-1] == approx(3.0 + time[:-1] % 7 / 3)
    command = np.interp(time - 1.5, time, c["Q_cc_asked"])
    assert c["Q_cc"] == approx(1.25 * 0.5 * np.floor(command / 0.5 + 0.5))
    assert result.kpis["drawn"]["heater_gain_error"] == 0.25 and result.kpis["solver_error_K"] < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("period", "step"), [(10, 1.0), (2.5, 1.0), (0.3, 1.0), (7, 0.1)])
def test_a_heater_that_switches(tmp_path, period, step):
    columns = run(tmp_path, f"[heater]\nperiod = {period}", step=step).columns
    fine = (np.arange(100_000) + 0.5) * 1e-3  # s
    opened = np.floor(fine / period) * period
    duty = columns["Q_cc_asked"][np.floor(opened / step + 1e-9).astype(int)] / 10.0
    on = 10.0 * (fine - opened < duty * period)
    expected = on.reshape(-1, round(step / 1e-3)).mean(axis=1)
    assert columns["Q_cc"][: len(expected)] == approx(expected, abs=0.1)


@pytest.mark.slow
def test_the_loops_in_c_and_python_agree(tmp_path):
    hardware = EVERYTHING + "period = 3.3"
    in_c, in_python = (run(tmp_path, hardware, native=native, delay=True).columns for native in (True, False))
    assert in_c.keys() == in_python.keys()
    for name in ("Q_cc", "Q_cc_asked", "T_sink_seen", "T_amb_seen", "Q_evap_seen"):
        assert in_c[name] == approx(in_python[name], abs=1e-9), name
    assert np.mean(in_c["T_cc_seen"] == in_python["T_cc_seen"]) > 0.98


@pytest.mark.slow
@pytest.mark.parametrize("delay", [False, True])
def test_flawless_hardware_changes_nothing(tmp_path, delay):
    options = {"controller": "pi", "step": 1.0, "native": True, "check": False, "delay": delay}
    ideal, flawless = lhp_fmu.run(tmp_path, **options), run(tmp_path, "[heater]", **options)
    assert all((flawless.columns[name] == column).all() for name, column in ideal.columns.items())
    assert "Q_cc_asked" not in ideal.columns and "hardware" not in ideal.kpis


@pytest.mark.slow
def test_a_law_is_told_what_it_reads_in_vain(tmp_path):
    result = run(tmp_path, "flight", controller="lyapunov", settings={"decay_rate": 0.1})
    notes = " ".join(result.notes)
    assert "reads Q_evap, which flight lacks, so it gets the constant 60 W" in notes
    assert "reads eta, V_cc_l, mdot_l, which no sensor gives" in notes and set(result.columns["Q_evap_seen"]) == {60}
    stated = run(tmp_path, 'based_on = "flight"\n[Q_evap]\nconstant = 55\n[T_cc]\nabsent = true')
    assert set(stated.columns["Q_evap_seen"]) == {55} and stated.columns["T_cc_seen"] == approx(C0 + 27)


@pytest.mark.slow
def test_the_result_opens_as_a_scenario_and_as_a_log(tmp_path):
    result = run(tmp_path, "laboratory", controller="observer")
    assert (
        lhp_fmu.replay(tmp_path / "result.csv", tmp_path, model="paper").kpis["sensors"]["T_cc"]["rms_error_K"] < 0.05
    )
    again = lhp_fmu.run(tmp_path / "again", scenario=tmp_path / "result.csv", step=10.0, check=False)
    assert again.columns["Q_evap"] == approx(result.columns["Q_evap"][::10])


@pytest.mark.slow
def test_a_study_draws_the_hardware_and_the_source(tmp_path):
    options = {"model": "extended", "step": 1.0, "native": True, "settings": {"gain": 2.0}}
    rows = lhp_fmu.compare(
        tmp_path, controllers=["pi", "observer"], hardware="flight", mismatch=0.2, samples=12, jobs=1, **options
    ).rows
    pi, observer = rows[:12], rows[12:]
    for key, usual, most in (("heater_gain_error", 0, 0.2), ("R_source", 0.2, 0.04), ("T_sink_offset", 0, 0.3)):
        assert 0.5 * most < max(abs(row[key] - usual) for row in observer) <= most, key
    assert [row["heater_gain_error"] for row in pi] == [row["heater_gain_error"] for row in observer]
    assert {"R_source", "R_evap"} <= lhp_fmu.compare(tmp_path, controllers=["pi"], mismatch=0.2, **options).rows[
        0
    ].keys()
    alone = run(tmp_path, "flight", controller="pi", **options).kpis["rms_error_K"]
    assert lhp_fmu.compare(tmp_path, controllers=["pi"], hardware="flight", **options).rows[0]["rms_error_K"] == alone


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[T_cc]\nnoice = 1", "Did you mean 'noise'"),
        ("[T_set]\nnoise = 1", "neither a sensor nor the heater"),
        ("noise = 1", "outside a section"),
        ("[heater]\ngain_error = 20", 'write "5 %"'),
        ("[heater]\ngain_error = -0.2", "For a fixed one"),
        ('[heater]\nlate = "2 K"', "not one of its units"),
        ('[T_cc]\nnoise = "1 %"', "in kelvin"),
        ("[T_cc]\noffset = [1, -1]", "[LOW, HIGH]"),
        ("[T_sink]\nconstant = 20", "ambiguous"),
        ('based_on = "flihgt"', "flight"),
        ("[T_cc]\n[t_cc]", "twice"),
    ],
)
def test_bad_files(cli, tmp_path, text, message):
    code, printed = cli("run", "--hardware", saved(tmp_path, text))
    assert code == 1 and message in printed, printed


LINES = [line for line in (SETS / "laboratory.toml").read_text().splitlines() if " = " in line]
ODD = ("nan", "inf", "-1", "1e999", "true", '""', "[]", "[1]", '["a", 2]', "{a = 1}", "2020-01-01", '"1,5 K"', "0")


@given(st.sampled_from(LINES), st.sampled_from(ODD))
def test_an_odd_value_is_read_or_refused_by_name(tmp_path, line, value):
    key = line.split()[0]
    text = (SETS / "laboratory.toml").read_text().replace(line, f"{key} = {value}")
    try:
        hardware = read_hardware(saved(tmp_path, text))
    except lhp_fmu.LhpError as error:
        assert key in str(error)
    else:
        assert all(np.isfinite(getattr(d, key, 0)).all() for d in (hardware.heater, *hardware.sensors.values()))


@given(st.floats(0.001, 1.0), st.sampled_from([("", 1), (" K", 1), ("mK", 1e3), (" degC", 1), (" °F", 1.8)]))
def test_a_difference_is_the_same_in_any_unit(tmp_path, kelvin, unit):
    hardware = read_hardware(saved(tmp_path, f'[t_CC]\nOffset = "±{kelvin * unit[1]!r}{unit[0]}"'))
    assert hardware.sensors["T_cc"].offset == approx((-kelvin, kelvin))
