"""Scores controllers over scenarios through the real FMUs, alone or as a robustness campaign."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from joblib.externals.loky import BrokenProcessPool
from tqdm import tqdm

from ..core.errors import LhpError
from ..export.archive import Files
from ..inputs.parameters import Settings, read_parameters
from ..inputs.scenarios import load_scenario
from ..slaves.recipe import CONTROLLERS, Recipe
from .design import Controller, check_controller_exists, check_names, choose_controller, choose_plant
from .master import INTERRUPTED, cosimulate, time_grid
from .output import thinned, write_rows
from .report import Traces, summary, write_report
from .scores import SCORES, beyond_the_heater, score
from .system import System, Target, experiment_for, write_fmu
from .unit import scratch_folder, unpack

LUMPED = ("R_wick", "k_2phi", "k_sc", "k_ll")
MAX_SAMPLES = 100_000
_COLUMNS = ("controller", "scenario", "sample", *SCORES, *LUMPED, "failure")

Row = dict[str, Any]


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]  # as in kpis.csv
    table: list[list[str]]  # the summary, with its heading first
    notes: list[str]


@dataclass(frozen=True)
class _Campaign:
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
class _Job:
    label: Row
    system: System
    folders: dict[str, Path]
    campaign: _Campaign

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


def _results(jobs: Sequence[_Job], workers: int) -> Iterator[tuple[Row, Traces, list[str]]]:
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


def _labels(choices: Sequence[str | Path]) -> dict[str, str | Path]:
    """File names, or whole paths where two files have the same name."""
    distinct = list(dict.fromkeys(choices))
    names = [Path(choice).name for choice in distinct]
    return {
        name if names.count(name) == 1 else str(choice): choice for name, choice in zip(names, distinct, strict=True)
    }


def _as_list(choices: str | Path | Sequence[str | Path]) -> Sequence[str | Path]:
    return [choices] if isinstance(choices, str | Path) else choices


def compare(
    out: str | Path = "out",
    *,
    model: str = "paper",
    controllers: Sequence[str | Path] = tuple(CONTROLLERS),
    scenarios: Sequence[str | Path] = ("steps",),
    step: float | None = None,
    params: str | Path | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    native: bool = False,
    fmi: int = 2,
    delay: bool = False,
    mismatch: float = 0.0,
    noise: float = 0.0,
    samples: int = 1,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Run every controller on every scenario, and write kpis.csv and report.html into `out`.

    The arguments are the options of `lhp-fmu compare`. Bad input raises LhpError. A run that fails
    is a row with its cause under "failure".
    """
    campaign = _Campaign(delay, mismatch, noise, samples, seed)
    if jobs == 0 or not controllers or not scenarios:
        raise LhpError("compare needs at least one controller, one scenario and one job.")
    target = Target.for_this_machine(native, fmi, progress)
    parameters = read_parameters(params, settings)
    plant = choose_plant(model, parameters)
    loaded = {label: load_scenario(choice) for label, choice in _labels(_as_list(scenarios)).items()}
    experiments = {label: experiment_for(scenario, step) for label, scenario in loaded.items()}
    for label, scenario in loaded.items():
        time_grid(experiments[label])
        if scenario.open_loop:
            raise LhpError(f"the scenario {label} drives the heater itself, so no controller runs. Use `lhp-fmu run`.")
    first = next(iter(experiments.values()))
    choices = _labels(_as_list(controllers))
    for choice in choices.values():
        check_controller_exists(choice)

    with scratch_folder() as scratch:

        def stage(name: str, content: Files | bytes) -> Path:
            return unpack(write_fmu(scratch / f"{name}.fmu", content), scratch / name)

        plant_folder = stage("plant", target.pack_plant(plant, first))
        chosen: dict[str, Controller] = {}
        folders, rows = {}, []
        for number, (label, choice) in enumerate(choices.items()):
            try:
                chosen[label] = choose_controller(choice, parameters, plant, connect or {})
                folders[label] = stage(f"controller{number}", target.pack_controller(chosen[label], first))
            except LhpError as error:
                rows += [{"controller": label, "scenario": name, "sample": 0, "failure": str(error)} for name in loaded]
        if len(chosen) == len(choices):  # a name may belong to a controller that did not load
            check_names(parameters, plant, list(chosen.values()), connect)

        notes, work = [], []
        for number, (name, scenario) in enumerate(loaded.items()):
            staged = {
                "plant": plant_folder,
                "scenario": stage(f"scenario{number}", target.pack_scenario(scenario, experiments[name])),
            }
            heaters_checked = set()
            for label, folder in folders.items():
                system = System(plant, chosen[label], scenario, experiments[name])
                notes += system.notes
                if system.controller.heater_limits not in heaters_checked:
                    heaters_checked.add(system.controller.heater_limits)
                    notes += [f"{name}: {note}" for note in beyond_the_heater(system)]
                labels = ({"controller": label, "scenario": name, "sample": sample} for sample in range(samples))
                work += [_Job(row, system, staged | {"controller": folder}, campaign) for row in labels]

        traces = {}
        # One run is not worth a worker process, unless foreign code might crash this one.
        trusted = all(isinstance(controller.source, Recipe) for controller in chosen.values())
        workers = jobs or (1 if len(work) == 1 and trusted else -1)
        for row, signals, warnings in tqdm(
            _results(work, workers), "Runs", len(work), disable=not progress, leave=False
        ):
            rows.append(row)
            if signals:
                traces[row["scenario"], row["controller"]] = signals
                notes += [f"{row['controller']} on {row['scenario']}: {warning}" for warning in warnings]

    notes = list(dict.fromkeys(notes))
    steps = ", ".join(f"{label} at a {experiment.step:g} s step" for label, experiment in experiments.items())
    conditions = f"{plant.name} plant, {'native' if native else 'Python'} FMUs; {steps}; {campaign.describe()}."
    write_rows(Path(out) / "kpis.csv", _COLUMNS, rows)
    write_report(Path(out) / "report.html", conditions, rows, traces, notes)
    return Comparison(rows, summary(rows), notes)
