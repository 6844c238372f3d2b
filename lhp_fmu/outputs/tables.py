"""CSV and JSON files."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..core.files import atomic, write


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
    with atomic(path) as scratch:
        np.savetxt(
            scratch, np.column_stack(list(columns.values())), "%.14g", ",", header=",".join(columns), comments=""
        )
    return path


def write_json(path: Path, content: Mapping[str, object]) -> Path:
    return write(path, json.dumps(content, indent=2, allow_nan=False) + "\n")
