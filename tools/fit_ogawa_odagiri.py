"""Fits the detailed plant to the Ogawa-Odagiri laboratory's log, and writes the parameter set of that name.

    python tools/fit_ogawa_odagiri.py LOG [MORE_SENSORS]

LOG is their data/exp_all.csv or some of its rows. MORE_SENSORS is a table with further columns for some of those rows.
It also fits again with load levels left out, which estimates the error at loads that a fit has not seen.
"""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brute

import lhp_fmu
from lhp_fmu.calibration.transient import FITTED_TO_LOGS
from lhp_fmu.core.files import write
from lhp_fmu.inputs.parameters import SETS, read_parameters
from lhp_fmu.inputs.tables import read_table
from lhp_fmu.inputs.toml_files import toml_text
from lhp_fmu.model.signals import CONDENSER_SENSORS, PLANT_INPUTS
from lhp_fmu.outputs.tables import write_columns
from lhp_fmu.slaves.recipe import Recipe
from lhp_fmu.system.scratch import scratch_folder
from lhp_fmu.system.steady import SteadyPlant

COLUMNS = {"t": "time", "Heat Load": "Q_evap", "118_coldplate": "T_sink", "120_AMB": "T_amb"}
JUDGED = {"115_RES1": "T_cc", "102_EC1": "T_evap", "101_HB": "T_source", "114_LL3": "T_cc_in"}
# These hold the two-phase length. Two are left out for what the model lacks: the first on the vapor line reads the
# vapor's superheat, and the last on the condenser is warmed by the room.
WALLS = {"105_VL2": "T_vl_2", "106_VL3": "T_vl_3", **{f"{106 + n}_CON{n}": f"T_con_{n}" for n in range(1, 5)}}
GIVEN = {
    **{"D_vl": 1.76e-3, "L_vl": 1.17, "t_vl": 0.71e-3, "D_c": 1.76e-3, "L_cond": 0.56, "t_c": 0.71e-3},
    **{"D_ll": 0.99e-3, "L_ll": 1.15, "t_ll": 0.3e-3, "V_cc": 7.16e-6, "V_cc_l_start": 5.7e-6},
    **{
        "R_p": 5.1e-6,
        "A_wick": 9e-4,
        "L_wick": 3.2e-3,
        "C_source": 47.2,
        "dT_nucleation": 0.4,
        "C_evap": 11.9,
        "C_plate": 218.0,
    },
}
ASSUMED = {"K_wick": 1e-13, "G_sink": 180.0, "tau_heater": 2.0, "G_wall": 10.0, "tau_sensor": 0.5}
# From the drawings and textbook correlations
STARTS = {"k_sc": 1200.0, "k_ll": 22.0, "k_vl": 16.0, "C_wall": 6.4, "R_source": 0.182}
# The best of the minima that other starts led to is that of a stratified CC.
STARTS |= {"R_wick": 9.0, "G_surface": 0.003, "stirring": 0.4, "surface_share": 0.85, "G_cc_amb": 0.003, "Q_dry": 55.0}
STARTS |= {"R_evap": 0.015, "Q_recede": 35.0, "dT_onset": 0.3, "dry_band": 0.15, "G_dry": 0.05, "tau_load": 5.0}
HELD_BY_WALLS = ("k_2phi", "k_plate")
LEFT_OUT = ((15, 35), (20, 45), (25, 50))  # W
CREDIT = """\
An ammonia loop heat pipe with a flat evaporator, for --model detailed. The Ogawa-Odagiri laboratory built and measured
it, and published the data under the MIT licence: Ogawa-Odagiri-LAB/lhp_transient_model on GitHub, commit fe0c809c.
Each value is given by them, fitted by us to their log, or assumed by us. Those not listed keep their assumed defaults.
The rig has no heater on its CC: that heater, of 0 to 10 W, is our addition."""


def merged(paths: list[str]) -> dict[str, np.ndarray]:
    names = COLUMNS | JUDGED | WALLS
    log, *others = (read_table(Path(path), list(names.values()), names).columns for path in paths)
    for other in others:
        rows = np.abs(log["time"][:, None] - other["time"]).argmin(axis=0)
        for name in other.keys() & WALLS.values():
            log.setdefault(name, np.full(len(log["time"]), np.nan))[rows] = other[name]
    return log


