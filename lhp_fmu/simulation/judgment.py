"""Judges one run of one case, from its rows. This happens in the process that made the run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..controllers.protection import FAULT
from ..core.component import ZERO_CELSIUS
from ..core.errors import LhpError
from ..io.entries import Span
from ..io.figures import thinned
from ..plants.signals import SIGNALS
from ..system.requirements import MARGIN_UNITS, SCORES
from ..system.specification import Bound
from ..system.steady_state.operating_point import is_dry
from . import behavior
from .faults import ANY_SENSOR, first_fault
from .oscillation import BAND, LEAST_SWING, Floors, Oscillation
from .record import Columns
from .scores import asked_power, at_a_limit, control_error, controlled_in

RUNS, STAYS_WET, STAYS_LIQUID = "Runs to the end", "No dry-out", "No freezing"
IS_STEADY, RETURNS, IS_BOUNDED = "No oscillation", "Returns to within 1 K", "Bounded error"
NO_ALARM = "No false alarm"  # of a controller with protection
_OF_THE_ERROR = ("max_error_K", "rms_error_K", "settling_time_s")
_MOSTLY = 0.9  # of the time
_NOISY = 0.5  # of the distance from the heater's mean to its nearer limit, by which it jumps from step to step


@dataclass(frozen=True)
class Check:
    """What came of one criterion or requirement."""

    breach: str | None  # None if it is met
    bound: Bound | None = None  # None where there is nothing to measure
    worst: float = math.nan  # NaN where nothing was found to measure
    curve: tuple[np.ndarray, np.ndarray] | None = None  # of an output that breaks it

    @property
    def margin(self) -> float:
        return self.bound.margin(self.worst) if self.bound and not math.isnan(self.worst) else math.inf


@dataclass
class Judgment:
    checks: dict[str, Check] = field(default_factory=dict)  # by title. One that could not be applied is left out.
    figures: dict[str, float] = field(default_factory=dict)  # for verification.csv
    oscillation: Oscillation | None = None
    stuck_at: str | None = None  # the heater's limit, "lower" or "upper", at which the loop stays off its set point
    first_limit: str | None = None  # the limit at which the heater was when the loop first left the band
    is_on_off: bool = False
    is_noisy: bool = False  # the sensors' noise throws the heater against a limit
    failure: LhpError | None = None  # that ended the run
    alarm: float | None = None  # s, at which the protection first flagged a sensor
    asked: Span = (np.inf, -np.inf)  # W, the least and the most that the controller asked for

    @property
    def failures(self) -> list[str]:
        return [check.breach for check in self.checks.values() if check.breach]

    def breach(self, title: str) -> str | None:
        return self.checks[title].breach if title in self.checks else None


def _limit_against(error: float, power: np.ndarray, limits: tuple[float, float]) -> str | None:
    """The limit that keeps the heater from working against this error, if it is mostly there."""
    at_lower, at_upper = at_a_limit(power, limits)
    side, is_there = ("lower", at_lower) if error > 0.0 else ("upper", at_upper)
    return side if is_there.mean() >= _MOSTLY else None


def checked(bound: Bound, least: float, most: float) -> Check:
    worst = min(least, most, key=bound.margin)
    verb, digits = ("is only", 3) if bound.name in MARGIN_UNITS and worst < bound.low else ("reaches", 5)
    breach = f"{bound.name} {verb} {bound.with_unit(worst, digits)}" if bound.margin(worst) < 0.0 else None
    return Check(breach, bound, worst)


def is_a_temperature(name: str) -> bool:
    return name in SIGNALS and SIGNALS[name].unit == "K"


def _extremes(values: np.ndarray) -> Span:
    return float(values.min()), float(values.max())


def _curve(columns: Columns, name: str) -> tuple[np.ndarray, np.ndarray]:
    return thinned(columns["time"].copy(), columns[name].copy())


@dataclass(frozen=True)
class Judge:
    T_freeze: float
    floors: Floors
    bounds: tuple[Bound, ...] = ()  # on outputs and scores
    largest_error: float = math.inf  # K
    leaves_the_range: bool = False  # it is cold or has no load for a while, so only its end must be at the set point
    must_stay_warm: bool = False  # even then, the lower bounds on temperatures apply
    is_passive: bool = False  # there is no set point
    averaged: Span | None = None  # s; the part of the run over which the heater's mean power is taken, if not all
    sensors_work: bool = False  # so that an alarm about one is false

    def _of_the_plant(self, columns: Columns, result: Judgment) -> None:
        def check(title: str, bound: Bound, is_broken: np.ndarray, text: str) -> None:
            least, times = float(columns[bound.name].min()), columns["time"][is_broken]
            if len(times):
                result.checks[title] = Check(f"{text} at {times[0]:.0f} s", bound, least, _curve(columns, bound.name))
            elif not result.failure:
                result.checks[title] = Check(None, bound, least)

        if "capillary_margin" in columns:
            check(STAYS_WET, Bound("capillary_margin", "1", low=0.0), np.array(is_dry(columns)), "the wick dries out")
            result.figures["least_capillary_margin"] = float(columns["capillary_margin"].min())
        if "T_coldest" in columns:
            bound = Bound("T_coldest", "degC", low=self.T_freeze, to_si=(1.0, ZERO_CELSIUS))
            check(STAYS_LIQUID, bound, columns["T_coldest"] < self.T_freeze, "the condenser freezes")

    def _of_the_oscillation(self, columns: Columns, limits: Span, ends: list[slice], result: Judgment) -> None:
        found = result.oscillation = behavior.oscillation(columns, limits, self.floors)
        result.is_on_off = behavior.is_on_off(columns, limits)
        bound = Bound("swing", "K", high=2.0 * BAND if result.is_on_off else self.floors.swing)
        if found:
            result.checks[IS_STEADY] = Check(f"the loop {found}", None if found.heater_swing else bound, found.swing)
        elif ends:
            result.checks[IS_STEADY] = Check(None, bound)

    def _of_the_return(self, columns: Columns, limits: Span, ends: list[slice], result: Judgment) -> None:
        if not (ends := ends[-1 if self.leaves_the_range else 0 :]):
            return
        errors = control_error(columns)
        end = max(ends, key=lambda end: abs(errors[end].mean()))
        error = result.figures["remaining_error_K"] = float(errors[end].mean())
        breach = None
        if abs(error) > BAND:
            side = "above" if error > 0.0 else "below"
            breach = f"{controlled_in(columns)} stays {abs(error):.3g} K {side} the set point"
            result.stuck_at = _limit_against(error, asked_power(columns)[end], limits)
        result.checks[RETURNS] = Check(breach, Bound("error", "K", high=BAND), abs(error))

    def _of_the_error(self, excursion: np.ndarray, result: Judgment) -> None:
        worst = float(excursion.max())
        breach = f"the control error reaches {worst:.3g} K" if worst > self.largest_error else None
        if breach or not result.failure:
            result.checks[IS_BOUNDED] = Check(breach, Bound("error", "K", high=self.largest_error), worst)

    def _of_an_output(self, bound: Bound, columns: Columns, result: Judgment) -> None:
        """A bound that was applied only in part can fail, but not pass."""
        values, name = columns[bound.name], bound.name
        least, most = result.figures[f"least_{name}"], result.figures[f"most_{name}"] = _extremes(values)
        always = name == "capillary_margin" or math.isinf(bound.low) or (self.must_stay_warm and is_a_temperature(name))
        only_at_the_end = self.leaves_the_range and not always
        check = checked(bound, float(values[-1]) if only_at_the_end else least, most)
        if check.breach:
            result.checks[str(bound)] = Check(check.breach, bound, check.worst, _curve(columns, name))
        elif not (only_at_the_end or result.failure):
            result.checks[str(bound)] = check

    def _of_the_heater(self, columns: Columns, limits: Span, excursion: np.ndarray, result: Judgment) -> None:
        power, asked, error = columns["Q_cc"], asked_power(columns), control_error(columns)
        result.figures["heater_peak_W"] = float(power.max())
        if (weights := np.diff(columns["time"].clip(*self.averaged or (-np.inf, np.inf)))).any():
            result.figures["heater_mean_W"] = float(np.average(np.abs(power[:-1]), weights=weights))
        result.asked = float(asked.min()), float(asked.max())
        reserve = min(asked.mean() - limits[0], limits[1] - asked.mean())
        has_noise = self.floors.swing > LEAST_SWING
        result.is_noisy = has_noise and bool(np.abs(np.diff(asked)).mean() > _NOISY * reserve > 0.0)
        outside = np.flatnonzero(excursion > BAND)
        first = int(outside[0] if len(outside) else np.abs(error).argmax())
        result.first_limit = _limit_against(error[first], asked[first : first + 1], limits)

    def __call__(
        self, columns: Columns, scores: Mapping[str, float], limits: tuple[float, float], failure: LhpError | None
    ) -> Judgment:
        stops = f"the run stops ({str(failure).rstrip('.')})" if failure else None
        result = Judgment({RUNS: Check(stops)}, failure=failure)
        if len(columns["time"]) < 2:
            return result
        self._of_the_plant(columns, result)
        excursion, ends = behavior.excursion(columns), behavior.settled_ends(columns)
        self._of_the_heater(columns, limits, excursion, result)
        result.alarm = alarm = first_fault(columns, ANY_SENSOR)
        if FAULT.name in columns and self.sensors_work and (alarm is not None or not failure):
            result.checks[NO_ALARM] = Check(None if alarm is None else f"a working sensor is flagged at {alarm:.0f} s")
        if not failure:
            self._of_the_oscillation(columns, limits, ends, result)
        if self.is_passive:
            result.figures |= {f"most_{n}": float(columns[n].max()) for n in ("T_cc", "T_source") if n in columns}
        if not (self.is_passive or failure):
            self._of_the_return(columns, limits, ends, result)
        if not (self.is_passive or self.leaves_the_range):
            self._of_the_error(excursion, result)
        for bound in self.bounds:
            if bound.name not in SCORES:
                self._of_an_output(bound, columns, result)
            elif scores and not self.leaves_the_range and not (self.is_passive and bound.name in _OF_THE_ERROR):
                result.checks[str(bound)] = checked(bound, scores[bound.name], scores[bound.name])
        return result
