"""Scores controllers over scenarios through the real FMUs, alone or as a robustness campaign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from matplotlib.figure import Figure

from ...controllers import CONTROLLERS
from ...core.errors import LhpError
from ...io import pages
from ...io.destination import Destination
from ...io.in_memory import ControllerLike, ParamsLike, TableLike, TomlLike, as_list
from ...io.progress import progress_bar
from ...io.result_files import write_rows
from ...io.results import Result
from ...io.scratch import scratch_folder
from ...simulation.monte_carlo import Campaign, Job, Row, Traces, varied
from ...simulation.pool import Pool
from ...simulation.scores import SCORES
from ...simulation.staging import Stage, stage
from ...system.departures import notes_on_departures
from ...system.documentation import documented
from ...system.options import Options
from ...system.parameters import Settings
from .figure import curves_figure
from .report import failures, summary, write_report


@dataclass(frozen=True)
class Comparison(Result):
    rows: list[Row]  # as in kpis.csv
    table: list[list[str]]  # the summary, with its heading first
    notes: list[str]
    _traces: dict[tuple[str, str], Traces] = field(default_factory=dict, repr=False, compare=False)

    def _title(self) -> str:
        return "Controller comparison"

    def _data(self) -> list[Row]:
        return self.rows

    def _figure(self) -> Figure:
        return curves_figure(self._traces)

    def _summary(self) -> list[str]:
        return [pages.table(self.table), pages.bullets(failures(self.rows)[:5])]


def _run_all(
    staged: Stage, campaign: Campaign, pool: Pool, progress: bool
) -> tuple[list[Row], dict[tuple[str, str], Traces], list[str]]:
    rows: list[Row] = [
        {"controller": label, "scenario": name, "sample": 0, "failure": cause}
        for label, cause in staged.refused.items()
        for name in staged.experiments
    ]
    traces, notes = {}, list(staged.notes)
    runs = range(len(staged.cases) * campaign.samples)
    outcomes = pool.run(Job(*divmod(run, campaign.samples), traced=run % campaign.samples == 0) for run in runs)
    for run, outcome in enumerate(progress_bar("Runs", len(runs), progress, iterable=outcomes)):
        case, sample = divmod(run, campaign.samples)
        rows.append(row := staged.cases[case].labels | {"sample": sample} | outcome.row)
        if outcome.traces:
            traces[row["scenario"], row["controller"]] = outcome.traces
        notes += [*outcome.notes, *(f"{row['controller']} on {row['scenario']}: {text}" for text in outcome.warnings)]
    return rows, traces, list(dict.fromkeys(notes))


@documented
def compare(
    out: str | Path | None = "out",
    *,
    model: str | None = None,
    controllers: Sequence[ControllerLike] | None = None,
    scenarios: Sequence[TableLike] | None = None,
    step: float | None = None,
    params: ParamsLike | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    native: bool | None = None,
    fmi: int = 2,
    delay: bool = False,
    interface: str | None = None,
    hardware: TomlLike | None = None,
    controlled: str | None = None,
    mismatch: float = 0.0,
    noise: float = 0.0,
    samples: int = 1,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Score several controllers on several scenarios, as a Monte Carlo study if you ask for one.

    Args:
        out: Folder for kpis.csv and report.html, or None to write nothing.
        controllers: A list of controllers, each as `run` takes it. The default is the parameter file's, or else all
            built-in ones.
        scenarios: A list of scenarios, each as `run` takes it.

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
    options, campaign = Options.among(locals()), Campaign(delay, mismatch, noise, samples, seed)
    if controllers is None:
        controllers = [options.controller] if "controller" in options.from_the_file else list(CONTROLLERS)
    else:
        options = replace(options, from_the_file=options.from_the_file - {"controller"})
    controllers, scenarios = as_list(controllers), as_list(options.scenario if scenarios is None else scenarios)
    inputs = [*controllers, *scenarios, *options.input_files]
    destination = None if out is None else Destination(out, ("kpis.csv", "report.html"), inputs)
    if jobs == 0 or not controllers or not scenarios:
        raise LhpError("compare needs at least one controller, one scenario and one job.")
    with scratch_folder() as scratch:
        staged = stage(options, controllers, scenarios, scratch)
        for case in staged.cases:
            system = case.setup.system
            staged.notes += notes_on_departures(
                options, controllers, system.controller, system.experiment.step, system.hardware
            )
        with Pool(staged.cases, campaign, jobs, len(staged.cases) * samples, scratch) as pool:
            rows, traces, notes = _run_all(staged, campaign, pool, progress)
    first = ("controller", "scenario", "sample", *SCORES, *varied(staged.plant, staged.hardware))
    header = (*dict.fromkeys([*first, *(key for row in rows for key in row if key != "failure")]), "failure")
    if destination:
        with destination.files(notes) as folder:
            write_rows(folder / "kpis.csv", header, rows)
            write_report(folder / "report.html", staged.conditions(campaign), rows, traces, notes)
    return Comparison(rows, summary(rows), notes, traces)
