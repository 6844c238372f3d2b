"""Each way in which a verdict could be fooled, or a failure be put down to the wrong cause."""

import functools
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from labelled import FLAWED, RANGE, noisy
from pytest import approx
from support import C0, LOOPS

import lhp_fmu
from lhp_fmu.version import __version__
from lhp_fmu.workflows.verify import causes

DATA = FLAWED.parent
DETAILED = {"model": "detailed", "settings": {"gain": 3, "integral_time": 40}}
pytestmark = pytest.mark.slow


def verify(controller="pi", out=None, **options):
    return lhp_fmu.verify(out, controller=controller, **RANGE | {"jobs": 1} | options)


def row_of(result, name):
    (row,) = (row for row in result.requirements if row[0] == name)
    return dict(zip(result.requirements[0], row, strict=True))


def kinds(result):
    return {run.cause.kind for run in result.failed}


def test_an_unstable_linear_loop_fails_though_no_run_is_long_enough_to_show_it():
    result = verify(DATA / "wrongsign.json")
    assert row_of(result, "Linear loop is stable")["Result"] == "FAIL" and not result.remedies
    assert kinds(result) == {"the feedback has the wrong sign"}


@pytest.mark.parametrize("heater", [10, 20])
def test_too_much_gain_is_cured_by_less_gain_and_not_by_a_larger_heater(heater):
    result = verify(settings={"gain": 42, "Q_cc_max": heater})
    gain = float(result.remedies[0].partition("with gain = ")[2].partition(",")[0])
    assert kinds(result) == {causes.MUCH_GAIN} and verify(settings={"gain": gain, "Q_cc_max": heater}).passed


def test_noise_is_not_taken_for_a_need_of_cooling():
    result = verify(loads=(30, 50), noise=0.1, settings={"gain": 30, "Q_cc_max": 30})
    assert kinds(result) == {causes.MUCH_GAIN}


def test_a_larger_heater_is_proposed_alone_where_it_is_enough():
    (remedy,) = verify(loads=(40, 100), sinks=(C0 - 15, C0)).remedies
    assert "a heater of" in remedy and "cooler" not in remedy and remedy.endswith("pass.")


@pytest.mark.exhaustive
def test_an_fmu_is_held_to_the_limits_of_the_heater():
    result = verify(DATA / "nolimit.py", loads=(100, 100), sinks=(C0 - 15, C0 - 15))
    assert max(row["heater_peak_W"] for row in result.rows) == 10 and causes.SMALL_HEATER in kinds(result)


def test_noise_on_a_profile_hides_no_lasting_error():
    scenario = noisy(0.02) | {"T_sink": [C0 - 15] * 601}
    scenario["Q_evap"] *= 75 / 55  # needs 11 W
    result = verify(scenario=scenario, requirements="max_error_K=:20")
    assert [run.case.name for run in result.failed] == ["scenario-1"]
    assert row_of(result, "Returns to within 1 K")["Result"] == "FAIL"


def test_the_weakest_heater_decides_whatever_the_seed():
    options = {"loads": (40, 85), "settings": {"gain": 3}}
    weakest = verify(hardware=DATA / "weak-heater.toml", **options)
    for seed in (0, 1):
        result = verify(hardware="flight", seed=seed, **options)
        assert {run.case.name for run in result.failed} == {run.case.name for run in weakest.failed} != set()


def test_load_and_sink_move_together():
    options = {"controller": DATA / "ionly.json", "step": 1.0}
    alone = lhp_fmu.run(None, scenario=DATA / "diag.csv", native=True, check=False, **options).kpis["max_error_K"]
    row = row_of(verify(requirements="max_error_K=:4", **options), "max_error_K")
    assert (row["Result"], row["Case"]) == ("FAIL", "load-down-sink-up")
    assert float(row["Worst value"].split()[0]) == approx(alone, rel=0.02)


