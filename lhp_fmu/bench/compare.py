"""Scores controllers over scenarios through the real FMUs, alone or as a robustness campaign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from ..control import CONTROLLERS
from ..core.errors import LhpError
from ..inputs.parameters import Settings
from ..outputs.tables import write_rows
from ..simulation.scores import SCORES
from ..slaves.recipe import Recipe
from ..system.options import Options
from ..system.scratch import scratch_folder
from .campaign import LUMPED, Campaign, Job, Row, results
from .report import Traces, summary, write_report
from .staging import Stage, stage

_COLUMNS = ("controller", "scenario", "sample", *SCORES, *LUMPED, "failure")


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]  # as in kpis.csv
    table: list[list[str]]  # the summary, with its heading first
    notes: list[str]


def _run_all(
    staged: Stage, campaign: Campaign, jobs: int | None, progress: bool
) -> tuple[list[Row], dict[tuple[str, str], Traces], list[str]]:
    rows: list[Row] = [
        {"controller": label, "scenario": name, "sample": 0, "failure": cause}
        for label, cause in staged.refused.items()
        for name in staged.experiments
    ]
    work = [
        Job(case.labels | {"sample": sample}, case.system, case.folders, campaign)
        for case in staged.cases
        for sample in range(campaign.samples)
    ]
    traces, notes = {}, list(staged.notes)
    # One run is not worth a worker process, unless foreign code might crash this one.
    trusted = all(isinstance(case.system.controller.source, Recipe) for case in staged.cases)
    workers = jobs or (1 if len(work) == 1 and trusted else -1)
    for row, signals, warnings in tqdm(results(work, workers), "Runs", len(work), disable=not progress, leave=False):
        rows.append(row)
        if signals:
            traces[row["scenario"], row["controller"]] = signals
            notes += [f"{row['controller']} on {row['scenario']}: {warning}" for warning in warnings]
    return rows, traces, list(dict.fromkeys(notes))


def compare(
    out: str | Path = "out",
    *,
    model: str = "paper",
    controllers: Sequence[str | Path] = tuple(CONTROLLERS),
    scenarios: Sequence[str | Path] = ("steps",),
    step: float | None = None,
    params: str | Path | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    native: bool | None = None,
    fmi: int = 2,
    delay: bool = False,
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
    if jobs == 0 or not controllers or not scenarios:
        raise LhpError("compare needs at least one controller, one scenario and one job.")
    with scratch_folder() as scratch:
        staged = stage(options, controllers, scenarios, scratch)
        rows, traces, notes = _run_all(staged, campaign, jobs, progress)
    steps = ", ".join(f"{label} at a {experiment.step:g} s step" for label, experiment in staged.experiments.items())
    conditions = (
        f"{staged.plant.name} plant, {'native' if staged.native else 'Python'} FMUs; {steps}; {campaign.describe()}."
    )
    write_rows(Path(out) / "kpis.csv", _COLUMNS, rows)
    write_report(Path(out) / "report.html", conditions, rows, traces, notes)
    return Comparison(rows, summary(rows), notes)
