"""The first sample of each run as a Matplotlib figure."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ...simulation.monte_carlo import Traces, error_label


def curves_figure(traces: Mapping[tuple[str, str], Traces]) -> Figure:
    """`traces` are by scenario and controller. Each scenario gets a column."""
    scenarios = list(dict.fromkeys(scenario for scenario, _ in traces))
    laws = list(dict.fromkeys(law for _, law in traces))
    columns = max(len(scenarios), 1)
    figure = Figure(figsize=(6 + 5 * columns, 5.5), layout="constrained")
    grid = figure.subplots(2, columns, sharex="col", squeeze=False)
    lines = {}
    for (scenario, law), run in traces.items():
        error, heater = grid[:, scenarios.index(scenario)]
        # The calmest heater lies on top, or a thermostat would hide every other curve.
        travel = np.abs(np.diff(run["Q_cc"][1])).sum()
        style = {"color": f"C{laws.index(law)}", "linewidth": 1.0, "zorder": 2.0 + 1.0 / (1.0 + travel)}
        (lines[law],) = error.plot(*run["error"], **style)
        heater.plot(*run["Q_cc"], drawstyle="steps-post", **style)
        error.set_title(scenario, parse_math=False)
    for error, heater in grid.T:
        error.set_ylabel(error_label(traces.values()))
        heater.set(xlabel="Time [s]", ylabel="Heater [W]")
        error.grid(alpha=0.3)
        heater.grid(alpha=0.3)
    if lines:
        figure.legend(
            lines.values(), [law.replace("$", r"\$") for law in lines], loc="outside right center", frameon=False
        )
    return figure
