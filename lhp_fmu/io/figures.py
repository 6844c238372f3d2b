"""Figures, and curves thinned for them."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .files import atomic

if TYPE_CHECKING:  # the workers of a study thin curves, and should not wait for Matplotlib
    from matplotlib.axes import Axes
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


@dataclass(frozen=True)
class TimeAxis:
    zero: float
    seconds: float
    label: str

    @classmethod
    def of(cls, times: np.ndarray) -> "TimeAxis":
        """It shows the log's own times, as --start and --stop take them, unless those are far from 0."""
        span = np.ptp(times)
        unit, seconds = ("h", 3600.0) if span > 4 * 3600 else ("min", 60.0) if span > 1800 else ("s", 1.0)
        if abs(times[0]) > 1000.0 * span:
            return cls(times[0], seconds, f"Time since {times[0]:.10g} s [{unit}]")
        return cls(0.0, seconds, f"Time [{unit}]")

    def shown(self, times: np.ndarray) -> np.ndarray:
        return (times - self.zero) / self.seconds


def mark_gaps(plot: "Axes", times: np.ndarray, label: str, color: str, level: int = 0) -> None:
    """Crosses along the lower edge, since the values that were left out may lie anywhere."""
    if len(times):
        times = times[:: -(-len(times) // _MAX_POINTS)]
        heights = np.full(len(times), 0.05 + 0.04 * level)
        plot.plot(times, heights, "x", color=color, label=label, transform=plot.get_xaxis_transform(), clip_on=False)
