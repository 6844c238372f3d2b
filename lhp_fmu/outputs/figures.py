"""Figures, and curves thinned for them."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core.files import atomic

if TYPE_CHECKING:  # a campaign's workers thin curves, and should not wait for Matplotlib
    from matplotlib.figure import Figure

_MAX_POINTS = 6000


def titled(figure: "Figure", title: str) -> "Figure":
    figure.suptitle(title, parse_math=False)
    return figure


def write_figure(path: Path, figure: "Figure", title: str) -> Path:
    titled(figure, title)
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
