"""Gain, phase and delay margins, with the loop cut at the reading of T_cc.

A small pulse on that reading, in closed loop at rest, gives the loop's frequency response. That needs no model of the
law, so it serves any controller. One that answers two pulses out of proportion has no margins.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.profile import Profile
from ..export.description import Experiment
from ..inputs.scenarios import Scenario
from ..system.scratch import unpack
from ..system.target import Target, write_fmu
from .campaign import PULSE_ROW, Job
from .pool import Pool
from .staging import Case

_ROWS = PULSE_ROW + 2048
_PULSES = (0.0, 0.002, -0.001)  # K
_LINGERING = 0.05
_OUT_OF_PROPORTION = 0.2  # the detailed plant answers a filling CC a little otherwise than an emptying one
_PADDED = 1 << 15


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
    folder = unpack(
        write_fmu(scratch / "rest.fmu", target.pack_scenario(resting.scenario, resting.experiment)), scratch / "rest"
    )
    return Case(case.labels, replace(case.setup, system=resting, folders={**case.setup.folders, "scenario": folder}))


def _at_crossings(level: np.ndarray, *curves: np.ndarray) -> list[np.ndarray]:
    before = np.flatnonzero(np.diff(np.signbit(level)))
    share = level[before] / (level[before] - level[before + 1])
    return [curve[before] + share * (curve[before + 1] - curve[before]) for curve in curves]


def margins_of(response: np.ndarray, step: float) -> Margins:
    """From the reading's closed-loop response to a unit pulse on it."""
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


def find_margins(pool: Pool, case: int, step: float, settings: Mapping[str, float]) -> Margins | str:
    """Or why there are none."""
    outcomes = list(pool.run(Job(case, 0, settings, pulse=pulse) for pulse in _PULSES))
    if any(outcome.row["failure"] for outcome in outcomes):
        return "the run at rest fails"
    rest, *pulsed = (outcome.traces["reading"][1][PULSE_ROW:] for outcome in outcomes)
    first, second = ((reading - rest) / pulse for reading, pulse in zip(pulsed, _PULSES[1:], strict=True))
    size = np.linalg.norm(first)
    if np.ptp(rest[-200:]) > 0.01 or np.linalg.norm(first[-200:]) > _LINGERING * size:
        return "the loop does not come to rest"
    if not size or np.linalg.norm(first - second) > _OUT_OF_PROPORTION * size:
        return "the law is not linear at rest, or the heater is at a limit"
    return margins_of(0.5 * (first + second), step)
