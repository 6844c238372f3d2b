"""The table reader. `read_table` is its one door, and its result is a `Table`."""

from .arrays import is_table
from .table import Table, check_times, read_table, refuse_unused
from .units import PROPERTY_UNITS, UNITS, fold_unit

__all__ = ["PROPERTY_UNITS", "UNITS", "Table", "check_times", "fold_unit", "is_table", "read_table", "refuse_unused"]
