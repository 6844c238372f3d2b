"""Signals over time, as the scenario FMU plays them."""

from array import array
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

# A master's clock drifts by rounding. A jump this close ahead, in seconds, has already happened.
TIME_SLACK = 1e-7


@dataclass(frozen=True)
class Profile:
    """Linear between rows and constant beyond both ends. A repeated time is a jump."""

    names: tuple[str, ...]
    times: Sequence[float]
    columns: tuple[Sequence[float], ...]

    def at(self, time: float) -> list[float]:
        """The signals at `time`; at a jump, those after it."""
        row = max(bisect_right(self.times, time + TIME_SLACK) - 1, 0)
        return self.from_row(row, time)

    def from_row(self, row: int, time: float) -> list[float]:
        """The signals on the line from `row` to the next one."""
        if row + 1 == len(self.times) or time <= self.times[row]:
            return [column[row] for column in self.columns]
        share = (time - self.times[row]) / (self.times[row + 1] - self.times[row])
        return [column[row] + share * (column[row + 1] - column[row]) for column in self.columns]

    def to_bytes(self) -> bytes:
        """Doubles, column after column, time first. Every platform that we target is little-endian."""
        return b"".join(array("d", column).tobytes() for column in (self.times, *self.columns))

    @classmethod
    def from_bytes(cls, names: Sequence[str], data: bytes) -> "Profile":
        numbers = array("d", data)
        rows = len(numbers) // (len(names) + 1)
        times, *columns = (numbers[first : first + rows] for first in range(0, len(numbers), rows))
        return cls(tuple(names), times, tuple(columns))
