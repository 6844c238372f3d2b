"""Temporary folders. Only the process that made one removes it, and it does so also when it is terminated."""

import gc
import os
import shutil
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..core.errors import LhpError
from .signals import TERMINATING

_owners: dict[Path, int] = {}  # the process of each folder; a forked child inherits its parent's entries


def _remove_own_folders_and_terminate(number: int, frame: object) -> None:
    for folder, owner in list(_owners.items()):
        if owner == os.getpid():
            shutil.rmtree(folder, ignore_errors=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _exchange_handlers(old: object, new: Any) -> None:
    """A handler of the user's program stays. Only the main thread may set one."""
    for number in TERMINATING:
        if signal.getsignal(number) == old:
            with suppress(ValueError):
                signal.signal(number, new)


def _parent_folder() -> Path:
    """One whose URI needs no escape but %20, since pythonfmu's loader crashes on any other."""
    for parent in (tempfile.gettempdir(), "/tmp", "/var/tmp", os.environ.get("PUBLIC", "")):
        if parent and os.access(parent, os.W_OK) and "%" not in Path(parent).absolute().as_uri().replace("%20", ""):
            return Path(parent).absolute()
    raise LhpError(f"the temporary folder {tempfile.gettempdir()} has a name that FMUs cannot load from. Set TMPDIR.")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    _exchange_handlers(signal.SIG_DFL, _remove_own_folders_and_terminate)
    folder = Path(tempfile.mkdtemp(prefix="lhp-fmu-", dir=_parent_folder()))
    _owners[folder] = os.getpid()
    try:
        yield folder
    finally:
        if os.name == "nt":  # which cannot delete the files that unreachable arrays still map
            gc.collect()
        if _owners[folder] == os.getpid():
            shutil.rmtree(folder, ignore_errors=True)
        del _owners[folder]
        if not _owners:
            _exchange_handlers(_remove_own_folders_and_terminate, signal.SIG_DFL)
