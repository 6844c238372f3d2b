"""Finds the header in a text file or a workbook, and yields the rows below it."""

import csv
import io
import re
import sys
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

from ..core.errors import LhpError
from .header import parse_cell
from .text import decode, read_bytes

MAX_ROWS = 2_000_000
MAX_MB = 250
_MAX_UNPACKED_MB = 1000
_MAX_CELLS = 100_000_000
_HEADER_WITHIN = 200  # rows
_SPACES = " "
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass
class Sheet:
    header_row: int
    header: Sequence[Any]
    rows: Iterator[tuple[int, Sequence[Any]]]  # with the numbers that an editor shows
    separator: str = ""


def _best_header(rows: Iterable[Sequence[Any]], names: Sequence[str]) -> tuple[int, int]:
    """How many wanted columns the best of the first rows names, and that row's index."""
    counts = [sum(parse_cell(cell, names) is not None for cell in row[:500]) for row in islice(rows, _HEADER_WITHIN)]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def _no_header(path: Path, names: Sequence[str]) -> LhpError:
    wanted = ", ".join(name for name in names if name != "date")
    return LhpError(
        f"{path}: found no header in the first {_HEADER_WITHIN} rows. In a CSV file or a workbook, "
        f"it names columns from: {wanted}."
    )


def _too_long(path: Path) -> LhpError:
    return LhpError(f"{path} has more than the limit of {MAX_ROWS:,} rows. Thin it out, or split it.")


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:  # a unit in brackets stays with its name
        return re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?", line)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _text_sheet(path: Path, data: bytes, names: Sequence[str]) -> Sheet:
    text = decode(data).replace("\0", "")
    if text.count("\n") > MAX_ROWS + _HEADER_WITHIN:
        raise _too_long(path)
    lines = io.StringIO(text)
    head = [line[:20_000] for line in islice(lines, _HEADER_WITHIN)]
    found = {s: _best_header((_split(line, s) for line in head), names) for s in ("\t", ";", ",", "|", _SPACES)}
    # Spaces would also split a sentence that mentions the columns, so they are the last resort.
    separator = max(found, key=lambda s: min(found[s][0], 1.5) if s == _SPACES else found[s][0])
    count, index = found[separator]
    if not count:
        raise _no_header(path, names)
    lines.seek(0)
    body = islice(lines, index + 1, None)

    header = _split(head[index], separator)

    def holds_rows(cell: str) -> bool:
        """A note may span lines, but not many with separators in them, nor any as wide as the table."""
        below = cell.split("\n")[1:]
        as_wide = any(line.count(separator) >= max(len(header) - 1, 1) for line in below)
        return as_wide or (separator in cell and len(below) > 3)

    def rows() -> Iterator[tuple[int, Sequence[str]]]:
        if separator == _SPACES:
            yield from enumerate(map(str.split, body), index + 2)
            return
        reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=False)
        last = 0
        try:
            for row in reader:
                if reader.line_num > last + 1 and any(map(holds_rows, row)):
                    raise csv.Error("a quoted cell swallows the rows below")
                yield index + 2 + last, row
                last = reader.line_num
        except csv.Error as error:
            raise LhpError(f"{path}, row {index + 2 + last}: {error}. Check for an unclosed quote.") from None

    return Sheet(index + 1, header, rows(), separator)


def _refuse_oversized(path: Path, archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_MB * 1e6:
        raise LhpError(f"{path} unpacks to more than the limit of {_MAX_UNPACKED_MB} MB. Save it as CSV.")
    # The last calamine for Python 3.10 has no limit on cells, and aborts when it runs out of memory.
    for name in archive.namelist() if sys.version_info < (3, 11) else ():
        with archive.open(name) as part:
            corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
        if corner and int(corner[2]) * 26 ** (len(corner[1]) - 1) > _MAX_CELLS:
            raise ValueError(f"a sheet reaches to {(corner[1] + corner[2]).decode()}")


def _workbook_sheet(path: Path, data: bytes, names: Sequence[str]) -> Sheet:
    try:
        if data.startswith(b"PK"):
            _refuse_oversized(path, zipfile.ZipFile(io.BytesIO(data)))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in workbook.sheet_names
        }
    except LhpError:
        raise
    except Exception as error:  # the parser's own types vary with the format
        raise LhpError(
            f"{path} cannot be opened as a workbook ({error}). Copy the table to a new one, or to CSV."
        ) from None
    found = {name: _best_header(rows, names) for name, rows in tables.items()}
    most = max((count for count, _ in found.values()), default=0)
    if not most:
        raise _no_header(path, names)
    matching = [name for name, (count, _) in found.items() if count >= min(most, 2)]
    if len(matching) > 1:
        raise LhpError(f"{path}: the sheets {', '.join(matching)} all hold such a table. Keep one of them.")
    rows, index = tables[matching[0]], found[matching[0]][1]
    if len(rows) > MAX_ROWS + _HEADER_WITHIN:
        raise _too_long(path)
    return Sheet(index + 1, rows[index], enumerate(islice(rows, index + 1, None), index + 2))


def open_sheet(path: Path, names: Sequence[str]) -> Sheet:
    data = read_bytes(path, MAX_MB)
    return (_workbook_sheet if data.startswith(_WORKBOOK_MARKS) else _text_sheet)(path, data, names)
