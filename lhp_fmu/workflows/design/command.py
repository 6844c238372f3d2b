"""From a loop's drawings to the parameters of the detailed plant, its limits and a report."""

import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...core.errors import LhpError
from ...io import pages
from ...io.destination import Destination
from ...io.entries import Span
from ...io.files import write
from ...io.in_memory import TomlLike, as_source
from ...io.notes import noted
from ...io.progress import progress_bar
from ...io.result_files import write_columns, write_rows
from ...io.results import Result
from ...slaves.recipe import Recipe
from ...system.names import check_names
from ...system.parameters import Settings
from ...system.public import public
from ...system.requirements import with_requirements
from ...system.scenarios import as_columns, over_the_range
from ..verify.result import Verification
from .assessment import COLUMNS, assess, rows_of
from .drawing import read_drawing
from .parameter_file import parameter_file, parameters_of, sources_of, values_of
from .report import limits_figure, write_report
from .study import study_of
from .verdict import headline, with_a_verdict

_FILES = ("params.toml", "limits.csv", "report.html", "scenario.csv")


@dataclass
class Design(Result):
    path: Path | None  # of params.toml
    values: dict[str, float]
    sources: dict[str, str]  # "given", "derived" or "assumed", and how
    ranges: dict[str, Span]
    rows: list[dict[str, Any]]  # as in limits.csv
    works: bool | None  # whether `verify` passed; None without the native extra
    verdict: list[str]
    toml: str = field(default="", repr=False)  # the text of params.toml
    verification: Verification | None = field(default=None, repr=False, compare=False)
    _drawn: Figure = field(default_factory=Figure, repr=False, compare=False)

    def _title(self) -> str:
        return self.toml.partition("\n")[0].removeprefix("# ")

    def _data(self) -> list[dict[str, Any]]:
        return self.rows

    def _figure(self) -> Figure:
        return copy.deepcopy(self._drawn)

    def _summary(self) -> list[str]:
        return [pages.bullets(self.verdict)]


@public
def design(
    loop: TomlLike,
    out: str | Path | None = "out",
    *,
    settings: Settings | None = None,
    hardware: TomlLike | None = None,
    progress: bool = False,
) -> Design:
    """Predict a loop from its drawing: the parameters of the detailed plant, its limits, a heater and PID gains.

    Args:
        loop: The drawing: the path of a TOML file, or a dict with its sections. Values are in SI units, or text with a
            unit.
        out: Folder for params.toml, limits.csv, report.html and scenario.csv, or None to write nothing.
        settings: Parameters by name, in SI units. They win over the derived ones.
        hardware: The sensors and the heater to size and tune for, as `tune` takes them. The default is the drawing's.

    Returns:
        An object with the parameters' `values` in SI units, their `sources` and `ranges`, the limits as `rows`, `works`
        (whether the verification passed; None without the native extra), the lines of the `verdict`, the `path` of
        params.toml, and `notes`. It can be passed on as `params`.

    Raises:
        LhpError: For bad input. A loop that does not cover its range is no error.

    Example:
        >>> lhp_fmu.design("examples/loops/propylene-cold.toml", None).works
        True
    """
    drawing = read_drawing(as_source(loop, "loop"), settings, hardware)
    inputs = [loop, drawing.specification.hardware]
    destination = None if out is None else Destination(out, _FILES, inputs)
    questions, plant = list(noted()), Recipe("detailed", fluid=drawing.parameters.fluid)
    check_names(drawing.parameters, plant, any_law=True)
    place = f"{drawing.path}, [requirements]"
    required = with_requirements(drawing.specification, plant.component(), place)
    name = drawing.name
    with progress_bar("Steady states", 3, progress) as bar:
        try:
            study = study_of(drawing, required)
        except LhpError as error:  # a wrong unit is the likelier cause
            raise LhpError(" ".join([*questions, str(error)])) from None
        bar.update()
        bar.set_description("Verifying")
        study, verification = with_a_verdict(study, progress)
        if verification:
            verification.inputs = inputs
        bar.update()
        bar.set_description("Limits")
        assessment = assess(study)
    result = Design(
        None if out is None else Path(out) / "params.toml",
        values_of(study),
        sources_of(study),
        study.spans,
        list(rows_of(study, assessment)),
        verification.passed if verification else None,
        [
            headline(verification),
            *(verification.verdict[1:] if verification else ()),
            *assessment.faults,
            *assessment.cautions,
            *assessment.facts,
        ],
        parameter_file(study, verification),
        verification,
        limits_figure(study, assessment),
    )
    if destination:
        with destination.files() as folder:
            write(folder / "params.toml", result.toml)
            write_rows(folder / "limits.csv", COLUMNS, result.rows)
            write_columns(folder / "scenario.csv", as_columns(over_the_range(parameters_of(study).specification)))
            write_report(folder / "report.html", name, study, assessment, verification)
    return result
