"""Private copies of FMUs, to simulate."""

import io
import zipfile
from pathlib import Path

import fmpy

from ..core.errors import LhpError
from .archive import Files
from .python import loader


def unpack(fmu: Files | bytes | Path, folder: Path) -> Path:
    """A user's own pythonfmu FMU gets the patched loader too, so that it cannot crash the process that runs it."""
    try:
        if isinstance(fmu, dict):  # of our own making, so that no name leads out of the folder
            for name, content in fmu.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
        else:
            fmpy.extract(str(fmu) if isinstance(fmu, Path) else io.BytesIO(fmu), str(folder))
        for binary in folder.glob("binaries/*/*.so"):
            if loader.is_faulty(content := binary.read_bytes()):
                binary.write_bytes(loader.patched(content))
    except (OSError, zipfile.BadZipFile) as error:
        raise LhpError(f"cannot unpack the {folder.name} FMU: {error}.") from None
    return folder
