"""The main job: build, co-simulate, check against SciPy, and write the results."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..core.errors import LhpError
from ..export.ssp.system_description import FMU_NAMES
from ..inputs.parameters import Settings
from ..outputs.figures import write_figure
from ..outputs.tables import write_columns, write_json
from ..system.assembly import System, assemble, equilibrium_start
from ..system.build import export
from ..system.options import Options
from ..system.scratch import scratch_folder, unpack
from ..system.target import Target
from . import reference
from .c_loop import build_loop
from .master import Setup
from .plan import time_grid
from .record import Trajectory
from .run_plot import run_figure
from .scores import beyond_the_heater, score, with_limited_set_point
from .worker import cosimulate

MAX_SOLVER_ERROR = 1e-3  # K


@dataclass(frozen=True)
class Run:
    columns: dict[str, np.ndarray]  # as in result.csv
    kpis: dict[str, Any]  # as in kpis.json
    notes: list[str]
    warnings: list[str]
    failure: str | None


def _bar(label: str, total: int, shown: bool) -> tqdm:
    return tqdm(total=total, desc=label, unit=" steps", disable=not shown, delay=2.0, leave=False)


def _check(system: System, trajectory: Trajectory, kpis: dict[str, Any], notes: list[str], progress: bool) -> None:
    """Add the two errors to `kpis`, and raise if the solver's is too large."""
    times, T_cc = trajectory.columns["time"], trajectory.columns["T_cc"]
    with _bar("Checking against SciPy", len(times), progress) as bar:
        replayed = reference.replay(system.plant, trajectory.columns, bar.update, equilibrium_start(system))
    kpis["solver_error_K"] = error = float(np.abs(T_cc - replayed).max())
    if error > MAX_SOLVER_ERROR:
        raise LhpError(
            f"the plant FMU is {1e3 * error:.3g} mK away from SciPy's solution, and {1e3 * MAX_SOLVER_ERROR:g} mK is "
            "the limit. Do not rely on this result; try a smaller --step."
        )
    reason = reference.why_no_continuous_loop(system)
    if reason:
        notes.append(f"There is no coupling error, since {reason}.")
        return
    with _bar("Solving the continuous loop", len(system.scenario.profile.times), progress) as bar:
        kpis["coupling_error_K"] = float(np.abs(T_cc - reference.continuous_loop(system, times, bar.update)).max())


def run(
    out: str | Path = "out",
    *,
    model: str = "paper",
    controller: str | Path = "lyapunov",
    scenario: str | Path = "steps",
    step: float | None = None,
    params: str | Path | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    native: bool | None = None,
    fmi: int = 2,
    delay: bool = False,
    check: bool = True,
    progress: bool = False,
) -> Run:
    """Build and co-simulate, and write the FMUs, result.csv, kpis.json and result.png into `out`.

    The arguments are the options of `lhp-fmu run`. Bad input raises LhpError. A run that fails on
    its way returns the rows so far, with the cause in `failure`.
    """
    options, out = Options.among(locals()), Path(out)
    target, system = Target.of(options), assemble(options)
    steps = len(time_grid(system.experiment))
    paths = export(system, out, target)
    with scratch_folder() as scratch, _bar("Co-simulating", steps, progress) as bar:
        folders = {role: unpack(paths[role], scratch / role) for role in FMU_NAMES}
        setup = Setup(system, folders, delay, build_loop(scratch) if target.native else None)
        trajectory = cosimulate(setup, scratch, lambda filled: bar.update(filled - bar.n))
    closed = not system.scenario.open_loop
    trajectory.columns = with_limited_set_point(
        trajectory.columns, system.controller.set_point_rate if closed else None
    )
    write_columns(out / "result.csv", trajectory.columns)

    kpis: dict[str, Any] = {
        "model": system.plant.name,
        "controller": system.controller.name if closed else None,
        "scenario": system.scenario.name,
        "step_s": system.experiment.step,
        "delay": delay,
        "kind": "native" if target.native else "python",
        "solver_error_K": None,
        "coupling_error_K": None,
    }
    limits = system.controller.heater_limits
    failure = trajectory.failure
    notes = target.notes + system.notes_for(trajectory.columns) + trajectory.notes
    if len(trajectory.columns["time"]) > 1:
        kpis |= score(trajectory.columns, limits)
    if not failure:
        notes += beyond_the_heater(system)
    if check and not failure:
        try:
            _check(system, trajectory, kpis, notes, progress)
        except LhpError as error:
            failure = str(error)
    kpis |= {"notes": notes, "warnings": trajectory.warnings, "failure": failure}
    write_json(out / "kpis.json", kpis)

    law = f"{system.controller.name} controller" if closed else "no controller"
    title = f"{system.scenario.name}: {system.plant.name} plant, {law}, {system.experiment.step:g} s step"
    figure = run_figure(trajectory.columns, limits if closed else None)
    write_figure(out / "result.png", figure, title + (" (FAILED)" if failure else ""))
    return Run(trajectory.columns, kpis, notes, trajectory.warnings, failure)
