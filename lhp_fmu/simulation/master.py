"""Co-simulation of scenario, controller and plant, in that order on each step."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path

import numpy as np

from ..core.errors import LhpError
from ..export.description import Experiment
from ..model.signals import PLANT_INPUTS, SCENARIO_OUTPUTS, SENSOR
from ..system.assembly import System, equilibrium_start
from ..system.settings import parameter_values
from .unit import Unit

MAX_STEPS = 5_000_000
INTERRUPTED = "interrupted by the user."
_PLANT_TOLERANCE = 2e-7  # leaves room below 1 mK even where the heater chatters between its limits
_PROGRESS_EVERY = 500  # steps


@dataclass
class Trajectory:
    """A row holds the plant's outputs at its time, and the inputs that are applied from then on."""

    columns: dict[str, np.ndarray]
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None


def time_grid(experiment: Experiment) -> np.ndarray:
    steps = (experiment.stop - experiment.start) / experiment.step
    if steps > MAX_STEPS:
        raise LhpError(
            f"a step of {experiment.step:g} s makes {steps:.3g} steps, and the limit is {MAX_STEPS:,}. "
            f"Give --step {(experiment.stop - experiment.start) / MAX_STEPS * 1.01:.3g} or more."
        )
    offsets = np.arange(max(math.ceil(steps - 1e-6), 1)) * experiment.step
    return np.append(experiment.start + offsets, experiment.stop)


def cosimulate(
    system: System,
    folders: Mapping[str, Path],
    delay: bool = False,
    noise: np.ndarray | None = None,
    on_progress: Callable[[int], object] = lambda steps: None,
) -> Trajectory:
    """Run the unpacked FMUs. `noise` is added to the controller's T_cc, one entry for each row."""
    outputs = system.plant.component().names("output")
    names = ["time", *PLANT_INPUTS, *outputs, "T_set"]
    times = time_grid(system.experiment)
    rows = np.empty((len(times), len(names)))
    filled, failure = 0, None
    roles = ("scenario", "plant") if system.scenario.open_loop else ("scenario", "plant", "controller")
    units: dict[str, Unit] = {}
    with ExitStack() as stack:
        try:
            for role in roles:
                units[role] = stack.enter_context(closing(Unit(folders[role], role)))
            for row in _rows(system, units, outputs, times.tolist(), delay, noise):
                rows[filled] = row
                filled += 1
                if filled % _PROGRESS_EVERY == 0:
                    on_progress(_PROGRESS_EVERY)
        except LhpError as error:
            # A Python FMU has to catch Ctrl-C too, and reports it as its failure.
            failure = INTERRUPTED if KeyboardInterrupt.__name__ in str(error) else str(error)
        except KeyboardInterrupt:
            failure = INTERRUPTED
    warnings = [warning for unit in units.values() for warning in unit.warnings]
    return Trajectory(dict(zip(names, rows[:filled].T, strict=True)), warnings, failure)


def _rows(
    system: System,
    units: Mapping[str, Unit],
    outputs: list[str],
    times: list[float],
    delay: bool,
    noise: np.ndarray | None,
) -> Iterator[list[float]]:
    scenario, plant, controller = units["scenario"], units["plant"], units.get("controller")
    played = system.scenario.profile.names
    # Integers last, so that each read is one call for each type
    read_order = sorted(outputs, key=lambda name: name == "regime")
    ends = [*(("scenario", name) for name in played), *(("plant", name) for name in read_order)]
    as_recorded = itemgetter(*(ends.index(("plant", name)) for name in outputs), played.index("T_set"))
    read_scenario, read_plant, write_plant = (
        scenario.reader(played),
        plant.reader(read_order),
        plant.writer(PLANT_INPUTS),
    )
    disturbances = len(PLANT_INPUTS) - 1  # the first signals of the scenario

    plant_start, controller_start = equilibrium_start(system)
    own_settings = parameter_values(system.plant.component())  # a campaign varies them on one FMU
    scenario.initialize(times[0], {}, {})
    first = dict(zip(played, read_scenario(), strict=True))
    first_inputs = {name: first[name] for name in PLANT_INPUTS if name in first}
    plant.initialize(times[0], own_settings | plant_start, first_inputs, _PLANT_TOLERANCE)

    wires = system.wires()
    feeds = [wire for wire in wires if wire.target[0] == "controller"]
    taps = [(ends.index(wire.source), wire.factor, wire.offset) for wire in feeds]
    noisy = [wire.factor * (wire.source[1] in ("T_cc", SENSOR)) for wire in feeds]
    heater = next(wire for wire in wires if wire.target == ("plant", "Q_cc"))

    def readings(signals: list[float], row: int) -> list[float]:
        values = [signals[index] * factor + offset for index, factor, offset in taps]
        if noise is None:
            return values
        error = float(noise[row])
        return [value + weight * error for value, weight in zip(values, noisy, strict=True)]

    power = 0.0
    if controller:
        fed = [wire.target[1] for wire in feeds]
        write_controller, read_heater = controller.writer(fed), controller.reader([heater.source[1]])
        at_start = dict(zip(fed, readings(read_scenario() + read_plant(), 0), strict=True))
        controller.initialize(times[0], controller_start, at_start)
        power = read_heater()[0] * heater.factor + heater.offset

    for row, time in enumerate(times):
        signals = read_scenario() + read_plant()
        size = times[row + 1] - time if row + 1 < len(times) else 0.0
        applied = power if controller else signals[len(SCENARIO_OUTPUTS)]
        if controller and size:
            write_controller(readings(signals, row))
            controller.step(time, size)
            power = read_heater()[0] * heater.factor + heater.offset
            if not math.isfinite(power):
                raise LhpError(f"controller: its output is {power} at t = {time:g} s. Check its inputs and units.")
            applied = applied if delay else power
        inputs = [*signals[:disturbances], applied]
        yield [time, *inputs, *as_recorded(signals)]
        if size:
            write_plant(inputs)
            plant.step(time, size)
            scenario.step(time, size)
