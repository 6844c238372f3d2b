"""Runs of one system on plants and noise drawn at random."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from joblib.externals.loky import BrokenProcessPool

from ..core.errors import LhpError
from ..outputs.figures import thinned
from ..simulation.master import INTERRUPTED, cosimulate, time_grid
from ..simulation.scores import score
from ..system.assembly import System
from .report import Traces

LUMPED = ("R_wick", "k_2phi", "k_sc", "k_ll")
MAX_SAMPLES = 100_000


Row = dict[str, Any]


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
            f"{delay}, lumped parameters off by up to {100 * self.mismatch:g} %, sensor noise {1e3 * self.noise:g} mK, "
            f"{self.samples} sample{'s' * (self.samples > 1)}, seed {self.seed}"
        )


@dataclass(frozen=True)
class Job:
    label: Row
    system: System
    folders: dict[str, Path]
    campaign: Campaign

    def __call__(self) -> tuple[Row, Traces, list[str]]:
        campaign, sample, plant = self.campaign, self.label["sample"], self.system.plant
        # By sample alone, so that every controller meets the same plants and the same noise
        random = np.random.default_rng([campaign.seed, sample])
        variables = plant.component().by_name
        factors = 1.0 + campaign.mismatch * random.uniform(-1.0, 1.0, len(LUMPED))
        lumped = {name: variables[name].start * float(factor) for name, factor in zip(LUMPED, factors, strict=True)}
        system = replace(self.system, plant=replace(plant, settings=plant.settings | lumped))
        noise = random.normal(0.0, campaign.noise, len(time_grid(system.experiment))) if campaign.noise else None
        try:
            run = cosimulate(system, self.folders, campaign.delay, noise)
        except LhpError as error:
            return self.label | lumped | {"failure": str(error)}, {}, []
        if run.failure == INTERRUPTED:
            raise KeyboardInterrupt
        scores = {} if run.failure else score(run.columns, system.controller.heater_limits)
        traces = {}
        if sample == 0:
            signals = run.columns | {"error": run.columns["T_cc"] - run.columns["T_set"]}
            traces = {name: thinned(signals["time"], signals[name]) for name in ("error", "Q_cc", "Q_evap", "T_sink")}
        return self.label | scores | lumped | {"failure": run.failure}, traces, run.warnings


def results(jobs: Sequence[Job], workers: int) -> Iterator[tuple[Row, Traces, list[str]]]:
    """In the order of the jobs. If an FMU takes a worker down, that job runs alone to find out which."""
    done = 0
    while done < len(jobs):
        try:
            for result in Parallel(workers, return_as="generator")(delayed(job)() for job in jobs[done:]):
                done += 1
                yield result
        except BrokenProcessPool:
            try:
                yield from Parallel(2)([delayed(jobs[done])()])
            except BrokenProcessPool:
                yield (jobs[done].label | {"failure": "the run crashed its process. Check the controller."}, {}, [])
            done += 1
