"""Loads an FMU's binary through FMPy, and explains why one does not load."""

import ctypes
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

from ..core.errors import LhpError
from ..export.platforms import PLATFORMS, binary_paths, this_platform

_FMI_ERROR = 3
_Absent = ctypes.CFUNCTYPE(ctypes.c_int)
# What the system's loader says, and what to do about it
_REMEDIES = (
    (r"GLIBCXX_|CXXABI_", "The C++ library (libstdc++) of this Python is too old for it. Update that library"),
    (r"GLIBC_", "This system's C library (glibc) is too old for it. Use a newer system"),
    (r"undefined symbol: _?Py", "This Python does not export its C interface to it. Use another build of Python"),
    (r"failed to map segment", "The temporary folder may forbid running programs. Set TMPDIR to another"),
    (r"cannot open shared object|Could not find module|not loaded", "It needs a library that is missing. Install that"),
    (r"ELF|too short|not a valid Win32|mach-o", "Its binary is damaged or for another processor. Export it anew"),
)


class _Library:
    """A binary in which a missing function fails when it is called. FMPy would refuse the whole FMU for it."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self._library = library
        self.called_in_vain: list[str] = []

    def __getattr__(self, name: str) -> Any:
        def absent() -> int:
            self.called_in_vain.append(name)
            return 0 if "Instantiate" in name else _FMI_ERROR  # the first is a null pointer

        if name.startswith("fmi") and not hasattr(self._library, name):
            setattr(self, name, _Absent(absent))
            return getattr(self, name)
        return getattr(self._library, name)


@cache
def _tolerant(fmpy_class: type) -> type:
    def load_functions(self: Any) -> None:
        self.dll = _Library(self.dll)
        fmpy_class._loadFunctions(self)  # type: ignore[attr-defined]

    return type(fmpy_class.__name__, (fmpy_class,), {"_loadFunctions": load_functions})  # FMPy reads the class's name


def load(fmpy_class: type, folder: Path, description: Any, identifier: str, instance: str, role: str) -> Any:
    """FMPy's object for one instance of the FMU that is unpacked in `folder`."""
    platform, is_python = this_platform(), (folder / "resources" / "slavemodule.txt").exists()
    # FMPy would look in linux64 on Linux ARM too, and not in the folders that FMI 2.0.5 takes from FMI 3.
    paths = binary_paths(platform, identifier, int(description.fmiVersion[0])) if platform in PLATFORMS else []
    binary = next((folder / path for path in paths if (folder / path).is_file()), None)
    if binary is None:
        remedy = "Python FMUs run on x86-64 Linux and Windows only: add --native" if is_python else "Export it for that"
        raise LhpError(f"the {role} FMU does not load on {platform}, since it has no binary for it. {remedy}.")
    working_folder = os.getcwd()
    try:
        return _tolerant(fmpy_class)(
            guid=description.guid,
            unzipDirectory=str(folder),
            modelIdentifier=identifier,
            instanceName=instance,
            libraryPath=str(binary),
        )
    except Exception as error:  # FMPy raises plain Exception
        cause = str(error.__context__ or error).replace(str(binary), binary.name)
        remedy = next((text for pattern, text in _REMEDIES if re.search(pattern, cause)), "Export it anew")
        native = ", or add --native" if is_python and role != "controller" else ""
        raise LhpError(f"the {role} FMU does not load: {cause}. {remedy}{native}.") from None
    finally:
        os.chdir(working_folder)  # after a failure, FMPy stays in the binary's folder
