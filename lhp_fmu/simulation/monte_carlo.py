"""One run of a campaign: a plant and noise drawn at random, and the scores."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..controllers.protection import FAULT
from ..core.component import Variable
from ..core.errors import LhpError
from ..io.figures import thinned
from ..io.hardware import Hardware
from ..plants.signals import PAYLOAD
from ..slaves.recipe import Recipe
from ..system.assembly import System
from .devices import draw
from .faults import FIRST_FAULT, first_fault
from .master import INTERRUPTED, PLANT_TOLERANCE, Master, Setup, Variation
from .probing import Probe, heater_powers
from .scores import PAYLOAD_ERROR, control_error, controlled_in, ready_to_score, score
from .unit import Unpacked, was_interrupted

LUMPED = ("R_wick", "k_2phi", "k_sc", "k_ll")
_MASSES = ("C_source", "C_mount", "C_evap", "C_wall", "C_plate", "c_tube")
_LAGS = ("tau_load", "tau_evap", "tau_heater", "tau_sensor")
MAX_SAMPLES = 100_000
_DETAILED_TOLERANCE = 1e-6  # keeps 1 mK, and takes most steps of a second in one attempt
STRETCH = 60  # rows, over which the movement of T_cc is summed
_TRACED = ("error", "Q_cc", "Q_evap", "T_sink")

Row = dict[str, Any]
Traces = dict[str, tuple[np.ndarray, np.ndarray]]


def varied(plant: Recipe, hardware: Hardware | None) -> tuple[str, ...]:
    """The parameters that --mismatch draws. R_source matters once a law takes the load from the source's sensors."""
    names = (*LUMPED, *_MASSES, *_LAGS) if plant.name == "detailed" else LUMPED
    has_source = "R_source" in plant.component().by_name
    return (*names, "R_source") if has_source and hardware and hardware.name else names


def varied_variables(system: System) -> list[Variable]:
    variables = system.plant.component().by_name
    return [variables[name] for name in varied(system.plant, system.hardware)]


def drawn_parameters(nominal: list[Variable], mismatch: float, random: np.random.Generator) -> dict[str, float]:
    factors = (1.0 + mismatch * random.uniform(-1.0, 1.0, len(nominal))).tolist()
    return {v.name: min(max(v.start * factor, v.low), v.high) for v, factor in zip(nominal, factors, strict=True)}


@dataclass(frozen=True)
class Campaign:
    delay: bool
    mismatch: float
    noise: float
    samples: int
    seed: int

    def __post_init__(self) -> None:
        for wrong, text in (
            (not 0.0 <= self.mismatch < 1.0, f"--mismatch is {self.mismatch:g}. Give a share below 1, as 0.2 or 20%."),
            (not 0.0 <= self.noise < math.inf, f"--noise is {self.noise:g}. Give kelvin, as 0.005 for 5 mK."),
            (not 1 <= self.samples <= MAX_SAMPLES, f"--samples is {self.samples}. Give 1 to {MAX_SAMPLES}."),
            (self.seed < 0, f"--seed is {self.seed}. Give 0 or more."),
        ):
            if wrong:
                raise LhpError(text)

    def describe(self) -> str:
        delay = "one step of delay" if self.delay else "no delay"
        return (
            f"{delay}, plant parameters off by up to {100 * self.mismatch:g} %, sensor noise {1e3 * self.noise:g} mK, "
            f"{self.samples} sample{'s' * (self.samples > 1)}, seed {self.seed}"
        )


@dataclass(frozen=True)
class Job:
    case: int
    sample: int
    settings: Mapping[str, float] = field(default_factory=dict)  # of the controller
    traced: bool = False
    tolerance: float | None = None  # of the plant, where it is not the one that a score needs
    probe: Probe | None = None  # in place of a run, the controller alone answers these pulses
    later: float = 0.0  # s, by which the heater acts later still
    stronger: float = 1.0  # a further factor on its power
    is_nominal: bool = False  # the plant has no mismatch
    as_a_run: bool = False  # the hardware has the errors that `run` draws with the campaign's seed plus the sample
    set_point_shift: float = 0.0  # K
    is_calibrated: bool = False  # the payload's sensor has no offset, where the payload is what is held
    # Takes the columns, the scores, the heater's limits and the failure, where the rows are at hand
    judge: Callable[[Mapping[str, np.ndarray], Mapping[str, float], tuple[float, float], str | None], Any] | None = None


