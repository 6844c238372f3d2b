"""Judges one run of one case, from its rows. This happens in the process that made the run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..controllers.protection import FAULT
from ..core.errors import LhpError
from ..io.entries import Span
from ..system.specification import Bound
from ..system.steady_state.operating_point import is_dry
from . import behavior
from .behavior import Oscillation
from .faults import ANY_SENSOR, first_fault
from .record import Columns
from .scores import asked_power, at_a_limit, control_error, controlled_in

RUNS, STAYS_WET, IS_STEADY, RETURNS = "Runs to the end", "No dry-out", "No oscillation", "Returns to within 1 K"
CRITERIA = (RUNS, STAYS_WET, IS_STEADY, RETURNS)
NO_ALARM = "No false alarm"  # of a controller with protection
_MOSTLY = 0.9  # of the time


@dataclass
class Judgment:
    # By criterion or bound: how it is broken, or None if it is met. One that does not apply is left out.
    breaches: dict[str, str | None] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)  # for verification.csv
    oscillation: Oscillation | None = None
    stuck_at: str | None = None  # the heater's limit, "lower" or "upper", at which the loop stays off its set point
    first_limit: str | None = None  # the limit at which the heater was when the loop first left the band
    is_frozen: bool = False
    failure: LhpError | None = None  # that ended the run
    alarm: float | None = None  # s, at which the protection first flagged a sensor
    asked: Span = (np.inf, -np.inf)  # W, the least and the most that the controller asked for

    @property
    def failures(self) -> list[str]:
        return [breach for breach in self.breaches.values() if breach]


def _limit_against(error: float, power: np.ndarray, limits: tuple[float, float]) -> str | None:
    """The limit that keeps the heater from working against this error, if it is mostly there."""
    at_lower, at_upper = at_a_limit(power, limits)
    side, is_there = ("lower", at_lower) if error > 0.0 else ("upper", at_upper)
    return side if is_there.mean() >= _MOSTLY else None


@dataclass(frozen=True)
class Judge:
    bounds: tuple[Bound, ...]
    T_freeze: float
    leaves_the_range: bool  # only the end must be at the set point, and only the outputs' upper bounds apply
    is_passive: bool = False  # there is no set point to return to
    averaged: Span | None = None  # s; the part of the run over which the heater's mean power is taken, if not all
    sensors_work: bool = False  # so that an alarm about one is false

    def _judge_the_plant(self, columns: Columns, failure: LhpError | None, result: Judgment) -> None:
        times = columns["time"]
        frozen = np.flatnonzero(columns.get("T_coldest", np.inf) < self.T_freeze)
        result.is_frozen = bool(len(frozen))
        freezes = f"the condenser freezes at {times[frozen[0]]:.0f} s" if len(frozen) else None
        result.breaches[RUNS] = f"the run stops ({str(failure).rstrip('.')})" if failure else freezes
        if "capillary_margin" in columns and len(times):
            dry = np.flatnonzero(is_dry(columns))
            result.breaches[STAYS_WET] = f"the wick dries out at {times[dry[0]]:.0f} s" if len(dry) else None
            result.figures["least_capillary_margin"] = float(columns["capillary_margin"].min())

    def _judge_the_control(self, columns: Columns, limits: tuple[float, float], result: Judgment) -> None:
        result.oscillation = behavior.oscillation(columns, limits)
        result.breaches[IS_STEADY] = f"the loop {result.oscillation}" if result.oscillation else None
        ends = behavior.settled_ends(columns)[-1 if self.leaves_the_range else 0 :]
        if not ends or self.is_passive:
            return
        error, end = max(((behavior.largest_error(columns, end), end) for end in ends), key=lambda pair: abs(pair[0]))
        result.figures["remaining_error_K"] = error
        result.breaches[RETURNS] = None
        if abs(error) > behavior.BAND:
            side = "above" if error > 0.0 else "below"
            result.breaches[RETURNS] = f"{controlled_in(columns)} stays up to {abs(error):.3g} K {side} the set point"
            result.stuck_at = _limit_against(error, asked_power(columns)[end], limits)

    def _judge_a_bound(self, bound: Bound, values: np.ndarray, result: Judgment) -> None:
        least, most = float(values.min()), float(values.max())
        if not bound.is_score:
            result.figures |= {f"least_{bound.name}": least, f"most_{bound.name}": most}
        is_below = least < bound.low and not self.leaves_the_range
        worst = most if most > bound.high else least if is_below else None
        result.breaches[str(bound)] = None if worst is None else f"{bound.name} reaches {bound.with_unit(worst)}"

    def __call__(
        self, columns: Columns, scores: Mapping[str, float], limits: tuple[float, float], failure: LhpError | None
    ) -> Judgment:
        result = Judgment(failure=failure)
        self._judge_the_plant(columns, failure, result)
        if len(columns["time"]) < 2:
            return result
        times, power, error = columns["time"], columns["Q_cc"], control_error(columns)
        result.figures["heater_peak_W"] = float(power.max())
        result.asked = float(asked_power(columns).min()), float(asked_power(columns).max())
        result.alarm = alarm = first_fault(columns, ANY_SENSOR)
        if FAULT.name in columns and self.sensors_work:
            result.breaches[NO_ALARM] = None if alarm is None else f"a working sensor is flagged at {alarm:.0f} s"
        first_time, last_time = self.averaged or (-np.inf, np.inf)
        if (weights := np.diff(times.clip(first_time, last_time))).any():
            result.figures["heater_mean_W"] = float(np.average(np.abs(power[:-1]), weights=weights))
        if self.is_passive:
            result.figures |= {
                f"most_{name}": float(columns[name].max()) for name in ("T_cc", "T_source") if name in columns
            }
        outside = np.flatnonzero(np.abs(error) > behavior.BAND)
        first = int(outside[0] if len(outside) else np.abs(error).argmax())
        result.first_limit = _limit_against(error[first], asked_power(columns)[first : first + 1], limits)
        if not failure:
            self._judge_the_control(columns, limits, result)
        for bound in self.bounds:
            if not bound.is_score:
                self._judge_a_bound(bound, columns[bound.name], result)
            elif scores and not self.leaves_the_range:
                self._judge_a_bound(bound, np.array(scores[bound.name]), result)
        return result
