"""Cross-compiles FMU sources with the C compiler in the ziglang package, and caches the results."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import fmpy

from ...core.errors import LhpError
from ...io.cache import cached
from ...io.files import write
from ...io.scratch import scratch_folder
from ..archive import Files
from ..platforms import PLATFORMS, this_platform

FMI_HEADERS = Path(fmpy.__file__).parent / "c-code"
# Without contraction to fused multiply-add, every platform rounds alike.
_OWN_CODE = ("-std=c99", "-O3", "-fvisibility=hidden", "-fno-math-errno", "-ffp-contract=off")
# The usual vectorizer, instruction selection and scheduling take a third of a compile, and gain little here.
_LLVM = ("-fast-isel", "-enable-misched=false", "-pre-RA-sched=source")
_FOR_STUDIES = (
    "-DFOR_STUDIES",
    "-g0",
    "-fno-slp-vectorize",
    *(word for option in _LLVM for word in ("-mllvm", option)),
)
_PLAIN_NAMES = ("-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX")
_WINDOWS_START = Path(__file__).with_name("windows_start.c")


def has_compiler() -> bool:
    """Whether the cross-compiler is installed."""
    try:
        import ziglang  # noqa: F401
    except ImportError:
        return False
    return True


def has_native_extra() -> bool:
    return has_compiler() and find_spec("casadi") is not None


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
    arguments = ["-shared", "-s", *_PLAIN_NAMES, *words, "-o", library]
    if "-nostdlib" not in words:
        arguments.append("-lm")
    if suffix == ".dylib":  # or the scratch folder's name would end up in the binary
        arguments.append(f"-Wl,-install_name,@rpath/{library}")

    def compiled() -> bytes:
        with scratch_folder() as folder:
            for name, content in sources.items():
                write(folder / name, content)
            whole = [*command, *arguments, "-I", str(FMI_HEADERS)]
            result = subprocess.run(whole, cwd=folder, capture_output=True, text=True, errors="replace")
            if result.returncode:
                raise LhpError(
                    f"compiling {identifier} for {platform_name} failed. Check its sources if they are yours, leave "
                    "that platform out with --platform, or reinstall ziglang. "
                    f"The compiler said:\n{result.stderr[-2000:]}"
                )
            return (folder / library).read_bytes()

    return cached(sources | {"": repr((arguments, version)).encode()}, compiled)


def _without_mingw() -> list[str]:
    """The options that link a DLL against Windows' own C runtime alone."""
    import ziglang

    headers = Path(ziglang.__file__).parent / "lib" / "libc" / "include" / "any-windows-any"
    return [
        *("-nostdlib", "-lkernel32", "-isystem", str(headers)),
        *("-D__MSVCRT_VERSION__=0xE00", "-D__USE_MINGW_ANSI_STDIO=0", "-D__CRT__NO_INLINE"),
        *(f"-lapi-ms-win-crt-{part}-l1-1-0" for part in ("heap", "stdio", "string", "math", "convert", "private")),
    ]


def compile_own(sources: Files, main: str, identifier: str, platform_name: str, for_studies: bool = False) -> bytes:
    """Compiles our own C. On Windows it needs no MinGW runtime, which is slow to build."""
    words = [*_OWN_CODE, *(_FOR_STUDIES if for_studies else ()), main]
    if PLATFORMS[platform_name].family == "windows" and has_compiler():
        start = {_WINDOWS_START.name: _WINDOWS_START.read_bytes()}
        with suppress(LhpError):  # another release of the compiler may need its whole runtime
            return compile_library(sources | start, [*words, *start, *_without_mingw()], identifier, platform_name)
    return compile_library(sources, words, identifier, platform_name)
