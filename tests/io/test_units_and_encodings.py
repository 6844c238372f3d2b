"""Units are read whole and never from garbled letters, each series keeps its time, and a bare 0 is no temperature."""

import numpy as np
import openpyxl
import pytest
from pytest import approx
from support import C0, ROOT

import lhp_fmu
from lhp_fmu import LhpError
from lhp_fmu.io.logs import LOG_COLUMNS
from lhp_fmu.io.quantities import quantity
from lhp_fmu.io.tables import read_table
from lhp_fmu.system.parameters import read_parameters

TABLES = ROOT / "tests" / "data" / "tables"


@pytest.fixture
def read(tmp_path):
    def columns_of(text, columns=None, saved_as="utf-8", encoding=None):
        (tmp_path / "log.csv").write_bytes(text.encode(saved_as))
        return read_table(tmp_path / "log.csv", LOG_COLUMNS, columns, encoding=encoding).columns

    return columns_of


@pytest.mark.parametrize("unit", ["W/cm2", "W/m^2", "W/cm²", "kW/m2", "W m-2", "W/in2", "watts per cm2", "W_cm2"])
@pytest.mark.parametrize("layout", ["time,Flux [{}]", "time,Flux {}", "time,Flux\ns,{}", "s,{}\ntime,Flux"])
def test_a_heat_flux_is_no_load(read, layout, unit):
    text = layout.format(unit) + "\n0,15\n30,20\n"
    with pytest.raises(LhpError, match="by the area"):
        read(text, {"#2": "Q_evap"})
    assert list(read(text, {"#2*4": "Q_evap [W]"})["Q_evap"]) == [60, 80]


@pytest.mark.parametrize("title", ["R [K/W]", "R in K/W", "Rate (degC/min)", "G [W/K]", "k W/(m K)"])
@pytest.mark.parametrize("name", ["Q_evap", "T_sink"])
def test_no_part_of_a_ratio_is_the_unit(read, title, name):
    with pytest.raises(LhpError, match="is not a unit of"):
        read(f"time,{title}\n0,15\n30,20\n", {"#2": name})


@pytest.mark.parametrize("title", ["Fin2", "CM2 plate", "TC_K_in2"])
def test_a_numbered_sensor_is_no_unit_per_area(read, title):
    assert read(f"time,{title}\n0,15\n30,20\n", {"#2": "T_sink"})["T_sink"] == approx([C0 + 15, C0 + 20])


@pytest.mark.parametrize(("file", "title"), [("heat_flux.csv", "flux"), ("duty_cycle.csv", "Duty")])
def test_no_suggestion_against_a_unit(file, title):
    found = lhp_fmu.inspect(TABLES / file, None)
    assert not any(title in theirs for theirs in found.suggested) and "T_sink" in found.suggested.values()


def test_each_series_keeps_its_own_time():
    path, load, sink = TABLES / "time_per_series.csv", {"#2": "Q_evap"}, {"#4": "T_sink"}
    assert read_table(path, LOG_COLUMNS, load).columns["time"][1] == 10
    assert read_table(path, LOG_COLUMNS, sink).columns["time"][1] == 20
    for columns in (load | sink, load | sink | {"#3": "time"}, sink | {"#1": "time"}):
        with pytest.raises(LhpError, match="each series has its own time"):
            read_table(path, LOG_COLUMNS, columns)


def test_series_with_shifted_or_equal_times(read):
    with pytest.raises(LhpError, match="each series has its own time"):
        read("Time,Q_evap,Time.1,T_sink\n0,60,5,1\n10,70,15,2\n")
    assert list(read("Time,Q_evap,Time,T_sink\n0,60,0,1\n10,70,10,2\n")["time"]) == [0, 10]


@pytest.mark.parametrize("file", ["orbit_report.txt", "orbit_report_seconds.txt"])
def test_reports_of_an_orbit_tool(file, read):
    columns = read_table(TABLES / file, LOG_COLUMNS, {"Power": "Q_evap", "Temperature": "T_sink"}).columns
    assert list(columns["time"]) == list(range(0, 480, 60)) and columns["T_sink"][1] == approx(C0 - 4.734)
    assert list(read("Time (EpMin),Q_evap\n0,5\n2,6\n")["time"]) == [0, 120]


def test_a_question_on_one_column_leaves_the_time():
    found = lhp_fmu.inspect(TABLES / "ambiguous_name.csv", None)
    assert "from 0 to 20 s" in found.time_base and "'Tcold [degC]' is ambiguous" in found.problem


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("summary", [[["Time", "Q_evap"], [0, 60]], [["n", "x"], *[[n, 1] for n in range(300)]]])
def test_the_long_sheet_is_the_log(tmp_path, summary):
    book = openpyxl.Workbook()
    log = [["Secs", "Watts"], *([n, 60] for n in range(1000))]
    for sheet, rows in ((book.active, summary), (book.create_sheet("Log"), log)):
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    assert "1000 rows, sheet 'Log'" in lhp_fmu.inspect(tmp_path / "log.xlsx", None).heading


@pytest.mark.parametrize("layout", ["time,Plate [{}]", "time,Plate {}", "time,Plate\ns,{}", "s,{}\ntime,Plate"])
@pytest.mark.parametrize(
    ("unit", "encoding"),
    [("℉", "big5"), ("℉", "gbk"), ("℉", "cp949"), ("°F", "shift_jis"), ("°F", "cp850"), ("°F", "mac_roman")],
)
def test_another_code_page_never_gives_a_wrong_unit(read, layout, unit, encoding):
    text = layout.format(unit) + "\n0,41\n30,50\n"
    with pytest.raises(LhpError, match="--encoding"):
        read(text, {"#2": "T_sink"}, encoding)
    assert read(text, {"#2": "T_sink"}, encoding, encoding)["T_sink"] == approx([C0 + 5, C0 + 10])


def test_the_option_reaches_the_commands(cli, tmp_path):
    (tmp_path / "s.csv").write_bytes("time,電力,T_sink(℃)\n0,60,0\n10,80,5\n".encode("shift_jis"))
    words = "build", "--scenario", tmp_path / "s.csv", "--column", "電力=Q_evap"
    assert "--encoding" in cli(*words)[1] and cli(*words, "--encoding", "shift_jis")[0] == 0
    assert "name of a text encoding" in cli(*words, "--encoding", "klingon")[1]


def test_a_bare_zero_is_as_ambiguous_as_any_small_temperature():
    assert quantity("0 K", "K", "T")[0] == quantity(0, "K", "dT", is_difference=True)[0] == 0.0
    with pytest.raises(LhpError, match='Write "0 degC" or "0 K"'):
        lhp_fmu.verify(None, model="detailed", requirements={"T_source": "0:40 degC"})


def test_only_a_real_file_of_version_1_gets_its_defaults(tmp_path):
    old = ROOT / "tests" / "data" / "release_45c0333" / "ogawa-odagiri.toml"
    typed = {"dp_fri": 1e4, "T_cond_ref": 300.0}
    (tmp_path / "new.toml").write_text("".join(f"{name} = {value}\n" for name, value in typed.items()))
    assert read_parameters(old).from_file["L_vent"] == 0.0
    given = lhp_fmu.linearize(None, model="detailed", settings={"T_cond_ref": 300.0}).x0
    for params in (typed, tmp_path / "new.toml"):
        assert np.array_equal(lhp_fmu.linearize(None, model="detailed", params=params).x0, given)
