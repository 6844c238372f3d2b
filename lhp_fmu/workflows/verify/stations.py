"""What the steady states and the linear models say at points of the operating range.

They choose further cases, give the margins and explain failures. No verdict rests on them.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...simulation.margins import Loop, Prober
from ...simulation.master import Setup
from ...simulation.pool import Pool
from ...system.loop_gain import Margins
from ...system.steady_state import survey
from ...system.steady_state.plant import SteadyPlant
from .operating_range import Condition

_TIME_CONSTANTS = 5.0  # of the slowest mode, in which a loop settles
_SETTLING = (1800.0, 7200.0)  # s, the least and the most that it is given for that


@dataclass(frozen=True)
class Station:
    at: Condition
    steady: survey.Finding
    loop: Loop | str  # or why there is none

    @property
    def power(self) -> float:
        """That holds the set point; NaN where none does."""
        return self.steady.point["Q_cc"] if self.steady.point else np.nan

    @cached_property
    def margins(self) -> Margins | str:
        return self.loop if isinstance(self.loop, str) else self.loop.margins()

    @property
    def distance_from_instability(self) -> float:
        """The least |1 + L|, which is negative for an unstable loop and infinite without a linear model."""
        if isinstance(self.loop, str):
            return np.inf
        distance = float(np.abs(1.0 + self.loop.at_the_heater.response).min())
        return distance if isinstance(self.margins, Margins) else -distance


def _settling_time(poles: Iterable[complex]) -> float:
    slowest = min((abs(pole.real) for pole in poles), default=np.inf)
    return 600.0 * float(np.ceil(np.clip(_TIME_CONSTANTS / max(slowest, 1e-9), *_SETTLING) / 600.0))


class Survey:
    """The plant's part is found once, and serves any gains."""

    def __init__(self, pool: Pool, setup: Setup, conditions: Sequence[Condition]) -> None:
        self.conditions = list(dict.fromkeys(conditions))
        self.prober = Prober(pool, setup, [condition._asdict() for condition in self.conditions])
        self.steady = dict(zip(self.conditions, self.prober.findings, strict=True))

    @property
    def settling_time(self) -> float:
        return _settling_time(
            pole for point in self.prober.points if not isinstance(point, str) for pole in point.poles
        )

    def stations(self, settings: Mapping[str, float]) -> dict[Condition, Station]:
        loops = zip(self.conditions, self.prober.loops(settings), strict=True)
        return {at: Station(at, self.steady[at], loop) for at, loop in loops}


class PassiveSurvey:
    """The same for a loop whose heater stays off."""

    def __init__(self, setup: Setup, conditions: Sequence[Condition]) -> None:
        plant, distinct = SteadyPlant(setup.system.plant), list(dict.fromkeys(conditions))
        findings = survey.natural(plant, dict(zip(Condition._fields, np.array(distinct).T, strict=True)))
        self.steady = dict(zip(distinct, findings, strict=True))
        points = [finding.point for finding in findings if finding.point]
        models = plant.minimal_models(plant.roots_of(points)) if points else []
        self.settling_time = _settling_time(pole for model in models for pole in np.linalg.eigvals(model.A))

    def stations(self, settings: Mapping[str, float]) -> dict[Condition, Station]:
        return {at: Station(at, finding, "the loop has no controller") for at, finding in self.steady.items()}


def critical_conditions(stations: Sequence[Station]) -> dict[str, Condition]:
    """By a name for its case: where the heater or the stability is closest to its limit. That is often no corner."""
    found = {}
    if held := [station for station in stations if station.steady.point]:
        found["most-power"] = max(held, key=lambda station: station.power).at
        found["least-power"] = min(held, key=lambda station: station.power).at
    if linear := [station for station in stations if not isinstance(station.loop, str)]:
        found["least-stable"] = min(linear, key=lambda station: station.distance_from_instability).at
    return found
