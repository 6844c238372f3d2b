"""Logs with the flaws that real tests have."""

import gzip
import json
import shlex
from datetime import datetime, timedelta

import nptdms
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.io import savemat
from support import C0, EXAMPLES, MEASURED, RIG_COLUMNS, RIG_SENSORS, ROOT, with_notes

import lhp_fmu
from lhp_fmu import LhpError
from lhp_fmu.cli import main
from lhp_fmu.io.linear_law import read_linear_law
from lhp_fmu.io.logs import Selection, read_logs
from lhp_fmu.io.tables import formats, read_table
from lhp_fmu.plants.fluid import AMMONIA
from lhp_fmu.system.scenarios import read_scenario

TABLES = ROOT / "tests" / "data" / "tables"
GAP = np.nan
HEAD = "time [s],Q_evap [W],T_sink [degC],T_cc [degC]\n"
TIMES = 10.0 * np.arange(40)
CLEAN = {"time": TIMES, "Q_evap": 60.0 + 20.0 * (TIMES >= 200), "T_sink": 5.0 + 0 * TIMES, "T_cc": 14.0 + TIMES / 100}


def read(*paths, columns=None, **options):
    """The log's columns, with temperatures in Celsius, and its notes as one text."""
    (log,), notes = with_notes(read_logs, paths, AMMONIA, Selection(columns, **options), one_run=True)
    found = {"time": log.times, "Q_evap": log.inputs["Q_evap"], "T_sink": log.inputs["T_sink"] - C0}
    return found | {name: values - C0 for name, values in log.sensors.items()}, " ".join(notes)


def check(found, expected):
    for name, values in expected.items():
        assert found[name] == approx(np.array(values, float), abs=1e-6, nan_ok=True), name


def changed(name, cells):
    column = CLEAN[name].astype(object)
    for row, cell in cells.items():
        column[row] = cell
    return CLEAN | {name: column}


def as_text(table):
    rows = zip(*table.values(), strict=True)
    return ",".join(table) + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="log.csv"):
        content = as_text(content) if isinstance(content, dict) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


