"""Shows what the reader makes of a table."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from typing_extensions import Unpack

from ...core.component import ZERO_CELSIUS
from ...core.errors import LhpError
from ...io import pages
from ...io.destination import Destination
from ...io.figures import TimeAxis, mark_gaps, thinned
from ...io.files import quoted
from ...io.in_memory import InMemory, TableLike, as_source, path_of
from ...io.logs import LOG_COLUMNS, Selection, bridge_inputs, screen
from ...io.notes import collected, note
from ...io.results import Result
from ...io.tables import Table, read_table, refuse_unused
from ...io.tables.header import Names
from ...io.tables.sheets import MOST_SHOWN, MissingColumns, SeveralSheets, Sheet
from ...io.tables.survey import Surveyed, survey
from ...io.text import ENCODING_ADVICE, GARBLED_DEGREES
from ...plants.fluid import AMMONIA
from ...plants.signals import SIGNALS
from ...system.options import Options, TableKeywords
from ...system.public import public
from .suggestions import PLACEHOLDERS, suggested_columns

_HEADINGS = ("#", "column", "unit", "taken as", "first", "last", "gaps")
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_WIDEST_CELL = 30
_MOST_PLOTS = 24
_FEW_ROWS = 60


@dataclass(frozen=True)
class _Curve:
    title: str
    times: np.ndarray | None  # None where only the rows are known
    values: np.ndarray


@dataclass
class Inspection(Result):
    heading: str
    table: list[list[str]]  # a row for each column of the file, with its heading first
    time_base: str
    suggested: dict[str, str]  # for `columns`; a word in capitals stands for a number that only the user knows
    advice: str
    problem: str | None  # why a replay would refuse the table, other than for a missing column
    _curves: list[_Curve] = field(default_factory=list, repr=False, compare=False)

    def _title(self) -> str:
        return self.heading

    def _data(self) -> list[dict[str, Any]]:
        return [dict(zip(self.table[0], row, strict=True)) for row in self.table[1:]]

    def _summary(self) -> list[str]:
        return [pages.table(self.table), pages.bullets([*filter(None, [self.time_base, self.problem, self.advice])])]

    def _figure(self) -> Figure:
        curves = self._curves[:_MOST_PLOTS]
        across = min(max(len(curves), 1), 3)
        down = max(-(-len(curves) // across), 1)
        figure = Figure(figsize=(10, 0.8 + 1.9 * down), layout="constrained")
        for number, curve in enumerate(curves, 1):
            plot = figure.add_subplot(down, across, number)
            axis = TimeAxis(0.0, 1.0, "Row of data") if curve.times is None else TimeAxis.of(curve.times)
            times = np.arange(1.0, len(curve.values) + 1) if curve.times is None else axis.shown(curve.times)
            known = np.isfinite(curve.values)
            plot.plot(
                *thinned(times[known], curve.values[known]), ".-" if known.sum() < _FEW_ROWS else "-", linewidth=1
            )
            mark_gaps(plot, times[~known], "gaps", "C3")
            plot.set_title(curve.title, fontsize=9, parse_math=False)
            plot.set_xlabel(axis.label if known.all() else f"{axis.label}; crosses are gaps", fontsize=8)
            plot.tick_params(labelsize=8)
            plot.grid(alpha=0.3)
        return figure


def _short(text: str) -> str:
    plain = "".join(letter if letter.isprintable() else "?" for letter in text)
    return plain if len(plain) <= _WIDEST_CELL else plain[: _WIDEST_CELL - 3] + "..."


def _as_a_log(table: Table, error: LhpError | None, selection: Selection) -> tuple[dict[str, np.ndarray], str | None]:
    """Goes on as a replay would. Gives the table's columns before gaps are bridged, and what stops the replay."""
    columns = dict(table.columns)
    try:
        if error:
            raise error
        refuse_unused(selection.columns, selection.sheet, [table])
        if "time" in columns:
            screen(table, AMMONIA)
            columns = dict(table.columns)
            bridge_inputs(table, None)
    except MissingColumns:
        pass  # that is what the suggestions are for
    except LhpError as refusal:
        return columns, refusal.args[-1]  # without the pointer to this very command
    return columns, None


def _with_its_time(table: Table, rows: int, source: Path | InMemory, selection: Selection) -> Table:
    """Of a refused table, since the fault may well lie in another column."""
    with suppress(LhpError), collected():
        timed = read_table(source, ["time"], selection.columns, table.sheet or None, True, selection.encoding)
        if len(timed.rows) == rows:
            return replace(
                table, columns=timed.columns, positions=timed.positions, taken=timed.taken, origin=timed.origin
            )
    return table


def _layout(sheet: Sheet) -> str:
    parts = [f"sheet '{sheet.name}'"] if sheet.name else []
    parts += [f"separated by {_SEPARATORS[sheet.separator]}"] if sheet.separator else []
    if sheet.header_row or sheet.separator:
        parts.append(f"header in row {sheet.header_row}" if sheet.header_row else "no header")
    if len(sheet.header) > MOST_SHOWN:
        parts.append(f"the first {MOST_SHOWN} of {len(sheet.header)} columns")
    return ", ".join(parts)


