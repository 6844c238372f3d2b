"""The rows of a run. In a file, they outlive a process that crashes, and show another one how far it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..core.errors import LhpError
from .plan import Plan

Columns = Mapping[str, np.ndarray]  # of a run, by name


@dataclass
class Trajectory:
    """A row holds the plant's outputs at its time, and the inputs that are applied from then on."""

    columns: dict[str, np.ndarray]
    warnings: list[str] = field(default_factory=list)
    failure: LhpError | None = None


def shared(path: Path, shape: tuple[int, ...], kind: type = np.float64) -> np.ndarray:
    """An array in a file, made at its first use."""
    return np.asarray(np.memmap(path, kind, "r+" if path.exists() else "w+", shape=shape))


def counter(folder: Path) -> np.ndarray:
    return shared(folder / "filled", (1,), np.int64)


class Record:
    def __init__(self, plan: Plan, folder: Path | None = None, share_rows: bool = True) -> None:
        shape = len(plan.times), len(plan.columns)
        self._names = plan.columns
        self.filled = counter(folder) if folder else np.zeros(1, np.int64)
        self.rows = shared(folder / "rows", shape) if folder and share_rows else np.empty(shape)

    def columns(self) -> dict[str, np.ndarray]:
        """Views, which the next run into this record overwrites."""
        return dict(zip(self._names, self.rows[: self.filled[0]].T, strict=True))
