"""The library as users of a graphical editor meet it: dialogs, icons, checks, and the choices that they must make."""

import json
import re
import zipfile
from itertools import combinations, pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from omc import in_the_tool, omc, simulate_plain
from pytest import approx
from support import C0, ROOT, Fmu

import lhp_fmu
from lhp_fmu import LhpError
from lhp_fmu.plants import MODELS

T_SET, ROOM = 300.15, 298.15
SPACE = 200.0
WITH_A_RADIATOR = {"model": "detailed", "params": {"A_radiator": 0.3, "operating_T_sink": [190.0, SPACE]}}
FLIGHT = {"model": "detailed", "controller": "observer", "hardware": "flight", "step": 0.5}
PAYLOAD = {"model": "detailed", "controller": "pi", "controlled": "T_source", "settings": {"protection": 1}}


@pytest.fixture
def library(built):
    return lambda **choice: built("native2", **choice).modelica.with_name(f"{choice.get('name', 'Lhp')}.mo")


@pytest.fixture
def simulate(library, tmp_path):
    def run(body, options="stopTime=10", **choice):
        return simulate_plain(library(**choice), tmp_path, body, options)

    return run


def ask(library, folder, commands):
    start = f'echo(false); loadModel(Modelica); getErrorString(); loadFile("{library}"); print(getErrorString());'
    (folder / "ask.mos").write_text(start + commands)
    return omc("ask.mos", cwd=folder).stdout


@in_the_tool
@pytest.mark.parametrize("choice", [*({"model": model} for model in MODELS), FLIGHT, PAYLOAD, WITH_A_RADIATOR], ids=str)
def test_every_model_passes_the_check_with_units_and_without_fmus(library, tmp_path, choice):
    commands = """setCommandLineOptions("--unitChecking");
      for name in getClassNames(Lhp, recursive = true, qualified = true) loop
        if (isModel(name) or isBlock(name)) and not isPartial(name) then
          answer := checkModel(name); print(answer + "\\n" + getErrorString());
        end if;
      end for;"""
    log = ask(library(**choice), tmp_path, commands)
    counts = re.findall(r"Class (\S+) has (\d+) equation\(s\) and (\d+) variable", log)
    assert len(counts) > 20 and "Lhp.System" in log and all(equations == unknowns for _, equations, unknowns in counts)
    assert "Warning" not in log and "Error" not in log, log


def components(instance):
    for element in instance.get("elements", []):
        yield from components(element["baseClass"]) if element["$kind"] == "extends" else [element]


@in_the_tool
def test_dialogs_start_with_the_gains_and_offer_no_start_values_of_connectors(library, tmp_path):
    def public(name):
        text = ask(library(**FLIGHT), tmp_path, f"text := getModelInstance(Lhp.{name}); print(text);")
        found = [e for e in components(json.loads(text)) if e["$kind"] == "component"]
        return [element for element in found if element.get("prefixes", {}).get("public", True)]

    for name in ("Plant", "Controllers.PI", "Controllers.Lyapunov", "PlantBlock", "ControlledLoop"):
        assert not [element["name"] for element in public(name) if "start" in element.get("modifiers", {})]
    first = public("Controllers.PI")[0]
    assert (first["name"], first["annotation"]["Dialog"]["tab"]) == ("gain", "General")
    pins = [element["name"] for element in public("Plant") if "Placement" in element.get("annotation", {})]
    assert len(pins) == 16 and {"T_cc_sensor", "T_sink", "Q_plate", "eta", "V_cc_l", "mdot_l"} < set(pins)
    by_name = {element["name"]: element for element in public("Plant")}
    assert "1.2552e-5" in by_name["V_cc"]["modifiers"]["$value"].replace("e-05", "e-5")
    assert by_name["plate_rows"]["prefixes"]["final"]


@in_the_tool
@pytest.mark.parametrize("set_point", ["27", "if time < 3.05 then 300.15 else 27"])
@pytest.mark.parametrize("law", ["PI", "Lyapunov"])
def test_a_set_point_in_celsius_stops_the_run(simulate, law, set_point):
    others = ", eta = 0.3, V_cc_l = 6e-6, mdot_l = 5e-5, Q_evap = 60, T_sink = 273, T_amb = 298" * (law == "Lyapunov")
    body = f"Lhp.Controllers.{law} law(T_set = {set_point}, T_cc = 300{others}); Lhp.Hardware.Sensor events(u = 1);"
    simulated = simulate(body, "stopTime=10, numberOfIntervals=100")
    assert not simulated.results and "T_set = 27 K" in simulated.log and "add 273.15" in simulated.log
    assert simulated.log.count("\n") < 60


