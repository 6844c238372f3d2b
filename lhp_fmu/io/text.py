"""Bytes to text, for every file that users bring."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from ..core.errors import LhpError

_UNSEEN = dict.fromkeys(map(ord, "\0\ufeff\x1a"))
_HEAD = 1 << 16  # bytes that the header is looked for in
# What Windows-1252 makes of the degree signs of other code pages
GARBLED_DEGREES = re.compile(r"[^\0-\x7f°º˚\ufffd](?<![\u0100-\u1fff\u2100-\uffff])[CFK]\b|[\x80-\x9f¡¢¨]|°Ñ")
ENCODING_ADVICE = "If letters look wrong, save the file as UTF-8, or name its encoding: --encoding shift_jis."


@contextmanager
def open_bytes(path: Path, limit_mb: int) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as opened:
            file = opened if path.is_file() else io.BytesIO(opened.read(limit_mb * 10**6 + 1))  # a pipe has no size
            if file.seek(0, io.SEEK_END) > limit_mb * 1e6:
                raise LhpError(
                    f"{path} is larger than the limit of {limit_mb} MB. Check that it is the right file, or "
                    "thin it out."
                )
            file.seek(0)
            yield file
    except OSError as error:
        raise LhpError(f"cannot read {path}: {error.strerror}. Check the path.") from None


def read_bytes(path: Path, limit_mb: int) -> bytes:
    with open_bytes(path, limit_mb) as file:
        return file.read()


def _encoding(head: bytes, stated: str | None) -> str:
    from bs4 import UnicodeDammit  # slow to load, and many runs read no file

    # Latin-1 takes any bytes, so the library never goes on to guess.
    found = UnicodeDammit(head, user_encodings=["utf-8", "windows-1252", "latin-1"])
    return found.detector.sniffed_encoding or stated or found.original_encoding or "utf-8"


def is_text(head: bytes, encoding: str | None) -> bool:
    """Whether a file with these first bytes is text."""
    text = re.sub(r"\0{32,}|\0+$", "", head[:4096].decode(_encoding(head, encoding), "replace"))
    controls, plain = (len(re.findall(letters, text)) for letters in (r"[\x01-\x08\x0e-\x1f]", r"[\s -~]"))
    return controls <= max(0.03 * len(text), 8) and plain >= 0.25 * len(text) and text.count("\0") <= 0.5 * len(text)


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text, with \\n for every line end."""
    text = data.decode(_encoding(data, encoding), "replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def encoding_advice(shown: str) -> str:
    """The end of a message that shows this text of a file."""
    return "" if shown.isascii() and shown.isprintable() else f" {ENCODING_ADVICE}"


def head_of(file: IO[bytes]) -> bytes:
    head = file.read(_HEAD)
    file.seek(0)
    return head


def ends_in_mid_line(file: IO[bytes]) -> bool:
    """A power cut may leave any number of NUL bytes behind the last letter."""
    end, last = file.seek(0, 2), b""
    while end and not last:
        start = file.seek(max(end - _HEAD, 0))
        end, last = start, file.read(end - start).rstrip(b"\0\x1a")[-1:]
    file.seek(0)
    return last not in b"\r\n"


def count_lines(file: IO[bytes]) -> int:
    """Without decoding, so that a refusal is quick."""
    feeds = returns = 0
    while block := file.read(1 << 22):
        feeds, returns = feeds + block.count(b"\n"), returns + (0 if feeds else block.count(b"\r"))
    file.seek(0)
    return feeds or returns


def lines_of(file: IO[bytes], encoding: str | None) -> Iterator[str]:
    """One at a time, from the start."""
    file.seek(0)
    encoding = _encoding(file.read(_HEAD) + file.readline(_HEAD), encoding)
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, "replace")
    try:
        for line in text:
            if "\0" in line or "\ufeff" in line or "\x1a" in line:
                # After a power cut, a logger may go on behind the NUL bytes that ended its last row.
                yield from re.sub(r"(?<=[^\0])\0{16,}(?=[^\0\n])", "\n", line).translate(_UNSEEN).splitlines(True)
            else:
                yield line
    finally:
        if not file.closed:
            text.detach()  # which would otherwise close the file
