"""The conductance to air and to a coolant."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import EXAMPLES

from lhp_fmu import LhpError
from lhp_fmu.io.in_memory import InMemory
from lhp_fmu.io.toml_files import read_toml
from lhp_fmu.workflows.design import sinks
from lhp_fmu.workflows.design.drawing import read_drawing
from lhp_fmu.workflows.design.loop import DrawnLoop

SERVER = read_toml(EXAMPLES / "loops" / "water-server.toml", "")
FINS = {"area": 0.4, "fin_gap": 1.5e-3, "depth": 0.08}
PIPES = {"flow": "1 L/min", "bore": 6e-3, "length": 0.3}
RHO_CP, K, NU, PR = 1.185 * 1006, 0.026, 1.55e-5, 0.71  # of air at 25 degC


def conductance(plate=None, **sections):
    """A `plate` of False leaves it out."""
    drawing = {name: section for name, section in SERVER.items() if name not in ("cold_plate", "plate")}
    drawing |= {} if plate is False else {"plate": SERVER["plate"] | (plate or {})}
    drawing |= {name: SERVER.get(name, {}) | section for name, section in sections.items()}
    return sinks.conductance(DrawnLoop(read_drawing(InMemory("loop", drawing)), {}))


SHAPES = {
    "speed along a plate": lambda x: conductance({"width": 0.5}, air={"speed": 50 * x}),
    "speed across a tube": lambda x: conductance(False, air={"speed": 50 * x}),
    "speed between fins": lambda x: conductance(air=FINS | {"speed": 50 * x}),
    "flow between fins": lambda x: conductance(air=FINS | {"flow": 0.1 * x}),
    "area in a flow": lambda x: conductance(air=FINS | {"flow": 0.05, "area": 0.02 + 5 * x}),
    "area at a speed": lambda x: conductance(air=FINS | {"speed": 3, "area": 0.02 + 5 * x}),
    "area in still air": lambda x: conductance(air=FINS | {"area": 0.02 + 5 * x}),
    "flow of a coolant": lambda x: conductance({"thickness": 0.01}, coolant=PIPES | {"flow": 1e-3 * x}),
    "flow in a jacket": lambda x: conductance(False, coolant={"flow": 1e-3 * x, "bore": 0.02}),
}


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=25)
@given(exponent=st.floats(-4.0, -0.1), more=st.floats(1.0, 1.25))
def test_it_rises_and_has_no_jump(shape, exponent, more):
    less, larger = SHAPES[shape](10**exponent), SHAPES[shape](10**exponent * more)
    assert less * (1 - 1e-12) <= larger <= less * more**4 * (1 + 1e-12)


def test_the_transition_on_a_plate_and_a_breeze():
    slower, faster = (conductance({"width": 0.5}, air={"speed": speed}) for speed in (15.4, 15.6))
    assert 1.0 < faster / slower < 1.04 and conductance(air={"speed": 0.1}) >= conductance(air={})


@pytest.mark.parametrize(("area", "gap", "depth", "flow"), [(0.6, 1.5e-3, 0.03, 0.028), (0.25, 2.5e-3, 0.12, 0.008)])
def test_a_finned_heat_sink_against_stephans_correlation(area, gap, depth, flow):
    """For flow that develops between isothermal parallel plates, as given by Shah and London."""
    reynolds = flow / (area / (2 * depth) * gap) * 2 * gap / NU
    x = depth / (2 * gap * reynolds * PR)
    film = (7.55 + 0.024 * x**-1.14 / (1 + 0.0358 * PR**0.17 * x**-0.64)) * K / (2 * gap)
    expected = RHO_CP * flow * -math.expm1(-0.85 * film * area / (RHO_CP * flow))
    assert conductance(air={"area": area, "fin_gap": gap, "depth": depth, "flow": flow}) == approx(expected, rel=0.06)


def test_a_bare_tube_against_hilpert_and_fins_in_still_air():
    outside, length = 0.01, 1.0
    tube = {"bore": 0.008, "outside": outside, "length": length}
    expected = 0.683 * (3.0 * outside / NU) ** 0.466 * PR ** (1 / 3) * K * math.pi * length
    assert conductance(False, condenser=tube, air={"speed": 3.0}) == approx(expected, rel=0.1)
    # Between close fins the air leaves as warm as they are, and Poiseuille's law gives its flow.
    flow = 9.81 * 25 / 298 * 1.5e-3**2 / (12 * NU) * 0.4 / (2 * 0.08) * 1.5e-3
    radiated = 4 * 0.8 * 5.67e-8 * 298**3 * math.pi * outside * length
    assert conductance(False, condenser=tube, air=FINS) == approx(0.85 * RHO_CP * flow + radiated, rel=0.02)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"plate": False, "air": {"area": 0.4, "fin_gap": 1.5e-3}}, "air.depth"),
        ({"air": {"area": 0.4}}, "Give air.fin_gap"),
        ({"air": FINS | {"speed": 0.5, "flow": "200 cfm"}}, "contradicts air.speed"),
        ({"plate": {"thickness": 0.01}, "coolant": PIPES, "range": {"sink": "-20 degC"}}, "water freezes"),
        ({"air": {}, "condenser": {"passes": 1000}}, "condenser.passes = 1000"),
        ({"plate": {"thickness": 0.003}, "coolant": PIPES}, "into plate.thickness"),
        ({"plate": {"thickness": 0.01}, "coolant": PIPES | {"channels": 1000}}, "coolant.channels = 1000"),
    ],
)
def test_what_cannot_be_built_is_refused(sections, message):
    with pytest.raises(LhpError, match=message):
        conductance(**sections)
