"""Tables that invite a misreading: each is read right, or met with a question that says how to write each meaning."""

import re
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from pytest import approx
from scipy.io import savemat
from support import C0, ROOT, python, with_notes

import lhp_fmu
from lhp_fmu import LhpError
from lhp_fmu.io.logs import LOG_COLUMNS
from lhp_fmu.io.tables import read_table
from lhp_fmu.system.scenarios import read_scenario

TABLES = ROOT / "tests" / "data" / "tables"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "log.txt").write_text(text, "utf-8")
        return tmp_path / "log.txt"

    return save


def log(path, columns=None, sheet=None):
    return read_table(path, LOG_COLUMNS, columns, sheet, measured=True)


def lists(table):
    return {name: values.tolist() for name, values in table.columns.items()}


@pytest.mark.parametrize(
    "title", ["Tc[C]", "Tc (°C)", "Tc（C）", "Tc_C", "Tc/C", "Tc C", "Tc°C", "Tc℃", "rig.Tc[C]", "Plate (K)"]
)
def test_a_unit_is_no_part_of_a_name(saved, title):
    assert log(saved(f"time,Q_evap,{title}\n0,60,5\n9,60,6\n")).columns.keys() == {"time", "Q_evap"}


def test_names_that_end_like_a_unit_are_still_names(saved):
    path = saved("time,V_cc_l,T(cc),T_con [1],Heat Load [W]\n0,1e-6,27,5,60\n")
    table = read_table(path, ("V_cc_l", "T_cc", "T_con_1", "Q_evap"), {"heat load W": "Q_evap"})
    assert table.columns.keys() == {"V_cc_l", "T_cc", "T_con_1", "Q_evap"}
    assert "T_cc" not in log(TABLES / "condenser_tc.csv", {"Q": "Q_evap", "5": "T_sink [degC]"}).columns


@pytest.mark.parametrize("name", ["101", "Tank", "tank", "101 <Tank>", "(101+Tank)/2"])
def test_a_named_channel_goes_by_its_number_and_its_name(name):
    table = log(TABLES / "named_channels.csv", {"40": "Q_evap", name: "T_source", "102 <Plate>": "T_sink"})
    assert table.columns["T_source"][[0, -1]] - C0 == approx([20.0, 21.9]) and set(table.columns["Q_evap"]) == {40}


@pytest.mark.parametrize(
    ("header", "key", "ours", "meanings"),
    [
        ("CH 40,a,b", "40", "Q_evap", [7, 40]),
        ("40 heater,a,b", "40", "Q_evap", [7, 40]),
        ("Channel_040,a,b", "40", "Q_evap", [7, 40]),
        ("ai4,ai5,b", "(4+5)/2", "Q_evap", [7, 4.5]),
        ("P_Loss,P,Loss", "P-Loss", "Q_evap", [7, 50 - 2]),
    ],
)
def test_two_meanings_are_a_question_whose_answers_both_work(saved, header, key, ours, meanings):
    path = saved(f"time,{header}\n0,7,50,2\n9,7,50,2\n")
    with pytest.raises(LhpError, match="ambiguous") as question:
        log(path, {key: ours})
    answers = re.findall(r'--column "(.*?)=(.*?)"', str(question.value))
    assert [log(path, dict([answer])).columns[ours][0] for answer in answers] == meanings


def test_a_constant_that_is_a_thermocouples_number_is_a_question():
    with pytest.raises(LhpError, match=r'For a constant write --column "103\.0=Q_evap"'):
        log(TABLES / "named_channels.csv", {"103": "Q_evap"})


def test_days_under_a_title_in_seconds():
    path, others = TABLES / "sweep_time_days.xlsx", {"40": "Q_evap", "101": "T_sink"}
    with pytest.raises(LhpError, match=r"20 rows span 0\.00044 s"):
        log(path, {"#1": "time", **others})
    assert np.ptp(log(path, {"#1": "time [d]", **others}).columns["time"]) == approx(38.0, abs=1e-3)


@pytest.mark.parametrize(("first", "step"), [(0.0, 2 / 86400), (46070.5, 600 / 86400), (739000.5, 0.001), (0.0, 1e6)])
def test_an_absurd_span_is_questioned_until_the_unit_is_given(saved, first, step):
    path = saved("time [s],Q_evap\n" + "".join(f"{first + step * row:.9f},60\n" for row in range(30)))
    with pytest.raises(LhpError, match="30 rows span"):
        log(path)
    assert np.ptp(log(path, {"time": "time [s]"}).columns["time"]) == approx(29 * step, rel=1e-4)


