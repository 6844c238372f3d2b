"""The patches to pythonfmu's loader. Each test also shows that the released loader fails it."""

import os
import re
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import lief
import pytest
import pythonfmu
from support import needs_gcc, tool, unpacked
from test_hosts import compile_host, run_host, same_run_in_fmpy

import lhp_fmu
from lhp_fmu.export.archive import as_bytes, read_zip
from lhp_fmu.export.python import loader

pytestmark = needs_gcc
RELEASED = (Path(pythonfmu.__file__).parent / "resources/binaries/linux64/libpythonfmu-export.so").read_bytes()
SIMULATE = "import fmpy, sys; print(fmpy.simulate_fmu(sys.argv[1], stop_time=1)['time'][-1])"
OWN_SLAVE = """
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

class Own(Fmi2Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.T_set = self.T_cc = 300.0
        self.Q_cc = 4.7
        for name in ("T_set", "T_cc"):
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        self.register_variable(Real("Q_cc", causality=Fmi2Causality.output))

    def do_step(self, time, size):
        self.Q_cc = min(max(4.7 + 8.0 * (self.T_set - self.T_cc), 0.0), 10.0)
        return True
"""


@pytest.fixture(scope="module")
def spoiling(tmp_path_factory):
    library = tmp_path_factory.mktemp("preload") / "spoiling.so"
    subprocess.run(
        ["gcc", "-shared", "-fPIC", Path(__file__).with_name("spoiling_delete.c"), "-o", library], check=True
    )
    return str(library)


def unpatched(files, folder):
    """The same build with the loader as pythonfmu releases it."""
    for role in ("plant", "controller"):
        path = getattr(files, role)
        content = read_zip(path.read_bytes()) | {f"binaries/linux64/{path.stem}.so": RELEASED}
        (folder / path.name).write_bytes(as_bytes(content))
    return type(files)(folder / files.plant.name, folder / files.controller.name, None, None, [])


def finished(*words, **environment):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=200)


def test_a_python_host_exits_cleanly(built, spoiling, tmp_path):
    runs = [
        finished("-c", SIMULATE, files.plant, LD_PRELOAD=spoiling) for files in (built(), unpatched(built(), tmp_path))
    ]
    assert [run.stdout for run in runs] == ["1.0\n"] * 2
    assert runs[0].returncode == 0 and runs[1].returncode < 0


@pytest.mark.slow
def test_a_c_host_exits_cleanly(built, spoiling, tmp_path):
    library = Path(sysconfig.get_config_var("LIBDIR"), sysconfig.get_config_var("INSTSONAME"))
    if ".so" not in library.name or not library.exists():
        pytest.skip("this Python has no shared libpython")
    host, environment = [compile_host(tmp_path)], {"LD_PRELOAD": f"{spoiling} {library}", "PYTHONHOME": sys.base_prefix}
    assert run_host(host, 3, built(), **environment) == same_run_in_fmpy(built())
    with pytest.raises(AssertionError):
        run_host(host, 3, unpatched(built(), tmp_path), **environment)


@pytest.mark.slow
def test_the_commands_exit_cleanly_also_with_a_users_own_pythonfmu_fmu(spoiling, tmp_path):
    (tmp_path / "own.py").write_text(OWN_SLAVE)
    assert finished("-m", "pythonfmu", "build", "-f", tmp_path / "own.py", "-d", tmp_path).returncode == 0
    assert finished("-c", SIMULATE, tmp_path / "Own.fmu", LD_PRELOAD=spoiling).returncode < 0
    own = ["--controller", tmp_path / "Own.fmu"]
    for words in (["run"], ["run", *own], ["compare", *own, "pi", "--samples", 12, "--mismatch", 0.1]):
        run = finished("-m", "lhp_fmu", *words, "--step", 0.5, "--out", tmp_path / "out", LD_PRELOAD=spoiling)
        assert run.returncode == 0 and "failed:" not in run.stderr, run.stderr
        assert ("exported unchanged" in run.stdout) == (len(words) > 1)


def test_the_changes_are_named_and_no_other_binary_is_touched(built):
    with zipfile.ZipFile(built().plant) as fmu:
        assert b"onLibraryUnload" in fmu.read("documentation/licenses/pythonfmu-changes.txt")
    other = RELEASED[:-1] + b"\x01"
    assert loader.patched(other) == other and loader.patched(RELEASED) != RELEASED


def test_the_windows_loader_returns_an_error_for_a_failed_step(built):
    """Its function fmi2DoStep has three statuses of failure, each loaded by the instruction mov eax."""
    library = lief.parse(str(unpacked(built().plant) / "binaries/win64/LhpPlant.dll"))
    start = next(entry.address for entry in library.get_export().entries if entry.name == "fmi2DoStep")
    code = bytes(library.get_content_from_virtual_address(start, 0x85))
    assert re.findall(rb"\xb8(.)\0\0\0", code) == [b"\3", b"\4", b"\3"]


def test_it_asks_for_nothing_newer_than_gcc_11(built):
    binary = lief.parse(str(unpacked(built().plant) / "binaries/linux64/LhpPlant.so"))
    names = [entry.name for need in binary.symbols_version_requirement for entry in need.get_auxiliary_symbols()]
    assert max(int(name[12:]) for name in names if name.startswith("GLIBCXX_3.4.")) == 29


@pytest.mark.slow
def test_it_runs_on_the_library_of_gcc_11(built, tmp_path):
    old = tool(os.environ.get("LHP_FMU_OLD_LIBSTDCXX", "the libstdc++.so.6 of GCC 11"))
    assert finished("-c", SIMULATE, built().plant, LD_PRELOAD=old).stdout == "1.0\n"
    assert "GLIBCXX_3.4.30" in finished("-c", SIMULATE, unpatched(built(), tmp_path).plant, LD_PRELOAD=old).stderr


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (
            lambda binary: binary.replace(b"GLIBCXX_3.4.29", b"GLIBCXX_3.4.99"),
            r"GLIBCXX_3\.4\.99.*libstdc\+\+.* too old",
        ),
        (lambda binary: binary.replace(b"libgcc_s.so.1", b"libabsent.so1"), "libabsent.so1.*library that is missing"),
        (lambda binary: b"not a binary" * 100, "invalid ELF header.*damaged"),
    ],
    ids=["old-library", "missing-library", "damaged"],
)
@pytest.mark.sweep(quick="old")
def test_a_failed_load_names_its_cause_and_still_writes_its_files(tmp_path, monkeypatch, damage, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loader, "patched", damage)
    failure = lhp_fmu.run("out", step=0.5).failure
    assert re.search(words, failure), failure
    assert Path.cwd() == tmp_path and (tmp_path / "out" / "kpis.json").is_file()
