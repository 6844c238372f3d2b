"""Steady temperatures and heater demand over load and sink: is the heater big enough?"""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..core.component import ZERO_CELSIUS
from ..core.errors import LhpError
from ..io import pages
from ..io.destination import Destination
from ..io.in_memory import ParamsLike
from ..io.result_files import write_rows
from ..io.results import Result
from ..system.controller import choose_controller
from ..system.coverage import notes_on_parameters
from ..system.documentation import documented
from ..system.names import check_names
from ..system.options import Options
from ..system.parameters import Settings
from ..system.plant import choose_plant
from ..system.steady_state import survey
from ..system.steady_state.plant import SteadyPlant
from ..system.steady_state.survey import Finding

_COLUMNS = ("Q_evap", "T_sink", "T_cc_natural", "Q_cc_needed", "can_hold")
_REMARKED = {"natural_remarks": "With the heater off", "held_remarks": "At the set point"}
_MEANINGS = {
    survey.UNSTABLE: "the steady state is unstable, so that the loop oscillates or drifts off without control,",
    survey.SEVERAL: "the loop has several steady states, of which the map shows the coldest,",
    survey.DRY: "the wick dries out",
    survey.FULL: "the CC fills with liquid",
    survey.EMPTY: "the CC empties",
}
_MAX_POINTS = 201
_AROUND_ONE_VALUE = 1.0  # W or K
_AT_ONCE = 1000  # points, which bounds the memory


@dataclass(frozen=True)
class OperatingMap(Result):
    rows: list[dict[str, Any]]  # as in map.csv; None where the model has no steady state
    verdict: list[str]
    notes: list[str]
    _heading: str = field(default="", repr=False)
    _heater_limits: tuple[float, float] = field(default=(0.0, 0.0), repr=False)

    def _title(self) -> str:
        return self._heading

    def _data(self) -> list[dict[str, Any]]:
        return self.rows

    def _figure(self) -> Figure:
        return _figure(self.rows, math.isqrt(len(self.rows)), self._heater_limits)

    def _summary(self) -> list[str]:
        return [pages.bullets(self.verdict)]


def _row(natural: Finding, held: Finding, limits: tuple[float, float]) -> dict[str, Any]:
    power = held.point["Q_cc"] if held.point and held.point.get("capillary_margin", 1.0) > 0.0 else None
    return {
        "T_cc_natural": natural.point["T_cc"] if natural.point else None,
        "Q_cc_needed": power,
        "can_hold": int(power is not None and limits[0] <= power <= limits[1]),
        "natural_remarks": "; ".join(natural.remarks),
        "held_remarks": "; ".join(held.remarks),
    }


def _remarks(rows: list[dict[str, Any]]) -> list[str]:
    lines = []
    for column, when in _REMARKED.items():
        for remark, meaning in _MEANINGS.items():
            found = [row for row in rows if remark in row[column]]
            if found:
                place = f"{found[0]['Q_evap']:.4g} W with the sink at {found[0]['T_sink'] - ZERO_CELSIUS:.4g} degC"
                lines.append(f"{when}, {meaning} at {len(found)} point(s), such as {place}.")
    return lines


def _verdict(rows: list[dict[str, Any]], T_set: float, limits: tuple[float, float]) -> list[str]:
    def demand(row: dict[str, Any]) -> str:
        sink = row["T_sink"] - ZERO_CELSIUS
        return f"{row['Q_cc_needed']:.2f} W, at {row['Q_evap']:.4g} W with the sink at {sink:.4g} degC"

    held = sum(row["can_hold"] for row in rows)
    heater = f"A heater of {limits[0]:g} to {limits[1]:g} W"
    lines = [f"{heater} holds {T_set - ZERO_CELSIUS:.4g} degC at {held} of {len(rows)} points."]
    solved = sorted((row for row in rows if row["Q_cc_needed"] is not None), key=lambda row: row["Q_cc_needed"])
    if solved:
        enough = solved[-1]["Q_cc_needed"] <= limits[1]
        lines.append(
            f"The heater is {'big enough' if enough else 'too small'}: the most needed is {demand(solved[-1])}."
        )
        if solved[0]["Q_cc_needed"] < limits[0]:
            lines.append(f"The loop runs too warm for any heater where it needs as little as {demand(solved[0])}.")
    if len(solved) < len(rows):
        lines.append(
            f"At {len(rows) - len(solved)} points the loop does not run: too little load, dry-out or its charge."
        )
    return lines + _remarks(rows)


