"""The plots of a verification: cases over time, and Bode plots and margins over the range."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ...core.component import ZERO_CELSIUS
from ...io.figures import TimeAxis
from ...simulation.judgment import Check, Judgment
from ...simulation.margins import LinearLoop
from ...simulation.monte_carlo import Traces, error_label
from ...simulation.oscillation import BAND
from ...system.loop_gain import Margins

_LOWEST_FREQUENCY = 1e-4  # rad/s
_MOST_OUTPUTS = 2  # that are plotted for one case
_STYLES = ("-", "--", ":")  # from the coldest sink to the hottest


def _load_and_sink(load: Axes, traces: Traces) -> None:
    axis, sink = TimeAxis.of(traces["error"][0]), load.twinx()
    load.plot(axis.shown(traces["Q_evap"][0]), traces["Q_evap"][1], color="0.2", linewidth=1.1)
    load.set(xlabel=axis.label, ylabel="Load [W]")
    sink.plot(axis.shown(traces["T_sink"][0]), traces["T_sink"][1] - ZERO_CELSIUS, ":", color="C2")
    sink.set_ylabel("Sink [°C]", color="C2")


def _broken_bound(plot: Axes, check: Check, axis: TimeAxis) -> None:
    assert check.bound and check.curve
    bound, (times, values) = check.bound, check.curve
    plot.plot(axis.shown(times), bound.shown(values), color="C3", linewidth=1.1)
    for end in filter(np.isfinite, (bound.low, bound.high)):
        plot.axhline(bound.shown(end), color="0.2", linestyle="--", linewidth=0.8)
    unit = "" if bound.unit == "1" else f" [{bound.unit.replace('degC', '°C')}]"
    plot.set_ylabel(bound.name + unit, parse_math=False)


def cases_figure(
    cases: Mapping[str, tuple[Traces, Judgment]], limits: tuple[float, float] | None, T_set: float
) -> Figure:
    """Each output that breaks a bound gets a row. A passive loop has no `limits`, and its error counts from `T_set`."""
    curves = [[check for check in judgment.checks.values() if check.curve] for _, judgment in cases.values()]
    extra = min(max(map(len, curves), default=0), _MOST_OUTPUTS)
    rows = extra + (3 if limits else 2)
    figure = Figure(figsize=(11.5, 0.5 + 1.9 * rows), layout="constrained")
    plots = figure.subplots(rows, max(len(cases), 1), sharex="col", squeeze=False)
    for (title, (traces, _)), broken, column in zip(cases.items(), curves, plots.T, strict=False):
        (times, errors), error = traces["error"], column[0]
        axis = TimeAxis.of(times)
        error.plot(axis.shown(times), errors if limits else errors + T_set - ZERO_CELSIUS, linewidth=1.1)
        error.set_title(title, fontsize=10, parse_math=False)
        error.set_ylabel(error_label([traces]) if limits else "T_cc [°C]")
        for plot, check in zip_longest(column[1 : 1 + extra], broken[:extra]):
            _broken_bound(plot, check, axis) if check else plot.set_visible(False)
        if limits:
            heater = column[-2]
            heater.plot(axis.shown(traces["Q_cc"][0]), traces["Q_cc"][1], color="C1", linewidth=1.1)
            heater.set_ylabel("Heater [W]")
            for limit in limits:
                heater.axhline(limit, color="0.5", linestyle="--", linewidth=0.8)
            if np.abs(errors).max() > 0.5 * BAND:
                error.axhspan(-BAND, BAND, color="C2", alpha=0.12)
        _load_and_sink(column[-1], traces)
        for plot in column:
            plot.grid(True, alpha=0.3)
    return figure


def bode_figure(loops: Sequence[LinearLoop]) -> Figure:
    """The loop gain at each point that has one, and the margins over the load."""
    figure = Figure(figsize=(11.5, 6.5), layout="constrained")
    (magnitude, gains), (phase, phases) = figure.subplots(2, 2, sharex="col", width_ratios=(3, 2))
    loads = [loop.at.Q_evap for loop in loops]
    colors = ScalarMappable(Normalize(min(loads), max(loads)), colormaps["viridis"])
    sinks = sorted({loop.at.T_sink for loop in loops})
    styles = {sink: _STYLES[round(2 * number / max(len(sinks) - 1, 1))] for number, sink in enumerate(sinks)}
    for loop in loops:
        if loop.cuts:
            gain = loop.cuts[0]
            shown = (gain.frequencies >= _LOWEST_FREQUENCY) & (np.abs(gain.response) > 1e-4)
            frequencies, response = gain.frequencies[shown], gain.response[shown]
            if not len(frequencies):
                continue
            degrees = np.degrees(np.unwrap(np.angle(response)))
            crossover = np.flatnonzero(np.abs(response) >= min(1.0, np.abs(response).max()))[-1]
            degrees -= 360.0 * np.round((degrees[crossover] + 180.0) / 360.0)
            style = {"color": colors.to_rgba(np.array(loop.at.Q_evap)), "linestyle": styles[loop.at.T_sink]}
            magnitude.semilogx(frequencies, 20.0 * np.log10(np.abs(response)), linewidth=1.0, **style)
            phase.semilogx(frequencies, degrees, linewidth=1.0, **style)
    for sink, line in styles.items():
        row = sorted((loop for loop in loops if loop.at.T_sink == sink), key=lambda loop: loop.at)
        for plot, key, color in ((gains, "gain", "C0"), (gains, "lower_gain", "C3"), (phases, "phase_deg", "0.2")):
            values = [getattr(s.margins, key) if isinstance(s.margins, Margins) else None for s in row]
            label = f"sink {sink - ZERO_CELSIUS:.4g} °C" if plot is phases else None
            at = [loop.at.Q_evap for loop in row]
            plot.plot(at, np.array(values, float), "o", linestyle=line, color=color, markersize=3, label=label)
    for plot, level in ((magnitude, 0.0), (phase, -180.0), (gains, 1.0), (phases, 0.0)):
        plot.axhline(level, color="0.3", linewidth=0.8)
        plot.grid(alpha=0.3)
    magnitude.set(title="Loop gain L, cut at the heater", ylabel="Magnitude [dB]")
    phase.set(xlabel="Frequency [rad/s]", ylabel="Phase [°]", ylim=(max(phase.get_ylim()[0], -450.0), None))
    gains.set(title="Upper (blue) and lower (red) gain margin", ylabel="Factor on the gain", yscale="log")
    gains.yaxis.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0)))
    gains.yaxis.set_major_formatter("{x:g}")
    gains.yaxis.set_minor_formatter(NullFormatter())
    phases.set(xlabel="Load [W]", ylabel="Phase margin [°]")
    phases.legend(fontsize=9)
    figure.colorbar(colors, ax=[magnitude, phase], label="Load [W]", aspect=40)
    return figure
