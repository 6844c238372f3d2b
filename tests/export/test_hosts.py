"""Hosts other than our own master: a C program, Wine, FMPy's SSP master and libcosim."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from importlib import metadata
from pathlib import Path

import fmpy
import pytest
from fmpy.ssp.simulation import simulate_ssp
from fmpy.ssp.ssd import read_ssd
from lxml import etree
from packaging.requirements import Requirement
from pytest import approx
from support import SANITIZE, Fmu, needs_gcc, python, tool, unpacked

from lhp_fmu.export.native.compiler import FMI_HEADERS
from lhp_fmu.slaves.recipe import Recipe
from lhp_fmu.system.steady_state.plant import SteadyPlant


def compile_host(folder, *flags):
    subprocess.run(
        ["gcc", f"-I{FMI_HEADERS}", Path(__file__).with_name("host.c"), "-o", folder / "host", *flags, "-ldl"],
        check=True,
    )
    return folder / "host"


def run_host(command, cycles, files, binaries="linux64/{}.so", **environment):
    words = [cycles]
    for folder in map(unpacked, (files.plant, files.controller)):
        library = folder / "binaries" / binaries.format(folder.name)
        words += [library, fmpy.read_model_description(str(folder)).guid, (folder / "resources").as_uri()]
    result = subprocess.run([*command, *map(str, words)], env=environment, capture_output=True, text=True, timeout=280)
    assert result.returncode == 0, result.stderr
    return float(result.stdout)


def same_run_in_fmpy(files):
    plant, law = Fmu(files.plant).start(), Fmu(files.controller).start()
    for load in [60.0] * 15 + [35.0] * 5:
        law.step(0.5, Q_evap=load, **{name: plant[name] for name in ("T_cc", "eta", "V_cc_l", "mdot_l")})
        plant.step(0.5, Q_evap=load, Q_cc=law["Q_cc"])
    return plant["T_cc"]


@needs_gcc
def test_python_pair_in_a_c_host_without_any_package(built, tmp_path):
    library = Path(sysconfig.get_config_var("LIBDIR"), sysconfig.get_config_var("INSTSONAME"))
    if ".so" not in library.name or not library.exists():
        pytest.skip("this Python has no shared libpython")
    for package in ("numpy", "scipy", "lhp_fmu"):
        (tmp_path / f"{package}.py").write_text("raise ImportError('not in this host')")
    environment = {"LD_PRELOAD": str(library), "PYTHONHOME": sys.base_prefix, "PYTHONPATH": str(tmp_path)}
    assert run_host([compile_host(tmp_path)], 3, built(), **environment) == same_run_in_fmpy(built())


@needs_gcc
@pytest.mark.slow
def test_native_pair_a_thousand_times_under_sanitizers(built, tmp_path):
    files = built("native2")
    for folder in map(unpacked, (files.plant, files.controller)):
        flags = ["-shared", "-fPIC", "-std=c99", "-O1", "-Wall", "-Wextra", "-Wpedantic", "-Werror", *SANITIZE]
        library = folder / "binaries" / f"{folder.name}-checked.so"
        subprocess.run(
            ["gcc", *flags, f"-I{FMI_HEADERS}", folder / "sources" / f"{folder.name}.c", "-o", library, "-lm"],
            check=True,
        )
    host, expected = compile_host(tmp_path, *SANITIZE), same_run_in_fmpy(files)
    assert run_host([host], 1000, files, "{}-checked.so") == approx(expected, abs=1e-9)
    assert run_host([host], 1000, files) == expected


@needs_gcc
def test_native_steps_allocate_nothing(built, tmp_path):
    host = compile_host(tmp_path, "-DCOUNT_ALLOCATIONS", "-rdynamic")
    assert run_host([host], 2, built("native2")) == same_run_in_fmpy(built("native2"))


@pytest.mark.slow
def test_windows_dll_under_wine_matches_linux(built, tmp_path):
    wine = tool("wine", "wine64")
    files, host = built("native2", platforms=["windows", "host"]), tmp_path / "host.exe"
    compiler = [tool("x86_64-w64-mingw32-gcc"), "-O2", "-s"]  # ziglang would first spend minutes on MinGW's runtime
    subprocess.run([*compiler, f"-I{FMI_HEADERS}", Path(__file__).with_name("host.c"), "-o", host], check=True)
    quiet = {"WINEPREFIX": str(tmp_path / "wine"), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree=;mshtml="}
    found = run_host([wine, host], 3, files, "win64/{}.dll", **os.environ | quiet)
    assert found == approx(same_run_in_fmpy(files), abs=1e-9)


@pytest.mark.slow
def test_arm_binary_under_qemu_matches_x86(built, tmp_path):
    command = [tool("qemu-aarch64"), "-L", Path(tool("/usr/aarch64-linux-gnu/lib/ld-linux-aarch64.so.1")).parents[1]]
    files, host = built("native2", platforms=["aarch64-linux", "host"]), tmp_path / "host"
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", "aarch64-linux-gnu.2.17", "-O2", "-s"]
    subprocess.run([*compiler, f"-I{FMI_HEADERS}", Path(__file__).with_name("host.c"), "-o", host, "-ldl"], check=True)
    assert run_host([*command, host], 3, files, "aarch64-linux/{}.so") == approx(same_run_in_fmpy(files), abs=1e-9)


@pytest.mark.slow
def test_commands_go_native_where_python_fmus_do_not_run(cli, monkeypatch):
    monkeypatch.setattr("lhp_fmu.export.platforms.PYTHON_PLATFORMS", ())
    for words in (["run", "--no-check"], ["build", "--platform", "host"]):
        code, printed = cli(*words, "--step", 0.5)
        assert code == 0 and "so these are native" in printed


@pytest.mark.parametrize(
    ("system", "machine", "needed"),
    [
        ("darwin", "arm64", 2),
        ("darwin", "x86_64", 2),
        ("linux", "aarch64", 2),
        ("linux", "x86_64", 0),
        ("win32", "AMD64", 0),
    ],
)
def test_a_plain_install_brings_the_compiler_there(system, machine, needed):
    environment = {"sys_platform": system, "platform_machine": machine, "extra": ""}
    requirements = [Requirement(text) for text in metadata.requires("lhp-fmu")]
    assert sum(r.name in ("casadi", "ziglang") and r.marker.evaluate(environment) for r in requirements) == needed


def test_ssp_validates_against_the_schemas(built):
    for scenario in ("steps", "open-loop"):
        assert read_ssd(str(built(scenario=scenario).system), validate=True).version == "1.0"
    schema = etree.XMLSchema(file=str(Path(fmpy.__file__).parent / "ssp/schema/SystemStructureParameterValues.xsd"))
    with zipfile.ZipFile(built().system) as archive:
        for name in ("plant", "controller"):
            schema.assertValid(etree.fromstring(archive.read(f"resources/{name}.ssv")))


@pytest.mark.parametrize("kind", ["python", "native2"])
@pytest.mark.parametrize("choice", [{}, {"controller": "observer", "model": "extended"}], ids=str)
def test_ssp_in_fmpy(built, kind, choice):
    result = simulate_ssp(str(built(kind, **choice).system), stop_time=190.0, step_size=0.1)
    assert result["scenario.Q_evap"][-1] == 80
    assert result["controller.T_cc"][-1] == approx(300.15, abs=1e-3)
    needed = SteadyPlant(Recipe(choice.get("model", "paper"))).holding_power(300.15, {"Q_evap": 80.0})
    assert result["controller.Q_cc"][-1] == approx(needed, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["python", "native2"])
def test_ssp_in_libcosim(built, kind):
    pytest.importorskip("libcosimpy")
    code = """
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver
execution = CosimExecution.from_ssp_file(sys.argv[1], step_size=100_000_000)
observer = CosimObserver.create_last_value()
execution.add_observer(observer)
assert execution.step(1900)
print("result", *observer.last_real_values(execution.slave_index_from_instance_name("plant"), [1, 5]))
"""
    printed = python(code, built(kind).system).stdout.split("result")[1].split()[:2]
    assert list(map(float, printed)) == approx([80, 300.15], abs=1e-3)
