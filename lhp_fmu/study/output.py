"""What the commands' files have in common: CSV, JSON and figures."""

import csv
import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..core.files import atomic, write

_MAX_POINTS = 6000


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


def write_figure(path: Path, figure: Figure, title: str) -> Path:
    figure.suptitle(title, parse_math=False)
    with atomic(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a file name in a script that the font lacks
        figure.savefig(scratch, dpi=110)
    return path


def thinned(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Few enough points to draw, with every peak among them."""
    if len(times) <= _MAX_POINTS:
        return times, values
    width = -(-len(times) // (_MAX_POINTS // 2))
    buckets = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = np.arange(len(buckets)) * width
    extremes = np.concatenate([starts + buckets.argmin(axis=1), starts + buckets.argmax(axis=1), [0, len(times) - 1]])
    kept = np.unique(np.minimum(extremes, len(times) - 1))
    return times[kept], values[kept]
