"""Gain, phase and delay margins, with the loop cut at the reading of T_cc or at the heater.

A small pulse there, in closed loop at rest, gives the loop's frequency response. That needs no model of the
law, so it serves any controller. One that answers two pulses out of proportion has no margins.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from ..building.target import Target
from ..core.profile import Profile
from ..export.description import Experiment
from ..export.unpacking import unpack
from ..inputs.scenarios import Scenario
from .campaign import PULSE_ROW, Job, Outcome
from .staging import Case

_ROWS = PULSE_ROW + 2048
_PULSES = (0.002, -0.001)  # K, or shares of the heater's range
LARGER_PULSES = 25.0  # for an FMU whose own solver, or single precision, blurs a millikelvin of 300 K
_LINGERING = 0.05
_OUT_OF_PROPORTION = 0.2  # the detailed plant answers a filling CC a little otherwise than an emptying one
_PADDED = 1 << 15
FAILS, RESTLESS = "the run at rest fails", "the loop does not come to rest"
NOT_LINEAR, ON_OFF = "the law is not linear at rest, or the heater is at a limit", "the law switches on and off"


@dataclass(frozen=True)
class Margins:
    gain: float | None  # the factor; None where no rise of the gain makes the loop unstable
    phase_deg: float | None
    delay_s: float | None

    def cells(self) -> list[str]:
        return ["unlimited" if value is None else f"{value:.3g}" for value in (self.gain, self.phase_deg, self.delay_s)]

    def __str__(self) -> str:
        return "gain [factor] {}, phase [deg] {}, delay [s] {}".format(*self.cells())


def resting_case(case: Case, target: Target, scratch: Path) -> Case:
    """The same system under the scenario's first row, held."""
    system, step = case.setup.system, case.setup.system.experiment.step
    first = system.scenario.at_start()
    profile = Profile(tuple(first), [0.0, _ROWS * step], tuple([value] * 2 for value in first.values()))
    resting = replace(system, scenario=Scenario("rest", profile, step), experiment=Experiment(0.0, _ROWS * step, step))
    folder = unpack(target.pack_scenario(resting.scenario, resting.experiment), scratch / "rest")
    return Case(case.labels, replace(case.setup, system=resting, folders={**case.setup.folders, "scenario": folder}))


def _at_crossings(level: np.ndarray, *curves: np.ndarray) -> list[np.ndarray]:
    before = np.flatnonzero(np.diff(np.signbit(level)))
    share = level[before] / (level[before] - level[before + 1])
    return [curve[before] + share * (curve[before + 1] - curve[before]) for curve in curves]


def margins_of(response: np.ndarray, step: float) -> Margins:
    """From the closed-loop response ahead of the cut to a unit pulse behind it."""
    closed = -np.fft.rfft(response, _PADDED)
    frequencies = 2.0 * np.pi * np.fft.rfftfreq(_PADDED, step)
    resolved = slice(4 * _PADDED // len(response), None)  # slower modes have not died out in the record
    loop, frequencies = (closed / (1.0 - closed))[resolved], frequencies[resolved]
    real = np.append(_at_crossings(loop.imag, loop.real)[0], loop[-1].real)
    gains = -1.0 / real[(real < 0.0) & (real > -1.0)]
    at_one, crossovers = _at_crossings(np.abs(loop) - 1.0, loop, frequencies)
    phases = np.angle(-at_one)
    return Margins(
        float(gains.min()) if len(gains) else None,
        float(np.degrees(np.abs(phases)).min()) if len(phases) else None,
        float((phases % (2.0 * np.pi) / crossovers).min()) if len(phases) else None,
    )


def pulse_jobs(
    case: int, settings: Mapping[str, float], cuts: Sequence[bool], thorough: bool = True, scale: float = 1.0
) -> list[Job]:
    """A cut is at the heater if it is true. Only a `thorough` test notices a law that is not linear."""
    pulses = _PULSES if thorough else _PULSES[:1]
    pulsed = (Job(case, 0, settings, pulse=scale * pulse, at_heater=cut) for cut in cuts for pulse in pulses)
    return [Job(case, 0, settings, pulse=0.0), *pulsed]


def _at_one_cut(rest: Outcome, pulsed: Sequence[tuple[Job, Outcome]], step: float) -> Margins | str:
    signal = "asked" if pulsed[0][0].at_heater else "reading"
    first, *others = (
        (outcome.traces[signal][1] - rest.traces[signal][1])[PULSE_ROW:] / job.pulse for job, outcome in pulsed
    )
    size = np.linalg.norm(first)
    if np.linalg.norm(first[-200:]) > _LINGERING * size:
        return RESTLESS
    if not size or any(np.linalg.norm(first - other) > _OUT_OF_PROPORTION * size for other in others):
        return NOT_LINEAR
    return margins_of(np.mean([first, *others], axis=0), step)


def margins_from(jobs: Sequence[Job], outcomes: Sequence[Outcome], step: float) -> Margins | str:
    """The smallest over the cuts, or why there are none."""
    if any(outcome.row["failure"] for outcome in outcomes):
        return FAILS
    rest, asked = outcomes[0], outcomes[0].traces["asked"][1]
    if np.isin(asked.round(9), (0.0, 1.0)).all():
        return ON_OFF if np.ptp(asked[PULSE_ROW:]) else NOT_LINEAR
    if np.ptp(rest.traces["reading"][1][-200:]) > 0.01:
        return RESTLESS
    found = []
    for cut in dict.fromkeys(job.at_heater for job in jobs):
        pulsed = [
            (job, outcome) for job, outcome in zip(jobs, outcomes, strict=True) if job.pulse and job.at_heater == cut
        ]
        margins = _at_one_cut(rest, pulsed, step)
        if isinstance(margins, str):
            return margins
        found.append(astuple(margins))
    return Margins(
        *(min((value for value in kind if value is not None), default=None) for kind in zip(*found, strict=True))
    )
