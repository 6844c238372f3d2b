"""Keeps what takes long to make, in the user's cache folder."""

import hashlib
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from ..core.errors import LhpError
from .files import write

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def digest(files: Mapping[str, bytes]) -> str:
    total = hashlib.sha256()
    for name in sorted(files):
        total.update(name.encode() + hashlib.sha256(files[name]).digest())
    return total.hexdigest()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def cached(ingredients: Mapping[str, bytes], make: Callable[[], bytes]) -> bytes:
    """`ingredients` must hold all that the result depends on. A damaged entry is made anew."""
    key = digest(ingredients)
    path = Path(os.environ.get("LHP_FMU_CACHE") or user_cache_path("lhp-fmu")) / key
    with suppress(OSError):
        entry = path.read_bytes()
        checksum, content = entry[:_CHECKSUM_SIZE], entry[_CHECKSUM_SIZE:]
        if checksum == _checksum(key, content):
            return content
    content = make()
    with suppress(LhpError):  # a read-only cache only costs time
        write(path, _checksum(key, content) + content)
    return content
