"""Keeps what takes long to make, in the user's cache folder."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from ...core.errors import LhpError
from ...core.files import write
from ..archive import Files, digest


def cached(ingredients: Files, make: Callable[[], bytes]) -> bytes:
    """`ingredients` must hold all that the result depends on."""
    path = Path(os.environ.get("LHP_FMU_CACHE") or user_cache_path("lhp-fmu")) / digest(ingredients)
    with suppress(OSError):
        return path.read_bytes()
    content = make()
    with suppress(LhpError):  # a read-only cache only costs time
        write(path, content)
    return content
