"""The table reader. `read_table` is its one door, and its result is a `Table`. survey.py shows all columns."""

from .reading import read_table
from .table import Table, check_times, pointing_to_inspect, refuse_unused

__all__ = ["Table", "check_times", "pointing_to_inspect", "read_table", "refuse_unused"]