def on_a_sink(temperature, plant="Lhp.Plant plant;", name="plant"):
    return f"""
      {plant}
      HT.Sources.FixedHeatFlow load(Q_flow = 60);
      HT.Sources.FixedTemperature sink(T = {temperature}), room(T = {ROOM});
    equation
      {"plant.Q_cc = 4;" * (name == "plant")}
      connect(load.port, {name}.source); connect(sink.port, {name}.sink); connect(room.port, {name}.ambient);"""


def plate_that_radiates(heat, sink):
    return (heat / (5.670374419e-8 * 0.3) + sink**4) ** 0.25


@in_the_tool
def test_a_cold_plate_on_a_radiator_that_is_inside_stops_the_run(simulate):
    simulated = simulate(on_a_sink(C0 - 10), **WITH_A_RADIATOR)
    assert not simulated.results and "set the parameter radiator to Outside" in simulated.log


@in_the_tool
@pytest.mark.parametrize(
    ("plant", "sink", "is_inside", "warns"),
    [
        ("Lhp.Plant plant;", SPACE, True, True),
        ("Lhp.Plant plant(radiator = Lhp.Types.Radiator.Inside);", 235.0, True, False),
        ("Lhp.Plant plant(radiator = Lhp.Types.Radiator.Outside);", C0 - 10, False, False),
        ("Lhp.Plant plant(A_radiator = 0);", C0 - 10, False, False),
        ("Lhp.ControlledLoop lhp;", C0 - 10, False, False),
        ("Lhp.ControlledLoop lhp(radiator = Lhp.Types.Radiator.Inside);", SPACE, True, False),
    ],
)
def test_the_radiator_is_where_the_user_says(simulate, plant, sink, is_inside, warns):
    name = re.search(r" (\w+)", plant)[1]
    simulated = simulate(on_a_sink(sink, plant, name), **WITH_A_RADIATOR)
    path = "plant" if name == "plant" else "lhp.plant"
    for result in simulated:
        heat, plate, pin = (result[f"{path}.{variable}"][-1] for variable in ("Q_sink", "T_plate", "T_sink"))
        assert plate == approx(plate_that_radiates(heat, sink) if is_inside else sink + heat / 1000.0, abs=1e-3)
        assert pin == approx(plate if is_inside else sink) and 50.0 < heat < 80.0
    assert ("has a radiator inside" in simulated.log) == warns


@in_the_tool
def test_the_further_inputs_act_as_in_the_fmu(simulate, built):
    fmu = Fmu(built("native2", model="detailed", settings={"use_Q_plate": 1, "use_Q_start": 1, "G_sink": 10}).plant)
    fmu.start(tolerance=1e-9, T_cc_start=T_SET, Q_evap=60.0, T_sink=C0 - 10, T_amb=ROOM, Q_cc=4.0, Q_plate=30.0)
    expected = [fmu.step(1.0, Q_start=15.0 * (time >= 20)).outputs() for time in range(100)][-1]
    plant = """Lhp.Plant plant(use_Q_plate = true, use_Q_start = true, G_sink = 10);
      Modelica.Blocks.Sources.Constant sun(k = 30);
      Modelica.Blocks.Sources.Step starter(height = 15, startTime = 20);"""
    body = on_a_sink(C0 - 10, plant) + "connect(sun.y, plant.Q_plate); connect(starter.y, plant.Q_start);"
    for result in simulate(body, "stopTime=100, tolerance=1e-8", model="detailed"):
        for name in ("T_cc", "T_plate", "T_evap"):
            assert result[f"plant.{name}"][-1] == approx(expected[name], abs=1e-3)
        assert result["plant.Q_sink"][-1] > 95.0


