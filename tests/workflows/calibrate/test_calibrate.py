"""lhp-fmu calibrate: the paper's determination, least squares, and measured hardware."""

import numpy as np
import pytest
from pytest import approx
from support import C0, EXAMPLES, MEASURED, Model

import lhp_fmu
from lhp_fmu.system.options import Options
from lhp_fmu.system.parameters import read_parameters
from lhp_fmu.workflows.calibrate.fit import predict

INPUTS = ("Q_evap", "Q_cc", "T_sink", "T_amb")
POINTS = [(20, 0, 0), (40, 1, -10), (60, 4, 0), (80, 0, 5), (100, 3, 10), (100, 8, -10), (50, 0, 10), (30, 1, -15)]


@pytest.mark.slow
def test_papers_table_gives_the_published_parameters(cli, tmp_path):
    code, printed = cli("calibrate", EXAMPLES / "paper_point.csv")
    found = read_parameters(tmp_path / "params.toml").from_file
    assert code == 0 and "determination" in printed and (tmp_path / "fit.png").exists()
    assert [found[name] for name in ("R_wick", "k_2phi", "k_sc", "k_ll")] == approx(
        [0.0772, 1064, 312.8, 4.804], rel=0.03
    )
    assert found["dp_fri"] == approx(36710, rel=0.005)
    assert (found["T_cc_ref"] - C0, found["T_cc_in_ref"] - C0) == approx((26.86, 2.70), abs=0.02)
    assert cli("run", "--params", tmp_path / "params.toml", "--step", 0.5)[0] == 0


def synthetic(path, model, truth, names, noise):
    """Rows from integrating to rest with Radau, which the fit does not use."""
    random, lines = np.random.default_rng(1), [",".join((*INPUTS, *names))]
    for load, heater, sink in POINTS:
        plant = Model(model, Q_evap=load, Q_cc=heater, T_sink=C0 + sink, **truth)
        plant.run(20000)
        cells = [getattr(plant.v, name) for name in INPUTS] + [
            getattr(plant.v, n) + random.normal(0, noise) for n in names
        ]
        lines.append(",".join(map(str, cells)))
    path.write_text("\n".join(lines))
    return path


def test_known_parameters_come_back_from_noisy_rows(tmp_path):
    truth = {"R_wick": 0.9, "dp_fri": 10000.0, "k_2phi": 700.0, "k_sc": 110.0, "k_ll": 9.0}
    data = synthetic(tmp_path / "d.csv", "paper", truth, ("T_cc", "T_evap", "T_cond_out", "T_cc_in"), 0.03)
    frozen = {name: getattr(Model().v, name) for name in vars(Model().v) if name.endswith("_ref")}
    result = lhp_fmu.calibrate(data, tmp_path, settings=frozen, sensor_error=0.03)
    assert result.undetermined == []
    for name, value in truth.items():
        assert abs(result.values[name] - value) < 3 * result.uncertainties[name] < 0.2 * value
    assert np.sqrt(np.mean(result.residuals["T_cc"] ** 2)) < 0.05


@pytest.mark.slow
def test_what_the_data_cannot_determine_is_named(cli, tmp_path):
    code, printed = cli("calibrate", synthetic(tmp_path / "d.csv", "paper", {}, ("T_cc",), 0.05))
    unknown = next(line for line in printed.splitlines() if line.startswith("The data cannot determine"))
    assert code == 0 and "R_wick" in unknown and "dp_fri" in unknown and "k_ll" not in unknown


@pytest.mark.slow
def test_empty_cells_and_held_parameters(tmp_path):
    lines = (EXAMPLES / "measurements.csv").read_text().splitlines()[:8]
    lines[3] = lines[3].rsplit(",", 1)[0] + ","
    (tmp_path / "d.csv").write_text("\n".join(lines))
    options = {"params": EXAMPLES / "geometry.toml", "settings": {"k_ll": 12.0}, "hold": ["k_ll"]}
    result = lhp_fmu.calibrate(tmp_path / "d.csv", tmp_path, **options)
    assert np.isnan(result.residuals["T_cc_in"]).tolist() == [False, True, False, False, False, False]
    assert read_parameters(result.path).from_file["k_ll"] == 12.0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.0001", "-0.1", "row 2: the condenser outlet is colder than the sink"),
        ("26.95", "26.80", "row 2: the evaporator is colder than the CC"),
        ("0.3268", "326.8", "row 2: eta = 326.8 m.*millimetres"),
        ("mdot_l [mg/s]", "mdot_l", "row 2: mdot_l = 50.85 kg/s.*mg/s"),
        ("50.85", "55", "row 2: the flow carries"),
        ("4.653", "9", "row 2: the CC's energy balance"),
        ("T_evap", "T_evp", "Did you mean 'T_evap'"),
    ],
)
def test_impossible_data(tmp_path, old, new, message):
    (tmp_path / "d.csv").write_text((EXAMPLES / "paper_point.csv").read_text().replace(old, new))
    with pytest.raises(lhp_fmu.LhpError, match=message):
        lhp_fmu.calibrate(tmp_path / "d.csv", tmp_path)


def test_impossible_row_among_several(tmp_path):
    (tmp_path / "d.csv").write_text((EXAMPLES / "measurements.csv").read_text().replace("12.28,13.55", "13.55,12.28"))
    with pytest.raises(lhp_fmu.LhpError, match="row 5: the evaporator is colder"):
        lhp_fmu.calibrate(tmp_path / "d.csv", tmp_path)


@pytest.mark.skipif(not MEASURED.exists(), reason="the Ogawa-Odagiri laboratory's measurements are not at hand")
@pytest.mark.parametrize("left_out", [None, 1, 2])
@pytest.mark.slow
def test_extended_model_on_measured_hardware(tmp_path, left_out):
    header, *lines = (MEASURED / "steady.csv").read_text().splitlines()
    (tmp_path / "d.csv").write_text("\n".join([header, *(line for n, line in enumerate(lines) if n != left_out)]))
    result = lhp_fmu.calibrate(tmp_path / "d.csv", tmp_path, model="extended", params=MEASURED / "rig.toml")
    load, heater, sink, ambient, T_cc = np.loadtxt(lines, delimiter=",").T[:5]
    inputs = dict(zip(INPUTS, (load, heater, sink + C0, ambient + C0), strict=True))
    found = predict(Options("extended", result.path).plant, inputs, ["T_cc"])["T_cc"] - C0
    assert found == approx(T_cc, abs=1.2)
    assert found[0] > found[1] < found[2] < found[3]

    rows = [
        (3000 * (number + end), *point)
        for number, point in enumerate(np.c_[load, heater, sink, ambient])
        for end in (0, 1)
    ]
    np.savetxt(tmp_path / "s.csv", rows, delimiter=",", header="time," + ",".join(INPUTS), comments="")
    run = lhp_fmu.run(tmp_path, model="extended", params=result.path, scenario=tmp_path / "s.csv", step=10)
    assert run.failure is None and run.columns["T_cc"][300::300] - C0 == approx(found, abs=0.05)
