"""Cross-compiles FMU sources with the C compiler in the ziglang package, and caches the results."""

import os
import shutil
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

from ...core.errors import LhpError
from ...core.files import write
from ..archive import Files, digest
from ..platforms import PLATFORMS, this_platform

FMI_HEADERS = Path(fmpy.__file__).parent / "c-code"
# Without contraction to fused multiply-add, every platform rounds alike.
OWN_CODE = ("-std=c99", "-O3", "-fvisibility=hidden", "-fno-math-errno", "-ffp-contract=off")
_PLAIN_NAMES = ("-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX")
_FAT_ALIGNMENT = 14  # 2**14 bytes, the page size of Apple silicon


def has_compiler() -> bool:
    """Whether the one that compiles for every platform is installed."""
    try:
        import ziglang  # noqa: F401
    except ImportError:
        return False
    return True


def _command(platform_name: str) -> tuple[list[str], str]:
    """The compiler, and its version for the cache."""
    if has_compiler():
        target = PLATFORMS[platform_name].triple
        return [sys.executable, "-m", "ziglang", "cc", "-target", target], metadata.version("ziglang") + target
    own = shutil.which("cc") or shutil.which("gcc")
    if not own or platform_name != this_platform():
        raise LhpError('there is no C compiler. Install the extra that has one: pip install ".[native]"')
    return [own, "-fPIC"], own


def compile_library(sources: Files, words: Sequence[str], identifier: str, platform_name: str) -> bytes:
    """`words` are the files to compile, and options."""
    suffix = PLATFORMS[platform_name].suffix
    library = identifier + suffix
    command, version = _command(platform_name)
    arguments = ["-shared", "-s", *_PLAIN_NAMES, *words, "-o", library, "-lm"]
    if suffix == ".dylib":  # or the scratch folder's name would end up in the binary
        arguments.append(f"-Wl,-install_name,@rpath/{library}")
    cache = Path(os.environ.get("LHP_FMU_CACHE") or user_cache_path("lhp-fmu"))
    cached = cache / digest(sources | {"": repr((arguments, version)).encode()})
    with suppress(OSError):
        return cached.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        for name, content in sources.items():
            write(Path(folder, name), content)
        command += [*arguments, "-I", str(FMI_HEADERS)]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if result.returncode:
            raise LhpError(
                f"compiling {identifier} for {platform_name} failed. Check its sources if they are yours, leave that "
                f"platform out with --platform, or reinstall ziglang. The compiler said:\n{result.stderr[-2000:]}"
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
