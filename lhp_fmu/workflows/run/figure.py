"""result.png."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.component import ZERO_CELSIUS
from ...io.figures import thinned
from ...plants.signals import PAYLOAD
from ...simulation.plan import ASKED, SEEN_SUFFIX
from ...simulation.scores import controlled_in

_FAILED_SENSOR = 5.0  # K; a reading that is further off may leave the plot


def run_figure(columns: Mapping[str, np.ndarray], heater_limits: tuple[float, float] | None) -> Figure:
    """`heater_limits` is None for an open loop, which has no set point to show either."""
    rows: list[Any] = [["payload", "payload"], ["T", "T"], ["Q", "Q"], ["load", "eta"], ["sink", "flow"]]
    rows, height = (rows, 9.3) if PAYLOAD in columns else (rows[1:], 7.5)
    figure = Figure(figsize=(11, height), layout="constrained")
    axes = figure.subplot_mosaic(rows, sharex=True)
    minutes = len(columns["time"]) > 0 and np.ptp(columns["time"]) > 1800
    times = columns["time"] / (60 if minutes else 1)

    def draw(plot: Axes, name: str, label: str, scale: float = 1.0, **style: Any) -> None:
        values = columns[name] - ZERO_CELSIUS if name.startswith("T_") else columns[name] * scale
        held = "steps-post" if name in ("Q_cc", ASKED, "Q_evap", "T_sink") else "default"
        plot.plot(*thinned(times, values), label=name, drawstyle=held, **style)
        plot.set_ylabel(label)
        plot.ticklabel_format(axis="y", useOffset=False)

    places = {"T_cc": (axes["T"], "CC temperature [°C]"), PAYLOAD: (axes.get("payload", axes["T"]), "Payload [°C]")}

    def draw_beside(signal: str, name: str, **style: Any) -> None:
        plot, label = places[signal]
        if name in columns:
            draw(plot, name, label, **style)

    for signal, color in (("T_cc", "C3"), (PAYLOAD, "C6")):
        draw_beside(signal, signal, color=color, zorder=2.1)
        if signal + SEEN_SUFFIX in columns:
            true_limits = places[signal][0].get_ylim()
            draw_beside(signal, signal + SEEN_SUFFIX, color="0.75", linewidth=0.6)
            if np.abs(columns[signal + SEEN_SUFFIX] - columns[signal]).max(initial=0.0) > _FAILED_SENSOR:
                places[signal][0].set_ylim(true_limits)
    draw(axes["Q"], "Q_cc", "Heater [W]", color="C1")
    if ASKED in columns:
        draw(axes["Q"], ASKED, "Heater [W]", color="0.3", linewidth=0.6)
    if heater_limits:
        draw_beside(controlled_in(columns), "T_set", color="0.3", linestyle="--", linewidth=0.9, zorder=2.2)
        draw_beside(controlled_in(columns), "T_set_limited", color="k", linestyle=":", linewidth=1.2, zorder=2.2)
        draw_beside("T_cc", "T_cc_set", color="0.3", linestyle="--", linewidth=0.9)
        for limit, label in zip(heater_limits, ("limits", None), strict=True):
            axes["Q"].axhline(limit, color="0.3", linestyle=":", linewidth=0.9, label=label)
    draw(axes["load"], "Q_evap", "Load [W]", color="C4")
    draw(axes["sink"], "T_sink", "Sink [°C]", color="C0")
    draw(axes["eta"], "eta", "Two-phase length [m]", color="C2")
    volume = axes["eta"].twinx()
    draw(volume, "V_cc_l", "Liquid in the CC [cm³]", 1e6, color="C5", linestyle="--")
    volume.margins(y=0.6)  # it follows eta so closely that equal margins would hide it
    volume.yaxis.label.set_color("C5")
    axes["eta"].yaxis.label.set_color("C2")
    draw(axes["flow"], "mdot_l", "Flow [mg/s]", 1e6, color="C0")
    draw(axes["flow"], "mdot_v", "Flow [mg/s]", 1e6, color="C3", linestyle="--")

    axes["Q"].tick_params(labelbottom=True)  # it is wider than the plots below
    for name, plot in axes.items():
        plot.grid(alpha=0.3)
        plot.margins(x=0)
        if name in ("payload", "T", "Q", "flow"):
            plot.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False)
        if name in ("sink", "flow"):
            plot.set_xlabel("Time [min]" if minutes else "Time [s]")
    return figure
