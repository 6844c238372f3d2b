"""Private copies of FMUs, to simulate."""

import io
import zipfile
from pathlib import Path

import fmpy

from ..core.errors import LhpError
from .archive import Files, as_bytes
from .python import loader


def unpack(fmu: Files | bytes | Path, folder: Path) -> Path:
    """A user's own pythonfmu FMU gets the patched loader too, so that it cannot crash the process that runs it."""
    try:
        fmpy.extract(str(fmu) if isinstance(fmu, Path) else io.BytesIO(as_bytes(fmu)), str(folder))
        for binary in folder.glob("binaries/*/*.so"):
            if loader.is_faulty(content := binary.read_bytes()):
                binary.write_bytes(loader.patched(content))
    except (OSError, zipfile.BadZipFile) as error:
        raise LhpError(f"cannot unpack the {folder.name} FMU: {error}.") from None
    return folder
