"""One steady state of a plant, and what is known of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

from ...plants.detailed import NOTICEABLY_DRY
from .linearization import LinearPlant


class Remark(Enum):
    UNSTABLE = "unstable"
    SEVERAL = "several steady states"
    DRY = "dry-out"
    FULL = "CC full"
    EMPTY = "CC empty"
    NONE = "no steady state"
    TOO_COLD = "below the fluid's range"


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    values: dict[str, float] = field(default_factory=dict)  # every variable; unless `found`, where the search ended
    found: bool = False
    solution: np.ndarray | None = None  # the solver's unknowns, from which a further search can start
    # These two come from SteadyPlant.examined.
    remarks: tuple[Remark, ...] = ()
    linear: LinearPlant | None = None  # minimal

    def __getitem__(self, name: str) -> float:
        """NaN where there is no steady state."""
        return self.values[name] if self.found else np.nan


def values_over(points: Sequence[OperatingPoint], name: str) -> np.ndarray:
    return np.array([point[name] for point in points])


def is_dry(values: Mapping[str, Any]) -> Any:
    """Where the FMU warns of dry-out, for numbers or arrays."""
    return (values.get("capillary_margin", 1.0) <= 0.0) | (values.get("dry_share", 0.0) >= NOTICEABLY_DRY)
