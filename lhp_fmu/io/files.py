"""Atomic output: a reader sees the old file or the whole new one."""

import os
import shlex
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import LhpError


def cannot_write(path: Path, error: OSError) -> LhpError:
    return LhpError(
        f"cannot write {path}: {error.strerror or error}. Close it if it is open, or choose another folder."
    )


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch path to write, which replaces `path` if the block ends well."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def write(path: Path, content: str | bytes) -> Path:
    with atomic(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def quoted(word: object) -> str:
    """As one word of a command that we show."""
    return subprocess.list2cmdline([str(word)]) if os.name == "nt" else shlex.quote(str(word))
