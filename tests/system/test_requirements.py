import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import C0

from lhp_fmu import LhpError
from lhp_fmu.slaves.recipe import Recipe
from lhp_fmu.system.requirements import with_requirements
from lhp_fmu.system.specification import Specification

PLANT = Recipe("extended")


def required(stated):
    return with_requirements(Specification().requiring(stated, "--require"), PLANT.component())


@pytest.mark.parametrize(
    "stated",
    [
        "T_source=19 degC:21 degC",
        [" t_source = 292.15 K : 69.8 degF"],
        {"T_source": ["19 °C", "21 °C"]},
        {"T_SOURCE": (292.15, 294.15)},
    ],
)
def test_each_form_gives_the_same_bound(stated):
    (bound,) = required(stated).bounds
    assert bound.name == "T_source" and (bound.low, bound.high) == approx((C0 + 19, C0 + 21))


def test_open_ends_scores_and_cases():
    texts = [
        "max_error_K=:500 mK",
        "capillary_margin=20 %:",
        "heater_energy_J=:1 Wh",
        "Cold_Start",
        "fastest-ramp=2min",
    ]
    found = required(texts)
    assert [(b.low, b.high) for b in found.bounds] == [(-math.inf, 0.5), (0.2, math.inf), (-math.inf, 3600)]
    assert found.required_cases == {"cold-start"} and found.fastest_ramp == 120
    assert not required({"load-off": False}).required_cases


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ("T_sorce=:300", "T_source"),
        ("T_source=19:21", "ambiguous"),
        ("T_source=21 degC:19 degC", "does not rise"),
        ("T_source=:", "bounds nothing"),
        ("T_source=300", "no two ends"),
        ("T_source", "no bounds"),
        ("T_source=:3 kg", "not one of its units"),
        ("cold-start=1:2", "takes no bounds"),
        ("fastest-ramp", "needs a time"),
        (3, "Give a dict"),
    ],
)
def test_a_wrong_one_is_named(stated, message):
    with pytest.raises(LhpError, match=message):
        required(stated)


@given(st.sampled_from(["T_cc", "regime", "fastest-ramp", "load-off"]), st.text(":=-.019e Kdegnaif", max_size=12))
def test_any_text_is_read_or_refused(name, text):
    try:
        found = required(f"{name}={text}")
    except LhpError as error:
        assert name in str(error)
    else:
        assert all(bound.low <= bound.high for bound in found.bounds)