SAMPLES = {  # file: --column, the right result, and words of its note
    "preamble_interval.csv": (None, {"time": [0, 120, 240]}, "not taken for units"),
    "preamble_letter.csv": (None, {"T_cc": [20, 21, 22]}, ""),
    "preamble_type_k.csv": (None, {"T_cc": [20, 21, 22], "T_sink": [5, 5, 5]}, ""),
    "short_row.csv": (None, {"time": [0, 10, 30], "T_sink": [5, 5, 5]}, "1 row(s) of short_row.csv as short"),
    "cut_last_row.csv": (None, {"T_cc": [14.1, 14.2, 14.3]}, "cut off"),
    "dropout_sensor.csv": (None, {"T_cc": [14.1, GAP, 14.3, 14.4]}, "Left out 1 cell(s) of T_cc"),
    "dropout_codes.csv": (None, {"T_cc": [14.1, GAP, GAP, 14.4], "T_evap": [15, 15, 15, GAP]}, "In all, 3 cells"),
    "summer_time.csv": (None, {"time": [0, 10, 20, 30]}, "summer time"),
    "winter_time.csv": (None, {"time": [0, 10, 20, 30]}, "summer time"),
    "t_per_h.csv": ({"t/h": "time"}, {"time": [0, 3600, 7200]}, "unit 'h' of time"),
    "unit_in_name.csv": (
        {"Minutes": "time", "Plate (°F) avg": "T_sink"},
        {"time": [0, 600, 1200], "T_sink": [5] * 3},
        "",
    ),
    "hot_block.csv": (None, {"T_source": [181, 182, 183], "T_cc": [20] * 3}, "degC from the table's"),
    "two_sheets.xlsx": ({"Elapsed": "time", "Load": "Q_evap", "Plate": "T_sink"}, {"T_sink": [4.85] * 3}, "'Raw'"),
    "seconds_beside_serial.csv": (None, {"time": [0, 1, 2]}, ""),
    "dash_stamp.csv": (None, {"time": [0, 30]}, ""),
    "no_x_column.lvm": (None, {"time": [0, 2, 4], "Q_evap": [60, 60, 80], "T_sink": [5] * 3}, "Delta_X"),
    "no_header.txt": ({"#1": "time", "#2": "Q_evap", "#3": "T_sink"}, {"time": [0, 1, 2], "T_sink": [5, 5.1, 5]}, ""),
    "doubled_names.csv": ({"Load": "Q_evap", "#3": "T_sink", "#4": "T_cc"}, {"T_sink": [5, 5], "T_cc": [14, 15]}, ""),
    "footer_average.csv": (None, {"time": [0, 10, 20]}, "as a footer"),
    "nul_tail.csv": (None, {"T_cc": [14.1, 14.2, 14.3]}, ""),
    "volts_amps_no_sink.csv": ({"U*I": "Q_evap", "5": "T_sink [degC]"}, {"Q_evap": [60, 60], "T_sink": [5, 5]}, "U*I"),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_sample_files(name):
    columns, expected, note = SAMPLES[name]
    found, notes = read(TABLES / name, columns=columns)
    check(found, expected)
    assert note in notes
    inspection = lhp_fmu.inspect(TABLES / name, None, columns=columns)
    assert inspection.problem is None and not inspection.suggested


@pytest.mark.parametrize("theirs", ["#3", "Temp, °F (LGR S/N: 1, SEN S/N: 1, LBL: plate)"])
def test_a_loggers_event_does_not_lengthen_a_scenario(theirs):
    profile = read_scenario(TABLES / "hobo.csv", {theirs: "T_sink"}).profile
    assert profile.times == [0, 10, 20] and np.array(profile.columns[1]) - C0 == approx([5.0, 5.111, 5.222], abs=1e-3)


@pytest.mark.parametrize("name", ["T_cc", "T_sink"])
@pytest.mark.parametrize(
    "cell", [-999.9, "+OVER", "Open TC", "#DIV/0!", "-9.9E+37", 3276.7, -127, 85, 1372, -273.15, "inf"]
)
@pytest.mark.parametrize("rows", [(0,), (7, 8), (20,), (39,)])
def test_a_flawed_temperature_is_a_gap(saved, name, cell, rows):
    found, notes = read(saved(changed(name, dict.fromkeys(rows, cell))))
    check(found, changed(name, dict.fromkeys(rows, GAP)) if name == "T_cc" else CLEAN)
    assert f"Left out {len(rows)} cell(s) of {name}" in notes


@pytest.mark.parametrize("cell", [400, -250, -270.4])
@pytest.mark.parametrize("rows", [range(5, 15), range(8), range(6, 40)])
def test_a_thermocouple_that_comes_loose(saved, cell, rows):
    found, _ = read(saved(changed("T_cc", dict.fromkeys(rows, cell))), columns={"T_cc": "T_cc [degC]"})
    check(found, changed("T_cc", dict.fromkeys(rows, GAP)))


@pytest.mark.parametrize("row", ["Range,kW,K,K", "ID,W,C,F", "Channel,1,C,F", "Sensor,,T,K", "Type,,K,K"])
def test_a_row_that_does_not_fit_every_column_is_no_units(saved, row):
    found, notes = read(saved(f"{row}\n{as_text(CLEAN)}"))
    check(found, CLEAN)
    assert "not taken for units" in notes


@pytest.mark.parametrize(
    ("title", "name", "value"),
    [
        ("Flow_g/s", "mdot_l", 0.041),
        ("Temp of plate", "T_cc", C0 + 41),
        ("TC_F", "T_cc", C0 + 41),
        ("P_kW_avg", "Q_evap", 41e3),
    ],
)
def test_units_in_titles(saved, title, name, value):
    assert read_table(saved(f"No,{title}\n1,41\n"), [name], {title: name}).columns[name] == approx([value])


def test_any_word_may_stand_over_stamps_in_a_row_of_units(saved):
    text = "Uhrzeit,kW,degF\ntime,Q_evap,T_sink\n20250314T100000,0.06,41\n20250314T100030,0.06,41\n"
    check(read(saved(text))[0], {"time": [0, 30], "Q_evap": [60, 60], "T_sink": [5, 5]})


def test_a_logger_that_goes_on_after_a_power_cut(saved):
    found, _ = read(saved(HEAD + "0,60,5,14.1\n10,6" + "\0" * 300 + "30,60,5,14.2\n40,80,14.3\n50,80,5,14.4\n"))
    check(found, {"time": [0, 30, 50], "Q_evap": [60, 60, 80], "T_sink": [5, 5, 5]})


def test_what_a_loop_really_does_is_kept(saved):
    pulse = 60.0 + 900.0 * (TIMES == 100) - 60.0 * (TIMES == 250) + 939.0 * (TIMES >= 300)
    tables = [
        CLEAN | {"Q_evap": pulse, "T_source": 30.0 + 15.0 * (TIMES == 110)},
        CLEAN | {"T_sink": np.where(TIMES < 200, 5.0, -40.0), "T_cc": np.where(TIMES < 30, 14.0, 40.0)},
        CLEAN | {"T_cc_in": 10.0 + 4.0 * (-1.0) ** np.arange(40), "T_sink": np.linspace(-120.0, -133.65, 40).round(1)},
        CLEAN | {"T_source": np.linspace(20.0, 230.0, 40)},
        CLEAN | {"time": 60.0 * TIMES, "T_cc": 14.0 + 12.0 * (TIMES == 100)},
    ]
    for table in tables:
        found, notes = read(saved(table))
        check(found, table)
        assert "Left out" not in notes


@given(levels=st.lists(st.tuples(st.floats(0, 5000), st.integers(1, 5)), min_size=2, max_size=10))
def test_no_course_of_the_load_is_changed(levels):
    loads = np.repeat(*map(np.array, zip(*levels, strict=True)))
    found, _ = read({"time": np.arange(len(loads)), "Q_evap": loads + 0.123, "T_sink": 5.0})
    check(found, {"Q_evap": loads + 0.123})


@pytest.mark.skipif(not MEASURED.exists(), reason="the Ogawa-Odagiri laboratory's measurements are not at hand")
def test_nothing_of_the_measured_log_is_left_out():
    assert "Left out" not in read(MEASURED / "log.csv", columns=RIG_COLUMNS | RIG_SENSORS)[1]


def test_a_long_gap_in_an_input_stops_and_each_mend_works(saved):
    check(read(saved(changed("Q_evap", {5: -999, 6: "", 7: -40})))[0], CLEAN)
    path = saved(changed("Q_evap", dict.fromkeys(range(5, 15), "BURNOUT")))
    with pytest.raises(
        LhpError, match=r"row 7: Q_evap is a failed reading.* from 40 to 150 s.*--start.*lhp-fmu inspect"
    ):
        read(path)
    check(read(path, max_gap=120.0)[0], CLEAN)
    check(read(path, start=150.0, stop=300.0)[0], {name: values[15:31] for name, values in CLEAN.items()})
    with pytest.raises(LhpError, match="runs from 0 to 390 s"):
        read(path, start=1000.0)
    with pytest.raises(LhpError, match=r"no loop has that\. Check its unit"):
        read(saved(CLEAN), columns={"T_cc": "T_cc [K]"})


@pytest.mark.parametrize(
    ("end", "rows"),
    [
        ("30,60,5,14.4", 4),
        ("30,60,5,15", 4),
        ("30,60,5,14", 3),
        ("30,60,5,1", 3),
        ("30,60,5,1\0\0\0\0\0\0", 3),
        ("3", 3),
        ("30,60,5\n", 4),
        ("30,5,14.4\n", 3),
        ("\nAverage,60,5,14.2\nMax,60,5,14.3\n\nEnd of data\n", 3),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_end_of_a_file(saved, end, rows, encoding):
    text = HEAD + "0,60,5,14.1\n10,60,5,14.2\n20,60,5,14.3\n" + end
    found, notes = read(saved(text.encode(encoding)))
    assert len(found["time"]) == rows and ("Left out" in notes) == (rows == 3)


@given(cut=st.integers(70, 700), separator=st.sampled_from(",;\t "))
def test_a_power_cut_anywhere_leaves_only_true_readings(saved, cut, separator):
    rows = (f"{t:.0f},{Q:.1f},{sink:.2f},{T:.2f}\n" for t, Q, sink, T in zip(*CLEAN.values(), strict=True))
    found, _ = read(saved(("time,Q_evap,T_sink,T_cc\n" + "".join(rows)).replace(",", separator)[: cut + 30]))
    count = len(found["time"])
    found["T_cc"][-1] = np.nan_to_num(found["T_cc"][-1], nan=CLEAN["T_cc"][count - 1])
    check(found, {name: values[:count] for name, values in CLEAN.items()})


@pytest.mark.parametrize(
    ("start", "shift", "length"),
    [
        ("2025-03-09 01:59:35", 1, 390),
        ("2025-11-02 01:59:35", -1, 390),
        ("2025-06-10 01:59:35", 1, 3990),
        ("2025-03-09 13:59:35", 1, 3990),
    ],
)
@pytest.mark.parametrize("form", ["%F %T", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y_%T"])
def test_a_change_of_the_clock_is_told_from_a_pause(saved, start, shift, length, form):
    stamps = [datetime.fromisoformat(start) + timedelta(seconds=t + 3600 * shift * (t >= 30)) for t in TIMES.tolist()]
    if length > 390 and form != "%F %T" and stamps[0].month == 6:
        stamps = [stamp + timedelta(10) for stamp in stamps]  # 06/10 could be in October
    assert read(saved(CLEAN | {"time": [stamp.strftime(form) for stamp in stamps]}))[0]["time"][-1] == length


ARITHMETIC = """time,U [V],I [A],P 1 [kW],P-2 [kW],101,U*I,A (degF),B (degF),i [mA]
0,24,2.5,0.02,0.04,7,99,40,42,500
9,24,OVER,0.02,0.04,7,99,40,42,500
"""


@pytest.mark.parametrize(
    ("theirs", "ours", "expected"),
    [
        ("I * U", "Q_evap", 60),
        ("U*I", "Q_evap", 99),
        ("U [V]^2/9.6", "Q_evap", 60),
        ("P 1+P-2", "Q_evap", 60),
        ("#2*#3 - 2*(1e1+5)", "Q_evap", 30),
        ("101*2", "Q_evap", 14),
        ("i*U/1000", "Q_evap [W]", 12),
        ("(A+B)/2", "T_sink", 5),
        ("(A-22)*5/9", "T_sink [degC]", 10),
        ("-5", "T_sink", -5),
    ],
)
def test_columns_that_are_made(saved, theirs, ours, expected):
    name = ours.split()[0]
    columns = {theirs: ours, "30": "T_sink" if name == "Q_evap" else "Q_evap"}
    check(read(saved(ARITHMETIC), columns=columns)[0], {name: [expected] * 2})


@pytest.mark.parametrize(
    ("theirs", "ours", "message"),
    [
        ("U*J", "Q_evap", "'J' is neither a column nor a number"),
        ("__import__('os').getcwd()", "Q_evap", "neither a column nor a number"),
        ("I*(U", "Q_evap", "no arithmetic"),
        ("U//I", "Q_evap", "no arithmetic"),
        ("()", "Q_evap", "no arithmetic"),
        ("#11", "Q_evap", "only 10 columns"),
        ("U/0", "Q_evap", "no reading at all"),
        ("9^9^9^9", "Q_evap", "no reading at all"),
        ("i*U", "Q_evap", "V, mA, which leaves the unit"),
        ("(A-32)*5/9", "T_amb", "leaves the unit"),
    ],
)
def test_formulas_that_are_refused(saved, theirs, ours, message):
    with pytest.raises(LhpError, match=message):
        read(saved(ARITHMETIC), columns={theirs: ours, "30": "T_sink"})


@given(st.text("UI#0123456789.e+-*/^() ", min_size=1, max_size=12))
def test_any_formula_gives_numbers_or_a_message(saved, theirs):
    try:
        found, _ = read(saved(ARITHMETIC), columns={theirs: "Q_evap", "A": "T_sink"})
    except LhpError as error:
        assert "log.csv" in str(error) or "--column" in str(error)
    else:
        assert np.isfinite(found["Q_evap"]).all()


@pytest.mark.parametrize(
    "text",
    [
        "0;60,0;5,5\n10;80,0;5,5\n",
        "Run 4\n0,0 60,0 5,5\n10,0 80,0 5,5\n",
        "2025-01-01 10:00:00\t60\t5.5\n2025-01-01 10:00:10\t80\t5.5\n",
        "Rig 2, day 1\nZ,Last,Platte\n0,60,5.5\n10,80,5.5\n",
        "Z,Last,Platte\ns,kW,K\n0,0.06,278.65\n10,0.08,278.65\n",
        "Z   Last   Platte\n0   60   5.5\n10   80   5.5\n",
    ],
)
def test_positions_need_no_known_name(saved, text):
    found, _ = read(saved(text), columns={"#1": "time", "#2": "Q_evap", "#3": "T_sink"})
    check(found, {"time": [0, 10], "Q_evap": [60, 80], "T_sink": [5.5, 5.5]})


def test_sheets_and_long_durations(tmp_path):
    book = openpyxl.Workbook()
    for name, load in (("Day 1", 60), ("Day 2", 80), ("Copy", 90)):
        sheet = book.create_sheet(name)
        sheet.append(["time", "Q_evap", "T_sink"])
        for row, hours in enumerate((0, 12, 24, 25.5, 49), 2):
            sheet.append([hours / 24, load, 5])
            sheet.cell(row, 1).number_format = "h:mm:ss"
    book["Copy"].sheet_state = "hidden"
    book.save(path := tmp_path / "log.xlsx")
    with pytest.raises(LhpError, match=r"sheets Day 1, Day 2 all hold.*--sheet"):
        read(path)
    with pytest.raises(LhpError, match="Did you mean 'Copy'"):
        read(path, sheet="Coppy")
    check(read(path, sheet="day 2")[0], {"time": 3600 * np.array([0, 12, 24, 25.5, 49]), "Q_evap": [80] * 5})
    assert (
        lhp_fmu.run(None, scenario=path, sheet="Copy", step=1e4, controller="pi", check=False).columns["Q_evap"][0]
        == 90
    )
    del book["Day 2"]
    book.save(path)
    assert read(path)[0]["Q_evap"][0] == 60
    with pytest.raises(LhpError, match="no file with sheets"):
        read(TABLES / "nul_tail.csv", sheet="Day 1")


def rows_of(table, part, names=None):
    return {name: np.array(table[name])[part] for name in names or table}


@pytest.mark.parametrize("form", [None, "%F %T", "%d/%m/%Y %T", "%T"])
def test_the_files_of_one_run_are_joined(saved, form):
    midnight = datetime(2025, 4, 12, 23, 58)
    whole = CLEAN | (
        {"time": [(midnight + timedelta(seconds=t)).strftime(form) for t in TIMES.tolist()]} if form else {}
    )
    early, late = saved(rows_of(whole, slice(12)), "a.csv"), saved(rows_of(whole, slice(12, None)), "b.csv")
    for order in ((early, late), (late, early)):
        check(read(*order)[0], CLEAN)
    assert len(read_logs([early, late], AMMONIA, Selection())) == 1
    assert len(read_logs([early, early], AMMONIA, Selection())) == 2
    check(read(early, saved(rows_of(whole, slice(8, None)), "overlapping.csv"))[0], CLEAN)
    with pytest.raises(LhpError, match=r"no reading from 110 s.*to 300 s.*--max-gap 190"):
        read(early, saved(rows_of(whole, slice(30, None)), "c.csv"))
    power = saved(rows_of(whole, slice(2, None), ("time", "Q_evap")), "power.csv")
    sensors = saved(rows_of(whole, slice(None, None, 3), ("time", "T_sink", "T_cc")), "sensors.csv")
    expected = CLEAN | {"T_cc": np.where(np.arange(40) % 3, GAP, CLEAN["T_cc"])}
    check(read(power, sensors)[0], rows_of(expected, slice(2, None)))


def test_files_that_each_count_from_zero_are_not_mixed(saved):
    with pytest.raises(LhpError, match="both give Q_evap from 0 s on, and disagree"):
        read(saved(CLEAN, "a.csv"), saved(CLEAN | {"Q_evap": TIMES}, "b.csv"))


def test_mat_files(tmp_path):
    path, matrix = tmp_path / "log.mat", np.column_stack(list(CLEAN.values()))
    for content, options in (
        (CLEAN | {"note": "run 4", "gains": [1, 2, 3], "T_sink": 5.0}, {}),
        ({"log": CLEAN, "setup": {"gains": [1, 2]}}, {}),
        ({"a": CLEAN | {"Q_evap": TIMES}, "b": CLEAN}, {"sheet": "b"}),
        ({"data": matrix}, {"columns": {f"#{number}": name for number, name in enumerate(CLEAN, 1)}}),
    ):
        savemat(path, content, do_compression=True)
        check(read(path, **options)[0], CLEAN)
    savemat(path, CLEAN, format="4")
    check(read(path)[0], CLEAN)
    savemat(path, CLEAN | {"time": 739000.5 + TIMES / 86400})
    with pytest.raises(LhpError, match="in days"):
        read(path)


@pytest.mark.parametrize("start", [{}, {"wf_start_time": np.datetime64("2025-01-01T10:00:00")}])
def test_tdms_files(tmp_path, start):
    def channel(name, values, unit):
        return nptdms.ChannelObject("Run", name, values, {"wf_increment": 10.0, "unit_string": unit} | start)

    with nptdms.TdmsWriter(path := tmp_path / "log.tdms") as writer:
        load, sink = channel("Load", CLEAN["Q_evap"] / 1e3, "kW"), channel("T_sink", CLEAN["T_sink"], "Deg C")
        writer.write_segment([load, sink, channel("T_cc", CLEAN["T_cc"][:-1] + C0, "K")])
    check(read(path, columns={"Load": "Q_evap"})[0], changed("T_cc", {39: GAP}))


def test_gzip_and_other_binary_files(saved, monkeypatch):
    packed = gzip.compress(as_text(CLEAN).encode())
    check(read(saved(packed, "log.csv.gz"))[0], CLEAN)
    found, notes = read(saved(packed[:-30], "log.csv.gz"))
    assert 20 < len(found["time"]) < 40 and "breaks off" in notes
    monkeypatch.setattr(formats, "MAX_MB", 1)
    for content, message in (
        (gzip.compress(bytes(2_000_000)), "unpacks to more than the limit"),
        (packed[:20] + bytes(200), "gzip|binary|no header"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "an HDF5 file"),
        (np.random.default_rng(0).bytes(3000), "a binary file"),
        (np.arange(500.0).tobytes(), "a binary file"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "version 7.3"),
        (b"TDSm" + bytes(range(200)), "TDMS|no vectors"),
    ):
        with pytest.raises(LhpError, match=message):
            read(saved(content))


@pytest.mark.parametrize(("remark", "encoding"), [("制御表", "shift_jis"), ("功能", "big5")])
def test_a_law_with_half_a_letter_that_looks_like_a_backslash(saved, remark, encoding):
    law = {"remark": remark, "A": [[0]], "B": [[1]], "C": [[1.25]], "D": [[10]], "inputs": ["error"]}
    content = json.dumps(law, ensure_ascii=False).encode(encoding)
    assert b"\\" in content and np.ravel(read_linear_law(saved(content, "law.json"), encoding).D) == [10]
    with pytest.raises(LhpError, match="--encoding"):
        read_linear_law(saved(content, "law.json"))


def test_a_replay_counts_and_marks_what_it_left_out(cli, saved, tmp_path):
    path = saved(changed("T_cc", {5: -127, 30: 85}))
    code, printed = cli(
        "replay", path, "--model", "extended", "--stop", "4min", "--column", "-5=T_sink", "--column", "-5=T_amb"
    )
    kpis = json.loads((tmp_path / "kpis.json").read_text())
    assert code == 0 and kpis["left_out"] == {"T_cc": 1} and kpis["sensors"]["T_cc"]["rows"] == 24, printed
    figure = lhp_fmu.replay(path, None, model="extended")._figure()
    marks = [line for plot in figure.axes for line in plot.lines if line.get_label() == "T_cc left out"]
    assert marks[0].get_xdata().tolist() == [50, 300]


@pytest.mark.slow
def test_steady_points_take_a_range_and_drop_their_totals(saved):
    _, header, *lines = (EXAMPLES / "measurements.csv").read_text().splitlines()
    rows = [f"time [h],{header}", *(f"{hour},{line}" for hour, line in enumerate(lines))]
    path, options = saved("\n".join([*rows, f"Mean,{lines[0]}"])), {"params": EXAMPLES / "geometry.toml"}
    assert len(lhp_fmu.calibrate(path, None, **options).rows) == len(lines)
    assert lhp_fmu.calibrate(path, None, start=3600, stop=5 * 3600, **options).rows == [3, 4, 5, 6, 7]


def test_inspect_lists_every_column_that_is_made():
    columns = SAMPLES["volts_amps_no_sink.csv"][0]
    table = lhp_fmu.inspect(TABLES / "volts_amps_no_sink.csv", None, columns=columns).table
    assert [row[1:5] for row in table[-2:]] == [["U*I", "W", "Q_evap", "60"], ["5", "K", "T_sink", "278.15"]]


def test_the_command_that_inspect_suggests_runs(cli, saved, tmp_path):
    titles = ("Secs", "Supply (V)", "Supply (A)", "Cold plate $(x) (°C)", "115_RES1")
    columns = (TIMES, 24 + 0 * TIMES, CLEAN["Q_evap"] / 24, CLEAN["T_sink"], changed("T_cc", {3: "OPEN"})["T_cc"])
    path = saved(dict(zip(titles, columns, strict=True)), "my log.csv")
    code, printed = cli("replay", path)
    assert code == 1 and f"lhp-fmu inspect {shlex.quote(str(path))}" in printed.replace('"', "'")
    code, printed = cli("inspect", path)
    assert code == 0 and (tmp_path / "inspect.png").exists() and "40 rows, separated by commas" in printed
    assert ["5", "115_RES1", "14.0", "17.9", "1"] in [line.split() for line in printed.splitlines()]
    suggested = lhp_fmu.inspect(path, None).suggested
    assert suggested == {"Secs": "time", "#2*#3": "Q_evap [W]", "#4": "T_sink", "115_RES1": "T_cc"}
    check(read(path, columns=suggested)[0], changed("T_cc", {3: GAP}))
    assert "row 4, column time" in lhp_fmu.inspect(saved(changed("time", {2: "soon"})), None).problem
    broken = lhp_fmu.inspect(saved("time Q_evap T_sink\n0 60 0\n100 273\n200 60 0\n"), None)
    assert "row 3: 2 cells" in broken.problem and broken.table[2][1:] == ["Q_evap", "", "", "60", "60", "0"]
    for nothing, message in (({}, "no columns"), (saved("hello\nworld\n"), "no rows of numbers")):
        with pytest.raises(LhpError, match=message):
            lhp_fmu.inspect(nothing, None)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("replay", "(default: detailed)"),
        ("tune", "(default: ramps)"),
        ("map", "(default: -15 15)"),
        *((command, "(default: out)") for command in ("build", "embed", "design", "calibrate", "inspect")),
        *((command, "(default: paper)") for command in ("run", "compare", "linearize")),
    ],
)
def test_help_shows_the_defaults_of_the_api(capsys, monkeypatch, command, words):
    monkeypatch.setenv("COLUMNS", "500")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert words in capsys.readouterr().out
