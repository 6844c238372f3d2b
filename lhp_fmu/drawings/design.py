"""From a loop's drawings to the parameters of the detailed plant, its limits and a report."""

import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.errors import LhpError
from ..core.files import write
from ..inputs.entries import Span
from ..inputs.in_memory import TomlLike, as_source
from ..inputs.parameters import FORMAT, RANGE_SUFFIX, Settings
from ..inputs.purpose import Purpose
from ..inputs.scenarios import over_the_range
from ..inputs.toml_files import toml_text
from ..model.signals import SIGNALS
from ..outputs import pages
from ..outputs.destination import Destination
from ..outputs.results import Result
from ..outputs.tables import write_columns, write_rows
from ..slaves.recipe import Recipe
from ..system.arguments import check_arguments
from ..system.names import check_names
from .assessment import COLUMNS, assess, rows_of
from .drawing import read_drawing
from .loop import ASSUMED, GIVEN
from .report import limits_figure, write_report
from .study import STEP, Study, study_of

_FILES = ("params.toml", "limits.csv", "report.html", "scenario.csv")


@dataclass(frozen=True)
class Design(Result):
    path: Path | None  # of params.toml
    values: dict[str, float]
    sources: dict[str, str]  # "given", "derived" or "assumed", and how
    ranges: dict[str, Span]
    rows: list[dict[str, Any]]  # as in limits.csv
    works: bool
    verdict: list[str]
    notes: list[str]
    toml: str = field(default="", repr=False)  # the text of params.toml
    _drawn: Figure = field(default_factory=Figure, repr=False, compare=False)

    def _title(self) -> str:
        return self.toml.partition("\n")[0].removeprefix("# ")

    def _data(self) -> list[dict[str, Any]]:
        return self.rows

    def _figure(self) -> Figure:
        return copy.deepcopy(self._drawn)

    def _summary(self) -> list[str]:
        return [pages.bullets(self.verdict)]


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _purpose(study: Study) -> Purpose:
    keys = {"Q_evap": "range.load", "T_sink": "range.sink", "T_amb": "range.ambient"}
    ranges = {name: study.loop.drawing[key] for name, key in keys.items()}
    return Purpose("detailed", "pi", STEP, T_set=study.T_set, ranges=ranges)


def _parameter_file(name: str, study: Study, result: Design) -> str:
    variables, given = study.loop.variables, study.loop.drawing.parameters
    entries: dict[str, object] = {"format": FORMAT, **_purpose(study).entries(Path()), **given.fluid_keys}
    comments = dict.fromkeys(given.fluid_keys, GIVEN)
    for key, value in result.values.items():
        entries[key] = value
        comments[key] = f"{variables[key].unit}, {result.sources[key]}" if key in variables else result.sources[key]
    for key, (low, high) in result.ranges.items():
        entries[key + RANGE_SUFFIX] = float(f"{low:.3g}"), float(f"{high:.3g}")
        comments[key + RANGE_SUFFIX] = GIVEN if key in given.ranges else ASSUMED
    return toml_text(f"{name}: predicted from its drawings", entries, comments)


def _scenario(purpose: Purpose) -> dict[str, np.ndarray]:
    profile = over_the_range(purpose)
    signals = zip(profile.names, profile.columns, strict=True)
    return {"time [s]": np.array(profile.times)} | {f"{n} [{SIGNALS[n].unit}]": np.array(cells) for n, cells in signals}


def design(loop: TomlLike, out: str | Path | None = "out", *, settings: Settings | None = None) -> Design:
    """Read the drawings in `loop`, and write params.toml, limits.csv, report.html and scenario.csv into `out`.

    `settings` are parameters that win over those derived. Bad input raises LhpError. A loop that does not cover its
    range is no error: `works` and `verdict` say so.
    """
    check_arguments(locals())
    destination = None if out is None else Destination(out, _FILES, [loop])
    drawing = read_drawing(as_source(loop, "loop"), settings)
    check_names(drawing.parameters, Recipe("detailed", fluid=drawing.parameters.fluid), any_law=True)
    try:
        study = study_of(drawing)
    except LhpError as error:  # a wrong unit is the likelier cause
        raise LhpError(" ".join([*drawing.doubts, str(error)])) from None
    assessment = assess(study)
    entries = study.loop.entries
    result = Design(
        None if out is None else Path(out) / "params.toml",
        # dp_fri is a small difference to the capillary pressure, so it keeps its digits.
        {key: e.value if e.source == GIVEN or key == "dp_fri" else _rounded(e.value) for key, e in entries.items()},
        {key: f"{entry.source}: {entry.how}" for key, entry in entries.items()},
        study.spans,
        list(rows_of(study, assessment)),
        not assessment.faults,
        [assessment.headline, *assessment.faults, *assessment.cautions, *assessment.facts],
        [*drawing.doubts, *study.notes],
        _drawn=limits_figure(study, assessment),
    )
    name = drawing.get("name", drawing.path.stem)
    result = replace(result, toml=_parameter_file(name, study, result))
    if destination:
        with destination.files(result.notes) as folder:
            write(folder / "params.toml", result.toml)
            write_rows(folder / "limits.csv", COLUMNS, result.rows)
            write_columns(folder / "scenario.csv", _scenario(_purpose(study)))
            write_report(folder / "report.html", name, study, assessment)
    return result
