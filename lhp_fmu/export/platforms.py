"""The platforms that native FMUs are compiled for, under their FMI 3.0 names."""

import platform
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.errors import LhpError, suggestion


@dataclass(frozen=True)
class Platform:
    triple: str
    suffix: str
    fmi2_folder: str  # FMI 2.0.5 takes the name of FMI 3 where it has none of its own
    family: str


PLATFORMS = {
    "x86_64-linux": Platform("x86_64-linux-gnu.2.17", ".so", "linux64", "linux"),
    "aarch64-linux": Platform("aarch64-linux-gnu.2.17", ".so", "aarch64-linux", "linux"),
    "x86_64-windows": Platform("x86_64-windows-gnu", ".dll", "win64", "windows"),
    "x86_64-darwin": Platform("x86_64-macos.10.15", ".dylib", "darwin64", "macos"),
    "aarch64-darwin": Platform("aarch64-macos.11.0", ".dylib", "darwin64", "macos"),
}
PYTHON_PLATFORMS = ("x86_64-linux", "x86_64-windows")


def this_platform() -> str:
    """The platform of this process. On an ARM laptop, Windows tells an x64 Python that the machine is ARM64."""
    windows = platform.system() == "Windows"
    machine = sysconfig.get_platform().removeprefix("win-") if windows else platform.machine().lower()
    return f"{ {'amd64': 'x86_64', 'arm64': 'aarch64'}.get(machine, machine) }-{platform.system().lower()}"


def runs_python_fmus() -> bool:
    """Whether pythonfmu has a loader for this machine."""
    return this_platform() in PYTHON_PLATFORMS


def binary_path(name: str, identifier: str, fmi: int) -> str:
    return f"binaries/{PLATFORMS[name].fmi2_folder if fmi == 2 else name}/{identifier}{PLATFORMS[name].suffix}"


def own_binary_paths(name: str, identifier: str, fmi: int) -> list[str]:
    """Since FMI 2.0.4, Apple silicon has a folder of its own. FMPy still looks in darwin64, so it goes into both."""
    return binary_paths(name, identifier, fmi) if name == "aarch64-darwin" else [binary_path(name, identifier, fmi)]


def binary_paths(name: str, identifier: str, fmi: int) -> list[str]:
    """Where an FMU from any tool may have its binary. FMI 2.0.5 allows the folders of FMI 3."""
    return [binary_path(name, identifier, version) for version in range(3, fmi - 1, -1)]


def select_platforms(words: Sequence[str]) -> list[str]:
    """The platforms named by FMI 3 name, FMI 2 folder, family or `host`. No words mean all."""
    meanings = {name: [name] for name in PLATFORMS} | {"host": [this_platform()]}
    for name, target in PLATFORMS.items():
        for alias in (target.family, target.fmi2_folder):
            meanings.setdefault(alias, []).append(name)
    chosen = set()
    for word in words:
        if word.lower() not in meanings:
            raise LhpError(f"unknown platform '{word}'. {suggestion(word, meanings)}")
        chosen.update(meanings[word.lower()])
    for name in chosen.difference(PLATFORMS):
        raise LhpError(f"cannot build for {name}. {suggestion(name, PLATFORMS)}")
    return [name for name in PLATFORMS if name in chosen or not words]
