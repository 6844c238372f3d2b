"""The robustness requirements on a tuning, and the trials that show whether it meets them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.errors import LhpError
from ...simulation.judgment import IS_STEADY, Judge
from ...simulation.margins import Prober, over_all_points
from ...simulation.monte_carlo import Job, Outcome
from ...simulation.pool import Pool
from ...simulation.staging import StagedSystem
from ...system.loop_gain import Margins, NoMargins
from ...system.requirements import GAIN_MARGIN, PHASE_MARGIN, margin_of
from ...system.tuning.axes import SET_POINT
from ...system.tuning.tuner import Demands
from ..compare.report import PERCENTILE

# Beside the absolute measure of `verify`, a loop oscillates if the error has this many times the total variation that
# it has with the usual heater, in several windows in a row.
MOST_SWING, _IN_A_ROW = 2.5, 3
_QUIET = 0.5  # of the mean stretch's movement; in a quiet stretch a ratio alone would mean nothing
_RESOLVED = 1e-3  # K; an error or a movement below this counts as that
_FATAL = (NoMargins.FAILS, NoMargins.UNSTABLE)
_RESERVE = 0.2  # that the search keeps, since it tries one sample in place of all

Jobs = Sequence[Sequence[Job]]  # by case and sample
Outcomes = Sequence[Sequence[Outcome]]


@dataclass(frozen=True)
class Constraint:
    text: str
    found: str
    slack: float | None  # about the share by which it is met, from -1 to 1; None where it does not apply

    @property
    def verdict(self) -> str:
        return "does not apply" if self.slack is None else "met" if self.slack >= 0.0 else "NOT met"


def _slack(more: float, less: float) -> float:
    return min(max(math.log(max(more, 1e-9) / max(less, 1e-9)), -1.0), 1.0)


def least_slack(constraints: Sequence[Constraint]) -> float:
    return min((constraint.slack for constraint in constraints if constraint.slack is not None), default=1.0)


@dataclass(frozen=True)
class Robustness(Demands):
    """A value of 0 lifts its constraint."""

    error_growth: float = 0.0

    def __post_init__(self) -> None:
        for option, value, least, most in (
            ("--extra-delay", self.extra_delay or 0.0, 0.0, 3600.0),
            ("--stronger-heater", self.stronger_heater, 0.0, 5.0),
            ("--error-growth", self.error_growth, 1.0, 1000.0),
            ("--gain-margin", self.gain_margin, 1.0, 100.0),
            ("--phase-margin", self.phase_margin, 0.0, 90.0),
        ):
            if value and not least <= value <= most:
                raise LhpError(f"{option} is {value:g}. Give {least:g} to {most:g}, or 0 to lift that requirement.")

    @property
    def any(self) -> bool:
        return bool(self.extra_delay != 0.0 or self.stronger_heater or self.gain_margin or self.phase_margin)

    def stresses(self, step: float) -> dict[str, tuple[float, float]]:
        """For each, the heater's further dead time, and the factor on its power."""
        delay = self.delay_at(step)
        stresses = {
            f"With {delay:g} s more of delay": (delay, 1.0),
            f"With a heater {100 * self.stronger_heater:g} % stronger": (0.0, 1.0 + self.stronger_heater),
        }
        return {name: stress for name, stress in stresses.items() if stress != (0.0, 1.0)}

    def of_margins(self, margins: Margins | NoMargins) -> list[Constraint]:
        constraints = []
        for name, unit, least in ((GAIN_MARGIN, "", self.gain_margin), (PHASE_MARGIN, " deg", self.phase_margin)):
            text = f"A {name.replace('_', ' ')} of {least:g}{unit}"
            if least and isinstance(margins, NoMargins):
                constraints.append(Constraint(text, str(margins), -1.0 if margins in _FATAL else None))
            elif least and isinstance(margins, Margins):
                value = margin_of(margins, name)
                found = "unlimited" if math.isinf(value) else f"{value:.3g}{unit}"
                constraints.append(Constraint(text, found, _slack(value, least)))
        return constraints

    def of_stress(self, name: str, usual: Outcomes, stressed: Outcomes) -> list[Constraint]:
        """Both hold the same samples of each case."""
        texts = [f"{name}: no oscillation"]
        if self.error_growth:
            texts.append(f"{name}: at most {self.error_growth:g} times the RMS error")
        if any(outcome.failure for outcomes in (*usual, *stressed) for outcome in outcomes):
            return [Constraint(text, "a run fails", -1.0) for text in texts]
        cases = list(zip(usual, stressed, strict=True))
        swing = max(_swing(*pair) for case in cases for pair in zip(*case, strict=True))
        growth = max(_error(after) / _error(before) for before, after in cases)
        absolute = [run.judgment.breach(IS_STEADY) for runs in stressed for run in runs if run.judgment]
        variation = f"{swing:.2f} times the error's total variation; the limit is {MOST_SWING:g}"
        relative = variation, _slack(MOST_SWING, swing)
        found = (
            next(((breach, -1.0) for breach in absolute if breach), relative),
            (f"{growth:.2f} times", _slack(self.error_growth, growth)),
        )
        return [Constraint(text, *result) for text, result in zip(texts, found, strict=False)]


def _swing(usual: Outcome, stressed: Outcome) -> float:
    assert usual.movement is not None and stressed.movement is not None
    floor = max(_QUIET * float(usual.movement.mean()), 5.0 * _RESOLVED)
    ratios = stressed.movement / np.maximum(usual.movement, floor)
    return float(sliding_window_view(ratios, min(_IN_A_ROW, len(ratios))).min(axis=1).max())


