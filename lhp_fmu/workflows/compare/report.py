"""The comparison's summary table, and report.html with Plotly inlined so that it works offline."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from plotly import graph_objects
from plotly.colors import qualitative
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots

from ...core.component import ZERO_CELSIUS
from ...io.notes import noted
from ...io.pages import listing, table, write_page
from ...simulation.monte_carlo import Traces, error_label
from ...simulation.scores import SETTLED_BAND
from ...system.requirements import SCORES

Row = dict[str, Any]  # of kpis.csv

PERCENTILE = 95
_CONFIG = {"displaylogo": False, "showSendToCloud": False}  # no button leads off the page


def percentiles(runs: Sequence[Mapping[str, float]], percentile: float | None = PERCENTILE) -> dict[str, float]:
    """Each score's, or with None its mean, over the runs that have scores; empty if none has."""
    ended = [[run[key] for key in SCORES] for run in runs if SCORES.keys() <= run.keys()]
    if not ended:
        return {}
    values = np.mean(ended, axis=0) if percentile is None else np.percentile(ended, percentile, axis=0)
    return dict(zip(SCORES, values.tolist(), strict=True))


def summary(rows: Sequence[Row]) -> list[list[str]]:
    """One line for each scenario and controller: the 95th percentile of its runs that ended."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        groups.setdefault((row["scenario"], row["controller"]), []).append(row)
    table = [["scenario", "controller", *SCORES.values(), "failed"]]
    for labels, runs in sorted(groups.items(), key=lambda group: group[0][0]):
        cells = [f"{n:.4f}" if key.endswith("_K") else f"{n:.1f}" for key, n in percentiles(runs).items()]
        table.append([*labels, *(cells or ["-"] * len(SCORES)), f"{len(failures(runs))}/{len(runs)}"])
    return table


def failures(rows: Sequence[Row]) -> list[str]:
    return [
        f"{row['controller']} on {row['scenario']}, run {row['sample']}: {row['failure']}"
        for row in rows
        if row["failure"]
    ]


def _time_figure(runs: Mapping[str, Traces], colors: Mapping[str, str]) -> Any:
    specs = [[{}], [{}], [{"secondary_y": True}]]
    figure = make_subplots(3, 1, shared_xaxes=True, vertical_spacing=0.04, row_heights=[3, 2, 1.4], specs=specs)
    # The busiest heater is drawn first, or a thermostat would hide every other curve.
    for name, traces in sorted(runs.items(), key=lambda run: -np.abs(np.diff(run[1]["Q_cc"][1])).sum()):
        for row, signal, shape in ((1, "error", "linear"), (2, "Q_cc", "hv")):
            times, values = traces[signal]
            line = {"color": colors[name], "width": 1.3, "shape": shape}
            # Plotly reads tags in names, so they are escaped as in the page.
            legend = {"name": escape(name, quote=False), "legendgroup": name, "showlegend": row == 1}
            figure.add_scatter(x=times, y=values.astype("float32"), line=line, mode="lines", row=row, col=1, **legend)
    longest = max(runs.values(), key=lambda traces: traces["Q_evap"][0][-1:].sum())
    for name, offset, dash in (("Q_evap", 0.0, "solid"), ("T_sink", ZERO_CELSIUS, "dot")):
        times, values = longest[name]
        line = {"color": "#444", "width": 1.3, "dash": dash}
        figure.add_scatter(x=times, y=values - offset, name=name, line=line, row=3, col=1, secondary_y=bool(offset))
    for row, title in enumerate((error_label(runs.values()), "Heater [W]", "Load [W]"), 1):
        figure.update_yaxes(title_text=title, row=row, col=1)
    figure.update_yaxes(title_text="Sink [°C]", row=3, col=1, secondary_y=True, showgrid=False, tickmode="auto")
    figure.update_xaxes(title_text="Time [s]", row=3, col=1)
    return figure.update_layout(height=700)


def _spread_figure(rows: Sequence[Row], colors: Mapping[str, str]) -> Any:
    figure = make_subplots(1, 2)
    for column, key in enumerate(("max_error_K", "rms_error_K"), 1):
        for name in dict.fromkeys(row["controller"] for row in rows):
            values = [row[key] for row in rows if row["controller"] == name]
            box = graph_objects.Box(
                y=values, name=escape(name, quote=False), marker_color=colors[name], boxpoints="all"
            )
            figure.add_trace(box, 1, column)
        figure.update_yaxes(title_text=SCORES[key], rangemode="tozero", row=1, col=column)
    return figure.update_layout(height=380, showlegend=False)


def write_report(
    path: Path,
    conditions: str,
    rows: Sequence[Row],
    traces: Mapping[tuple[str, str], Traces],
    title: str = "Controller comparison",
    tables: Mapping[str, Sequence[Sequence[str]]] | None = None,
    appendix: Sequence[str] = (),
) -> Path:
    is_a_study = len({row["sample"] for row in rows}) > 1
    parts = [
        f"<script>{get_plotlyjs()}</script>",
        f"<h1>{title}</h1><p>{escape(conditions)}</p>{table(summary(rows))}",
        f"<p>Settling is the longest excursion beyond {SETTLED_BAND:g} K. "
        + (
            f"Each score is the {PERCENTILE}th percentile of the runs, and the curves show the first. "
            if is_a_study
            else ""
        )
        + "Drag in a plot to zoom, double-click to go back, and click a name to hide its curves.</p>",
        *(f"<h2>{heading}</h2>{table(lines)}" for heading, lines in (tables or {}).items()),
        listing("Failed runs", failures(rows)),
        listing("Notes", noted()),
    ]
    names = dict.fromkeys(row["controller"] for row in rows)
    colors = {name: qualitative.D3[number % len(qualitative.D3)] for number, name in enumerate(names)}
    for number, scenario in enumerate(dict.fromkeys(scenario for scenario, _ in traces)):
        parts.append(f"<h2>{escape(scenario)}</h2>")
        figures = [_time_figure({name: run for (of, name), run in traces.items() if of == scenario}, colors)]
        if is_a_study:
            figures.append(_spread_figure([r for r in rows if r["scenario"] == scenario and not r["failure"]], colors))
        for index, figure in enumerate(figures):
            figure.update_layout(template="plotly_white", margin={"t": 30, "b": 50})
            options = {"config": _CONFIG, "div_id": f"plot-{number}-{index}"}
            parts.append(figure.to_html(full_html=False, include_plotlyjs=False, **options))
    return write_page(path, title, [*parts, *appendix])
