"""From measured steady points to a parameter file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..core.component import ZERO_CELSIUS
from ..core.errors import LhpError, suggestion
from ..core.files import write
from ..inputs.parameters import Settings, spelled_as, toml_text
from ..inputs.table import Table
from ..model.parameters import loop_values, wick_friction
from ..model.signals import PLANT_INPUTS
from ..outputs.figures import write_figure
from ..slaves.recipe import Recipe
from ..system.names import plant_alone
from ..system.options import Options
from .determination import NEEDED, determine
from .fit import FITTED, Fit, fit, predict
from .measurements import MEASURED, read_measurements

_FROZEN = ("T_cc", "T_evap", "T_cond", "T_cond_out", "T_cc_in")
_CURVE_POINTS = 60


@dataclass(frozen=True)
class Calibration:
    path: Path  # of params.toml
    method: str  # "determination" or "least squares"
    values: dict[str, float]
    units: dict[str, str]
    uncertainties: dict[str, float]  # standard; none from the determination
    undetermined: list[str]
    rows: list[int]  # the file's row numbers
    residuals: dict[str, np.ndarray]  # model minus measurement, in SI; NaN where not measured
    notes: list[str]


def _frozen_temperatures(table: Table, plant: Recipe) -> dict[str, float]:
    """The mean of each measured temperature, or of the nearest one that was measured."""
    means = {name: float(np.nanmean(column)) for name, column in table.columns.items()}
    warm = next((means[name] for name in _FROZEN[:3] if name in means), means["T_amb"])
    stand_ins = dict.fromkeys(_FROZEN[:3], warm) | dict.fromkeys(_FROZEN[3:], means["T_sink"])
    return {f"{name}_ref": plant.fluid.within_range(means.get(name, stand_ins[name])) for name in _FROZEN}


def _matching_dp_fri(plant: Recipe, table: Table) -> dict[str, float]:
    """The extended plant has no dp_fri, but its controllers do: give them its mean heat leak."""
    loop = loop_values(plant.fluid, plant.settings)
    rise = loop.R_wick * float(predict(plant, table.columns, ["Q_wick"])["Q_wick"].mean())
    return {"dp_fri": max(wick_friction(plant.fluid, loop.R_p, loop.T_cc_ref, loop.T_cc_ref + max(rise, 1e-3)), 0.0)}


def _figure(plant: Recipe, table: Table, model: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    loads, names = table.columns["Q_evap"], [name for name in model if name.startswith("T_")]
    order = np.argsort(loads)
    # A curve over the load makes sense only if the other inputs change little along it.
    smooth = len(set(loads)) == len(loads) > 1 and all(np.ptp(table.columns[n]) < 3.0 for n in PLANT_INPUTS[1:])
    dense = np.linspace(loads.min(), loads.max(), _CURVE_POINTS)
    between = {name: np.interp(dense, loads[order], table.columns[name][order]) for name in PLANT_INPUTS}
    curves = predict(plant, between, names) if smooth else model
    for number, name in enumerate(names):
        color = f"C{number}"
        left.plot(
            loads, table.columns[name] - ZERO_CELSIUS, "o", color=color, fillstyle="none", label=f"{name} measured"
        )
        left.plot(
            dense if smooth else loads,
            curves[name] - ZERO_CELSIUS,
            "-" if smooth else "+",
            color=color,
            label=f"{name} model",
        )
        right.plot(loads, model[name] - table.columns[name], "o", color=color)
    right.axhline(0.0, color="0.3", linewidth=0.8)
    for plot, label in ((left, "Temperature [°C]"), (right, "Model − measured [K]")):
        plot.set(xlabel="Load [W]", ylabel=label)
        plot.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def calibrate(
    data: str | Path,
    out: str | Path = "out",
    *,
    model: str = "paper",
    params: str | Path | None = None,
    settings: Settings | None = None,
    columns: Mapping[str, str] | None = None,
    hold: Sequence[str] = (),
    sensor_error: float = 0.1,
) -> Calibration:
    """Find the lumped parameters from the steady points in `data`; write params.toml and fit.png.

    `params` and `settings` give the geometry and the start values, and the parameters in `hold`
    keep theirs. `sensor_error` is the temperatures' standard uncertainty in K. Raises LhpError.
    """
    if not 0.0 < sensor_error < math.inf:
        raise LhpError(f"--sensor-error is {sensor_error}. Give a positive number of kelvin.")
    plant, parameters = plant_alone(Options.among(locals()))
    for word in hold:
        if not spelled_as(word, FITTED[plant.name]):
            raise LhpError(f"--hold {word}: no such parameter is fitted. {suggestion(word, FITTED[plant.name])}")
    free = [name for name in FITTED[plant.name] if name.lower() not in map(str.lower, hold)]
    if not free:
        raise LhpError("--hold names every parameter, so nothing is left to fit.")
    fluid, loop = plant.fluid, loop_values(plant.fluid, plant.settings)
    table = read_measurements(Path(data), fluid, loop.L_cond, sensor_error, columns)

    def with_settings(values: dict[str, float]) -> Recipe:
        return replace(plant, settings=plant.settings | values)

    if "V_cc_l" in table.columns:
        plant = with_settings({"V_cc_l_start": float(np.nanmean(table.columns["V_cc_l"]))})
    if len(table.rows) == 1 and set(NEEDED) <= table.columns.keys() and plant.name == "paper" and not hold:
        point = {name: float(column[0]) for name, column in table.columns.items()}
        method, found = "determination", Fit(determine(fluid, loop, point, table.place(0)), {}, [])
    else:
        plant = with_settings(_frozen_temperatures(table, plant) | plant.settings)
        method, found = "least squares", fit(plant, table, free, sensor_error)
    plant = with_settings(found.values)
    if plant.name == "extended":
        plant = with_settings(_matching_dp_fri(plant, table))

    predicted = predict(plant, table.columns, [name for name in MEASURED if name in table.columns])
    residuals = {name: values - table.columns[name] for name, values in predicted.items()}
    variables = plant.component().by_name
    units = {name: variables[name].unit for name in plant.settings if name in variables}
    comments = units | {name: f"{units[name]}, +- {error:.2g}" for name, error in found.uncertainties.items()}
    comments |= {name: f"{units[name]}, not determined by the data" for name in found.undetermined}
    title = f"Calibrated on {table.path.name} by {method}, for --model {plant.name}"
    path = write(Path(out) / "params.toml", toml_text(title, parameters.fluid_keys | plant.settings, comments))
    write_figure(Path(out) / "fit.png", _figure(plant, table, predicted), title)
    return Calibration(
        path,
        method,
        found.values,
        units,
        found.uncertainties,
        found.undetermined,
        list(table.rows),
        residuals,
        table.notes,
    )