def _time_base(table: Table, times: np.ndarray | None) -> str:
    if times is None or len(times) < 2:
        return "Time: none was read."
    title, unit = table.taken["time"]
    kind = "time stamps, counted from the first row" if table.origin else f"in {unit or 's, as it states no unit'}"
    steps = np.diff(times)
    return (
        f"Time: '{_short(title)}', {kind}. It runs from {times[0]:.10g} to {times[-1]:.10g} s, "
        f"with {np.median(steps):.4g} s from row to row and at most {steps.max():.4g} s."
    )


def _advice(source: Path | InMemory, selection: Selection, suggested: Sequence[str]) -> str:
    options = [*(f"{theirs}={ours}" for theirs, ours in (selection.columns or {}).items()), *suggested]
    if isinstance(source, InMemory):
        call = f"lhp_fmu.replay(table, columns={dict(option.rsplit('=', 1) for option in options)})"
    else:
        words = [
            *(("--sheet", selection.sheet) if selection.sheet else ()),
            *(("--encoding", selection.encoding) if selection.encoding else ()),
            *(w for o in options for w in ("--column", o)),
        ]
        call = " ".join(map(quoted, ["lhp-fmu", "replay", source, *words]))
    if not suggested:
        return f"It has the columns that a replay needs: {call}"
    to_fill = (
        " Put a number, or a column such as #2, for each word in capitals."
        if {*suggested} & {*PLACEHOLDERS.values()}
        else ""
    )
    return f"This is a guess at the replay, so check it.{to_fill}\n{call}"


def _of_ours(name: str, values: np.ndarray, times: np.ndarray | None) -> _Curve:
    unit = SIGNALS[name].unit
    return (
        _Curve(f"{name} [°C]", times, values - ZERO_CELSIUS)
        if unit == "K"
        else _Curve(f"{name} [{unit}]", times, values)
    )


def _rows(surveyed: Sequence[Surveyed], table: Table, ours: Mapping[str, np.ndarray]) -> list[list[str]]:
    rows = []
    for column in surveyed:
        name = table.positions.get(column.position, "")
        unit = "stamps" if column.kind == "stamps" else table.taken[name][1] if name else column.unit
        is_read = name or column.kind in ("numbers", "stamps")
        gaps = np.isnan(ours.get(name, column.values)).sum() if is_read else column.kind
        rows.append([column.position + 1, column.title, unit, name, column.first, column.last, gaps])
    shown = {table.positions.get(column.position) for column in surveyed}
    for name in [name for name in ours if name not in shown]:
        known = ours[name][np.isfinite(ours[name])]
        first, last = (f"{value:.6g}" for value in known[[0, -1]]) if len(known) else ("", "")
        unit = "s" if name == "time" else SIGNALS[name].unit
        rows.append(["", table.taken[name][0], unit, name, first, last, np.isnan(ours[name]).sum()])
    return [list(_HEADINGS), *([_short(str(cell)) for cell in row] for row in rows)]


@public
def inspect(table: TableLike, out: str | Path | None = "out", **keywords: Unpack[TableKeywords]) -> Inspection:
    """Show each column of a table, and what `replay` would take it for.

    Args:
        table: A file's path, a dict of arrays or a DataFrame.
        out: Folder for inspect.png, or None to write nothing.

    Returns:
        An object with the `table` of columns, a sentence on the `time_base`, the `suggested` value of `columns`, the
        `problem` that would stop a replay or None, and `notes`.

    Raises:
        LhpError: If there is no table at all.

    Example:
        >>> lhp_fmu.inspect("examples/logger.csv", None).suggested["Cold plate"]
        'T_sink'
    """
    selection, source = Options(**keywords).selection, as_source(table, "table")
    columns, encoding = selection.columns, selection.encoding
    try:
        surveyed, shown, read, error = survey(source, Names(LOG_COLUMNS, columns), selection.sheet, encoding)
    except SeveralSheets as question:  # the advice then names the sheet that is shown
        selection = replace(selection, sheet=question.longest)
        surveyed, shown, read, error = survey(source, Names(LOG_COLUMNS, columns), selection.sheet, encoding)
        note(str(question))
    if error:
        read = _with_its_time(read, len(surveyed[0].values), source, selection)
    ours, problem = _as_a_log(read, error, selection)
    count, layout = len(surveyed[0].values), _layout(shown)
    times = ours["time"] if "time" in ours and np.isfinite(ours["time"]).all() else None

    curves = [_of_ours(name, values, times) for name, values in ours.items() if name != "time"]
    for column in surveyed:
        if column.kind == "numbers" and column.position not in read.positions:
            curves.append(_Curve(_short(f"#{column.position + 1} {column.title}"), times, column.values))
    if any(GARBLED_DEGREES.search(f"{column.title} {column.unit}") for column in surveyed):
        note(ENCODING_ADVICE)
    suggested = [] if problem else suggested_columns(surveyed, ours, read.positions)
    inspection = Inspection(
        f"{path_of(source).name}: {count} rows" + (f", {layout}" if layout else ""),
        _rows(surveyed, read, ours),
        _time_base(read, times),
        dict(option.rsplit("=", 1) for option in suggested),
        "A replay would stop at that." if problem else _advice(source, selection, suggested),
        problem,
        curves,
    )
    if out is not None:
        with Destination(out, ["inspect.png"], [table]).files() as folder:
            inspection._write_figure(folder / "inspect.png")
    return inspection
