"""Bytes to text, for every file that users bring."""

import codecs
from pathlib import Path

from ..core.errors import LhpError

_MARKS = (  # UTF-32 first: its mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        if path.stat().st_size <= limit_mb * 1e6:
            with path.open("rb") as file:
                data = file.read(limit_mb * 10**6 + 1)  # a pipe has no size
            if len(data) <= limit_mb * 1e6:
                return data
    except OSError as error:
        raise LhpError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    raise LhpError(
        f"{path} is larger than the limit of {limit_mb} MB. Check that it is the right file, or thin it out."
    )


def decode(data: bytes) -> str:
    """The text, with \\n for every line end. Names and numbers are ASCII, so any code page will do."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
