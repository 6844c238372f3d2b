"""Compiles an FMU from another tool that comes with C sources, as its build description says."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from xml.etree import ElementTree

from ...core.errors import LhpError
from ..archive import Files
from ..platforms import binary_path, this_platform
from .compiler import compile_library
from .mach_o import universal_binary

BUILD_DESCRIPTION = "sources/buildDescription.xml"
_OUR_COMPILERS = (None, "clang", "clang++", "gcc", "g++")


@dataclass(frozen=True)
class FileSet:
    files: tuple[str, ...]
    definitions: tuple[tuple[str, str], ...] = ()
    include_folders: tuple[str, ...] = ()
    compiler: str | None = None


@dataclass(frozen=True)
class Configuration:
    identifier: str | None
    platform: str | None  # None is the fallback
    file_sets: tuple[FileSet, ...]


def _file_set(element: ElementTree.Element) -> FileSet:
    def names(tag: str) -> tuple[str, ...]:
        return tuple(child.get("name", "") for child in element.iterfind(tag))

    definitions = tuple(
        (entry.get("name", ""), entry.get("value", "1"))
        for entry in element.iterfind("PreprocessorDefinition")
        if entry.get("optional") not in ("true", "1")
    )
    return FileSet(names("SourceFile"), definitions, names("IncludeDirectory"), element.get("compiler"))


def read_configurations(xml: bytes) -> tuple[Configuration, ...]:
    """FMPy's reader drops the platform, and does not look for this file in FMI 2."""
    return tuple(
        Configuration(
            entry.get("modelIdentifier"), entry.get("platform"), tuple(map(_file_set, entry.iterfind("SourceFileSet")))
        )
        for entry in ElementTree.fromstring(xml).iterfind("BuildConfiguration")
    )


def _matching(configurations: Sequence[Configuration], identifier: str, platform: str, name: str) -> Configuration:
    own = [entry for entry in configurations if entry.identifier == identifier] or configurations
    fitting = [entry for wanted in (platform, None) for entry in own if entry.platform == wanted]
    if not fitting:
        offered = ", ".join(str(entry.platform) for entry in own)
        raise LhpError(f"{name} says how to compile it for {offered}, but not for {platform}. Export it for that.")
    return min(fitting, key=lambda entry: any(files.compiler not in _OUR_COMPILERS for files in entry.file_sets))


def _stays_inside(path: str) -> bool:
    return not {"..", "/"} & set(PurePosixPath(path).parts) and not set('\\:"\n') & set(path)


def _compiled(sources: Files, configuration: Configuration, identifier: str, platform: str, name: str) -> bytes:
    folders = {str(PurePosixPath(path).parent) for path in sources if "/" not in path or "include" in path}
    named = [folder for files in configuration.file_sets for folder in files.include_folders if _stays_inside(folder)]
    # The ./ keeps a name from reading as an option.
    words = ["-O2", "-w", *(f"-I./{folder}" for folder in (*named, *sorted(folders, key=len)[:2]))]
    wrappers: Files = {}
    for files in configuration.file_sets:
        for macro, value in files.definitions:
            if not re.fullmatch(r"\w+", macro) or re.search(r"[\r\n]|\\$", value):
                raise LhpError(f"{name} defines {macro!r} as {value!r}, which is no macro of C. Export it anew.")
        for file in files.files:
            path = str(PurePosixPath(file))
            if path not in sources:
                raise LhpError(f"{name} lists the source file {file}, but does not hold it. Export it anew.")
            if not path.endswith(".h"):
                # One command compiles all, so a wrapper gives each file the definitions of its own set.
                lines = [*(f"#define {macro} {value}" for macro, value in files.definitions), f'#include "{path}"\n']
                wrappers[f"lhp_unit_{len(wrappers)}{PurePosixPath(path).suffix}"] = "\n".join(lines).encode()
    return compile_library(sources | wrappers, [*words, *wrappers], identifier, platform)


def compile_user_fmu(
    files: Files,
    configurations: Sequence[Configuration],
    identifiers: Sequence[str],
    fmi: int,
    platforms: Sequence[str],
    name: str,
) -> list[str]:
    """Adds the binaries to `files`, and tells for which platforms. Only this machine's must succeed."""
    sources = {path.removeprefix("sources/"): text for path, text in files.items() if path.startswith("sources/")}
    sources = {path: text for path, text in sources.items() if _stays_inside(path)}
    libraries, built = defaultdict(list), []
    for platform in platforms:
        try:
            for identifier in identifiers:
                configuration = _matching(configurations, identifier, platform, name)
                binary = _compiled(sources, configuration, identifier, platform, name)
                libraries[binary_path(platform, identifier, fmi)].append(binary)
            built.append(platform)
        except LhpError:
            if platform == this_platform() or len(platforms) == 1:
                raise
    files |= {
        path: parts[0] if len(parts) == 1 else universal_binary(parts) for path, parts in libraries.items() if parts
    }
    return built
