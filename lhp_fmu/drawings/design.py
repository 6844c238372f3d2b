"""From a loop's drawings to the parameters of the detailed plant, its limits and a report."""

import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.files import write
from ..inputs.in_memory import TomlLike, as_source
from ..inputs.parameters import FORMAT, RANGE_SUFFIX, Settings, Span
from ..inputs.toml_files import toml_text
from ..outputs import pages
from ..outputs.results import Result
from ..outputs.tables import write_columns, write_rows
from ..slaves.recipe import Recipe
from ..system.arguments import check_arguments
from ..system.names import check_names
from .assessment import COLUMNS, assess, rows_of
from .drawing import read_drawing
from .loop import ASSUMED, GIVEN
from .report import limits_figure, write_report
from .study import Study, study_of

# The shares of the ranges of load and sink that scenario.csv goes through
_LEVELS = ((0.5, 0.5), (0.75, 0.5), (0.35, 0.5), (0.35, 0.2), (0.6, 0.7), (0.5, 0.5))
_HOLD, _RAMP = 900.0, 120.0  # s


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


def _parameter_file(name: str, study: Study, result: Design) -> str:
    variables, given = study.loop.variables, study.loop.drawing.parameters
    entries: dict[str, object] = {"format": FORMAT, **given.fluid_keys}
    comments = dict.fromkeys(given.fluid_keys, GIVEN)
    for key, value in result.values.items():
        entries[key] = value
        comments[key] = f"{variables[key].unit}, {result.sources[key]}" if key in variables else result.sources[key]
    for key, (low, high) in result.ranges.items():
        entries[key + RANGE_SUFFIX] = float(f"{low:.3g}"), float(f"{high:.3g}")
        comments[key + RANGE_SUFFIX] = GIVEN if key in given.ranges else ASSUMED
    return toml_text(f"{name}: predicted from its drawings, for --model detailed", entries, comments)


def _scenario(study: Study) -> dict[str, np.ndarray]:
    drawing = study.loop.drawing
    times = [number * (_HOLD + _RAMP) + offset for number in range(len(_LEVELS)) for offset in (0.0, _HOLD)]
    loads, sinks = np.repeat(_LEVELS, 2, axis=0).T
    return {
        "time [s]": np.array(times),
        "Q_evap [W]": np.interp(loads, (0, 1), drawing["range.load"]),
        "T_sink [K]": np.interp(sinks, (0, 1), drawing["range.sink"]),
        "T_amb [K]": np.full(len(times), study.loop.middle("range.ambient")),
        "T_set [K]": np.full(len(times), study.T_set),
    }


def design(loop: TomlLike, out: str | Path | None = "out", *, settings: Settings | None = None) -> Design:
    """Read the drawings in `loop`, and write params.toml, limits.csv, report.html and scenario.csv into `out`.

    `settings` are parameters that win over those derived. Bad input raises LhpError. A loop that does not cover its
    range is no error: `works` and `verdict` say so.
    """
    check_arguments(locals())
    drawing = read_drawing(as_source(loop, "loop"), settings)
    check_names(drawing.parameters, Recipe("detailed", fluid=drawing.parameters.fluid), any_law=True)
    study = study_of(drawing)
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
        study.notes,
        _drawn=limits_figure(study, assessment),
    )
    name = drawing.get("name", drawing.path.stem)
    result = replace(result, toml=_parameter_file(name, study, result))
    if result.path:
        write(result.path, result.toml)
        write_rows(result.path.with_name("limits.csv"), COLUMNS, result.rows)
        write_columns(result.path.with_name("scenario.csv"), _scenario(study))
        write_report(result.path.with_name("report.html"), name, study, assessment)
    return result
