"""The main job: build, co-simulate, check against SciPy, and write the results."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from typing_extensions import Unpack

from ...core.errors import LhpError
from ...export.modelica.package import FOLDER
from ...export.ssp.system_description import FMU_NAMES, SSP_NAME
from ...export.unpacking import unpack
from ...io import pages
from ...io.destination import Destination
from ...io.files import write
from ...io.in_memory import ControllerLike, TableLike
from ...io.notes import note, noted
from ...io.progress import STEPS, progress_bar
from ...io.result_files import write_columns, write_json
from ...io.results import Result, cells
from ...io.scratch import scratch_folder
from ...simulation.behavior import floors_of, shortcomings
from ...simulation.c_loop import build_loop
from ...simulation.faults import note_faults
from ...simulation.interfaces import with_interface
from ...simulation.master import Setup
from ...simulation.plan import time_grid
from ...simulation.scores import beyond_the_heater, ready_to_score, score
from ...simulation.worker import cosimulate
from ...system.assembly import assemble
from ...system.options import Options, SystemKeywords
from ...system.public import public
from ...system.requirements import SCORES
from ...system.target import Target
from ...system.user_controllers.fmu_file import UserFmu
from ...system.verdict import standing
from ..build.command import fingerprint, note_what_the_export_lacks, packed
from ..build.start_values import with_start_values
from .check import check_run
from .figure import run_figure

_RESULTS = ("result.csv", "kpis.json", "result.png")


@dataclass
class Run(Result):
    columns: dict[str, np.ndarray]  # as in result.csv
    kpis: dict[str, Any]  # as in kpis.json
    warnings: list[str]
    failure: str | None
    _heater_limits: tuple[float, float] | None = field(default=None, repr=False)  # None in an open loop

    def _title(self) -> str:
        kpis = self.kpis
        law = f"{kpis.get('observer', kpis['controller'])} controller" if kpis["controller"] else "no controller"
        failed = " (FAILED)" if self.failure else ""
        return f"{kpis['scenario']}: {kpis['model']} plant, {law}, {kpis['step_s']:g} s step{failed}"

    def _data(self) -> dict[str, np.ndarray]:
        return self.columns

    def _figure(self) -> Figure:
        return run_figure(self.columns, self._heater_limits)

    def _summary(self) -> list[str]:
        scores = {title: self.kpis[key] for key, title in SCORES.items() if key in self.kpis}
        troubles = [*self.warnings, *filter(None, [self.failure])]
        return [pages.table([list(scores), cells(*scores.values())]), pages.bullets(troubles)]


def _note_the_export(setup: Setup, target: Target) -> None:
    note_what_the_export_lacks(setup.system, target)
    if setup.delay and not setup.system.scenario.open_loop:
        note("The SSP file does not hold --delay. Most importing tools add that one step themselves.")
    if setup.exchange and isinstance(fmu := setup.system.controller.source, UserFmu) and fmu.cosimulates:
        note(f"{fmu.name} ran with the interface model-exchange, but the SSP file asks for co-simulation.")


def _write(result: Run, exported: Mapping[str, bytes], destination: Destination, system: str) -> None:
    outdated = () if destination.system == system else destination.earlier_files_in(FOLDER)
    with destination.files(outdated, system) as folder:
        for name, content in exported.items():
            write(folder / name, content)
        write_columns(folder / "result.csv", result.columns)
        write_json(folder / "kpis.json", result.kpis)
        result._write_figure(folder / "result.png")


@public
def run(
    out: str | Path | None = "out",
    *,
    controller: ControllerLike = None,
    scenario: TableLike = None,
    interface: str | None = None,
    seed: int = 0,
    check: bool = True,
    **keywords: Unpack[SystemKeywords],
) -> Run:
    """Build the FMUs, co-simulate one scenario, and check the result against SciPy.

    Args:
        out: Folder for the FMUs, result.csv, kpis.json and result.png, or None to write nothing.
        check: False skips the comparison with SciPy.

    Returns:
        An object with `columns` (a dict of arrays in SI units), `kpis` (the scores), `notes`, `warnings` and `failure`.
        A run that fails on its way returns the rows so far, with the cause in `failure`.

    Raises:
        LhpError: For bad input.

    Example:
        >>> profile = {"time": [0, 50, 110, 200], "Q_evap": [60, 60, 80, 80]}
        >>> lhp_fmu.run(None, controller="pi", scenario=profile).kpis["max_error_K"] < 0.1
        True
    """
    options = Options(controller=controller, **keywords)
    destination = None if out is None else Destination(out, (*_RESULTS, SSP_NAME), [scenario, *options.input_files])
    target, system = Target.of(options), assemble(options, scenario)
    target = replace(target, verdict=standing(options)[0])
    if seed < 0:
        raise LhpError(f"--seed is {seed}. Give 0 or more.")
    steps = len(time_grid(system.experiment))
    closed, limits = not system.scenario.open_loop, system.controller.heater_limits
    kpis: dict[str, Any] = {
        "model": system.plant.name,
        "controller": system.controller.name if closed else None,
        **(system.controller.labels if closed else {}),
        **({"controlled": system.controlled} if system.controlled != "T_cc" else {}),
        "scenario": system.scenario.name,
        "step_s": system.experiment.step,
        "delay": options.delay,
        "kind": target.kind,
        "solver_error_K": None,
        "coupling_error_K": None,
    }
    interrupted = False
    with scratch_folder() as scratch:
        exported = packed(with_start_values(system), target)
        folders = {role: unpack(exported[name], scratch / role) for role, name in FMU_NAMES.items()}
        setup = Setup(system, folders, options.delay, build_loop(scratch) if target.native else None, seed)
        setup = with_interface(setup, interface)
        if system.hardware and (devices := setup.devices()):
            kpis |= {"hardware": system.hardware.name, "drawn": devices.drawn}
        with progress_bar("Co-simulating", steps, options.progress, **STEPS) as bar:
            trajectory = cosimulate(setup, scratch, lambda filled: bar.update(filled - bar.n))
        rate = system.controller.set_point_rate if closed else None
        trajectory.columns = ready_to_score(trajectory.columns, rate, system.controlled)
        failure = str(trajectory.failure) if trajectory.failure else None
        system.note_limits(trajectory.columns)
        note_faults(trajectory.columns)
        if len(trajectory.columns["time"]) > 1:
            kpis |= score(trajectory.columns, limits)
        if not failure:
            note(
                *beyond_the_heater(system),
                *(shortcomings(trajectory.columns, limits, floors_of(system)) if closed else ()),
            )
        if check and not failure:
            try:
                check_run(setup, trajectory.columns, kpis, options.progress)
            except LhpError as error:
                failure = str(error)
            except KeyboardInterrupt:  # the run itself is complete, and worth keeping
                failure, interrupted = "the check against SciPy was interrupted by the user.", True
    if destination:
        _note_the_export(setup, target)
    kpis |= {"notes": list(noted()), "warnings": trajectory.warnings, "failure": failure}
    result = Run(trajectory.columns, kpis, trajectory.warnings, failure, limits if closed else None)
    if destination:
        _write(result, exported, destination, fingerprint(system))
    if interrupted:
        raise KeyboardInterrupt
    return result
