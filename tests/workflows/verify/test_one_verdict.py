"""A parameter file carries its specification and its verdict, from `design` to the firmware."""

import zipfile
from dataclasses import replace

import pytest
from support import C0, EXAMPLES, LOOPS

import lhp_fmu
from lhp_fmu.system.options import Options
from lhp_fmu.system.parameters import read_parameters
from lhp_fmu.system.verdict import standing

FILE = """\
# Rig 2: predicted from its drawings
controller = "pi"
step = 1.0
hardware = "laboratory"
operating_Q_evap = [40.0, 70.0]
operating_T_sink = [268.15, 278.15]
ramp_time = "5 min"
requirements = {T_cc = ["26 degC", "28 degC"], max_error_K = ":0.4"}
gain = 3.0  # W/K, by hand
integral_time = 30.0
"""


@pytest.fixture(scope="module")
def verified(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verified")
    (folder / "rig.toml").write_text(FILE)
    return lhp_fmu.verify(folder, params=folder / "rig.toml", requirements="max_error_K=:0.5", jobs=1)


def pages_of(built):
    return [zipfile.ZipFile(fmu).read("documentation/index.html").decode() for fmu in (built.plant, built.controller)]


def test_an_option_overrides_one_entry_and_keeps_the_others(verified):
    stated = read_parameters(verified.path)
    assert stated.specification.requirements == ("T_cc=26 degC:28 degC", "max_error_K=:0.5")
    assert (stated.specification.ramp_time, stated.specification.hardware, stated.loop_name) == (
        300,
        "laboratory",
        "Rig 2",
    )
    assert stated.verdict.passed and stated.remarks["gain"] == "W/K, by hand"
    assert verified.path.with_name("rig.toml").read_text() == FILE
    lifted = Options(params=verified.path, requirements={"T_CC": False}).specification.requirements
    assert lifted == ("max_error_K=:0.5", "T_CC=False")


def test_the_exports_hold_the_verdict(verified, tmp_path):
    built, embedded = lhp_fmu.build(tmp_path, params=verified.path), lhp_fmu.embed(tmp_path, params=verified.path)
    assert not built.warnings and not embedded.warnings
    assert all("Verdict: Verified in simulation" in text for text in (*pages_of(built), embedded.header.read_text()))


@pytest.mark.parametrize(
    "options",
    [
        {"settings": {"gain": 3.1}},
        {"settings": {"R_wick": 0.08}},
        {"settings": {"T_set": C0 + 28}},
        {"step": 2.0},
        {"hardware": "flight"},
        {"controller": "observer"},
        {"model": "extended"},
        {"delay": True},
    ],
    ids=str,
)
def test_an_option_that_changes_a_value_makes_it_stale(verified, options):
    text, is_a_warning = standing(Options(params=verified.path, **options))
    assert is_a_warning and "stale" in text


def test_an_edit_makes_it_stale_unless_no_value_changes(verified, tmp_path, cli):
    same = {"settings": {"gain": "3"}, "controller": "PI", "step": 1, "hardware": "laboratory"}
    assert standing(Options(params=verified.path, **same))[1] is False
    text, edited = verified.path.read_text(), tmp_path / "edited.toml"
    edited.write_text("\n".join(reversed(text.replace("by hand", "checked").splitlines())))
    assert standing(Options(params=edited))[1] is False
    for old, new in (("gain = 3.0", "gain = 3.01"), (":0.5", ":0.2"), ("ramp_time = 300.0", "ramp_time = 60")):
        edited.write_text(text.replace(old, new))
        code, printed = cli("embed", "--params", edited)
        assert code == 0 and "warning: Verdict: NOT verified" in printed
        assert "is stale" in " ".join((tmp_path / "lhp_controller.h").read_text().replace("*", "").split())


def test_a_damaged_verdict_is_refused():
    with pytest.raises(lhp_fmu.LhpError, match="Delete that line"):
        read_parameters({"format": 4, "verdict": {"passed": "yes"}})


def test_an_earlier_file_may_have_a_users_parameter_of_a_new_name():
    assert read_parameters({"format": 3, "ramp_time": 5.0}).from_file == {"controller.ramp_time": 5.0}


@pytest.mark.slow
def test_calibrate_keeps_the_specification_and_outdates_the_verdict(verified):
    fit = lhp_fmu.calibrate(EXAMPLES / "measurements.csv", None, params=verified.path)
    assert replace(read_parameters(fit).specification, T_set=None) == read_parameters(verified.path).specification
    assert "stale" in standing(Options(params=fit))[0]


@pytest.mark.slow
@pytest.mark.parametrize("words", [["--hardware", "flight", "--mismatch", "0.2", "--samples", "2"], ["--no-demands"]])
def test_tune_and_verify_agree_without_a_stated_range(cli, tmp_path, words):
    code, printed = cli("tune", "--step", 1, "--evaluations", 6, "--require", "max_error_K=:2", *words)
    again = lhp_fmu.verify(None, params=tmp_path / "params.toml")
    assert code == (0 if again.passed else 3) and again.verdict[0] in printed and "on ramps and its extreme" in printed
    assert standing(Options(params=tmp_path / "params.toml")) == (f"Verdict: {again.verdict[0]}", not again.passed)


@pytest.mark.slow
def test_a_draft_that_fails_its_requirement_fails_everywhere(cli, tmp_path):
    code, printed = cli("design", LOOPS / "inverter-draft.toml")
    again = lhp_fmu.verify(None, params=tmp_path / "params.toml")
    assert code == 3 and not again.passed and again.verdict[0] in printed
    built = lhp_fmu.build(tmp_path, params=tmp_path / "params.toml")
    assert again.verdict[0] in built.warnings[0] and all("NOT verified" in page for page in pages_of(built))


@pytest.mark.slow
def test_design_sizes_and_tunes_for_the_hardware_of_its_drawing(designed, tmp_path):
    text = (EXAMPLES / "loops" / "propylene-cold.toml").read_text()
    (tmp_path / "heater.toml").write_text('[heater]\ngain_error = "30 %"\nlate = "4 s"')
    (tmp_path / "loop.toml").write_text(f'hardware = "heater.toml"\nramp_time = "15 min"\n{text}')
    ideal, result = designed("propylene-cold"), lhp_fmu.design(tmp_path / "loop.toml", None)
    stated = read_parameters(result).specification
    assert (stated.ramp_time, stated.devices.dead_time) == (900, 4) and result.works, result.verdict
    assert result.values["Q_cc_max"] > 1.3 * ideal.values["Q_cc_max"] and result.values["gain"] < ideal.values["gain"]
    assert standing(Options(params=result))[1] is standing(Options(params=ideal))[1] is False
