"""The platforms that native FMUs are compiled for, under their FMI 3.0 names."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.errors import LhpError, suggestion


@dataclass(frozen=True)
class Platform:
    triple: str
    suffix: str
    fmi2_folder: str | None
    family: str


PLATFORMS = {
    "x86_64-linux": Platform("x86_64-linux-gnu.2.17", ".so", "linux64", "linux"),
    "aarch64-linux": Platform("aarch64-linux-gnu.2.17", ".so", None, "linux"),
    "x86_64-windows": Platform("x86_64-windows-gnu", ".dll", "win64", "windows"),
    "x86_64-darwin": Platform("x86_64-macos.10.15", ".dylib", "darwin64", "macos"),
    "aarch64-darwin": Platform("aarch64-macos.11.0", ".dylib", "darwin64", "macos"),
}


def this_platform() -> str:
    machine = platform.machine().lower()
    return f"{ {'amd64': 'x86_64', 'arm64': 'aarch64'}.get(machine, machine) }-{platform.system().lower()}"


def select_platforms(words: Sequence[str], fmi: int) -> list[str]:
    """The platforms named by FMI 3 name, FMI 2 folder, family or `host`. No words mean all."""
    possible = [name for name, target in PLATFORMS.items() if fmi == 3 or target.fmi2_folder]
    meanings = {name: [name] for name in PLATFORMS} | {"host": [this_platform()]}
    for name, target in PLATFORMS.items():
        for alias in filter(None, (target.family, target.fmi2_folder)):
            meanings.setdefault(alias, []).extend([name] if name in possible else [])
    chosen = set()
    for word in words:
        if word.lower() not in meanings:
            raise LhpError(f"unknown platform '{word}'. {suggestion(word, meanings)}")
        chosen.update(meanings[word.lower()])
    for name in chosen.difference(possible):
        mend = "FMI 2.0 has no folder for it: add --fmi 3." if name in PLATFORMS else suggestion(name, PLATFORMS)
        raise LhpError(f"cannot build for {name}. {mend}")
    return [name for name in possible if name in chosen or not words]
