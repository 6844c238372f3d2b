"""replay.png, and fit.png of a fit to logs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.component import ZERO_CELSIUS
from ...io.figures import TimeAxis, mark_gaps, thinned
from ...io.logs import SENSORS
from ...plants.signals import ADDED_NAMES, PLANT_INPUTS, SIGNALS
from ...simulation.record import Columns

_GROUPS = {"Loop": SENSORS[:6], "Tube walls": SENSORS[6:]}
_LEGEND: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0.0, 1.0),  # above the plot, where it hides no curve
    "ncols": 4,
    "frameon": False,
    "borderpad": 0.0,
    "alignment": "left",
}
_DOTS_UP_TO = 1500  # rows


def _draw(plots: Sequence[Axes], columns: Columns, left_out: Columns, groups: Mapping[str, Sequence[str]]) -> None:
    axis = TimeAxis.of(columns["time"])
    times = axis.shown(columns["time"])

    def curve(plot: Axes, values: np.ndarray, dotted: bool, **style: Any) -> None:
        known = ~np.isnan(values)
        look: dict = (
            {"linestyle": "", "marker": ".", "markersize": 3 if known.sum() < _DOTS_UP_TO else 1}
            if dotted
            else {"linewidth": 1.1}
        )
        plot.plot(*thinned(times[known], values[known]), **look | style)

    for index, (title, names) in enumerate(groups.items()):
        above, below = plots[2 * index : 2 * index + 2]
        for number, name in enumerate(name for name in names if name in columns):
            measured, color = columns.get(f"{name}_measured", np.full(len(times), np.nan)), f"C{number}"
            curve(above, measured - ZERO_CELSIUS, True, color=color, alpha=0.6)
            curve(above, columns[name] - ZERO_CELSIUS, False, color=color, label=name)
            curve(below, columns[name] - measured, True, color=color)
            mark_gaps(below, axis.shown(left_out.get(name, np.empty(0))), f"{name} left out", color, number)
        if below.get_legend_handles_labels()[0]:
            below.legend(**_LEGEND)
        above.legend(**_LEGEND, title="lines: model, dots: measured")
        above.set_ylabel(f"{title} [°C]")
        below.axhline(0.0, color="0.3", linewidth=0.8)
        below.set_ylabel("Model − measured [K]")
    added = [(name, f"C{7 + n}") for n, name in enumerate(ADDED_NAMES) if name in columns and SIGNALS[name].unit == "W"]
    for name, color in (("Q_evap", "0.2"), ("Q_cc", "C1"), *added):
        curve(plots[-1], columns[name], False, color=color, label=name, drawstyle="steps-post")
    for number, name in enumerate(PLANT_INPUTS):
        mark_gaps(plots[-1], axis.shown(left_out.get(name, np.empty(0))), f"{name} bridged", f"C{3 + number}", number)
    plots[-1].legend(**_LEGEND)
    plots[-1].set(xlabel=axis.label, ylabel="Power [W]")
    for plot in plots:
        plot.grid(alpha=0.3)
        plot.margins(x=0.005)


def replay_figure(replays: Sequence[tuple[Columns, Columns]]) -> Figure:
    """A column of plots for each log, from its columns and the times of its flawed cells."""
    groups = {
        title: names for title, names in _GROUPS.items() if any(n in columns for n in names for columns, _ in replays)
    }
    figure = Figure(figsize=(4 + 7 * len(replays), 2 + 5 * len(groups)), layout="constrained")
    heights = [3, 1.7] * len(groups) + [1.1]
    grid = figure.subplots(len(heights), len(replays), sharex="col", squeeze=False, height_ratios=heights)
    for plots, (columns, left_out) in zip(grid.T, replays, strict=True):
        _draw(plots, columns, left_out, groups)
    return figure
