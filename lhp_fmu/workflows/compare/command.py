"""Scores controllers over scenarios through the real FMUs, once or as a Monte Carlo study."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure
from typing_extensions import Unpack

from ...controllers import CONTROLLERS
from ...core.errors import LhpError
from ...io import pages
from ...io.destination import Destination
from ...io.in_memory import ControllerLike, TableLike, as_list
from ...io.notes import note
from ...io.progress import progress_bar
from ...io.result_files import write_rows
from ...io.results import Result
from ...simulation.monte_carlo import Job, MonteCarlo, Outcome, Traces, varied_variables
from ...simulation.staging import Stage, closed_loops, staged
from ...system.departures import note_departures
from ...system.options import Options, StudyKeywords
from ...system.public import public
from ...system.requirements import SCORES
from ...system.target import Target
from .figure import curves_figure
from .report import Row, failures, summary, write_report


@dataclass
class Comparison(Result):
    rows: list[Row]  # as in kpis.csv
    table: list[list[str]]  # the summary, with its heading first
    _traces: dict[tuple[str, str], Traces] = field(default_factory=dict, repr=False, compare=False)

    def _title(self) -> str:
        return "Controller comparison"

    def _data(self) -> list[Row]:
        return self.rows

    def _figure(self) -> Figure:
        return curves_figure(self._traces)

    def _summary(self) -> list[str]:
        return [pages.table(self.table), pages.bullets(failures(self.rows)[:5])]


def _run_all(stage: Stage, scenarios: Collection[str]) -> tuple[list[Row], dict[tuple[str, str], Traces]]:
    rows = [
        Outcome(cause).row({"controller": label, "scenario": name}, 0)
        for label, cause in stage.refused.items()
        for name in scenarios
    ]
    traces, count = {}, len(stage.tasks) * stage.study.samples
    samples = stage.study.samples
    outcomes = stage.pool.run([Job(*divmod(run, samples), traced=run % samples == 0) for run in range(count)])
    bar = progress_bar("Runs", count, stage.options.progress, iterable=outcomes)
    for run, outcome in enumerate(bar):
        task, sample = divmod(run, samples)
        rows.append(row := outcome.row(stage.tasks[task].labels, sample))
        if outcome.traces:
            traces[row["scenario"], row["controller"]] = outcome.traces
        note(*(f"{row['controller']} on {row['scenario']}: {text}" for text in outcome.warnings))
    return rows, traces


@public
def compare(
    out: str | Path | None = "out",
    *,
    controllers: Sequence[ControllerLike] | None = None,
    scenarios: Sequence[TableLike] | None = None,
    **keywords: Unpack[StudyKeywords],
) -> Comparison:
    """Score several controllers on several scenarios, as a Monte Carlo study if you ask for one.

    Args:
        out: Folder for kpis.csv and report.html, or None to write nothing.
        controllers: A list of controllers, each as `run` takes it. The default is the parameter file's, or else all
            built-in ones.
        scenarios: A list of scenarios, each as `run` takes it.
        native: True for compiled FMUs, and False for Python. The default is compiled where the native extra is
            installed.

    Returns:
        An object with `rows` (one dict of scores for each run), the summary `table`, and `notes`. A run that fails is a
        row with its cause under "failure".

    Raises:
        LhpError: For bad input.

    Example:
        >>> study = lhp_fmu.compare(None, controllers=["pi", "observer"], step=1.0, mismatch=0.1, samples=2)
        >>> len(study.rows)
        4
    """
    options = Options(controller=controllers, prefers_native=True, **keywords)
    study, stated = MonteCarlo.of(options), options.stated.controller
    controllers = as_list(controllers) if controllers is not None else [stated] if stated else list(CONTROLLERS)
    inputs = [*controllers, *as_list(scenarios), *options.input_files]
    destination = None if out is None else Destination(out, ("kpis.csv", "report.html"), inputs)
    if not controllers or not as_list(scenarios):
        raise LhpError("compare needs at least one controller and one scenario.")
    loaded = closed_loops(options, as_list(scenarios))
    with staged(options, Target.of(options), study, controllers, loaded, runs_once=True) as stage:
        for system in (task.setup.system for task in stage.tasks):
            note_departures(options, controllers, system.controller, system.experiment.step)
        rows, traces = _run_all(stage, loaded)
    first = ("controller", "scenario", "sample", *SCORES, *(v.name for v in varied_variables(options.plant)))
    header = (*dict.fromkeys([*first, *(key for row in rows for key in row if key != "failure")]), "failure")
    if destination:
        with destination.files() as folder:
            write_rows(folder / "kpis.csv", header, rows)
            write_report(folder / "report.html", stage.conditions(loaded), rows, traces)
    return Comparison(rows, summary(rows), traces)
