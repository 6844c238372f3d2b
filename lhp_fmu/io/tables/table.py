"""A table as it was read, and the refusals that name a place in it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.errors import LhpError
from ..files import quoted
from ..notes import note
from .header import text_of
from .sheets import Cells, MissingColumns, column_hint
from .stamps import Origin
from .times import first_lost_row
from .units import si_unit

_MAX_TIME = 1e11  # s
_BACKWARD = (
    "time runs backward here. If the logger's clock was set back or began anew, correct the times from this row on. "
    "Otherwise sort the rows by time."
)


@dataclass
class Table:
    path: Path
    rows: Sequence[int] = ()  # the file's own row numbers
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # NaN where a cell is empty or was left out
    left_out: dict[str, np.ndarray] = field(default_factory=dict)  # true where a cell held a failed reading
    header: Cells = ()
    given: set[str] = field(default_factory=set)  # the keys of --column that the file has
    unmade: dict[str, str] = field(default_factory=dict)  # for each other key, why it is no formula either
    origin: Origin | None = None  # of time stamps
    sheet: str = ""
    taken: dict[str, tuple[str, str]] = field(default_factory=dict)  # each column's title and unit in the file
    positions: dict[int, str] = field(default_factory=dict)  # the column of ours that each of the file's became
    assumed: list[str] = field(default_factory=list)  # the columns that were taken as SI

    def place(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    def refuse(self, wrong: np.ndarray, name: str, cause: str) -> None:
        """Stop at the first row where `wrong` is true."""
        for index in np.flatnonzero(wrong)[:1]:
            value = self.columns[name][index]
            gap = "is a failed reading" if name in self.left_out and self.left_out[name][index] else "is empty"
            shown = gap if np.isnan(value) else f"= {value:.6g} {si_unit(name)}"
            raise LhpError(f"{self.place(index)}: {name} {shown}: {cause}")

    def lacks(self, needs: str) -> LhpError:
        unmade = "".join(f"--column {key} gives nothing: {cause}. " for key, cause in self.unmade.items())
        found = f"only {', '.join(self.columns)}" if self.columns else "no column of ours"
        return MissingColumns(f"{self.path} gives {found}. {needs} {unmade}{column_hint(self.header)}")

    def leave_out(self, name: str, wrong: np.ndarray, kind: str) -> None:
        """Make gaps of these cells, and say so."""
        if wrong.any():
            self.columns[name] = np.where(wrong, np.nan, self.columns[name])
            self.left_out[name] = self.left_out.get(name, False) | wrong
            place = f"{name} in {self.path.name} as {kind}, from row {self.rows[int(wrong.argmax())]}"
            note(f"Left out {wrong.sum()} cell(s) of {place}.")

    def part(self, kept: np.ndarray) -> "Table":
        """The rows where `kept` is true."""
        columns, left_out = ({name: cells[kept] for name, cells in of.items()} for of in (self.columns, self.left_out))
        return replace(self, rows=np.asarray(self.rows)[kept].tolist(), columns=columns, left_out=left_out)


@contextmanager
def pointing_to_inspect(path: Path) -> Iterator[None]:
    """Ends each refusal of a table in a file with the command that shows it."""
    try:
        yield
    except LhpError as error:
        if path.is_file() and not error.see_also:
            error.see_also = f" To see what the reader makes of it: lhp-fmu inspect {quoted(path)}"
        raise


def refuse_unused(columns: Mapping[str, str] | None, sheet: str | None, tables: Sequence[Table]) -> None:
    """Each --column, and --sheet, must name something in at least one of a command's files."""
    if sheet is not None and not any(table.sheet for table in tables):
        raise LhpError(f"--sheet {sheet}: no file with sheets is read. Leave that option out, or give the workbook.")
    for theirs in columns or {}:
        if not tables:
            raise LhpError(f"--column {theirs}: no table is read. Give your file with --scenario.")
        if not any(text_of(theirs) in table.given for table in tables):
            first = tables[0]
            cause = first.unmade.get(text_of(theirs))
            with pointing_to_inspect(first.path):
                raise LhpError(
                    f"--column {theirs}: {first.path} has no such column{f', and {cause}' if cause else ''}. "
                    f"{column_hint(first.header)}"
                )


def check_times(table: Table, signals: Sequence[str]) -> None:
    """For a table that is played over time."""
    times = table.columns["time"]
    table.refuse(np.isnan(times), "time", "fill the cell, or delete the row.")
    table.refuse(np.abs(times) > _MAX_TIME, "time", f"it must be below {_MAX_TIME:g} s. Check its unit.")
    table.refuse(np.diff(times, prepend=times[0]) < 0, "time", _BACKWARD)
    lost = first_lost_row(times, {name: table.columns[name] for name in signals}, table.origin is not None)
    if lost is not None:
        raise LhpError(
            f"{table.place(lost)}: the time stamps are coarser than the rows, so this row shares its time with others "
            "and would never be played. Export the times with more digits, or name a finer column: --column "
            "THEIRS=time."
        )
    if times[-1] == times[0]:
        raise LhpError(f"{table.path} spans no time. Add a row for the end of the run.")
