"""Compiles an FMU from another tool that comes with C sources."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath

from ...core.errors import LhpError
from ..archive import Files
from ..platforms import binary_path, this_platform
from .compiler import compile_library
from .mach_o import universal_binary


def compile_guest(
    files: Files,
    mains: Sequence[str],
    definitions: Sequence[str],
    identifiers: Sequence[str],
    fmi: int,
    platforms: Sequence[str],
    name: str,
) -> list[str]:
    """Adds the binaries to `files`, and tells for which platforms. Only this machine's must succeed."""
    sources = {path.removeprefix("sources/"): text for path, text in files.items() if path.startswith("sources/")}
    sources = {
        path: text
        for path, text in sources.items()
        if not {"..", "/"} & set(PurePosixPath(path).parts) and not {"\\", ":"} & set(path)
    }
    for main in mains:
        if main not in sources:
            raise LhpError(f"{name} lists the source file {main}, but does not hold it. Export it anew.")
    folders = sorted(
        {f"-I./{PurePosixPath(path).parent}" for path in sources if "/" not in path or "include" in path}, key=len
    )
    # The ./ keeps a file's name from reading as an option.
    words = [
        "-O2",
        "-w",
        *folders[:2],
        *(f"-D{entry}" for entry in definitions),
        *(f"./{main}" for main in mains if not main.endswith(".h")),
    ]
    libraries, built = defaultdict(list), []
    for platform in platforms:
        try:
            for identifier in identifiers:
                libraries[binary_path(platform, identifier, fmi)].append(
                    compile_library(sources, words, identifier, platform)
                )
            built.append(platform)
        except LhpError:
            if platform == this_platform() or len(platforms) == 1:
                raise
    files |= {
        path: parts[0] if len(parts) == 1 else universal_binary(parts) for path, parts in libraries.items() if parts
    }
    return built
