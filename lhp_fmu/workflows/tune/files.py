"""The result of a tuning, and its params.toml and report.html."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from matplotlib.figure import Figure

from ...io import pages
from ...io.notes import note
from ...io.results import Result, cells
from ...plants.parameters import PAPER_RANGE
from ...simulation.monte_carlo import Traces
from ...simulation.staging import Stage
from ...system.loop_gain import Margins, NoMargins
from ...system.parameters import Parameters, Verdict
from ...system.scenarios import Scenario
from ...system.settings import built_in_parameters
from ...system.specification import Specification
from ...system.tuning.axes import SET_POINT, Axis
from ..compare.figure import curves_figure
from ..compare.report import Row, write_report
from ..verify.parameter_file import as_simulated, with_entries
from ..verify.report import MARGINS_HEADING, opening, sections
from ..verify.result import Verification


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
    verification: Verification | None = field(default=None, repr=False, compare=False)  # as `verify` of the file

    @property
    def claim(self) -> str:
        """What was simulated, and how that came out."""
        if not self.verification:
            return "NOT verified, since the tuning was interrupted."
        unmet = " NOT every requirement of the tuning itself is met." if self.safe is False else ""
        return self.verification.headline + (unmet if self.verification.passed else "")

    def _title(self) -> str:
        is_verified = self.verification and self.verification.passed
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


def tuned_parameters(
    result: Tuning, stage: Stage, specification: Specification, scenarios: Sequence[Scenario]
) -> tuple[Parameters, dict[str, str]]:
    """All that the user gave and the tuned values, and a remark on each of those.

    Without a stated range, built-in scenarios stand in for one. A user's own may be gone, so what they span does.
    """
    names = tuple(scenario.name for scenario in scenarios if not scenario.table)
    if not specification.ranges and len(names) < len(scenarios):
        seen = {name: [value for scenario in scenarios for value in scenario.signals[name]] for name in PAPER_RANGE}
        specification = specification.with_ranges_from({name: (min(row), max(row)) for name, row in seen.items()})
        note(
            "No operating range is stated, so the verdict is for the one that the scenarios span. For another, give "
            "--set operating_Q_evap=LOW:HIGH and --set operating_T_sink=LOW:HIGH."
        )
    plant, values = stage.system.plant.component().by_name, dict(result.values)
    T_set = specification.T_set or stage.system.scenario.at_start()["T_set"]
    if SET_POINT not in stage.system.controller.parameters:
        T_set = values.pop(SET_POINT, T_set)
    given = as_simulated(stage, replace(specification, T_set=T_set))
    # A name that the plant has too gets its prefix.
    keys = {n: n if n in built_in_parameters() and n not in plant else f"controller.{n}" for n in values}
    remarks = {
        keys.get(name, name): f"tuned, from {start:.6g}" if result.improved else "kept"
        for name, start in result.start.items()
    }
    tuned = {keys[name]: float(f"{value:.10g}") for name, value in values.items()}
    return replace(
        given, from_file=with_entries(given.from_file, tuned), verdict=Verdict(False, "", "", names)
    ), remarks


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
    verified = [*opening(result.verification), *sections(result.verification)] if result.verification else []
    conditions = f"{result.claim} {conditions}"
    write_report(path, conditions, result.rows, result._traces, result._title(), tables, verified)
