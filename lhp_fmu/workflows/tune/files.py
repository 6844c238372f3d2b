"""The result of a tuning, and its params.toml and report.html."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from matplotlib.figure import Figure

from ...controllers import CONTROLLER_NAMES
from ...io import pages
from ...io.entries import spelled_as
from ...io.in_memory import is_path
from ...io.results import Result, cells
from ...io.toml_files import toml_text
from ...plants.parameters import PAPER_RANGE
from ...simulation.monte_carlo import Traces
from ...simulation.staging import Stage
from ...system.loop_gain import Margins, NoMargins
from ...system.parameters import Parameters
from ...system.settings import built_in_parameters
from ...system.specification import SET_KEYS, Specification
from ..compare.figure import curves_figure
from ..compare.report import Row, write_report
from ..verify.report import MARGINS_HEADING, sections
from ..verify.result import Verification
from .search_space import SET_POINT, Axis


@dataclass
class Tuning(Result):
    path: Path | None  # of params.toml
    start: dict[str, float]
    values: dict[str, float]  # the start values if nothing beat them
    improved: bool = False
    interrupted: bool = False
    rows: list[Row] = field(default_factory=list)  # of the fresh samples, with "before" and "after" as the controller
    table: list[list[str]] = field(default_factory=list)
    margins: dict[str, Margins | NoMargins] = field(default_factory=dict)  # before and after, or why there are none
    demands: list[list[str]] = field(default_factory=list)  # each constraint on `values`, what was found, the verdict
    safe: bool | None = None  # whether all are met and the verification passed; None if none was checked
    toml: str = field(default="", repr=False)  # the text of params.toml
    _traces: dict[tuple[str, str], Traces] = field(default_factory=dict, repr=False, compare=False)
    verification: Verification | None = field(default=None, repr=False, compare=False)  # of `values`

    @property
    def claim(self) -> str:
        """What was simulated, and how that came out."""
        if not self.verification:
            return "NOT verified, since the tuning was interrupted."
        if self.verification.passed and self.safe is False:
            return f"NOT every robustness requirement is met, though all cases pass {self.verification.scope}."
        return self.verification.headline

    def _title(self) -> str:
        is_verified = self.verification and self.verification.passed and self.safe is not False
        return f"Controller tuning: {'verified in simulation' if is_verified else 'NOT verified'}"

    def _data(self) -> list[Row]:
        return self.rows

    def _figure(self) -> Figure:
        return curves_figure(self._traces)

    def _summary(self) -> list[str]:
        values = [cells(name, self.start[name], value) for name, value in self.values.items()]
        tables = (
            [["parameter", "before", "after"], *values],
            self.table,
            [["requirement", "found", "verdict"], *self.demands],
        )
        return [pages.bullets([self.claim]), *(pages.table(lines) for lines in tables if len(lines) > 1)]


def _tuned_for(stage: Stage) -> Parameters:
    """Without a stated range, scenarios that fit into the paper's are taken to be for that."""
    given, choice, first = stage.options.parameters, stage.options.chosen_controller, stage.system
    seen = {}
    for name in PAPER_RANGE:
        values = [value for task in stage.tasks for value in task.setup.system.scenario.signals[name]]
        seen[name] = min(values), max(values)
    if all(Specification(PAPER_RANGE).covers(name, *span) for name, span in seen.items()):
        seen = PAPER_RANGE
    controller: str | Path | None = None  # an object in memory has no name that a later command could find
    if is_path(choice):
        controller = first.controller.exact_name if str(choice).lower() in CONTROLLER_NAMES else Path(choice)
    hardware = first.hardware.stated if first.hardware else None
    specification = replace(given.specification, hardware=hardware, T_set=first.scenario.at_start()["T_set"])
    specification = specification.with_ranges_from(seen)
    return replace(
        given, model=first.plant.name, controller=controller, step=first.experiment.step, specification=specification
    )


def parameter_file(result: Tuning, stage: Stage, title: str) -> str:
    """All that the user gave, and the tuned values. A name that is not the controller's alone gets its prefix."""
    given, plant, law = _tuned_for(stage), stage.system.plant.component().by_name, stage.system.controller
    values = dict(result.values)
    if SET_POINT in values and SET_POINT not in law.parameters:
        given = replace(given, specification=replace(given.specification, T_set=values.pop(SET_POINT)))
    entries = given.other_entries(result.path.parent if result.path else Path())
    tuned = {name.lower() for name in values}
    for word, value in (*given.from_file.items(), *given.overrides.items()):
        name = word.lower().removeprefix("controller.")
        is_specified = spelled_as(word, SET_KEYS) and not spelled_as(word, law.chosen)
        if not is_specified and (name not in tuned or spelled_as(word, plant)):
            key = word if "." in word or spelled_as(word, built_in_parameters()) else f"controller.{word}"
            entries = {other: kept for other, kept in entries.items() if other.lower() != key.lower()} | {
                key: _as_written(value)
            }
    keys = {
        name: name if name in built_in_parameters() and name not in plant else f"controller.{name}" for name in values
    }
    comments = {
        keys.get(name, name): f"tuned, from {start:.6g}" if result.improved else "kept"
        for name, start in result.start.items()
    }
    return toml_text(title, entries | {keys[name]: value for name, value in values.items()}, comments)


def _as_written(value: object) -> object:
    """--set gives numbers as text. One with a leading zero may well be text."""
    return (
        float(value)
        if isinstance(value, str) and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d*)?([eE][-+]?\d+)?", value)
        else value
    )


def write_tuning_report(result: Tuning, path: Path, conditions: str, axes: Sequence[Axis]) -> None:
    parameters = [
        [a.name, f"{a.low:.4g} to {a.high:.4g}", f"{a.start:.4g}", f"{result.values[a.name]:.4g}"] for a in axes
    ]
    margins = [
        [label, str(found), "-", "-", "-", "-"] if isinstance(found, NoMargins) else [label, "", *found.cells()]
        for label, found in result.margins.items()
    ]
    tables = {"Parameters": [["name", "bounds", "before", "after"], *parameters]}
    if result.demands:
        tables["Robustness requirements"] = [["requirement", "found", "verdict"], *result.demands]
    if margins:
        heading = ["Tuning", "Remark", *MARGINS_HEADING]
        tables["The smallest margins over the range, on the nominal plant"] = [heading, *margins]
    verified = sections(result.verification) if result.verification else []
    conditions = f"{result.claim} {conditions}"
    write_report(path, conditions, result.rows, result._traces, result._title(), tables, verified)