def _figure(rows: list[dict[str, Any]], points: int, limits: tuple[float, float]) -> Figure:
    grid = {key: np.array([row[key] for row in rows], float).reshape(points, points) for key in _COLUMNS}
    load, sink, needed = grid["Q_evap"], grid["T_sink"] - ZERO_CELSIUS, grid["Q_cc_needed"]
    figure = Figure(figsize=(11.5, 5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    left.set_ylabel("Sink [°C]")
    for plot, values, title, colors in (
        (left, grid["T_cc_natural"] - ZERO_CELSIUS, "Natural CC temperature, heater off [°C]", "coolwarm"),
        (right, needed, "Heater power that holds the set point [W]", "YlOrBr"),
    ):
        plot.set(title=title, xlabel="Load [W]")
        if np.isfinite(values).any() and np.nanmax(values) > np.nanmin(values):
            filled = plot.contourf(load, sink, values, levels=12, cmap=colors, alpha=0.75)
            plot.clabel(plot.contour(filled, colors="0.2", linewidths=0.5), fmt="%g", fontsize=8)
            figure.colorbar(filled, ax=plot)
    legend: list[Any] = []
    for band, hatch, label in (((limits[1], 1e12), "//", "heater too small"), ((-1e12, limits[0]), "xx", "too warm")):
        if ((needed > band[0]) & (needed < band[1])).any():
            right.contourf(load, sink, needed, levels=band, colors="none", hatches=[hatch])
            legend.append(Patch(facecolor="none", edgecolor="0.1", hatch=hatch, label=f"cannot be held: {label}"))
    for plot, column in zip((left, right), _REMARKED, strict=True):
        for remark, marker in zip(_MEANINGS, "xo^sv", strict=True):
            marked = np.array([remark in row[column] for row in rows]).reshape(points, points)
            if marked.any():
                style: dict[str, Any] = {"color": "0.1", "markersize": 4, "fillstyle": "none", "clip_on": False}
                (line,) = plot.plot(load[marked], sink[marked], marker, label=remark, **style)
                legend += [line] * (remark not in [entry.get_label() for entry in legend])
    if legend:
        figure.legend(handles=legend, loc="outside lower right", ncols=4, frameon=False)
    return figure


def _axis(span: tuple[float, float]) -> tuple[float, float]:
    """A map needs an extent, also where the operating range is a single value."""
    low, high = span
    return span if high > low else (max(low - _AROUND_ONE_VALUE, 0.0), high + _AROUND_ONE_VALUE)


@documented
def operating_map(
    out: str | Path | None = "out",
    *,
    model: str | None = None,
    params: ParamsLike | None = None,
    settings: Settings | None = None,
    loads: tuple[float, float] | None = None,
    sinks: tuple[float, float] | None = None,
    T_amb: float | None = None,
    T_set: float | None = None,
    points: int = 21,
) -> OperatingMap:
    """Map the natural operating temperature, and the heater power that holds the set point, over load and sink.

    The heater's limits are the parameters Q_cc_min and Q_cc_max.

    Args:
        out: Folder for map.csv and map.png, or None to write nothing.
        T_set: Set point, in K. The default is that of the parameter file, or else 300.15 K.
        points: Number of grid points along each axis.

    Returns:
        An object with `rows` (one dict in SI units for each point, with None where there is no steady state), the lines
        of the `verdict`, and `notes`.

    Raises:
        LhpError: For bad input.

    Example:
        >>> chart = lhp_fmu.operating_map(None, loads=(40, 70), sinks=(268.15, 278.15), points=3)
        >>> all(row["can_hold"] for row in chart.rows)
        True
    """
    options = Options.among(locals())
    if not 2 <= points <= _MAX_POINTS:
        raise LhpError(f"--points is {points}. Give 2 to {_MAX_POINTS}.")
    parameters = options.parameters()
    purpose = parameters.purpose
    loads = _axis(purpose.span("Q_evap")) if loads is None else loads
    sinks = _axis(purpose.span("T_sink")) if sinks is None else sinks
    T_amb = purpose.usual("T_amb") if T_amb is None else T_amb
    T_set = purpose.usual("T_set") if T_set is None else T_set
    controlled = purpose.controlled_signal
    recipe = choose_plant(options.model, parameters)
    heater = choose_controller("thermostat", parameters, recipe, {})
    check_names(parameters, recipe, [heater])
    plant = SteadyPlant(recipe, controlled)
    for end in (0, 1):
        plant.check({"Q_evap": loads[end], "T_sink": sinks[end], "T_amb": T_amb}, T_set)
    if loads[0] >= loads[1] or sinks[0] >= sinks[1]:
        raise LhpError("a range of loads or sinks does not rise. Give the lower end first.")
    load, sink = (axis.ravel() for axis in np.meshgrid(np.linspace(*loads, points), np.linspace(*sinks, points)))
    inputs = {"Q_evap": load, "T_sink": sink, "T_amb": np.full(len(load), T_amb)}
    rows = []
    for first in range(0, len(load), _AT_ONCE):
        part = {name: column[first : first + _AT_ONCE] for name, column in inputs.items()}
        findings = zip(survey.natural(plant, part), survey.held(plant, part, T_set), strict=True)
        for index, (natural, held) in enumerate(findings):
            level = {name: float(column[index]) for name, column in part.items()}
            rows.append(level | _row(natural, held, heater.heater_limits))
    title = f"{recipe.name} plant, set point {T_set - ZERO_CELSIUS:.4g} °C, ambient {T_amb - ZERO_CELSIUS:.4g} °C"
    notes = notes_on_parameters(parameters, recipe, inputs | {"T_set": T_set})
    notes += [f"The set point is that of {controlled}, as {parameters.file or '--set'} states."] * (
        controlled != "T_cc"
    )
    result = OperatingMap(rows, _verdict(rows, T_set, heater.heater_limits), notes, title, heater.heater_limits)
    if out is not None:
        with Destination(out, ("map.csv", "map.png")).files(notes) as folder:
            write_rows(folder / "map.csv", (*_COLUMNS, *_REMARKED), rows)
            result._write_figure(folder / "map.png")
    return result