def fails_as_a_case(outcome: Outcome) -> bool:
    """Of `verify`. A run whose process died has no judgment."""
    return bool(not outcome.judgment or outcome.judgment.failures)


def _error(outcomes: Sequence[Outcome]) -> float:
    return max(float(np.percentile([outcome.scores["rms_error_K"] for outcome in outcomes], PERCENTILE)), _RESOLVED)


def _only(cases: Sequence[Sequence[Any]], index: int) -> list[list[Any]]:
    """One sample of each case."""
    return [[case[index]] for case in cases]


@dataclass
class Trials:
    pool: Pool[Outcome]
    cases: Sequence[StagedSystem]
    robustness: Robustness
    prober: Prober
    critical: Prober
    judge: Judge  # of every run
    T_set: float  # of the range, before any tuning
    has_margins: bool = True
    hardest: dict[str, int] = field(default_factory=dict)  # the sample for each stress

    @property
    def _step(self) -> float:
        return self.cases[0].setup.system.experiment.step

    @property
    def _stresses(self) -> dict[str, tuple[float, float]]:
        return self.robustness.stresses(self._step)

    def job(self, case: int, sample: int, settings: Mapping[str, float], **more: Any) -> Job:
        """No gain changes the offset of the payload's sensor, which would hide what the gains do change."""
        gains, T_set = self.split(settings)
        shift = 0.0 if T_set is None else T_set - self.T_set
        return Job(case, sample, gains, judge=self.judge, set_point_shift=shift, is_calibrated=True, **more)

    def split(self, settings: Mapping[str, float]) -> tuple[dict[str, float], float | None]:
        """The controller's parameters, and the set point if that is tuned too."""
        gains = dict(settings)
        has_its_own = SET_POINT in self.cases[0].setup.system.controller.parameters
        return gains, None if has_its_own else gains.pop(SET_POINT, None)

    def margins(self, gains: Mapping[str, float], thorough: bool = True) -> Margins | NoMargins:
        """The smallest over the range, at the first set point. Unless `thorough`, only at the critical points."""
        return over_all_points((self.prober if thorough else self.critical).loops(gains, thorough))

    def _stressed(self, jobs: Mapping[str, Jobs]) -> dict[str, Outcomes]:
        """What comes of each stress's jobs under it."""
        stressed = [
            replace(job, extra_delay=delay, stronger=stronger, traced=False)
            for name, (delay, stronger) in self._stresses.items()
            for case in jobs[name]
            for job in case
        ]
        outcomes = self.pool.run(stressed)
        return {name: [[next(outcomes) for _ in case] for case in jobs[name]] for name in jobs}

    def thorough(self, jobs: Jobs, usual: Outcomes, margins: Margins | NoMargins) -> list[Constraint]:
        """`usual` is what came of the `jobs`."""
        stressed = self._stressed(dict.fromkeys(self._stresses, jobs))
        constraints = [
            constraint for name in stressed for constraint in self.robustness.of_stress(name, usual, stressed[name])
        ]
        return constraints + self.robustness.of_margins(margins)

    def quick(self, jobs: Jobs, usual: Outcomes) -> list[float]:
        """The slacks, first as in `thorough`. A stress meets one sample: its hardest if known, else the busiest."""
        busiest = int(np.argmax([outcome.scores.get("heater_travel_W", math.inf) for outcome in usual[0]]))
        samples = [job.sample for job in jobs[0]]
        chosen = {
            n: samples.index(self.hardest[n]) if self.hardest.get(n) in samples else busiest for n in self._stresses
        }
        wanted = self.has_margins and (self.robustness.gain_margin or self.robustness.phase_margin)
        stressed = self._stressed({name: _only(jobs, index) for name, index in chosen.items()})
        slacks = [
            least_slack([constraint]) - (_RESERVE if len(samples) > 1 else 0.0)
            for name, index in chosen.items()
            for constraint in self.robustness.of_stress(name, _only(usual, index), stressed[name])
        ]
        failing = float(np.mean([fails_as_a_case(outcome) for case in usual for outcome in case]))
        for constraint in (
            self.robustness.of_margins(self.margins(jobs[0][0].settings, thorough=False)) if wanted else ()
        ):
            # No candidate escapes the margins by driving the heater to its limits.
            slacks.append(-1.0 if constraint.slack is None else constraint.slack)
        return [*slacks, -failing if failing else 1.0]

    def by_hardness(self, jobs: Jobs, score: str) -> list[int]:
        """The samples: first the hardest under each stress, which it notes, and then by their score, from the worst."""
        samples = [job.sample for job in jobs[0]]
        usual = [list(self.pool.run(case)) for case in jobs]
        for name, stressed in self._stressed(dict.fromkeys(self._stresses, jobs)).items():
            constraints = (
                self.robustness.of_stress(name, _only(usual, i), _only(stressed, i)) for i in range(len(samples))
            )
            self.hardest[name] = samples[int(np.argmin([least_slack(found) for found in constraints]))]
        scores = np.array([[outcome.scores.get(score, math.inf) for outcome in case] for case in usual])
        by_score = (samples[index] for index in np.argsort(-np.log(scores + 1e-9).mean(axis=0)))
        return list(dict.fromkeys([*self.hardest.values(), *by_score]))
