"""Fluids from CoolProp, and from the user's own values."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

import lhp_fmu
from lhp_fmu.system.parameters import read_parameters

KEYS = {"pressure": ("P", 0), "rho_l": ("D", 0), "rho_v": ("D", 1), "cp_l": ("C", 0)}
KEYS |= {"mu_l": ("V", 0), "mu_v": ("V", 1), "sigma": ("I", 0)}


def properties(fluid, T):
    values = {name: PropsSI(key, "T", T, "Q", quality, fluid) for name, (key, quality) in KEYS.items()}
    return values | {"dh_v": PropsSI("H", "T", T, "Q", 1, fluid) - PropsSI("H", "T", T, "Q", 0, fluid)}


def fluid_of(tmp_path, text):
    (tmp_path / "params.toml").write_text(text)
    return read_parameters(tmp_path / "params.toml").fluid


def write_table(path):
    rows = [{"T [degC]": T - 273.15} | properties("ammonia", T) for T in np.arange(240.0, 341.0, 10.0)]
    path.write_text("\n".join(",".join(map(str, line)) for line in (rows[0], *(row.values() for row in rows))))


@pytest.mark.parametrize("T", [233.15, 300.0, 353.15])
def test_ammonia_from_coolprop(tmp_path, T):
    fluid = fluid_of(tmp_path, 'fluid = "ammonia-coolprop"')
    for name, value in properties("ammonia", T).items():
        assert getattr(fluid, name)(T) == approx(value, rel=0.02), name


def test_a_property_that_coolprop_lacks_is_asked_for_and_taken(tmp_path):
    with pytest.raises(lhp_fmu.LhpError, match=r"Give fluid_mu_l .* fluid_mu_v") as refusal:
        fluid_of(tmp_path, 'fluid = "acetone"')
    assert "narrow" not in str(refusal.value).lower()
    fluid = fluid_of(tmp_path, 'fluid = "acetone"\nfluid_mu_v = 8e-6\nfluid_mu_l = [[273, 4.0e-4], [373, 1.7e-4]]')
    assert (fluid.T_max, fluid.mu_v(300.0), fluid.mu_l(373.0)) == approx((373, 8e-6, 1.7e-4), rel=1e-3)
    assert fluid.pressure(329.2) == approx(101325, rel=0.02)  # its boiling point


def test_a_whole_table_gives_the_same_loop_as_coolprop(tmp_path):
    write_table(tmp_path / "mine.csv")
    fluid = fluid_of(tmp_path, 'fluid = "mine"\nfluid_table = "mine.csv"')
    for name, value in properties("ammonia", 295.0).items():
        assert getattr(fluid, name)(295.0) == approx(value, rel=0.01), name
    own = lhp_fmu.linearize(tmp_path, model="extended", params=tmp_path / "params.toml")
    known = lhp_fmu.linearize(tmp_path, model="extended", settings={"fluid": "ammonia-coolprop"})
    assert own.y0[0] == approx(known.y0[0], abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fluid_sigma = -1", "fluid_sigma = -1 is neither"),
        ("fluid_sigma = [[280, 0.02], [280, 0.03]]", "a temperature twice"),
        ("fluid_sigma = [[10, 0.03], [40, 0.02]]", "in kelvin"),
        ('fluid_table = "absent.csv"', "absent.csv"),
        ('fluid = "mine"\nfluid_sigma = 0.02', "fluid_rho_l"),
    ],
)
def test_a_bad_property_is_named(tmp_path, text, message):
    with pytest.raises(lhp_fmu.LhpError, match=message):
        fluid_of(tmp_path, text)