@dataclass
class Outcome:
    row: Row  # the scores, the drawn parameters and the failure
    traces: Traces = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    movement: np.ndarray | None = None  # K; how far the error goes back and forth in each stretch of the run
    powers: np.ndarray | None = None  # the answers to a probe
    plant: Mapping[str, float] = field(default_factory=dict)  # the drawn parameters
    judgment: Any = None  # of the job's judge


def error_label(traces: Iterable[Traces]) -> str:
    """For the axis of a plot."""
    return f"{controlled_in(next(iter(traces), {}))} − T_set [K]"


class Runner:
    """Runs the samples of one case."""

    def __init__(self, setup: Setup, campaign: Campaign, progress_in: Path | None = None) -> None:
        self._master, self._campaign = Master(setup, progress_in, share_rows=False), campaign
        self._nominal = varied_variables(setup.system)
        self._tolerance = _DETAILED_TOLERANCE if setup.system.plant.name == "detailed" else PLANT_TOLERANCE

    def _variation(self, job: Job, limits: tuple[float, float]) -> Variation:
        campaign, plan, system = self._campaign, self._master.plan, self._master.setup.system
        # By sample alone, so that every controller meets the same plants and the same noise
        random = np.random.default_rng([campaign.seed, job.sample])
        plant = {} if job.is_nominal else drawn_parameters(self._nominal, campaign.mismatch, random)
        noise = {}
        for sensor in plan.sensors if campaign.noise else ():
            stream = np.random.default_rng([campaign.seed, job.sample, sensor]) if sensor else random
            noise[sensor] = stream.normal(0.0, campaign.noise, len(plan.times))
        devices = draw(
            system, plan, limits, (campaign.seed + job.sample, 0) if job.as_a_run else (campaign.seed, job.sample)
        )
        devices = devices and devices.stressed(job.later / system.experiment.step, job.stronger)
        if devices and job.is_calibrated and system.controlled == PAYLOAD:
            devices = devices.without_the_offset_of(plan.columns.index(PAYLOAD), PAYLOAD)
        return Variation(plant, job.settings, noise, job.tolerance or self._tolerance, devices, job.set_point_shift)

    def _probed(self, probe: Probe, settings: Mapping[str, float]) -> Outcome:
        master = self._master
        fmu = Unpacked(master.setup.folders["controller"], master.setup.exchange)
        try:
            powers = heater_powers(fmu, master.plan, master.setup.system.experiment.step, probe, settings)
        except LhpError as error:
            if was_interrupted(error):
                raise KeyboardInterrupt from None
            return Outcome({"failure": str(error)})
        return Outcome({"failure": None}, powers=powers if np.isfinite(powers).all() else None)

    def __call__(self, job: Job) -> Outcome:
        if job.probe:
            return self._probed(job.probe, job.settings)
        controller = self._master.setup.system.controller.tuned(job.settings)
        variation = self._variation(job, controller.heater_limits)
        run = self._master.run(variation)
        if run.failure == INTERRUPTED:
            raise KeyboardInterrupt
        columns = ready_to_score(run.columns, controller.set_point_rate, controller.controlled)
        scores = {} if run.failure else score(columns, controller.heater_limits)
        drawn = variation.devices.drawn if variation.devices else {}
        faults = {FIRST_FAULT: first_fault(columns)} if FAULT.name in columns else {}
        outcome = Outcome({**scores, **faults, **variation.plant, **drawn, "failure": run.failure})
        outcome.plant = variation.plant if self._campaign.mismatch else {}
        if job.judge:
            outcome.judgment = job.judge(columns, scores, controller.heater_limits, run.failure)
        if variation.devices and not run.failure:
            moves = np.abs(np.diff(control_error(columns)))
            outcome.movement = np.add.reduceat(moves, np.arange(0, len(moves), STRETCH))
        if job.traced:
            outcome.warnings, outcome.notes = run.warnings, run.notes
        if job.traced and len(run.columns["time"]):
            signals = columns | {"error": control_error(columns)}
            names = (*_TRACED, *[PAYLOAD_ERROR] * (PAYLOAD_ERROR in columns))
            outcome.traces = {name: thinned(signals["time"].copy(), signals[name].copy()) for name in names}
        return outcome
