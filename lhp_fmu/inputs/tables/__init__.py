"""The table reader. `read_table` is its one door; the rest of the project imports nothing below this file."""

from .table import Table, check_times, read_table, refuse_unused

__all__ = ["Table", "check_times", "read_table", "refuse_unused"]
