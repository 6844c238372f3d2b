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

from python_calamine import CalamineWorkbook

from ...core.errors import LhpError
from .header import Names
from .sheets import HEADER_WITHIN, MAX_ROWS, Sheet, best_header, no_header, too_long

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_UNPACKED_MB = 1000
_MAX_CELLS = 100_000_000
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
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{part}")) for part in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    target = next(
        link.attrib["Target"] for link in links if link.get("Id") in [v for k, v in entry.items() if k.endswith("}id")]
    )
    with archive.open(posixpath.join("xl", target).lstrip("/")) as part:
        tail = b""
        while block := part.read(1 << 22):
            text, tail = tail + block, block[-10_000:]
            for letters, row, value in _ERROR_CELL.findall(text) if b't="e"' in text else ():
                column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                yield int(row) - 1, column - 1, value.decode(errors="replace") or "#ERROR!"


def _read(path: Path, data: bytes, names: Names) -> Sheet:
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive:
        _refuse_oversized(path, archive)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names}
    heads = {name: sheet.to_python(skip_empty_area=False, nrows=HEADER_WITHIN + 20) for name, sheet in sheets.items()}
    found = {name: best_header(rows, names) for name, rows in heads.items()}
    most = max((count for count, _ in found.values()), default=0)
    if not most:
        raise no_header(path, names, list(heads.values()))
    matching = [name for name, (count, _) in found.items() if count >= min(most, 2)]
    if len(matching) > 1:
        raise LhpError(f"{path}: the sheets {', '.join(matching)} all hold such a table. Keep one of them.")
    if sheets[matching[0]].height > MAX_ROWS + HEADER_WITHIN:
        raise too_long(path)
    rows, index = sheets[matching[0]].to_python(skip_empty_area=False), found[matching[0]][1]
    for row, column, text in _error_cells(archive, matching[0]) if archive else ():
        if row < len(rows):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    return Sheet(index + 1, rows[index], rows[:index], enumerate(islice(rows, index + 1, None), index + 2))


def workbook_sheet(path: Path, data: bytes, names: Names) -> Sheet:
    try:
        return _read(path, data, names)
    except (LhpError, MemoryError):
        raise
    except Exception as error:  # the parser's own types vary with the format
        raise LhpError(
            f"{path} cannot be opened as a workbook ({error}). Copy the table to a new one, or to CSV."
        ) from None