@in_the_tool
def test_records_and_names_tell_loops_apart(library, tmp_path):
    def loop(name, declaration):
        return (
            f"""{declaration}
          HT.Sources.FixedHeatFlow load_{name}(Q_flow = 60);""",
            (f"{name}.Q_cc = 4; connect(load_{name}.port, {name}.source); connect(plate.port, {name}.sink);"),
        )

    loops = [
        loop("usual", "Lhp.Plant usual;"),
        loop("by_record", "parameter Lhp.LoopData wide(D_c = 0.003); Lhp.Plant by_record(data = wide);"),
        loop("by_modifier", "Lhp.Plant by_modifier(D_c = 0.003);"),
        loop("by_name", "Wide.Plant by_name;"),
        loop("fixed_line", "Lhp.Plant fixed_line(data(D_ll = 0.001), D_c = 0.003);"),
    ]
    declarations, equations = ("\n".join(part) for part in zip(*loops, strict=True))
    body = f"""{declarations} HT.Sources.FixedTemperature plate(T = {C0});
      Real lines[3] = {{by_record.D_ll, by_modifier.D_ll, fixed_line.D_ll}}*(1 + time);
      equation {equations}"""
    wide = library(name="Wide", settings={"D_c": 0.003})
    for result in simulate_plain(library(), tmp_path, body, "stopTime=300, tolerance=1e-8", [wide]):
        end = {name: values[-1] for name, values in result.items()}
        assert [result[f"lines[{index}]"][0] for index in (1, 2, 3)] == approx([0.003, 0.003, 0.001])
        assert end["by_record.eta"] == approx(end["by_modifier.eta"]) == approx(end["by_name.eta"], rel=1e-3)
        assert end["by_record.eta"] < 0.9 * end["usual.eta"]


@in_the_tool
def test_the_sensor_has_the_builds_noise_and_resolution(simulate):
    body = "Lhp.Hardware.Sensor a(u = 300, resolution = 0), b(u = 300, resolution = 0), coarse(u = 300 + time/100);"
    for result in simulate(body, "stopTime=1000, numberOfIntervals=2000", **FLIGHT):
        samples = np.searchsorted(result["time"], np.arange(0.25, 1000, 0.5))
        a, b, coarse = (result[f"{name}.y"][samples] for name in ("a", "b", "coarse"))
        assert a.std() == approx(0.02, rel=0.06) and a.mean() == approx(300.0, abs=2e-3)
        assert abs(np.corrcoef(a, b)[0, 1]) < 0.08 and abs(np.corrcoef(a[1:], a[:-1])[0, 1]) < 0.08
        assert coarse / 0.03 == approx(np.round(coarse / 0.03), abs=1e-6) and np.ptp(coarse) > 9.0


@in_the_tool
def test_cvode_gets_past_samples_that_fall_on_output_times(simulate):
    for result in simulate("extends Lhp.Examples.WithObserver;", "stopTime=100, numberOfIntervals=100"):
        assert result["time"][-1] == 100


@in_the_tool
@pytest.mark.parametrize("choice", [{"model": "detailed"}, PAYLOAD, WITH_A_RADIATOR], ids=str)
def test_the_payload_example_brings_the_payload_back(simulate, choice):
    for result in simulate("extends Lhp.Examples.PayloadControl;", "stopTime=2000, tolerance=1e-7", **choice):
        error = result["plant.T_source"] - result["plant.T_source"][0]
        assert abs(error[-1]) < 0.02 and result["plant.T_cc"][-1] < result["plant.T_cc"][0] - 0.2


@in_the_tool
def test_the_manuals_own_model_holds_its_set_point(simulate):
    manual = (ROOT / "docs/how-to/modelica.md").read_text("utf-8")
    body = re.search(r"model MySatellite\n  import.*?\n(.*?)end MySatellite;", manual, re.DOTALL)[1]
    for result in simulate(body, "stopTime=200", model="detailed"):
        assert result["plant.T_cc"][-1] == approx(T_SET, abs=0.02) and np.ptp(result["payload.T"]) < 0.2


@in_the_tool
@pytest.mark.parametrize("gains", [{}, {"gain": 5, "derivative_time": 1, "setpoint_weight": 0.4, "T_set_rate": 0.1}])
def test_the_continuous_pi_is_the_sampled_one_at_a_short_step(simulate, built, gains):
    modifiers = "".join(f", {name} = {value}" for name, value in gains.items())
    signals = "T_set = if time < 5 then 300.15 else 300.65, T_cc = 300.15 + 0.8*sin(time/3)"
    law, expected = Fmu(built("native2", controller="pi").controller).start(**gains), []
    for time in np.arange(0, 30, 0.002):
        expected.append(law.step(0.002, T_set=300.15 + 0.5 * (time >= 5), T_cc=300.15 + 0.8 * np.sin(time / 3))["Q_cc"])
    for result in simulate(f"Lhp.Controllers.ContinuousPI law({signals}{modifiers});", "stopTime=30, tolerance=1e-9"):
        apart = np.abs(result["time"] - 5) > 0.01
        sampled = np.interp(result["time"], np.arange(0, 30, 0.002), expected)
        assert result["law.Q_cc"][apart] == approx(sampled[apart], abs=0.05) and set(result["law.saturated"]) == {0, 1}