@pytest.mark.parametrize(("first", "step"), [(0.0, 0.001), (46070.5, 0.1), (1.7e9, 1.0), (0.0, 86400.0)])
def test_a_usual_span_is_not(saved, first, step):
    assert len(log(saved("time [s],Q_evap\n" + "".join(f"{first + step * k},60\n" for k in range(30)))).rows) == 30


@pytest.mark.parametrize("name", ["late.tdms", "offset.tdms"])
def test_each_channel_starts_at_its_own_time(name):
    columns = log(TABLES / name).columns
    assert columns["time"].tolist() == [0, 1, 2, 3]
    assert columns["T_sink"] == approx([np.nan, np.nan, 272, 273], nan_ok=True)


def test_channels_between_each_others_samples(tmp_path):
    def channel(name, values, offset):
        clock = {"wf_increment": 2.0, "wf_start_offset": offset, "wf_xunit_string": "min"}
        return ChannelObject("rig", name, np.array(values, float), clock)

    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([channel("Q_evap", [60, 70], 0.0), channel("T_sink", [270, 280], 1.0)])
        writer.write_segment([channel("T_cc", [300, 301], 0.001)])
    columns = log(tmp_path / "a.tdms").columns
    assert columns["time"].tolist() == [0, 60, 120, 180]
    assert [columns[name][~np.isnan(columns["Q_evap"])].tolist() for name in ("Q_evap", "T_cc")] == [
        [60, 70],
        [300, 301],
    ]
    assert columns["T_sink"][[1, 3]].tolist() == [270, 280]


def test_what_tdms_says_of_units_scales_and_its_end(capfd):
    assert log(TABLES / "xunit.tdms").columns["time"][-1] == 180
    assert log(TABLES / "kilowatts.tdms").columns["Q_evap"] == approx([60, 61, 62, 63])
    with pytest.raises(LhpError, match="raw counts"):
        log(TABLES / "badscale.tdms")
    assert log(TABLES / "badscale.tdms", {"Q_evap*10": "Q_evap [W]"}).columns["Q_evap"][0] == 60
    scenario, notes = with_notes(read_scenario, TABLES / "cut.tdms")
    assert scenario.profile.times[-1] == 36 and "truncated" in notes[0] and not capfd.readouterr().err


@pytest.mark.parametrize(
    ("name", "rows", "end"),
    [("plain_names_toa5.dat", 40, 2340), ("plain_names.lvm", 40, 39), ("sweep_time.csv", 20, 38)],
)
def test_inspect_finds_the_time_without_help(name, rows, end):
    inspection = lhp_fmu.inspect(TABLES / name, None)
    assert f": {rows} rows" in inspection.heading and f"from 0 to {end} s" in inspection.time_base
    assert inspection.problem is None


def test_a_switch_is_not_suggested_as_a_temperature():
    assert lhp_fmu.inspect(TABLES / "heater_switch.csv", None).suggested["#4"] == "T_source"


@pytest.mark.parametrize("path", sorted(TABLES.iterdir()), ids=lambda path: path.name)
def test_inspect_and_replay_have_one_reading(path):
    inspection = lhp_fmu.inspect(path, None)
    try:
        table = log(path)
    except LhpError as error:
        if "gives no column" not in str(error) and "--sheet" not in inspection.advice:
            assert inspection.problem and str(error).startswith(inspection.problem)
        return
    assert f": {len(table.rows)} rows" in inspection.heading
    assert {row[3] for row in inspection.table[1:]} - {""} == table.columns.keys()
    assert ("none was read" in inspection.time_base) == ("time" not in table.columns)


def test_a_result_of_openmodelica():
    profile = read_scenario(TABLES / "openmodelica_result.mat").profile
    assert profile.times[-1] == 20 and [profile.at(time)[0] for time in (9.9, 10.1)] == [60, 80]


