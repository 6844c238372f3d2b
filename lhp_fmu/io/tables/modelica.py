"""The result files of OpenModelica and Dymola, and the text files that CombiTimeTable reads."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.errors import LhpError
from ..notes import note
from .arrays import array_sheet
from .delimited import text_sheet
from .header import Names
from .sheets import MOST_SHOWN, Sheet, choose_sheet

DECLARATION = re.compile(r"\s*(?:double|float)\s+([^\s(]+)\s*\(\s*(\d{1,9})\s*,\s*(\d{1,9})\s*\)")
_UNIT = re.compile(r"\[([^\[\]|:]*)[^\[\]]*\]\s*$")  # a description ends in [K], or in [K|degC] with a display unit


def result_sheet(path: Path, matrices: Mapping[str, np.ndarray], names: Names) -> Sheet:
    """Of the thousands of variables, it has the first ones and those that are asked for."""

    def texts(letters: np.ndarray) -> list[str]:
        return ["".join(row).rstrip("\0 ").encode("latin-1", "replace").decode(errors="replace") for row in letters]

    try:
        is_transposed = "binTrans" in texts(matrices["Aclass"])
        found = {name: matrix.T if is_transposed else matrix for name, matrix in matrices.items()}
        if "names" in found:  # as Dymola exports the curves of a plot
            return array_sheet(path, dict(zip(texts(found["names"]), found["data"].T, strict=True)), names, first_row=1)
        constants, series = found.get("data_1", found["data_2"]), found["data_2"]
        # Between the first and the last row of an event are only the solver's iterations.
        steps = np.diff(series[:, 0], prepend=-np.inf, append=np.inf) != 0.0
        rows = np.flatnonzero(steps[:-1] | steps[1:])
        columns = {"time [s]": series[rows, 0]}
        variables = zip(texts(found["name"]), texts(found["description"]), found["dataInfo"].astype(int), strict=True)
        for name, description, (block, column, *_) in variables:
            title = f"{name} [{unit[1]}]" if (unit := _UNIT.search(description)) and unit[1] else name
            is_wanted = (block == 2 and len(columns) < MOST_SHOWN) or names.concerns(title)
            if is_wanted and block and "der(" not in name:  # block 0 is the time
                values = series[rows, abs(column) - 1] if block == 2 else constants[0, abs(column) - 1]
                columns[title] = np.sign(column) * values  # an alias may be negated
    except (KeyError, IndexError, ValueError, TypeError):
        raise LhpError(f"{path} is no complete result of a simulation. Simulate again, or export CSV.") from None
    return array_sheet(path, columns, names, first_row=1)


def _table_lines(path: Path, lines: Iterator[str], name: str) -> Iterator[str]:
    """One line for each of the file's, with the comments and the declared rows alone. A row may wrap."""
    cells: list[str] = []
    missing, width = None, 0
    for line in lines:
        if declared := DECLARATION.match(line):
            if missing is not None:
                break
            missing, width, line = int(declared[2]), int(declared[3]), line[declared.end() :]
        numbers, _, comment = re.sub("[,;]", " ", line).partition("#")
        if not numbers.strip():
            yield f"#{comment}" if comment.strip() not in ("", "1") else "\n"
        elif missing:
            cells += numbers.split()
            yield " ".join(cells) + "\n" if len(cells) >= width else "\n"
            missing, cells = (missing - 1, []) if len(cells) >= width else (missing, cells)
        else:
            note(f"'{name}' of {path.name} has more rows than it declares: left those out, as Modelica does.")
            break
    if missing:
        raise LhpError(f"{path}: the table '{name}' lacks {missing} of the rows that it declares. Correct that number.")


def table_sheet(path: Path, lines: Callable[[], Iterator[str]], names: Names, choice: str | None) -> Sheet:
    """`lines` reads the file from its start. A table begins with the comments above its declaration."""
    starts, start = dict[str, int](), 0
    for index, line in enumerate(lines()):
        if declared := DECLARATION.match(line):
            starts.setdefault(declared[1], start)
        elif line.strip()[:1] not in ("", "#"):
            start = index + 1
    name, _ = choose_sheet(path, {table: [[0]] for table in starts}, names, choice, dict.fromkeys(starts, 1))
    sheet = text_sheet(path, _table_lines(path, islice(lines(), starts[name], None), name), names, starts[name])
    return replace(sheet, name=name)
