"""Runs the cases of an operating range on staged FMUs, and judges them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...io.hardware import Hardware
from ...io.progress import progress_bar
from ...plants.signals import PAYLOAD
from ...simulation.judgment import RUNS, Judge, Judgment
from ...simulation.margins import LinearLoop, Prober
from ...simulation.monte_carlo import Job, MonteCarlo
from ...simulation.staging import Stage
from ...system.requirements import SURVIVAL
from ...system.scenarios import Scenario
from ...system.specification import Condition, Specification, celsius
from ...system.steady_state.linearization import LinearPlant
from .cases import SURVIVAL_SPAN, Case, Cases, each_once, extreme_levels, users_case
from .causes import likely_cause
from .remedies import what_it_would_take
from .result import CaseRun, Verification
from .survival import power_against_freezing

# s, among which the fastest is sought
_RAMP_TIMES = (1.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1200.0, 2400.0, 4800.0)
_SET_POINT_STEP = (0.1, 2.0)  # K, the least and the usual
_TIME_CONSTANTS = 5.0  # of the slowest mode, in which a loop settles
_SETTLING = (1800.0, 7200.0)  # s, the least and the most that it is given for that
_DRAWN_PLANTS = 5  # with --mismatch, beside the nominal one

Loops = Mapping[Condition, LinearLoop]


def usual_samples(mismatch: float) -> int:
    return _DRAWN_PLANTS if mismatch else 1


def _settling_time(plants: Sequence[LinearPlant]) -> float:
    slowest = min((abs(pole.real) for plant in plants for pole in np.linalg.eigvals(plant.A)), default=np.inf)
    return 600.0 * float(np.ceil(np.clip(_TIME_CONSTANTS / max(slowest, 1e-9), *_SETTLING) / 600.0))


def _critical_conditions(loops: Sequence[LinearLoop]) -> dict[str, Condition]:
    """By a name for its case: where the heater or the stability is closest to its limit. That is often no corner."""
    found = {}
    if held := [loop for loop in loops if loop.point.found]:
        found["most-power"] = max(held, key=lambda loop: loop.point["Q_cc"]).at
        found["least-power"] = min(held, key=lambda loop: loop.point["Q_cc"]).at
    if linear := [loop for loop in loops if loop.cuts]:
        found["least-stable"] = min(linear, key=lambda loop: loop.distance_from_instability).at
    return found


class Verifier:
    """For the controller of the stage's first system, with one set of gains after another.

    `scenarios` are the user's own. If the specification has no range, only they run, and their extreme levels are held.
    """

    def __init__(
        self, stage: Stage, specification: Specification, scenarios: Sequence[Scenario], study: MonteCarlo
    ) -> None:
        self._stage, self.specification, self._scenarios, self._study = stage, specification, scenarios, study
        self._system, self._is_passive = stage.system, stage.system.controller.is_passive
        self._levels = [level for scenario in scenarios for level in extreme_levels(scenario)]
        self._grid = specification.grid if specification.ranges else self._levels
        self.prober = Prober(stage, [*self._grid, *self._levels])
        self._plate_heater = power_against_freezing(self._system.plant, specification.span("T_sink")[0])
        self._plate_input = self._plate_heater if "Q_plate" in self._system.plant.component().by_name else 0.0
        self._cases = Cases(specification, _settling_time(self.prober.plants))
        self._numbers: dict[tuple[str, str], int] = {}  # of the cases that are staged

    @property
    def _scope(self) -> str:
        specification, names = self.specification, ", ".join(scenario.name for scenario in self._scenarios)
        if not specification.ranges:
            return f"on {names} and its extreme levels only, since no operating range is stated"
        whose = " for the payload" if specification.controlled == PAYLOAD else ""
        held = "" if self._is_passive else f", at a set point of {celsius(specification.set_point)}{whose}"
        own = f", and on {names}" if names else ""
        return f"over {specification.range_in_words}{held}, with ramps of {specification.ramp_time:g} s{own}"

    def judge(self, case: Case | None = None) -> Judge:
        hardware = self._system.hardware or Hardware()
        return Judge(
            self.specification.bounds,
            self._system.plant.fluid.T_freeze,
            leaves_the_range=bool(case and case.leaves_the_range),
            is_passive=self._is_passive,
            averaged=SURVIVAL_SPAN if case and case.kind == SURVIVAL else None,
            sensors_work=not (case and case.fault) and not any(sensor.fails for sensor in hardware.sensors.values()),
        )

    def _set_point_step(self) -> float:
        """Small enough that the step itself breaks no bound on a temperature or on the error."""
        ends = (self.prober.points[self.specification.at(load, 0.5)] for load in (0.0, 1.0))
        points, rooms = [point for point in ends if point.found], []
        for bound in (bound for bound in self.specification.bounds if bound.unit == "K"):
            rooms += [bound.high - (0.0 if bound.is_score else point[bound.name]) for point in points]
        size = float(f"{np.clip(0.5 * min(rooms, default=np.inf), *_SET_POINT_STEP):.2g}")
        T_cc = max((point["T_cc"] for point in points), default=self.specification.set_point)
        return size if T_cc + size < self._system.plant.fluid.T_max else -size

    def _optional_cases(self) -> list[Case]:
        plant, hardware, cases = self._system.plant, self._system.hardware or Hardware(), self._cases
        cold = {"T_cc_start": plant.fluid.within_range(self.specification.span("T_amb")[0]), "flooded_start": 1.0}
        cold = {name: value for name, value in cold.items() if name in plant.component().by_name}
        sensors = [name for name in self._system.sensed() if not hardware.lacks(name)]
        of_the_control = [] if self._is_passive else [cases.orbit(), *cases.sensor_faults(sensors)]
        return [cases.load_off(), cases.survival(self._plate_input), cases.cold_start(cold), *of_the_control]

    def _required_cases(self, loops: Loops) -> list[Case]:
        cases, specification = self._cases, self.specification
        own = [users_case(number, scenario) for number, scenario in enumerate(self._scenarios, 1)]
        named = [case for case in self._optional_cases() if case.kind in specification.required_cases]
        named += cases.load_ramps(specification.fastest_ramp) if specification.fastest_ramp else []
        if not specification.ranges:
            return each_once([*(cases.hold(f"level-{n}", at) for n, at in enumerate(self._levels, 1)), *own, *named])
        holds, ramps = [*cases.holds()], [*cases.load_ramps(specification.ramp_time), *cases.sink_ramps()]
        if not self._is_passive:
            holds += [cases.hold(*entry) for entry in _critical_conditions([loops[at] for at in self._grid]).items()]
            ramps += cases.set_point_steps(self._set_point_step())
        return each_once([*holds, *ramps, *own, *named])

    def _hardware_for(self, case: Case) -> Hardware | None:
        hardware = self._system.hardware
        return (hardware or Hardware()).with_a_fault(*case.fault) if case.fault else hardware

    def _jobs(self, case: Case, settings: Mapping[str, float], samples: int) -> list[Job]:
        if (key := (case.name, case.description)) not in self._numbers:
            self._numbers[key] = self._stage.add_case(case.scenario, case.plant_settings, self._hardware_for(case))
        job = Job(self._numbers[key], 0, settings, traced=True, judge=self.judge(case))
        return [replace(job, sample=sample, is_nominal=not sample, as_a_run=True) for sample in range(samples)]

    def _run(
        self, cases: Sequence[Case], settings: Mapping[str, float], loops: Loops, samples: int = 1, label: str = ""
    ) -> list[CaseRun]:
        """Cases with a `label` are for information. The first of the `samples` has the nominal plant."""
        planned = [(case, job) for case in cases for job in self._jobs(case, settings, samples)]
        outcomes = self._stage.pool.run(job for _, job in planned)
        bar = progress_bar(label or "Verifying", len(planned), self._stage.options.progress, iterable=outcomes)
        controller = self._system.controller.tuned(settings)
        dead_time = self._system.experiment.step + (self._system.hardware or Hardware()).dead_time
        runs = []
        for (case, job), outcome in zip(planned, bar, strict=True):
            judgment = outcome.judgment or Judgment(
                {RUNS: f"the run stops ({outcome.failure})"}, failure=outcome.failure
            )
            on_its_way, bounds = [loops[at] for at in case.through if at in loops], self.specification.bounds
            cause = (
                likely_cause(case, judgment, on_its_way, controller, dead_time, bounds) if judgment.failures else None
            )
            runs.append(CaseRun(case, job.sample, not label, judgment, cause, outcome, self._hardware_for(case)))
        return runs

    def _fastest_ramp(self, result: Verification, settings: Mapping[str, float]) -> None:
        """By bisection, which takes a slower ramp to be no harder than a faster one."""
        times = sorted({*_RAMP_TIMES, self.specification.ramp_time})
        first, last, middle = 0, len(times) - 1, times.index(self.specification.ramp_time)
        while first <= last and (cases := each_once(self._cases.load_ramps(times[middle]))):
            names = {case.name for case in cases}
            if not any(run.case.name in names for run in result.runs):
                result.runs += self._run(cases, settings, result.loops, label=f"Ramps of {times[middle]:g} s")
            if all(run.passed for run in result.runs if run.case.name in names and not run.sample):
                result.fastest_ramp, last = times[middle], middle - 1
            else:
                first = middle + 1
            middle = (first + last) // 2

    def _remedies(self, result: Verification, settings: Mapping[str, float]) -> list[str]:
        def rerun(cases: Sequence[Case], changes: Mapping[str, float]) -> list[CaseRun]:
            return self._run(cases, {**settings, **changes}, result.loops, label="What it would take")

        return what_it_would_take(result.failed, result.loops, result.heater_limits, self._plate_input, rerun)

    def at(self, T_set: float) -> "Verifier":
        """The same with the range and the user's scenarios moved to another set point."""
        shift = T_set - self.specification.set_point
        scenarios = [scenario.with_set_points_moved(shift) for scenario in self._scenarios]
        return (
            Verifier(self._stage, replace(self.specification, T_set=T_set), scenarios, self._study) if shift else self
        )

    def verify(self, settings: Mapping[str, float], informs: bool = False) -> Verification:
        """With `informs` it also runs the cases that the verdict does not depend on."""
        loops, system, study = self.prober.loops(settings), self._system, self._study
        samples = study.samples + 1 if study.mismatch else study.samples
        law = "no controller" if self._is_passive else system.controller.exact_name
        result = Verification(
            self._run(self._required_cases(loops), settings, loops, samples),
            loops,
            self._scope,
            self._stage.described(f"{law} at a {system.experiment.step:g} s step", study),
            system.controller.tuned(settings).heater_limits,
            [str(bound) for bound in self.specification.bounds],
            study.seed,
            self._is_passive,
            self._plate_heater,
        )
        if informs:
            optional = [case for case in self._optional_cases() if case.kind not in self.specification.required_cases]
            result.runs += self._run(optional, settings, loops, label="Faults and starts")
            result.remedies = [] if self._is_passive else self._remedies(result, settings)
            if result.holds_every_level:
                self._fastest_ramp(result, settings)
        return result
