"""CSV and JSON files."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from .files import atomic, write

_CHUNK = 10_000  # rows


def _cell(value: object) -> object:
    if isinstance(value, str):  # a spreadsheet would run it as a formula
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return f"{value:.12g}" if isinstance(value, float) else value


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> Path:
    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8", errors="replace") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [header, *([_cell(row.get(key)) for key in header] for row in rows)]
        )
    return path


def write_columns(path: Path, columns: Mapping[str, np.ndarray]) -> Path:
    """NaN becomes an empty cell."""
    line, count = ",".join(["%.14g"] * len(columns)) + "\n", len(next(iter(columns.values())))
    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        file.write(",".join(columns) + "\n")
        for first in range(0, count, _CHUNK):
            rows = np.column_stack([column[first : first + _CHUNK] for column in columns.values()])
            file.write((line * len(rows) % tuple(rows.ravel().tolist())).replace("nan", ""))
    return path


def write_json(path: Path, content: Mapping[str, object]) -> Path:
    return write(path, json.dumps(content, indent=2, allow_nan=False) + "\n")
