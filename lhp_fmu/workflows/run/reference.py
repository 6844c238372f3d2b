"""Reference solves with SciPy's LSODA and Radau. They share the equations with the FMUs, and nothing else."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...core.component import Values, start_values
from ...core.ops import Num
from ...slaves.recipe import Recipe
from ...slaves.steady_state import start_of
from ...system.system import Start, System
from .ode import Ode, OdeRates

_MAX_ROWS = 20_000  # the continuous loop restarts at each row of the profile

Progress = Callable[[int], object]


class _Plant:
    def __init__(self, plant: Recipe, start: Mapping[str, float]) -> None:
        self.component = plant.component()
        self._start = Values(**vars(start_values(self.component.variables)) | dict(start))
        self.constants = self.component.prepare(self._start)
        self.T_cc = self.component.states.index("T_cc")

    def values(self, changes: Mapping[str, Num]) -> Values:
        return Values(**vars(self._start) | dict(changes))

    def rates(self, x: Sequence[Num], inputs: Mapping[str, Num]) -> Sequence[Num]:
        return self.component.equations(self.constants, self.values(inputs), x)[0]

    def ode(self, rates: OdeRates, known_count: int) -> Ode:
        initial, _ = start_of(self.component, self.constants, self._start)
        states = [self.component.by_name[name] for name in self.component.states]
        return Ode(rates, [initial[state.name] for state in states], known_count, [s.error_scale for s in states])


def replay(
    plant: Recipe,
    columns: Mapping[str, np.ndarray],
    on_progress: Progress = lambda steps: None,
    start: Start | None = None,
    anchors: Mapping[int, np.ndarray] | None = None,
) -> np.ndarray:
    """T_cc at each row's time, under the same held inputs as the co-simulation.

    At the rows in `anchors` it goes on from the states given there.
    """
    anchors, names = anchors or {}, plant.component().names("input")
    times, inputs = columns["time"], np.column_stack([columns[name] for name in names])
    opening = dict(zip(names, inputs[0].tolist(), strict=True), T_cc_start=float(columns["T_cc"][0]))
    model = _Plant(plant, opening | (start.plant | start.inputs if start else {}))
    ode = model.ode(lambda time, x, held: model.rates(x, dict(zip(names, held, strict=True))), len(names))
    changes = np.flatnonzero(np.diff(inputs[:-1], axis=0).any(axis=1)) + 1
    T_cc = np.empty(len(times))
    T_cc[0] = ode.x[model.T_cc]
    for first, last in pairwise(sorted({0, *changes.tolist(), *anchors, len(times) - 1})):
        ode.x = anchors.get(first, ode.x)
        ode.knowns[:] = inputs[first]
        T_cc[first + 1 : last + 1] = ode.advance(times[first : last + 1] - times[first])[1:, model.T_cc]
        on_progress(last - first)
    return T_cc


def why_no_continuous_loop(system: System) -> str | None:
    source = system.controller.source
    if not system.scenario.open_loop and (not isinstance(source, Recipe) or source.component().update):
        return "this controller has no continuous form"
    if not system.scenario.open_loop and system.controller.set_point_rate:
        return "the set point's rate is limited"
    if system.hardware:
        return "the hardware is sampled"
    if len(system.scenario.profile.times) > _MAX_ROWS:
        return f"the scenario has more than {_MAX_ROWS:,} rows"
    return None


def _heater_power(system: System, plant: _Plant, values: Values) -> Num:
    """What the continuous law asks for at the plant's states and the scenario's signals in `values`."""
    assert isinstance(system.controller.source, Recipe)
    law = system.controller.source.component()
    signals = vars(values) | plant.component.evaluate(plant.constants, values)
    readings = start_values(law.variables)
    constants = law.prepare(readings)
    for wire in system.wires():
        if wire.target[0] == "controller":
            setattr(readings, wire.target[1], signals[wire.source[1]])
    return law.equations(constants, readings, (signals["T_set"],))[1]["Q_cc"]


def continuous_loop(system: System, times: np.ndarray, on_progress: Progress = lambda rows: None) -> np.ndarray:
    """T_cc at `times` with no sampling: the law and the profile act at every instant."""
    profile = system.scenario.profile
    steady_start = system.start
    plant = _Plant(system.plant, system.scenario.at_start() | steady_start.plant | steady_start.inputs)
    count = len(profile.names)

    def rates(elapsed: Num, x: Sequence[Num], line: Sequence[Num]) -> Sequence[Num]:
        """`line` holds the signals at the start of a row, and then their slopes."""
        played = {name: line[i] + elapsed * line[count + i] for i, name in enumerate(profile.names)}
        if not system.scenario.open_loop:
            states = dict(zip(plant.component.states, x, strict=True))
            played["Q_cc"] = _heater_power(system, plant, plant.values(played | states))
        return plant.rates(x, played)

    ode = plant.ode(rates, 2 * count)
    table = np.column_stack(profile.columns)
    T_cc = np.empty(len(times))
    for row, (start, end) in enumerate(pairwise(profile.times)):
        if end > start:
            ode.knowns[:] = *table[row], *(table[row + 1] - table[row]) / (end - start)
            inside = slice(np.searchsorted(times, start), np.searchsorted(times, end, "right"))
            # LSODA refuses a first output that is all but its start.
            elapsed = np.round(np.concatenate([[start], times[inside], [end]]) - start, 9)
            T_cc[inside] = ode.advance(elapsed)[1:-1, plant.T_cc]
        on_progress(1)
    return T_cc
