"""The table in a workbook."""

import io
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from ...core.errors import LhpError
from .header import Names
from .sheets import HEADER_WITHIN, MAX_ROWS, Sheet, choose_sheet, header_by_layout, numbered, too_long

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_UNPACKED_MB = 1000
_MAX_CELLS = 100_000_000
_UNMERGED = {"load_merged_cells": False} if sys.version_info >= (3, 11) else {}  # older calamines lack the argument
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*>(?:.{0,9000}?<(?:\w+:)?v>([^<]*))?', re.S
)


def _refuse_oversized(path: Path, archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_MB * 1e6:
        raise LhpError(f"{path} unpacks to more than the limit of {_MAX_UNPACKED_MB} MB. Save it as CSV.")
    # The last calamine for Python 3.10 has no limit on cells, and aborts when it runs out of memory.
    for name in archive.namelist() if sys.version_info < (3, 11) else ():
        with archive.open(name) as part:
            corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
        if corner and int(corner[2]) * 26 ** (len(corner[1]) - 1) > _MAX_CELLS:
            raise ValueError(f"a sheet reaches to {(corner[1] + corner[2]).decode()}")


def _error_cells(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of each cell such as #DIV/0! in an xlsx file. Calamine gives them as empty."""
    if "xl/workbook.xml" not in archive.namelist():
        return
    parts = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    identifiers = [value for key, value in entry.items() if key.endswith("}id")]
    target = next(link.attrib["Target"] for link in links if link.get("Id") in identifiers)
    with archive.open(posixpath.join("xl", target).lstrip("/")) as part:
        tail = b""
        while block := part.read(1 << 22):
            text, tail = tail + block, block[-10_000:]
            for letters, row, value in _ERROR_CELL.findall(text) if b't="e"' in text else ():
                column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                yield int(row) - 1, column - 1, value.decode(errors="replace") or "#ERROR!"


def _read(path: Path, data: bytes, names: Names, choice: str | None) -> Sheet:
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive and not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise LhpError(f"{path} is a ZIP archive, and no workbook. Unpack it, and give the table in it.")
    if archive:
        _refuse_oversized(path, archive)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: workbook.get_sheet_by_name(name, **_UNMERGED) for name in workbook.sheet_names}
    heads = {name: sheet.to_python(skip_empty_area=False, nrows=HEADER_WITHIN + 20) for name, sheet in sheets.items()}
    hidden = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]
    name, index = choose_sheet(
        path, heads, names, choice, {n: 0 if n in hidden else s.height for n, s in sheets.items()}
    )
    if sheets[name].height > MAX_ROWS + HEADER_WITHIN:
        raise too_long(path)
    rows = sheets[name].to_python(skip_empty_area=False)
    for row, column, text in _error_cells(archive, name) if archive else ():
        if row < len(rows):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    index, has_header = (index, True) if index is not None else header_by_layout(heads[name], names) or (0, False)
    first = index + has_header
    header = rows[index] if has_header else numbered(len(rows[index]))
    below = enumerate(islice(rows, first, None), first + 1)
    beside = [other for other in sheets if other != name and heads[other]]
    return Sheet(first if has_header else None, header, rows[:index], below, name=name, beside=beside, in_workbook=True)


def workbook_sheet(path: Path, data: bytes, names: Names, choice: str | None) -> Sheet:
    try:
        return _read(path, data, names, choice)
    except (LhpError, MemoryError):
        raise
    except Exception as error:  # the parser's own types vary with the format
        raise LhpError(f"{path} cannot be opened as a workbook ({error}). Copy it to a new one, or to CSV.") from None