def test_the_worst_plant_is_at_least_as_hot_as_one_with_two_larger_resistances():
    result = verify(mismatch=0.2, requirements="T_source=:43 degC", **DETAILED)
    worse = DETAILED["settings"] | {"R_source": 0.24, "R_evap": 9.24e-4}
    hold = {"time": [0, 900], "Q_evap": [70, 70], "T_sink": [C0, C0]}
    run = lhp_fmu.run(None, model="detailed", controller="pi", settings=worse, scenario=hold, native=True, check=False)
    assert max(row.get("most_T_source", 0) for row in result.rows if row["required"]) >= run.columns["T_source"][-1]
    assert not result.passed and verify(requirements="T_source=:43 degC", **DETAILED).passed


def test_a_least_temperature_holds_in_survival_unless_that_has_its_own():
    assert verify(requirements="T_source=33 degC:", **DETAILED).passed
    for survival, passes in (("survival", False), ("survival=31 degC", False), ("survival=-20 degC", True)):
        result = verify(requirements=["T_source=33 degC:", survival], **DETAILED)
        assert [run.case.name for run in result.failed] == ([] if passes else ["survival"])


def test_what_cannot_be_applied_is_not_judged():
    passive = verify("none", model="detailed", requirements="max_error_K=:0.1")
    assert passive.passed and row_of(passive, "max_error_K")["Result"] == "not judged"
    assert "Not judged: max_error_K" in passive.verdict[0]
    on_off = verify("thermostat")
    assert {row_of(on_off, name)["Result"] for name in ("gain_margin", "No dry-out")} == {"not judged"}


def test_a_thin_capillary_margin_is_named_as_the_cause():
    result = lhp_fmu.design(LOOPS / "laser-draft.toml", None).verification
    assert not result.passed and causes.LITTLE_GAIN not in kinds(result)
    assert any("capillary" in kind for kind in kinds(result))


FLAWS = ({"following": 0}, {"wobble": 0.3}, {"gain": 0.3, "reset": 100, "forward": -0.1}, {"bias": 0.4})
POOL = ("max_error_K=:0.3", "max_error_K=:1.5", "T_cc=:28 degC", "T_cc=26.9 degC:", "rms_error_K=:1", "load-off")


@functools.cache
def failed_cases(flaw, requirements):
    result = verify(FLAWED, settings=FLAWS[flaw], requirements=sorted(requirements))
    return {run.case.name for run in result.failed}


@settings(max_examples=5, deadline=None)
@given(st.integers(0, len(FLAWS) - 1), st.frozensets(st.sampled_from(POOL), max_size=2), st.sampled_from(POOL))
def test_a_further_requirement_never_turns_a_failure_into_a_pass(flaw, requirements, further):
    assert failed_cases(flaw, requirements) <= failed_cases(flaw, requirements | {further})


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_names_its_inputs_and_fits_1200_pixels(tmp_path):
    (tmp_path / "<b>my loop.toml").write_text("gain = 3\nintegral_time = 40\nprotection = 1\n")
    bounds = ["T_source=90 degF:100 degF", "capillary_margin=99 %:", "max_error_K=:500 mK", "T_cc=:30 degC"]
    verify(out=tmp_path, model="detailed", params=tmp_path / "<b>my loop.toml", hardware="flight", requirements=bounds)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("&lt;b&gt;my loop.toml (SHA-256", __version__, "90 to 100 degF", "≥ 99 %"))
    assert "2 s of dead time" in page and "<b>my" not in page
    probe = "<script>document.title=[...document.querySelectorAll('html,.scroll')].some(e=>e.scrollWidth>e.clientWidth)"
    (tmp_path / "probed.html").write_text(f"{page}{probe}</script>", encoding="utf-8")
    command = ["chromium", "--headless", "--no-sandbox", "--window-size=1200,900", "--dump-dom", "probed.html"]
    assert "<title>false</title>" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
