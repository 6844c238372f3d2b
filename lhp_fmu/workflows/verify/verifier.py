"""Runs the cases of an operating range on staged FMUs, and judges them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...io.hardware import Hardware
from ...io.progress import progress_bar
from ...plants.signals import PAYLOAD
from ...simulation.judgment import RUNS, Judge, Judgment
from ...simulation.monte_carlo import Campaign, Job
from ...simulation.pool import Pool
from ...simulation.staging import Stage
from ...system.requirements import SURVIVAL, Requirements
from ...system.scenarios import RAMP_TIME, Scenario
from .cases import SURVIVAL_SPAN, Case, Cases, each_once, extreme_levels, users_case
from .causes import cause_without_a_heater, likely_cause
from .operating_range import Condition, OperatingRange, celsius
from .remedies import what_it_would_take
from .result import CaseRun, Verification
from .stations import PassiveSurvey, Station, Survey, critical_conditions
from .survival import power_against_freezing

_RAMP_TIMES = (
    1.0,
    10.0,
    30.0,
    60.0,
    120.0,
    300.0,
    600.0,
    1200.0,
    2400.0,
    4800.0,
)  # s, among which the fastest is sought
_SET_POINT_STEP = (0.1, 2.0)  # K, the least and the usual


@dataclass(frozen=True)
class Scope:
    """What is to be verified."""

    range: OperatingRange
    requirements: Requirements
    ramp_time: float = RAMP_TIME
    scenarios: Sequence[Scenario] = ()  # the user's own, as further cases
    covers_the_range: bool = True  # else only the scenarios run, and their extreme levels are held
    is_passive: bool = False  # the heater stays off
    controlled: str = "T_cc"

    def __str__(self) -> str:
        names = ", ".join(scenario.name for scenario in self.scenarios)
        if not self.covers_the_range:
            return f"on {names} and its extreme levels only, since no operating range is stated"
        whose = " for the payload" * (self.controlled == PAYLOAD)
        held = "" if self.is_passive else f", at a set point of {celsius(self.range.T_set)}{whose}"
        return f"over {self.range}{held}, with ramps of {self.ramp_time:g} s" + f", and on {names}" * bool(names)


class Verifier:
    """For the controller of the stage's first case, with one set of gains after another."""

    def __init__(self, staged: Stage, pool: Pool, campaign: Campaign, scope: Scope, progress: bool) -> None:
        self._staged, self._pool, self._campaign, self._scope, self._progress = staged, pool, campaign, scope, progress
        self._system = staged.cases[0].setup.system
        self._levels = [level for scenario in scope.scenarios for level in extreme_levels(scenario)]
        self._grid = scope.range.grid if scope.covers_the_range else self._levels
        setup, conditions = staged.cases[0].setup, [*self._grid, *self._levels]
        self.survey = PassiveSurvey(setup, conditions) if scope.is_passive else Survey(pool, setup, conditions)
        self._plate_heater = power_against_freezing(self._system.plant, scope.range.sinks[0])
        self._cases = Cases(scope.range, self.survey.settling_time, scope.ramp_time)
        self._numbers: dict[tuple[str, str], int] = {}  # of the cases that are staged

    def judge(self, case: Case | None = None) -> Judge:
        hardware = self._system.hardware or Hardware()
        return Judge(
            self._scope.requirements.bounds,
            self._system.plant.fluid.T_freeze,
            leaves_the_range=bool(case and case.leaves_the_range),
            is_passive=self._scope.is_passive,
            averaged=SURVIVAL_SPAN if case and case.kind == SURVIVAL else None,
            sensors_work=not (case and case.fault) and not any(sensor.fails for sensor in hardware.sensors.values()),
        )

    def _set_point_step(self) -> float:
        """Small enough that the step itself breaks no bound on a temperature or on the error."""
        operating_range, rooms = self._scope.range, []
        points = [self.survey.steady[operating_range.at(load, 0.5)].point for load in (0.0, 1.0)]
        for bound in (bound for bound in self._scope.requirements.bounds if bound.unit == "K"):
            rooms += [bound.high - (0.0 if bound.is_score else point[bound.name]) for point in points if point]
        size = float(f"{np.clip(0.5 * min(rooms, default=np.inf), *_SET_POINT_STEP):.2g}")
        T_cc = max((point["T_cc"] for point in points if point), default=operating_range.T_set)
        return size if T_cc + size < self._system.plant.fluid.T_max else -size

    def _optional_cases(self) -> list[Case]:
        plant, hardware = self._system.plant, self._system.hardware or Hardware()
        cold = {"T_cc_start": plant.fluid.within_range(self._scope.range.ambients[0]), "flooded_start": 1.0}
        cold = {name: value for name, value in cold.items() if name in plant.component().by_name}
        sensors = [name for name in self._system.sensed() if not hardware.lacks(name)]
        survival = self._cases.survival(self._plate_heater * ("Q_plate" in plant.component().by_name))
        of_the_plant = [self._cases.load_off(), survival, self._cases.cold_start(cold)]
        if self._scope.is_passive:
            return of_the_plant
        return [*of_the_plant, self._cases.orbit(), *self._cases.sensor_faults(sensors)]

    def _required_cases(self, stations: Mapping[Condition, Station]) -> list[Case]:
        cases, scope, required = self._cases, self._scope, self._scope.requirements
        own = [users_case(number, scenario) for number, scenario in enumerate(scope.scenarios, 1)]
        named = [case for case in self._optional_cases() if case.kind in required.cases]
        named += cases.load_ramps(required.fastest_ramp) if required.fastest_ramp else []
        if not scope.covers_the_range:
            return each_once([*(cases.hold(f"level-{n}", at) for n, at in enumerate(self._levels, 1)), *own, *named])
        critical = {} if scope.is_passive else critical_conditions([stations[at] for at in self._grid])
        holds = [*cases.holds(), *(cases.hold(name, at) for name, at in critical.items())]
        ramps = [*cases.load_ramps(scope.ramp_time), *cases.sink_ramps()]
        steps = [] if scope.is_passive else cases.set_point_steps(self._set_point_step())
        return each_once([*holds, *ramps, *steps, *own, *named])

    def _hardware_for(self, case: Case) -> Hardware | None:
        hardware = None if self._scope.is_passive else self._system.hardware
        return (hardware or Hardware()).with_a_fault(*case.fault) if case.fault else hardware

    def _jobs(self, case: Case, settings: Mapping[str, float], samples: int) -> list[Job]:
        if (key := (case.name, case.description)) not in self._numbers:
            self._numbers[key] = self._staged.add_case(case.scenario, case.plant_settings, self._hardware_for(case))
        job = Job(self._numbers[key], 0, settings, traced=True, judge=self.judge(case))
        return [replace(job, sample=sample, is_nominal=not sample, as_a_run=True) for sample in range(samples)]

    def _run(
        self,
        cases: Sequence[Case],
        settings: Mapping[str, float],
        stations: Mapping[Condition, Station],
        samples: int = 1,
        label: str = "",
    ) -> list[CaseRun]:
        """Cases with a `label` are for information. The first of the `samples` has the nominal plant."""
        if self._scope.is_passive:
            cases = [replace(case, scenario=case.scenario.unheated()) for case in cases]
        planned = [(case, job) for case in cases for job in self._jobs(case, settings, samples)]
        outcomes = self._pool.run(job for _, job in planned)
        bar = progress_bar(label or "Verifying", len(planned), self._progress, iterable=outcomes)
        controller = self._system.controller.tuned(settings)
        dead_time = self._system.experiment.step + (self._system.hardware or Hardware()).late
        runs = []
        for (case, job), outcome in zip(planned, bar, strict=True):
            judgment = outcome.judgment or Judgment({RUNS: f"the run stops ({outcome.row['failure']})"})
            on_its_way = [stations[at] for at in case.through if at in stations]
            bounds = self._scope.requirements.bounds
            cause = None
            if judgment.failures and self._scope.is_passive:
                cause = cause_without_a_heater(judgment, on_its_way, bounds)
            elif judgment.failures:
                cause = likely_cause(case, judgment, on_its_way, controller, dead_time, bounds)
            runs.append(CaseRun(case, job.sample, not label, judgment, cause, outcome, self._hardware_for(case)))
        return runs

    def _fastest_ramp(self, result: Verification, settings: Mapping[str, float]) -> None:
        """By bisection, which takes a slower ramp to be no harder than a faster one."""
        times = sorted({*_RAMP_TIMES, self._scope.ramp_time})
        first, last, middle = 0, len(times) - 1, times.index(self._scope.ramp_time)
        while first <= last and (cases := each_once(self._cases.load_ramps(times[middle]))):
            names = {case.name for case in cases}
            if not any(run.case.name in names for run in result.runs):
                result.runs += self._run(cases, settings, result.stations, label=f"Ramps of {times[middle]:g} s")
            if all(run.passed for run in result.runs if run.case.name in names and not run.sample):
                result.fastest_ramp, last = times[middle], middle - 1
            else:
                first = middle + 1
            middle = (first + last) // 2

    def _remedies(self, result: Verification, settings: Mapping[str, float]) -> list[str]:
        def rerun(cases: Sequence[Case], changes: Mapping[str, float]) -> list[CaseRun]:
            return self._run(cases, {**settings, **changes}, result.stations, label="What it would take")

        against_freezing = self._plate_heater * ("Q_plate" in self._system.plant.component().by_name)
        return what_it_would_take(result.failed, result.stations, result.heater_limits, against_freezing, rerun)

    def at(self, T_set: float) -> "Verifier":
        """The same with the range and the user's scenarios moved to another set point."""
        shift, scope = T_set - self._scope.range.T_set, self._scope
        scenarios = [scenario.with_set_points_moved(shift) for scenario in scope.scenarios]
        moved = replace(scope, range=replace(scope.range, T_set=T_set), scenarios=scenarios)
        return Verifier(self._staged, self._pool, self._campaign, moved, self._progress) if shift else self

    def verify(self, settings: Mapping[str, float], informs: bool = False) -> Verification:
        """With `informs` it also runs the cases that the verdict does not depend on."""
        stations = self.survey.stations(settings)
        samples = self._campaign.samples + bool(self._campaign.mismatch)
        runs = self._run(self._required_cases(stations), settings, stations, samples)
        result = Verification(
            runs,
            stations,
            str(self._scope),
            self._staged.plant_and_devices(self._campaign, self._scope.is_passive),
            self._system.controller.tuned(settings).heater_limits,
            [str(bound) for bound in self._scope.requirements.bounds],
            self._campaign.seed,
            self._scope.is_passive,
            self._plate_heater,
        )
        if informs:
            optional = [case for case in self._optional_cases() if case.kind not in self._scope.requirements.cases]
            result.runs += self._run(optional, settings, stations, label="Faults and starts")
            if not self._scope.is_passive:
                result.remedies = self._remedies(result, settings)
            if result.holds_every_level:
                self._fastest_ramp(result, settings)
        return result
