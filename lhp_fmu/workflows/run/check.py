"""Checks a run against SciPy."""

from contextlib import closing
from typing import Any

import numpy as np

from ...core.errors import LhpError
from ...io.notes import note
from ...io.progress import STEPS, progress_bar
from ...plants.signals import HEATER
from ...simulation.master import PLANT_TOLERANCE, Setup, start_with
from ...simulation.record import Columns
from ...simulation.unit import Unit, Unpacked
from ...system.steady_state.plant import SteadyPlant
from ...system.system import Start, System
from . import reference

MAX_SOLVER_ERROR = 1e-3  # K
_WINDOW = 60.0  # s; too short for an unstable loop to blow up a rounding error
_PROBED_ROWS = 30


def _needs_its_controller(system: System, columns: Columns) -> bool:
    """Whether the plant is unstable somewhere on its way, if the heater does not answer."""
    if system.scenario.open_loop:
        return False
    plant = SteadyPlant(system.plant)
    rows = np.linspace(0, len(columns["time"]) - 1, _PROBED_ROWS).astype(int)
    given = {name: columns[name][rows] for name in plant.component.names("input") if name != HEATER}
    points = plant.examined(plant.held(given | {"T_set": columns["T_cc"][rows]}))
    return any(point.linear and point.linear.growing_modes for point in points)


def _states_at_each_window(setup: Setup, start: Start, columns: Columns) -> dict[int, np.ndarray]:
    """By row. The plant FMU is run again on the recorded inputs, which repeats the run exactly."""
    times, names = columns["time"].tolist(), setup.system.plant.component().names("input")
    inputs = np.column_stack([columns[name] for name in names]).tolist()
    openings = set((np.flatnonzero(np.diff((columns["time"] - times[0]) // _WINDOW)) + 1).tolist())
    states = {}
    with closing(Unit(Unpacked(setup.folders["plant"]), "plant")) as plant:
        read, write = plant.reader(setup.system.plant.component().states), plant.writer(names)
        plant.initialize(times[0], start.plant, start.inputs, PLANT_TOLERANCE)
        for row in range(len(times) - 1):
            if row in openings:
                states[row] = np.array(read())
            write(inputs[row])
            plant.step(times[row], times[row + 1] - times[row])
    return states


def check_run(setup: Setup, columns: Columns, kpis: dict[str, Any], progress: bool) -> None:
    """Add the two errors to `kpis`, and raise if the solver's is too large."""
    system, times, T_cc = setup.system, columns["time"], columns["T_cc"]
    devices = setup.devices()
    start = start_with(system, {}, devices.drive.gain if devices else 1.0)
    anchors = None
    if _needs_its_controller(system, columns):
        anchors = _states_at_each_window(setup, start, columns)
        note(
            "This loop is unstable without its controller, so SciPy's check starts anew from the FMU's states "
            f"every {_WINDOW:g} s."
        )
    with progress_bar("Checking against SciPy", len(times), progress, **STEPS) as bar:
        replayed = reference.replay(system.plant, columns, bar.update, start, anchors)
    kpis["solver_error_K"] = error = float(np.abs(T_cc - replayed).max())
    if error > MAX_SOLVER_ERROR:
        raise LhpError(
            f"the plant FMU is {1e3 * error:.3g} mK away from SciPy's solution, and {1e3 * MAX_SOLVER_ERROR:g} mK is "
            "the limit. Do not rely on this result; try a smaller --step."
        )
    reason = reference.why_no_continuous_loop(system)
    if reason:
        note(f"There is no coupling error, since {reason}.")
        return
    with progress_bar("Solving the continuous loop", len(system.scenario.profile.times), progress, **STEPS) as bar:
        kpis["coupling_error_K"] = float(np.abs(T_cc - reference.continuous_loop(system, times, bar.update)).max())
