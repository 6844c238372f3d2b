"""A parameter file states what it is for, and every command takes that as its defaults."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import C0, EXAMPLES, LOOPS

import lhp_fmu
from lhp_fmu import LhpError
from lhp_fmu.io.notes import collected
from lhp_fmu.system.assembly import assemble
from lhp_fmu.system.options import Options
from lhp_fmu.system.parameters import read_parameters
from lhp_fmu.system.scenarios import BUILT_IN, load_scenario
from lhp_fmu.system.specification import FILE_KEYS, Specification

WARM = {
    "model": "extended",
    "T_set": C0 + 40,
    "operating_Q_evap": [70.0, 130.0],
    "operating_T_sink": [C0 + 20, C0 + 28],
    "operating_T_amb": C0 + 30,
}
TUNED = WARM | {"controller": "pi", "step": 2.0, "hardware": "laboratory", "gain": 2.0, "integral_time": 40.0}
SHORT = {"time": [0, 20, 60], "Q_evap": [50, 70, 70]}


def system_for(scenario=None, **arguments):
    return assemble(Options(**arguments), scenario)


@pytest.mark.sweep(exhaustive="ammonia-1kW|ogawa-odagiri")
@pytest.mark.parametrize("loop", ["ammonia-1kW", "ogawa-odagiri", "propylene-cold", "water-server"])
def test_run_needs_only_the_file_that_design_wrote(designed, loop):
    """With Python FMUs. On the water loop, their stepper needs its exact Jacobian to get through."""
    path = designed(loop).path
    result = lhp_fmu.run(None, params=path, check=False)
    explicit = {"model": "detailed", "controller": "pi", "step": 1.0, "scenario": path.with_name("scenario.csv")}
    expected = lhp_fmu.run(None, params=path, native=True, check=False, **explicit)
    assert result.columns["T_cc"] == approx(expected.columns["T_cc"], abs=1e-3)
    assert result.kpis["max_error_K"] < 1.0 and not any("tuned for" in note for note in expected.notes)


@pytest.mark.slow
def test_run_takes_the_files_choices_and_stays_in_its_range():
    result = lhp_fmu.run(None, params=TUNED, check=False)
    assert [result.kpis[key] for key in ("model", "controller", "step_s", "hardware")] == [
        "extended",
        "pi",
        2.0,
        "laboratory",
    ]
    columns = result.columns
    assert (columns["Q_evap"].min(), columns["Q_evap"].max()) == (70, 130) and columns["T_cc"][0] == approx(C0 + 40)
    assert set(columns["T_set"]) == {C0 + 40} and set(columns["T_amb"]) == {C0 + 30}
    assert not any("tuned for" in note for note in result.notes)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"step": 0.5}, "a step of 2 s, not 0.5 s"),
        ({"hardware": "flight"}, "laboratory, not flight"),
        ({"hardware": "ideal"}, "laboratory, not ideal hardware"),
        ({"model": "paper"}, "the extended plant, not paper"),
        ({"controller": "observer"}, "tuned for pi"),
    ],
)
def test_an_option_wins_with_a_note(option, words):
    with collected() as notes:
        system = system_for(params=TUNED, **option)
    chosen = {"step": system.experiment.step, "model": system.plant.name, "controller": system.controller.name}
    chosen["hardware"] = system.hardware.name if system.hardware else "ideal"
    assert chosen == {key: TUNED[key] for key in chosen} | option
    assert any(words in note for note in notes)


def test_the_other_commands_take_them_too():
    rows = lhp_fmu.operating_map(None, params=WARM, points=2).rows
    assert {(row["Q_evap"], row["T_sink"]) for row in rows} == {(q, C0 + t) for q in (70, 130) for t in (20, 28)}
    linear = lhp_fmu.linearize(None, params=WARM)
    assert linear.u0[:3] == approx([100, C0 + 24, C0 + 30]) and linear.x0[0] == approx(C0 + 40)
    assert linear.states == lhp_fmu.equations(params=WARM).states and "T_source" in linear.states
    with lhp_fmu.Plant(params=WARM) as plant:
        assert plant.reset()["T_cc"] == approx(C0 + 40) and plant.step(100.0)["T_cc"] == approx(C0 + 40, abs=1e-3)
    compared = lhp_fmu.compare(None, params=TUNED, scenarios=[SHORT], jobs=1)
    assert [row["controller"] for row in compared.rows] == ["pi"]
    replayed = lhp_fmu.replay(SHORT | {"T_sink": [C0 + 20] * 3}, None, params=WARM)
    assert replayed.kpis["model"] == "extended" and set(replayed.columns["T_amb"]) == {C0 + 30}


def test_columns_that_a_scenario_lacks_come_from_the_file_and_set_wins():
    first = system_for(params=WARM, scenario=SHORT, settings={"T_set": "310"}).scenario.at_start()
    assert first == approx({"Q_evap": 50, "T_sink": C0 + 24, "T_amb": C0 + 30, "T_set": 310})


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_scenarios_move_into_the_range(name):
    signals = load_scenario(name, specification=read_parameters(WARM).specification).signals
    for signal in ("Q_evap", "T_sink"):
        low, high = WARM[f"operating_{signal}"]
        assert low <= min(signals[signal]) and max(signals[signal]) <= high
    papers = Specification(ranges={"Q_evap": (20.0, 100.0), "T_sink": (C0 - 15, C0 + 15)})
    assert load_scenario(name, specification=papers) == load_scenario(name)


@pytest.mark.slow
def test_tune_records_its_case_and_the_folder_can_move(tmp_path):
    project = tmp_path / "project"
    project.mkdir()
    shutil.copy(EXAMPLES / "my_law.py", project)
    (project / "rig.toml").write_text('[T_cc]\nnoise = "4 mK"\nlate = 0.5\n')
    options = {"controller": project / "my_law.py", "hardware": project / "rig.toml", "step": 1.0, "model": "extended"}
    lhp_fmu.tune(project / "tuned", scenario=SHORT, evaluations=2, samples=1, demands=False, jobs=1, **options)
    (project / "rig.toml").unlink()
    system = system_for(params=project.rename(tmp_path / "moved") / "tuned" / "params.toml")
    assert (system.plant.name, system.controller.name, system.experiment.step) == ("extended", "my_law.py", 1.0)
    assert (system.hardware.sensor("T_cc").noise, system.hardware.dead_time) == (0.004, 0.5)
    assert system.parameters.specification.covers("Q_evap", min(SHORT["Q_evap"]), max(SHORT["Q_evap"]))


def test_calibrate_records_the_model_and_the_range_of_its_data():
    result = lhp_fmu.calibrate(EXAMPLES / "paper_point.csv", None)
    parameters = read_parameters(result)
    specification = parameters.specification
    assert (parameters.model, specification.T_set, parameters.controller) == ("paper", approx(C0 + 27), None)
    assert [*specification.span("Q_evap"), *specification.span("T_sink")] == approx([48, 72, C0, C0])


def test_a_released_file_behaves_as_before(tmp_path):
    system = system_for(params=LOOPS / "ammonia-1kW.toml")
    assert (system.plant.name, system.controller.name, system.scenario) == ("paper", "lyapunov", load_scenario("steps"))
    (tmp_path / "law.py").write_text("class Controller:\n model = 1.0\n def step(self): return self.model")
    assert (
        system_for(params={"format": 2, "model": 3}, controller=tmp_path / "law.py").controller.parameters["model"] == 3
    )


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"model": "detaled"}, "Did you mean 'detailed'"),
        ({"controller": "pid"}, "no controller 'pid'"),
        ({"controller": "gone.py"}, "cannot read gone.py"),
        ({"step": 0}, "positive number of seconds"),
        ({"T_set": -35}, "add 273.15"),
        ({"T_set": 27}, "in kelvin"),
        ({"operating_Q_evap": [100, 20]}, r"Give \[LOW, HIGH\]"),
        ({"hardware": "fligth"}, "Did you mean 'flight'"),
    ],
)
def test_a_bad_entry_is_named(entries, words, tmp_path):
    with pytest.raises(LhpError, match=words):
        lhp_fmu.build(tmp_path, params=entries)


VALUES = st.recursive(
    st.floats() | st.booleans() | st.text(max_size=8) | st.integers(), lambda v: st.lists(v, max_size=3)
)


@given(st.dictionaries(st.sampled_from(("model", "controller", "step", *FILE_KEYS)), VALUES, max_size=3))
def test_any_entries_are_read_or_refused(entries):
    try:
        parameters = read_parameters(entries | {"format": 4})
    except LhpError:
        return
    assert np.isfinite([parameters.specification.usual(name) for name in ("Q_evap", "T_sink", "T_amb", "T_set")]).all()
    stated = {key for key, value in entries.items() if value != []}
    assert parameters.other_entries(EXAMPLES).keys() - {"ramp_time"} == {"format", *stated} - {"ramp_time"}