def condenser_coefficients(log: dict[str, np.ndarray]) -> dict[str, float]:
    """From the tube's sensors alone, at the measured T_cc. In one fit with the rest, their few rows are outvoted."""
    sensors = [name for name in CONDENSER_SENSORS if name in WALLS.values()]
    known = np.flatnonzero(~np.isnan(log["T_cc"] + sum(log[name] for name in sensors)) & (log["Q_evap"] > 1.0))
    rows = [known[np.round(log["Q_evap"][known]) == level][-1] for level in np.unique(np.round(log["Q_evap"][known]))]

    def misfit(logarithms: np.ndarray) -> float:
        plant = SteadyPlant(
            Recipe(
                "detailed",
                GIVEN | ASSUMED | STARTS | dict(zip(HELD_BY_WALLS, np.exp(logarithms), strict=True)),
            )
        )
        points = [
            plant.at(log["T_cc"][row], {"Q_cc": 0.0} | {name: log[name][row] for name in PLANT_INPUTS[:3]})
            for row in rows
        ]
        return sum(
            (point[name] - log[name][row]) ** 2 for point, row in zip(points, rows, strict=True) for name in sensors
        )

    return dict(
        zip(HELD_BY_WALLS, np.exp(brute(misfit, [(math.log(3e3), math.log(5e4))] * 2, Ns=30)).tolist(), strict=True)
    )


def fitted(log: dict[str, np.ndarray], hidden: np.ndarray, folder: Path) -> tuple[Any, dict[str, np.ndarray]]:
    """Without the sensors in the rows `hidden`. Gives the fit, and its errors in all rows."""
    seen = {
        name: values if name in COLUMNS.values() else np.where(hidden, np.nan, values) for name, values in log.items()
    }
    known = GIVEN | ASSUMED | condenser_coefficients(seen)
    hold = [name for name in known if name in FITTED_TO_LOGS["detailed"]]
    fit = lhp_fmu.calibrate(
        write_columns(folder / "seen.csv", seen), folder, transient=True, settings=known | STARTS, hold=hold
    )
    played = lhp_fmu.replay(write_columns(folder / "all.csv", log), folder, params=fit.path).columns
    return fit, {name: played[name] - log[name] for name in JUDGED.values()}


def rms(errors: np.ndarray) -> str:
    return f"{np.sqrt(np.nanmean(errors**2)):.2f}"


def main() -> None:
    log = merged(sys.argv[1:])
    with scratch_folder() as scratch:
        fit, errors = fitted(log, np.zeros(len(log["time"]), bool), scratch)
        entries = read_parameters(fit.path).from_file
        blind: dict[str, list[float]] = {name: [] for name in errors}
        for levels in LEFT_OUT:
            hidden = np.isin(np.round(log["Q_evap"]), levels)
            for name, values in fitted(log, hidden, scratch)[1].items():
                blind[name] += values[hidden].tolist()
    scores = [
        f"RMS error in {name}: {rms(errors[name])} K as fitted, {rms(np.array(blind[name]))} K at load levels left out"
        for name in errors
    ]
    print("\n".join(scores))
    marks = dict.fromkeys(entries, "assumed: follows from the fit, for the controllers and the paper's model")
    marks |= dict.fromkeys(GIVEN, "given") | dict.fromkeys(ASSUMED, "assumed")
    marks |= dict.fromkeys(HELD_BY_WALLS, "fitted, to the condenser's sensors")
    marks |= {name: f"fitted, +- {error:.2g}" for name, error in fit.uncertainties.items()}
    marks |= dict.fromkeys(fit.undetermined, "fitted, but not determined by the log")
    comments = {name: f"{fit.units[name]}, {mark}" if name in fit.units else mark for name, mark in marks.items()}
    heading = "".join(f"# {line}\n" for line in (*CREDIT.splitlines(), *scores))
    rounded = {name: float(f"{value:.{9 if name == 'dp_fri' else 5}g}") for name, value in entries.items()}
    write(SETS / "ogawa-odagiri.toml", heading + toml_text("Written by tools/fit_ogawa_odagiri.py", rounded, comments))


if __name__ == "__main__":
    main()
