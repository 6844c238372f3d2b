"""The table reader. `read_table` is its one door, and its result is a `Table`."""

from .table import Table, check_times, read_table, refuse_unused
from .units import UNITS, fold_unit

__all__ = ["UNITS", "Table", "check_times", "fold_unit", "read_table", "refuse_unused"]