def result_file(path, transposed, version):
    """As Dymola writes it: single precision, a parameter, a negated alias, and the iterations of an event."""

    def letters(words):
        return np.array([list(word.ljust(30)) for word in words])

    fillers = [f"wall[{number}].T" for number in range(700)]
    names = ["Time", *fillers, "lhp.T_amb", "port.Q_flow", "lhp.Q_evap", "der(lhp.T_sink)"]
    texts = ["Time in [s]", *["[K|degC]"] * 700, "Room [K|degC]", "[W]", "Load [1] in [kW:#(type=Real)]", "[K/s]"]
    matrices = {
        "name": letters(names),
        "description": letters(texts),
        "dataInfo": np.array(
            [[0, 1, 0, -1], *[[2, 3, 0, -1]] * 700, [1, 2, 0, 0], [2, 2, 0, -1], [2, -2, 0, -1], [2, 3, 0, -1]]
        ),
        "data_1": np.float32([[0, 290], [9, 290]]),
        "data_2": np.float32([[0, -1, 1], [5, -1, 1], [5, -7, 1], [5, -2, 1], [9, -2, 1]]),
    }
    matrices = {name: matrix.T if transposed else matrix for name, matrix in matrices.items()}
    matrices["Aclass"] = letters(["Atrajectory", "1.1", "", "binTrans" if transposed else "binNormal"])
    rows = {name: ["".join(row) for row in m] if m.dtype.kind == "U" else m for name, m in matrices.items()}
    savemat(path, {"Aclass": rows.pop("Aclass"), **rows}, format=version)
    return path


@pytest.mark.parametrize(("transposed", "version"), [(True, "4"), (False, "4"), (True, "5")])
def test_a_result_in_dymolas_layout(tmp_path, transposed, version):
    table = log(result_file(tmp_path / "dsres.mat", transposed, version), {"wall[699].T": "T_sink"})
    assert lists(table) == {"time": [0, 5, 5, 9], "T_sink": [1] * 4, "T_amb": [290] * 4, "Q_evap": [1e3, 1e3, 2e3, 2e3]}


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 1186), st.integers(0, 255), st.booleans())
def test_a_damaged_result_is_read_or_refused(tmp_path_factory, place, byte, cut):
    data = bytearray((TABLES / "openmodelica_result.mat").read_bytes())
    data[place] = byte
    path = tmp_path_factory.mktemp("damaged") / "result.mat"
    path.write_bytes(data[:place] if cut else data)
    try:
        assert np.isfinite(read_scenario(path).profile.columns).all()
    except LhpError as error:
        assert "result.mat" in str(error)


BY_POSITION = {"#1": "time", "#2": "Q_evap"}


@pytest.mark.parametrize(
    "text",
    [
        (TABLES / "two_tables.txt").read_text(),
        "#1\n# made by hand\nfloat cold( 3, 2 )  # the cold case\n30, 20;\n\n40\t30 # a remark\n50;30\n",
        "#1\ndouble cold(3,2)\n30 20\n40\n30\n50 30\ndouble hot(1,2)\n0 60\n",
        "#1\ndouble long(900,3)\n" + "0 1 2\n" * 900 + "double cold(3,2)\n30 20\n40 30\n50 30\n60 99\n",
    ],
    ids=["second", "separators", "wrapped", "far down"],
)
def test_a_text_table_is_read_as_combi_time_table_reads_it(saved, text):
    assert lists(log(saved(text), BY_POSITION, "cold")) == {"time": [30, 40, 50], "Q_evap": [20, 30, 30]}


@pytest.mark.parametrize(
    ("text", "sheet", "message"),
    [
        ((TABLES / "two_tables.txt").read_text(), None, "hot, cold .*--sheet NAME"),
        ((TABLES / "two_tables.txt").read_text(), "cool", "no such sheet"),
        ("#1\ndouble a(3,2)\n0 1\n5 2\n", None, "lacks 1 of the rows"),
        ("#1\ndouble a(1,2)\n0 1\ndouble b(2,2)\n0 1\n5x 2\n", "b", "row 6"),
    ],
)
def test_a_text_table_that_must_stop(saved, text, sheet, message):
    with pytest.raises(LhpError, match=message):
        log(saved(text), BY_POSITION, sheet)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's count of memory")
@pytest.mark.slow
def test_a_small_file_of_many_bytes_is_refused_in_little_memory(tmp_path):
    savemat(tmp_path / "a.mat", {"time": np.zeros(200_000_000, np.int8)}, do_compression=True)
    code = """
import lhp_fmu
try:
    lhp_fmu.build("out", scenario="a.mat")
except lhp_fmu.LhpError as error:
    print(error, [line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line][0])
"""
    printed = python(code, cwd=tmp_path).stdout
    print(printed)
    assert "limit of 2,000,000 rows" in printed and int(printed.split()[-1]) < 700_000
