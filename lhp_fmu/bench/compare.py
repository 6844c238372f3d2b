"""Scores controllers over scenarios through the real FMUs, alone or as a robustness campaign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure
from tqdm import tqdm

from ..control import CONTROLLERS
from ..core.errors import LhpError
from ..inputs.in_memory import ControllerLike, ParamsLike, TableLike, TomlLike, as_list
from ..inputs.parameters import Settings
from ..outputs import pages
from ..outputs.results import Result
from ..outputs.tables import write_rows
from ..processes.scratch import scratch_folder
from ..simulation.scores import SCORES
from ..system.options import Options
from .campaign import Campaign, Job, Row, Traces, varied
from .curves import curves_figure
from .pool import Pool
from .report import failures, summary, write_report
from .staging import Stage, stage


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
    for run, outcome in enumerate(tqdm(outcomes, "Runs", len(runs), disable=not progress, leave=False)):
        case, sample = divmod(run, campaign.samples)
        rows.append(row := staged.cases[case].labels | {"sample": sample} | outcome.row)
        if outcome.traces:
            traces[row["scenario"], row["controller"]] = outcome.traces
        notes += [*outcome.notes, *(f"{row['controller']} on {row['scenario']}: {text}" for text in outcome.warnings)]
    return rows, traces, list(dict.fromkeys(notes))


def compare(
    out: str | Path | None = "out",
    *,
    model: str = "paper",
    controllers: Sequence[ControllerLike] = tuple(CONTROLLERS),
    scenarios: Sequence[TableLike] = ("steps",),
    step: float | None = None,
    params: ParamsLike | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    native: bool | None = None,
    fmi: int = 2,
    delay: bool = False,
    interface: str | None = None,
    hardware: TomlLike | None = None,
    mismatch: float = 0.0,
    noise: float = 0.0,
    samples: int = 1,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Run every controller on every scenario, and write kpis.csv and report.html into `out`.

    The arguments are the options of `lhp-fmu compare`. Bad input raises LhpError. A run that fails
    is a row with its cause under "failure".
    """
    options, campaign = Options.among(locals()), Campaign(delay, mismatch, noise, samples, seed)
    controllers, scenarios = as_list(controllers), as_list(scenarios)
    if jobs == 0 or not controllers or not scenarios:
        raise LhpError("compare needs at least one controller, one scenario and one job.")
    with scratch_folder() as scratch:
        staged = stage(options, controllers, scenarios, scratch)
        with Pool(staged.cases, campaign, jobs, len(staged.cases) * samples, scratch) as pool:
            rows, traces, notes = _run_all(staged, campaign, pool, progress)
    first = ("controller", "scenario", "sample", *SCORES, *varied(staged.plant, staged.hardware))
    header = (*dict.fromkeys([*first, *(key for row in rows for key in row if key != "failure")]), "failure")
    if out is not None:
        write_rows(Path(out) / "kpis.csv", header, rows)
        write_report(Path(out) / "report.html", staged.conditions(campaign), rows, traces, notes)
    return Comparison(rows, summary(rows), notes, traces)
