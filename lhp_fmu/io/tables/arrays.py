"""The table in named arrays: a dict, a DataFrame or a structured array."""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import LhpError
from ..in_memory import kind_of
from .header import Names
from .sheets import CHUNK, MAX_ROWS, Sheet, too_long


def is_table(value: object) -> bool:
    has_fields = isinstance(value, np.ndarray) and value.dtype.names is not None
    return has_fields or isinstance(value, Mapping) or hasattr(value, "columns")


def _named_arrays(table: Any, names: Names) -> list[tuple[Any, Any]]:
    if isinstance(table, np.ndarray):
        return [(name, table[name]) for name in table.dtype.names or ()]
    if isinstance(getattr(table, "columns", None), Mapping):  # one of our results
        return list(table.columns.items())
    named = list(table.items()) if hasattr(table, "items") else [(name, table[name]) for name in table.columns]
    index = getattr(table, "index", None)
    has_time = any(match and match.name == "time" for match in (names.match(name) for name, _ in named))
    # pandas numbers the rows of any frame, so only an index with a name or of times says something.
    if index is not None and not has_time and (index.name is not None or index.dtype.kind in "mM"):
        is_the_time = index.dtype.kind in "mM" and not (index.name is not None and names.concerns(index.name))
        named.insert(0, ("time" if is_the_time else index.name, index))
    return named


def _cells(values: np.ndarray) -> list[Any]:
    if values.dtype.kind in "mM":  # Python's own types hold no nanoseconds
        values = values.astype(f"{values.dtype.kind}8[us]")
    if values.dtype.kind in "iufb":
        return values.astype(float).tolist()
    return ["" if cell is None or str(cell) in ("<NA>", "NaT") else cell for cell in values.tolist()]


def array_sheet(path: Path, table: object, names: Names, first_row: int = 0) -> Sheet:
    """A single number stands for a whole column."""
    if not is_table(table):
        raise LhpError(f"{path} is {kind_of(table)}. Give a file's path, a dict of arrays or a DataFrame.")
    arrays = []
    for name, values in _named_arrays(table, names):
        try:
            array = np.squeeze(values)
        except ValueError:  # its rows are ragged
            array = np.empty((0, 0))
        if np.ndim(array) > 1:
            raise LhpError(f"{path}: {name} is no single column. Give one value for each row.")
        arrays.append((name, np.asarray(array)))
    lengths = {name: len(array) for name, array in arrays if array.ndim}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise LhpError(f"{path}: the columns differ in length: {listed}. Give each the same number of rows.")
    count = max(lengths.values(), default=1)
    if count > MAX_ROWS:
        raise too_long(path)
    columns = [np.broadcast_to(array, count) for _, array in arrays]
    chunks = ([_cells(column[first : first + CHUNK]) for column in columns] for first in range(0, count, CHUNK))
    rows = enumerate(chain.from_iterable(zip(*chunk, strict=True) for chunk in chunks), first_row)
    return Sheet(None, [str(name) for name, _ in arrays], (), rows)
