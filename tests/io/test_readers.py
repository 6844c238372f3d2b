"""Tables and parameter files as people really save them."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import C0, EXAMPLES, Fmu, python, with_notes

import lhp_fmu
from lhp_fmu import LhpError
from lhp_fmu.io.tables import sheets
from lhp_fmu.system.parameters import read_parameters
from lhp_fmu.system.scenarios import read_scenario

CLEAN = "time,Q_evap,T_sink\n0,60,273.15\n90,72.5,268.65\n1800,40,283.15\n"
EXPECTED = np.array([[0, 90, 1800], [60, 72.5, 40], [273.15, 268.65, 283.15]])


@pytest.fixture
def read(tmp_path):
    def load(content, name="profile.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        profile = read_scenario(tmp_path / name).profile
        return np.array([profile.times, *profile.columns[:2]])

    return load


def stamped(*stamps):
    return "time;Q_evap;T_sink\n{};60;0\n{};72,5;-4,5\n{};40;10\n".format(*stamps)


@pytest.mark.parametrize(
    "content",
    [
        "Time (min), q_evap [W], T sink [°C]\n0, 60, 0\n1.5, 72.5, -4.5\n30, 40, 10",
        "time [h];Q_evap [kW];T_sink (degC)\n0;0,06;0\n0,025;0,0725;−4,5\n0,5;0,04;10\n".encode("utf-16"),
        "Wärmetest, Lauf 3\n\ntime\tnote\tQ_evap\tT_sink [°C]\n"
        "0\tä\t60\t0\n\t\t\t\n90\t\t72,5\t-4,5\n1.800\t\t40\t10".encode("cp1252"),
        "time;Q_evap;T_sink [°C]\ns;W;°C\n0;60;0\n90;72.5;-4.5\n1800;40;10".encode("cp1252"),
        'sep=,\n"time","Q_evap","T_sink"\n"0","60","0"\n"90","72,5","-4,5"\n"1800","40","10"\n',
        "# time and Q_evap of test 4\ntime [s]  Q_evap  T_sink\n0  60  0\n90  72.5  -4.5\n1800  40  10\n",
        CLEAN.replace("1800", '"1,800"').replace("\n", "\r"),
        CLEAN.encode("utf-16-be"),
        stamped("2025-03-31T23:59:00Z", "2025-04-01 00:00:30+00:00", "2025-04-01T02:29:00+02:00"),
        stamped("31.03.2025 23:59", "01.04.2025 00:00:30", "01.04.2025 00:29:00,0"),
        stamped("3/31/2025 11:59:00 PM", "4/1/2025 12:00:30 AM", "4/1/2025 12:29 AM"),
        stamped("01/02/2025 10:00:00", "01/02/2025 10:01:30", "01/02/2025 10:30:00"),
        stamped("0:00:00", "0:01:30", "0:30:00"),
        "date;" + stamped("31.03.25;23:59", "01.04.25;00:00:30", "01.04.25;00:29"),
    ],
)
def test_same_result_as_the_clean_file(read, content):
    assert read(content) == approx(EXPECTED)


@given(
    rows=st.lists(st.tuples(st.floats(0.01, 1e4), st.floats(0, 500), st.floats(-60, 90)), min_size=2, max_size=12),
    separator=st.sampled_from(";\t|,"),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp1251"]),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    case=st.sampled_from([str.lower, str.upper, str]),
    title=st.sampled_from(["", "Test 12\n"]),
    order=st.permutations(range(4)),
)
def test_any_dialect(read, rows, separator, comma, encoding, newline, case, title, order):
    table = np.round(np.array(rows), 2)
    table[:, 0] = np.round(np.cumsum(table[:, 0]), 2)
    mark = "," if comma and separator != "," else "."
    lines = [list(map(case, ("time", "Q_evap [W]", "T_sink (°C)", "remark")))]
    lines += [[f"{value:.2f}".replace(".", mark) for value in row] + ["fine"] for row in table]
    text = title + newline.join(separator.join(line[index] for index in order) for line in lines)
    assert read(text.encode(encoding)) == approx((table + np.array([0, 0, C0])).T)


@given(st.binary(max_size=40) | st.text('0123456789,;.:/-\n"eE[] ', max_size=40).map(str.encode), st.integers(0, 70))
def test_damage_gives_a_message_or_finite_numbers(read, junk, position):
    try:
        found = read(CLEAN.encode()[:position] + junk + CLEAN.encode()[position:])
    except LhpError as error:
        assert "profile.csv" in str(error)
    else:
        assert np.isfinite(found).all() and (np.diff(found[0]) >= 0).all()


def test_workbook_with_a_title_stamps_and_a_second_sheet(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the test"])
    sheet = book.create_sheet("Data")
    for row in (["Run 4"], [], [None, "Time", "Q_evap", "T_sink [°C]"]):
        sheet.append(row)
    for time, load, sink in EXPECTED.T.tolist():
        sheet.append([None, datetime(2025, 3, 1) + timedelta(seconds=time), str(load).replace(".", ","), sink - C0])
    book.save(tmp_path / "saved.xlsx")
    assert read((tmp_path / "saved.xlsx").read_bytes(), "profile.xlsx") == approx(EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1800", "80"), "row 4: time = 80 s: time runs backward"),
        ("Title\n\n" + CLEAN.replace("72.5", "high"), "row 5, column Q_evap: 'high' is not a number"),
        (CLEAN.replace("72.5", ""), "row 3: Q_evap is empty"),
        (CLEAN.replace("72.5", "inf"), "row 3, column Q_evap: 'inf' is not a number"),
        (CLEAN.replace("72.5", "-1"), "row 3: Q_evap = -1 W"),
        (CLEAN.replace("72.5", "72,5"), "row 3: 4 cells stand under 3 headers"),
        (CLEAN.replace("T_sink", "q_evap [kW]"), "row 1: the header is ambiguous"),
        (CLEAN.replace("T_sink", "T_snk"), "row 1: .* Did you mean 'T_sink'"),
        (CLEAN.replace("T_sink", "T_sink [W]"), "row 1: 'W' is not a unit of T_sink"),
        (CLEAN.replace("268.65", "-4.5"), "row 3: T_sink = -4.5 leaves the column's unit ambiguous"),
        ('time,Q_evap\n0,60\n"1,800",40', "row 3, column time: '1,800' is ambiguous"),
        (stamped("01/02/2025 10:00", "02/02/2025 10:00", "03/02/2025 10:00"), "row 3.*day first, or month first"),
        (stamped("00:00", "01:30", "30:00"), "row 2.*ambiguous"),
        ("time,Q_evap\n45730.4167,60\n45730.4375,40", "row 2.*spreadsheet's date"),
        ('time,Q_evap,note\n0,60,a\n10,70,"pipe\n20,80,b\n', "row 3: .*unclosed quote"),
        (CLEAN.replace("90,", "#REF!,"), "row 3, column time: '#REF!' is not a number"),
        ("Q_evap,T_sink\n60,0", "needs time"),
        ("time,Q_evap\n", "no data"),
        ("time,Q_evap\n0,60", "spans no time"),
        ("", "no header"),
        (b"PK\x03\x04 broken", "cannot be opened as a workbook"),
    ],
)
def test_bad_table_names_the_row_and_the_cause(read, content, message):
    with pytest.raises(LhpError, match=message):
        read(content)


@pytest.mark.slow
def test_stray_cell_in_the_far_corner_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", "stray"
    book.save(tmp_path / "far.xlsx")
    code = "from lhp_fmu.cli import main; assert main(['build', '--scenario', sys.argv[1]]) == 1"
    assert "cannot be opened as a workbook" in python(code, tmp_path / "far.xlsx", cwd=tmp_path).stderr


def test_comments_are_reported_and_a_note_may_span_lines(tmp_path):
    (tmp_path / "s.csv").write_text('time,Q_evap,note\n0,60,"two\nlines, here"\n#5,65,\n10,70,\n')
    scenario, notes = with_notes(read_scenario, tmp_path / "s.csv")
    assert scenario.profile.times == [0, 10] and "Skipped as comments in s.csv: 1 row(s), from row 4." in notes


def test_size_limits(read, tmp_path):
    with pytest.raises(LhpError, match="limit of 2,000,000 rows"):
        read("time,Q_evap\n" + "not even parsed\n" * (sheets.MAX_ROWS + 1000))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sheets.MAX_MB * 10**6 + 1)
    with pytest.raises(LhpError, match="limit of 250 MB"):
        read_scenario(tmp_path / "huge.csv")


@pytest.mark.sweep(quick="python")
def test_profile_goes_into_the_fmu(built, kind):
    fmu = Fmu(built(kind, scenario=EXAMPLES / "profile.csv").scenario).start()
    assert [fmu.step(size)["Q_evap"] for size in (119, 1, 210)] == [60, 85.5, (85.5 + 40) / 2]
    assert (fmu["T_sink"], fmu["T_set"]) == approx((C0 - 3.75, C0 + 27))


def test_run_says_what_it_took_and_opens_the_loop(cli, tmp_path):
    (tmp_path / "s.csv").write_text("time,T_sink,Q_cc\n0,0,4\n20,5,4\n")
    code, printed = cli("run", "--scenario", tmp_path / "s.csv")
    assert code == 0 and "took degC from its range" in printed and "no controller" in printed


@given(
    st.dictionaries(st.sampled_from(["R_wick", "L_cond", "k_ll"]), st.floats(0.01, 10)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_parameter_file_in_any_encoding(tmp_path, values, encoding):
    text = "# Maße\r\n\r\n" + "".join(f" {name} = {value!r}\r\n" for name, value in values.items())
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    assert read_parameters(tmp_path / "p.toml").from_file == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("L_cnd = 2", "no parameter 'L_cnd'. Did you mean 'L_cond'"),
        ("D_c = 2", "D_c = 2 m.*millimetres"),
        ("L_cond = 560", "L_cond = 560 m.*millimetres"),
        ("L_cond = 1,85", "line 1.*decimal point"),
        ('L_cond = "long"', "not a number"),
        ("L_cond = nan", "not a number"),
        ("L_cond = 1\nl_cond = 2", "the same parameter"),
        ("[plant]\nL_cond = 2", "flat"),
        ("Q_cc_max = -1", "above Q_cc_min"),
    ],
)
def test_bad_parameter_file(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(LhpError, match=message):
        lhp_fmu.build(tmp_path, params=tmp_path / "p.toml")
