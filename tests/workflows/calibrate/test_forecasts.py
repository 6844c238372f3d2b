"""What a fit to logs does with what the logs do not show."""

import numpy as np
import pytest
from pytest import approx
from support import C0, MEASURED, RIG_COLUMNS, RIG_SENSORS, ROOT, needs_compiler

import lhp_fmu
from lhp_fmu.io.result_files import write_columns
from lhp_fmu.system.parameters import read_parameters

pytestmark = needs_compiler
DRAWINGS = ROOT / "examples" / "loops" / "water-server.toml"
SENSORS = ("T_cc", "T_evap", "T_source", "T_cc_in")


@pytest.mark.slow
def test_commands_say_when_they_go_beyond_the_fit(cli, tmp_path):
    params = tmp_path / "fit.toml"
    params.write_text("format = 2\nfitted_Q_evap = [50, 70]\nfitted_T_sink = [272, 275]")
    (tmp_path / "log.csv").write_text("time,Q_evap,T_sink,T_cc\n0,60,273.15,300\n10,90,273.15,300")
    for words in (
        ("map", "--points", 2),
        ("linearize", "--load", 90, "--set-point", 27),
        ("replay", tmp_path / "log.csv", "--model", "paper"),
        ("run", "--scenario", tmp_path / "log.csv", "--no-check"),
        ("compare", "--scenario", tmp_path / "log.csv", "--controller", "pi"),
        ("build", "--scenario", tmp_path / "log.csv"),
    ):
        printed = cli(*words, "--params", params)[1]
        assert "beyond the data of the fit" in printed and "was 50 to 70 W there" in printed, printed
    assert "beyond" not in cli("linearize", "--params", params)[1]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_short_test_of_another_loop_forecasts_twice_its_load(tmp_path):
    """The log is synthetic: the designed loop with five parameters far off, and noise."""
    designed = lhp_fmu.design(DRAWINGS, tmp_path / "designed")
    factors = {"R_evap": 1.8, "R_source": 1.7, "G_casing": 1.6, "k_2phi": 0.7, "G_sink": 0.6}
    truth = {name: factor * designed.values[name] for name, factor in factors.items()}

    def played(name, loads, **options):
        time = np.arange(0.0, 1500.0 * len(loads), 10.0)
        columns = {"time": time, "Q_evap": np.repeat(loads, 150), "T_sink": C0 + 25 + 0 * time, "Q_cc": 0 * time}
        columns["T_amb"] = columns["T_sink"]
        blank = {sensor: np.where(time == time[-1], C0 + 50, np.nan) for sensor in SENSORS}  # to have them played
        path = write_columns(tmp_path / f"{name}.csv", columns | blank)
        result = lhp_fmu.replay(path, tmp_path, **options)
        assert result.failure is None
        return columns, result.columns

    inputs, log = played("short", [60.0, 90.0, 75.0], params=designed.path, settings=truth)
    random = np.random.default_rng(0)
    noisy = {name: log[name] + random.normal(0, 0.05, len(log[name])) for name in SENSORS}
    data = write_columns(tmp_path / "log.csv", inputs | noisy)
    fit = lhp_fmu.calibrate(data, tmp_path / "fit", transient=True, params=designed.path, sensor_error=0.05)

    written = read_parameters(fit.path)
    assert written.fitted["Q_evap"] == (60, 90) and written.fitted["T_cc"][1] == approx(log["T_cc"].max(), abs=0.3)
    assert any("no dry-out up to 90 W" in note for note in fit.notes)
    for name in ("Q_dry", "Q_recede", "tau_heater"):  # the heater was never on
        assert name in fit.undetermined and written.from_file[name] == approx(designed.values[name], rel=0.01)
    _, true = played("long", [120.0, 180.0], params=designed.path, settings=truth)
    _, before = played("long", [120.0, 180.0], params=designed.path)
    _, after = played("long", [120.0, 180.0], params=fit.path)
    assert np.abs(before["T_source"] - true["T_source"]).max() > 3.0
    assert after["T_source"] == approx(true["T_source"], abs=1.0) and after["T_cc"] == approx(true["T_cc"], abs=0.5)


@pytest.mark.slow
@pytest.mark.skipif(not MEASURED.exists(), reason="the Ogawa-Odagiri laboratory's measurements are not at hand")
def test_a_fit_of_the_last_release_follows_its_log_as_before(tmp_path):
    params = ROOT / "tests" / "data" / "release_45c0333" / "ogawa-odagiri.toml"
    result = lhp_fmu.replay(MEASURED / "log.csv", tmp_path, params=params, columns=RIG_COLUMNS | RIG_SENSORS)
    # The errors in that file's heading. T_cc_in is left out, since its response to a stalling flow was corrected.
    for name, stated in (("T_cc", 0.16), ("T_evap", 0.29), ("T_source", 0.46)):
        assert result.kpis["sensors"][name]["rms_error_K"] == approx(stated, abs=0.05)
