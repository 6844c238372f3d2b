"""Co-simulation of scenario, controller and plant."""

import copy
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from ..core.errors import ControllerFailure, Interrupted, LhpError
from ..io.notes import note
from ..slaves.recipe import Recipe
from ..system.settings import parameter_values
from ..system.system import Start, System, equilibrium_start
from .c_loop import step_in_c
from .devices import Devices, draw
from .exchange_unit import ExchangeUnit
from .plan import Clock, Plan
from .python_loop import Noise, as_seen, readings, step_in_python
from .record import Record, Trajectory
from .unit import Unit, Unpacked

INTERRUPTED = Interrupted("interrupted by the user.")
PLANT_TOLERANCE = 2e-7  # leaves room below 1 mK even where the heater chatters between its limits
_KEPT_STARTS = 64


@dataclass(frozen=True)
class Setup:
    """A system whose FMUs are unpacked. It is all that another process needs to run it."""

    system: System
    folders: Mapping[str, Path]
    delay: bool
    loop: Path | None  # the library of the loop in C
    seed: int = 0  # of the hardware's errors, in a run that is not part of a Monte Carlo study
    exchange: bool = False  # the controller runs as Model Exchange, though it may offer co-simulation
    may_exchange: bool = False  # it does so once its co-simulation has failed

    def devices(self) -> Devices | None:
        """Those of such a run, which are also those of a study's first sample."""
        return draw(self.system, Plan(self.system, self.delay), self.system.controller.heater_limits, (self.seed, 0))


@dataclass(frozen=True)
class Variation:
    """How one run differs from the FMUs' start values."""

    plant: Mapping[str, float] = field(default_factory=dict)
    controller: Mapping[str, float] = field(default_factory=dict)
    noise: Noise = field(default_factory=dict)
    tolerance: float = PLANT_TOLERANCE
    devices: Devices | None = None
    set_point_shift: float = 0.0  # K, on all of the scenario's set points


def start_with(system: System, changes: Mapping[str, float], heater_gain: float) -> Start:
    """The start of a plant with changed parameters. It holds all of them."""
    steady = system.steady_plant(changes)
    steady_start = equilibrium_start(system, steady, heater_gain) if changes or heater_gain != 1.0 else system.start
    return replace(steady_start, plant=parameter_values(steady.component) | steady_start.plant)


def _with_set_points_moved(system: System, shift: float) -> System:
    return replace(system, scenario=system.scenario.with_set_points_moved(shift)) if shift else system


class Master:
    """Runs one setup, as often as needed."""

    def __init__(self, setup: Setup, record_in: Path | None = None, share_rows: bool = True) -> None:
        self.setup = setup
        self.plan = Plan(setup.system, setup.delay)
        self.record = Record(self.plan, record_in, share_rows)
        roles = ("scenario", "plant") if setup.system.scenario.open_loop else ("scenario", "plant", "controller")
        self._unpacked = {
            role: Unpacked(setup.folders[role], setup.exchange and role == "controller") for role in roles
        }
        self._own_clock = False
        self._cached_start = lru_cache(_KEPT_STARTS)(
            lambda changes, gain, shift: start_with(_with_set_points_moved(setup.system, shift), dict(changes), gain)
        )

    @property
    def in_c(self) -> bool:
        return bool(self.setup.loop) and all(fmu.cosimulates and not fmu.is_python for fmu in self._unpacked.values())

    def run(
        self, variation: Variation | None = None, on_rows: Callable[[int], object] = lambda filled: None
    ) -> Trajectory:
        variation = variation or Variation(devices=self.setup.devices())
        run = self._on_a_clock_that_it_takes(variation, on_rows)
        if not (self.setup.may_exchange and isinstance(run.failure, ControllerFailure)):
            return run
        stepped = self._unpacked["controller"]
        self._unpacked["controller"] = Unpacked(stepped.folder, exchange=True)
        again = self._on_a_clock_that_it_takes(variation, on_rows)
        self._unpacked["controller"] = stepped  # so that no run depends on those before it
        note(f"It ran as Model Exchange, since its co-simulation failed ({run.failure})")
        return again

    def _on_a_clock_that_it_takes(self, variation: Variation, on_rows: Callable[[int], object]) -> Trajectory:
        system = self.setup.system
        run = self._attempt(variation, self._own_clock, on_rows)
        refused = isinstance(run.failure, ControllerFailure) and not self.record.filled[0]
        if (
            refused
            and system.experiment.start
            and not self._own_clock
            and not isinstance(system.controller.source, Recipe)
        ):
            again = self._attempt(variation, True, on_rows)
            self._own_clock = bool(self.record.filled[0])
            run = again if self._own_clock else run
        if self._own_clock:
            note(
                f"{system.controller.name} refuses the start time of {system.experiment.start:g} s, so it has "
                "its own clock from 0."
            )
        return run

    def _attempt(self, variation: Variation, own_clock: bool, on_rows: Callable[[int], object]) -> Trajectory:
        plan, record, failure = self.plan.with_set_points_moved(variation.set_point_shift), self.record, None
        record.filled[0] = 0
        units: dict[str, Unit] = {}
        fixed_step = any(fmu.fixed_step for fmu in self._unpacked.values())
        clock = Clock.of(plan.times, self.setup.system.experiment.step, own_clock, fixed_step)
        with ExitStack() as stack:
            try:
                for role, fmu in self._unpacked.items():
                    units[role] = stack.enter_context(closing((Unit if fmu.cosimulates else ExchangeUnit)(fmu, role)))
                commands = self._initialize(plan, units, variation, clock)
                run = plan, units, clock, variation.noise, variation.devices, commands, record
                for _ in step_in_c(self.setup.loop, *run) if self.setup.loop and self.in_c else step_in_python(*run):
                    on_rows(int(record.filled[0]))
            except LhpError as error:
                failure = copy.copy(error)  # without its traceback, which would keep the FMUs loaded
            except KeyboardInterrupt:
                failure = INTERRUPTED
        columns = record.columns()
        if variation.set_point_shift:
            columns["T_set"] = columns["T_set"] + variation.set_point_shift
        return Trajectory(columns, [warning for unit in units.values() for warning in unit.warnings], failure)

    def _start(self, variation: Variation) -> Start:
        """A tuning meets the same few plants again and again."""
        gain = variation.devices.drive.gain if variation.devices else 1.0
        return self._cached_start(tuple(variation.plant.items()), gain, variation.set_point_shift)

    def _initialize(self, plan: Plan, units: Mapping[str, Unit], variation: Variation, clock: Clock) -> list[float]:
        """Gives the controller's first outputs."""
        start, steady_start = float(plan.times[0]), self._start(variation)
        scenario, plant, controller = units["scenario"], units["plant"], units.get("controller")
        scenario.initialize(start, {}, {})
        played = scenario.reader(plan.played)()
        plant.initialize(start, steady_start.plant, steady_start.inputs, variation.tolerance)
        if not controller:
            return []
        seen = as_seen(variation.devices, self.record.rows, 0, start, played + plant.reader(plan.measured)())
        first = readings(plan, seen, variation.noise, 0)
        fed = {tap.name: value for tap, value in zip(plan.taps, first, strict=True)}
        controller.initialize(float(clock.times[0]), {**steady_start.controller, **variation.controller}, fed)
        return plan.in_our_units(controller.reader(plan.command_names)())
