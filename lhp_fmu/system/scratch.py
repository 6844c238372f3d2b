"""Folders for unpacked FMUs."""

import gc
import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fmpy

from ..core.errors import LhpError


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder whose URI needs no escape but %20, since pythonfmu's loader crashes on any other."""
    for parent in (tempfile.gettempdir(), "/tmp", "/var/tmp", os.environ.get("PUBLIC", "")):
        if parent and os.access(parent, os.W_OK) and "%" not in Path(parent).absolute().as_uri().replace("%20", ""):
            with tempfile.TemporaryDirectory(prefix="lhp-fmu-", dir=parent, ignore_cleanup_errors=True) as folder:
                try:
                    yield Path(folder).absolute()
                finally:
                    if os.name == "nt":  # which cannot delete the files that unreachable arrays still map
                        gc.collect()
            return
    raise LhpError(f"the temporary folder {tempfile.gettempdir()} has a name that FMUs cannot load from. Set TMPDIR.")


def unpack(fmu: Path, folder: Path) -> Path:
    try:
        fmpy.extract(str(fmu), str(folder))
    except (OSError, zipfile.BadZipFile) as error:
        raise LhpError(f"cannot unpack {fmu.name}: {error}.") from None
    return folder
