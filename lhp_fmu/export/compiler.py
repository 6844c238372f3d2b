"""Cross-compiles FMU sources with the C compiler in the ziglang package, and caches the results."""

import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import fmpy
from platformdirs import user_cache_path

from ..core.errors import LhpError
from ..core.files import write
from .archive import Files, digest
from .platforms import PLATFORMS

FMI_HEADERS = Path(fmpy.__file__).parent / "c-code"
# Without contraction to fused multiply-add, every platform rounds alike.
_FLAGS = ("-std=c99", "-shared", "-O3", "-s", "-fvisibility=hidden", "-fno-math-errno", "-ffp-contract=off")
PLAIN_NAMES = ("-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX")
_FAT_ALIGNMENT = 14  # 2**14 bytes, the page size of Apple silicon


def _cache_folder() -> Path:
    return Path(os.environ.get("LHP_FMU_CACHE") or user_cache_path("lhp-fmu"))


def compile_library(sources: Files, main: str, identifier: str, platform_name: str) -> bytes:
    target = PLATFORMS[platform_name]
    library = identifier + target.suffix
    arguments = ["-target", target.triple, *_FLAGS, *PLAIN_NAMES, main, "-o", library, "-lm"]
    if target.suffix == ".dylib":  # or the scratch folder's name would end up in the binary
        arguments.append(f"-Wl,-install_name,@rpath/{library}")
    cached = _cache_folder() / digest(sources | {"": repr((arguments, metadata.version("ziglang"))).encode()})
    with suppress(OSError):
        return cached.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content)
        command = [sys.executable, "-m", "ziglang", "cc", "-I", str(FMI_HEADERS), *arguments]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if result.returncode:
            raise LhpError(
                f"compiling {identifier} for {platform_name} failed. Leave that platform out with --platform, "
                f"or reinstall ziglang. The compiler said:\n{result.stderr[-2000:]}"
            )
        binary = Path(folder, library).read_bytes()
    with suppress(LhpError):  # a read-only cache only costs time
        write(cached, binary)
    return binary


def universal_binary(libraries: Sequence[bytes]) -> bytes:
    """One Mach-O file for several processors: FMI 2.0 has one folder for all 64-bit Macs."""
    page = 1 << _FAT_ALIGNMENT
    header, body = struct.pack(">II", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<II", library, 4)
        header += struct.pack(">5I", *processor, page + len(body), len(library), _FAT_ALIGNMENT)
        body += library
    return header.ljust(page, b"\0") + body
