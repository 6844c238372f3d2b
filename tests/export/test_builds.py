"""The equations are compiled once, and each build writes its settings into that binary."""

import hashlib
import subprocess

import lief
import pytest
from support import Fmu, unpacked

import lhp_fmu
from lhp_fmu.export.native import c_code, compiler, symbolic
from lhp_fmu.io.cache import cached
from lhp_fmu.slaves.recipe import Recipe

HOST = {"native": True, "platforms": ["host"]}


def test_other_parameters_and_scenarios_compile_nothing(tmp_path, monkeypatch):
    first = lhp_fmu.build(tmp_path / "a", **HOST)
    monkeypatch.setattr(subprocess, "run", None)
    monkeypatch.setattr("lhp_fmu.export.native.fmu.trace", None)
    other = lhp_fmu.build(tmp_path / "b", settings={"k_ll": 6.0}, scenario="cold-start", step=0.3, **HOST)
    plants = Fmu(first.plant), Fmu(other.plant)
    assert [plant["k_ll"] for plant in plants] == [4.804, 6.0]
    assert plants[0].description.guid != plants[1].description.guid
    assert Fmu(other.scenario).start().step(1230.0)["Q_evap"] == 50.0
    assert lhp_fmu.build(tmp_path / "c", **HOST).plant.read_bytes() == first.plant.read_bytes()


@pytest.mark.slow
def test_an_empty_cache_gives_the_same_bytes(built, tmp_path, monkeypatch):
    expected = built("native2").system.read_bytes()
    monkeypatch.setenv("LHP_FMU_CACHE", str(tmp_path / "cache"))
    assert lhp_fmu.build(tmp_path, **HOST).system.read_bytes() == expected


@pytest.mark.parametrize("name", ["paper", "extended", "pi", "observer"])
def test_no_setting_reaches_the_equations(name):
    components = [Recipe(name, settings).component() for settings in ({}, {"k_ll": 6.0, "V_cc": 2e-5, "Q_cc_max": 7.0})]
    assert len({c_code.model_header(component, symbolic.trace(component)) for component in components}) == 1


@pytest.mark.parametrize("role", ["plant", "scenario"])
@pytest.mark.slow
def test_the_sources_compile_to_the_same_bytes(built, role):
    folder = unpacked(getattr(built("native2", platforms=["x86_64-linux"], settings={"k_ll": 6.0}), role))
    sources = {path.name: path.read_bytes() for path in (folder / "sources").iterdir()}
    compiled = compiler.compile_own(sources, f"{folder.name}.c", folder.name, "x86_64-linux")
    assert compiled == (folder / "binaries" / "linux64" / f"{folder.name}.so").read_bytes()


@pytest.mark.slow
def test_the_signature_for_apple_silicon_covers_the_settings(built):
    path = unpacked(built("native3", platforms=[]).plant) / "binaries" / "aarch64-darwin" / "LhpPlant.dylib"
    content, parsed = path.read_bytes(), lief.parse(str(path))
    signed, signature = content[: parsed.code_signature.data_offset], bytes(parsed.code_signature.content)
    assert Fmu(built("native3", platforms=[]).plant).description.guid.encode() in signed
    hashes = [
        b"".join(hashlib.sha256(signed[first : first + page]).digest() for first in range(0, len(signed), page))
        for page in (4096, 16384)
    ]
    assert any(listed in signature for listed in hashes)


@pytest.mark.parametrize(
    "damage", [lambda entry: entry[: len(entry) // 2], lambda entry: entry[:-1] + b"?", lambda entry: b""]
)
def test_a_damaged_cache_entry_is_made_anew(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("LHP_FMU_CACHE", str(tmp_path))
    assert cached({"source": b"1"}, lambda: b"a whole binary") == b"a whole binary"
    assert cached({"source": b"1"}, None) == b"a whole binary"
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert cached({"source": b"1"}, lambda: b"made anew") == b"made anew"
    assert cached({"source": b"1"}, None) == b"made anew"


def test_fmi_3_says_which_tools_refuse_it(built):
    assert any("OMSimulator" in note and "no modelica/" in note for note in built("native3").notes)
