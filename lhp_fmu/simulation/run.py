"""The main job: build, co-simulate, check against SciPy, and write the results."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import LhpError
from ..export.ssp.system_description import FMU_NAMES
from ..inputs.parameters import Settings
from ..outputs.figures import write_figure
from ..outputs.tables import write_columns, write_json
from ..system.assembly import assemble
from ..system.build import export
from ..system.options import Options
from ..system.scratch import scratch_folder, unpack
from ..system.target import Target
from .c_loop import build_loop
from .check import check_run, progress_bar
from .interfaces import with_interface
from .master import Setup
from .plan import time_grid
from .run_plot import run_figure
from .scores import beyond_the_heater, score, with_limited_set_point
from .worker import cosimulate


@dataclass(frozen=True)
class Run:
    columns: dict[str, np.ndarray]  # as in result.csv
    kpis: dict[str, Any]  # as in kpis.json
    notes: list[str]
    warnings: list[str]
    failure: str | None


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
    interface: str | None = None,
    hardware: str | Path | None = None,
    seed: int = 0,
    check: bool = True,
    progress: bool = False,
) -> Run:
    """Build and co-simulate, and write the FMUs, result.csv, kpis.json and result.png into `out`.

    The arguments are the options of `lhp-fmu run`. Bad input raises LhpError. A run that fails on
    its way returns the rows so far, with the cause in `failure`.
    """
    options, out = Options.among(locals()), Path(out)
    target, system = Target.of(options), assemble(options)
    if seed < 0:
        raise LhpError(f"--seed is {seed}. Give 0 or more.")
    steps = len(time_grid(system.experiment))
    paths = export(system, out, target)
    closed, limits = not system.scenario.open_loop, system.controller.heater_limits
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
    with scratch_folder() as scratch:
        folders = {role: unpack(paths[role], scratch / role) for role in FMU_NAMES}
        setup = Setup(system, folders, delay, build_loop(scratch) if target.native else None, seed)
        setup, on_interface = with_interface(setup, interface)
        if system.hardware and (devices := setup.devices()):
            kpis |= {"hardware": system.hardware.name, "drawn": devices.drawn}
        with progress_bar("Co-simulating", steps, progress) as bar:
            trajectory = cosimulate(setup, scratch, lambda filled: bar.update(filled - bar.n))
        trajectory.columns = with_limited_set_point(
            trajectory.columns, system.controller.set_point_rate if closed else None
        )
        write_columns(out / "result.csv", trajectory.columns)

        failure = trajectory.failure
        notes = target.notes + system.notes_for(trajectory.columns) + on_interface + trajectory.notes
        if len(trajectory.columns["time"]) > 1:
            kpis |= score(trajectory.columns, limits)
        if not failure:
            notes += beyond_the_heater(system)
        if check and not failure:
            try:
                check_run(setup, trajectory.columns, kpis, notes, progress)
            except LhpError as error:
                failure = str(error)
    kpis |= {"notes": notes, "warnings": trajectory.warnings, "failure": failure}
    write_json(out / "kpis.json", kpis)

    law = f"{system.controller.name} controller" if closed else "no controller"
    title = f"{system.scenario.name}: {system.plant.name} plant, {law}, {system.experiment.step:g} s step"
    figure = run_figure(trajectory.columns, limits if closed else None)
    write_figure(out / "result.png", figure, title + (" (FAILED)" if failure else ""))
    return Run(trajectory.columns, kpis, notes, trajectory.warnings, failure)