@pytest.mark.parametrize("choice", [{}, {"model": "detailed"}, FLIGHT], ids=str)
@pytest.mark.sweep(quick="^{}")
def test_no_wire_of_the_system_crosses_a_pin(library, choice):
    text = library(**choice).read_text("utf-8")
    system = text[text.index("model System ") : text.index("end System;")]
    wires = [
        np.array(json.loads(points.replace("{", "[").replace("}", "]")))
        for points in re.findall(r"points = ({{.*?}})", system)
    ]
    ends = np.array([wire[-1] for wire in wires if wire[-1][0] < 0 and wire[-1][0] > -30])  # the controller's inputs
    half = 4.5  # of the largest pin
    assert len(ends) > 2
    for wire in wires:
        for (x1, y1), (x2, y2) in pairwise(wire):
            crossed = (np.abs(ends[:, 0] - x1) < half) & (ends[:, 1] > min(y1, y2)) & (ends[:, 1] < max(y1, y2))
            assert x1 != x2 or not crossed.any()


def test_every_example_has_a_page_a_diagram_and_a_plot(library):
    text = library(**FLIGHT).read_text("utf-8")
    assert text.splitlines()[1].lstrip().startswith("// Generated by lhp-fmu") and "data:image/svg+xml" in text
    names = (
        "Orbit",
        "TwoLoops",
        "ColdStart",
        "WithObserver",
        "PayloadControl",
        "ForExport",
        "RadiatorExample",
        "System",
    )
    for name in names:
        model = text[text.index(f"model {name} ") : text.index(f"end {name};")]
        assert "figures = {Figure(" in model and 'info = "<html>' in model
        assert model.count("connect(") == model.count("annotation(Line(points") > 2
    classes = set(re.findall(r"^ *(?:model|block|package|class|record) (\w+)", text, re.MULTILINE))
    assert {link.split(".")[-1] for link in re.findall(r"modelica://(Lhp[\w.]*)", text)} <= classes


@pytest.mark.parametrize("name", ["my loop", "2nd", 'a";', "", "model", "modelica", "LhpFmus", "ü", "A" * 61])
def test_a_name_that_modelica_cannot_take_is_refused(tmp_path, name):
    with pytest.raises(LhpError, match=r"--name .* RadiatorLoop"):
        lhp_fmu.build(tmp_path, native=True, platforms=["host"], name=name)


@pytest.mark.slow
def test_a_name_gives_a_second_library_beside_the_first(cli, tmp_path):
    assert "only --native with FMI 2" in cli("build", "--name", "Second")[1]
    cli("build", "--native", "--platform", "host")
    code, printed = cli("build", "--native", "--platform", "host", "--name", "Second")
    text = (tmp_path / "modelica" / "Second.mo").read_text("utf-8")
    assert code == 0 and "Lhp.mo is from an earlier build, and was kept" in printed
    assert text.startswith("package Second ") and not re.search(r"\bLhp[./]", text)
    assert "/Second.mo" in (tmp_path / "modelica" / "LhpSystem.mos").read_text()
    cli("build")
    assert not (tmp_path / "modelica").exists()


def test_the_ssp_file_has_a_layout(built):
    root = ElementTree.fromstring(zipfile.ZipFile(built("native2").system).read("SystemStructure.ssd"))
    boxes = [{key: float(value) for key, value in box.items()} for box in root.findall(".//{*}ElementGeometry")]
    assert len(boxes) == 3
    for a, b in combinations(boxes, 2):
        assert a["x2"] < b["x1"] or b["x2"] < a["x1"]
    for component in root.findall(".//{*}Component"):
        places = [
            tuple(pin.find("{*}ConnectorGeometry").attrib.values()) for pin in component.findall(".//{*}Connector")
        ]
        assert len(set(places)) == len(places)
    for line in root.findall(".//{*}ConnectionGeometry"):
        for x, y in zip(*(map(float, line.get(key).split()) for key in ("pointsX", "pointsY")), strict=True):
            assert not any(box["x1"] < x < box["x2"] and box["y1"] < y < box["y2"] for box in boxes)
