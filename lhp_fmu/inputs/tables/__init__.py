"""The table reader. `read_table` is its one door, and its result is a `Table`. `survey` shows all columns."""

from .arrays import is_table
from .reading import read_table
from .sheets import SAMPLED_FROM, MissingColumns
from .survey import Surveyed, survey
from .table import POINTER, Table, check_times, pointing_to_inspect, refuse_unused
from .units import PROPERTY_UNITS

__all__ = [
    "POINTER",
    "PROPERTY_UNITS",
    "SAMPLED_FROM",
    "MissingColumns",
    "Surveyed",
    "Table",
    "check_times",
    "is_table",
    "pointing_to_inspect",
    "read_table",
    "refuse_unused",
    "survey",
]
