"""Tells the kind of a file from its bytes, and opens the table in it."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from ...core.errors import LhpError
from ..in_memory import InMemory, path_of
from ..notes import note
from ..text import count_lines, ends_in_mid_line, head_of, is_text, lines_of, open_bytes
from . import modelica, recordings, workbook
from .arrays import array_sheet
from .delimited import text_sheet
from .header import Names
from .sheets import HEADER_WITHIN, MAX_MB, MAX_ROWS, Sheet, too_long

_GZIP, _MAT, _TDMS = b"\x1f\x8b", b"MATLAB ", b"TDSm"
_OTHER_KINDS = {
    "an HDF5 file": (b"\x89HDF",),
    "a Parquet or Arrow file": (b"PAR1", b"ARROW1"),
    "an SQLite database": (b"SQLite format",),
    "a NetCDF, MDF or NumPy file": (b"CDF\x01", b"MDF     ", b"\x93NUMPY"),
    "a picture or a PDF document": (b"\x89PNG", b"\xff\xd8\xff", b"%PDF-"),
    "a compressed archive": (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd"),
}
_BLOCK = 1 << 16  # bytes


def _unzip(path: Path, packed: IO[bytes], plain: IO[bytes]) -> None:
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while block := stream.read1(_BLOCK):
                plain.write(block)
                if plain.tell() > MAX_MB * 1e6:
                    raise LhpError(f"{path} unpacks to more than the limit of {MAX_MB} MB. Thin it out, or split it.")
    except EOFError:
        note(f"{path.name} breaks off before its end: read what is there.")
    except (gzip.BadGzipFile, zlib.error) as error:
        raise LhpError(f"{path} is a damaged gzip file ({error}). Copy or pack it again.") from None
    plain.seek(0)


def _sheet_in(path: Path, file: IO[bytes], names: Names, choice: str | None, encoding: str | None) -> Sheet:
    head = head_of(file)
    if head.startswith(workbook.MARKS):
        return workbook.workbook_sheet(path, file.read(), names, choice)
    if head.startswith(_TDMS):
        return recordings.tdms_sheet(path, file, names, choice)
    is_marked = (head.startswith(_MAT) and b"MAT-file" in head[:30]) or head[20:27] == b"Aclass\0"
    if is_marked or (".mat" in path.name.lower() and not is_text(head, encoding)):
        return recordings.mat_sheet(path, file.read(), names, choice)
    kind = next((kind for kind, marks in _OTHER_KINDS.items() if head.startswith(marks)), None)
    if kind or not is_text(head, encoding):
        raise LhpError(
            f"{path} is {kind + ', which is ' if kind else ''}a binary file of a kind that we do not read. "
            "Unpack or export it as CSV, an Excel workbook, a MAT file or TDMS. If it is text, give its --encoding."
        )
    if count_lines(file) > MAX_ROWS + HEADER_WITHIN:
        raise too_long(path)
    lines = partial(lines_of, file, encoding)
    if any(map(modelica.DECLARATION.match, islice(lines(), HEADER_WITHIN))):
        return modelica.table_sheet(path, lines, names, choice)
    is_cut = ends_in_mid_line(file)
    return replace(text_sheet(path, lines(), names), ends_in_mid_line=is_cut)


@contextmanager
def opened_sheet(source: Path | InMemory, names: Names, choice: str | None, encoding: str | None) -> Iterator[Sheet]:
    """`choice` is --sheet."""
    try:
        if isinstance(source, InMemory):
            yield array_sheet(path_of(source), source.value, names)
            return
        with ExitStack() as files:
            file: IO[bytes] = files.enter_context(open_bytes(source, MAX_MB))
            if head_of(file).startswith(_GZIP):
                packed, file = file, files.enter_context(tempfile.TemporaryFile())
                _unzip(source, packed, file)
            sheet = _sheet_in(source, file, names, choice, encoding)
            if sheet.beside and choice is None:
                note(f"Took '{sheet.name}' of {source.name}. --sheet picks another: {', '.join(sheet.beside)}.")
            yield sheet
    except MemoryError:
        remedy = "Thin it out, split it, or close other programs."
        raise LhpError(f"there is not enough memory to read {path_of(source)}. {remedy}") from None
