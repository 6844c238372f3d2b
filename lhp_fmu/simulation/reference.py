"""Reference solves with SciPy's LSODA and Radau. They share the equations with the FMUs, and nothing else."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from ..core.component import start_values
from ..core.errors import LhpError
from ..model.signals import PLANT_INPUTS
from ..slaves.flatten import flat_rates
from ..slaves.recipe import Recipe
from ..slaves.sparse import DENSE_UP_TO
from ..system.assembly import Start, System, equilibrium_start

_RELATIVE = 1e-9
_ABSOLUTE = 1e-8  # times each state's error scale: a hundredth of what the FMUs allow
_MAX_LSODA_STEPS = 2000  # between two outputs
_MAX_ROWS = 20_000  # the continuous loop restarts at each row of the profile

Progress = Callable[[int], object]


class _Plant:
    def __init__(self, plant: Recipe, start: Mapping[str, float]) -> None:
        self.component = plant.component()
        self.values = start_values(self.component.variables)
        self.table = vars(self.values)
        self.table.update(start)
        self.constants = self.component.prepare(self.values)
        initial = self.component.initial(self.constants, self.values)
        self.x = np.array([initial[name] for name in self.component.states])
        self._absolute = [_ABSOLUTE * self.component.by_name[name].error_scale for name in self.component.states]
        self._flat = None
        if len(self.x) > DENSE_UP_TO:  # each of SciPy's Jacobians takes an evaluation for each state
            self._flat = flat_rates(self.component, self.constants, self.table, PLANT_INPUTS)

    def rates(self, x: np.ndarray, time: float) -> object:
        if self._flat:
            return self._flat(*map(self.table.get, PLANT_INPUTS), *x.tolist())
        return self.component.equations(self.constants, self.values, x.tolist())[0]

    def solve(self, rates: Callable[..., object], times: np.ndarray) -> np.ndarray:
        """T_cc at `times`, from the present state, which it advances."""
        tolerances = {"rtol": _RELATIVE, "atol": self._absolute}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", ODEintWarning)
                states = odeint(rates, self.x, times, tcrit=times[-1:], mxstep=_MAX_LSODA_STEPS, **tolerances)
        except (ODEintWarning, ArithmeticError, ValueError):
            # LSODA is much the quicker to restart, but now and then it fails to notice the stiffness.
            states = self._radau(rates, times, tolerances)
        self.x = states[-1]
        return states[:, self.component.states.index("T_cc")]

    def _radau(self, rates: Callable[..., object], times: np.ndarray, tolerances: dict) -> np.ndarray:
        try:
            solution = solve_ivp(
                lambda time, x: rates(x, time), times[[0, -1]], self.x, "Radau", dense_output=True, **tolerances
            )
            if not solution.success:
                raise ValueError(solution.message)
        except (ArithmeticError, ValueError) as error:
            raise LhpError(f"the reference solve failed ({error}). Add --no-check to run without it.") from None
        return solution.sol(times).T


def replay(
    plant: Recipe,
    columns: Mapping[str, np.ndarray],
    on_progress: Progress = lambda steps: None,
    start: Start | None = None,
) -> np.ndarray:
    """T_cc at each row's time, under the same held inputs as the co-simulation."""
    times, inputs = columns["time"], np.column_stack([columns[name] for name in PLANT_INPUTS])
    opening = dict(zip(PLANT_INPUTS, inputs[0].tolist(), strict=True), T_cc_start=float(columns["T_cc"][0]))
    solver = _Plant(plant, opening | (start.plant | start.inputs if start else {}))
    changes = np.flatnonzero(np.diff(inputs[:-1], axis=0).any(axis=1)) + 1
    T_cc = np.empty(len(times))
    for first, last in pairwise([0, *changes, len(times) - 1]):
        solver.table.update(zip(PLANT_INPUTS, inputs[first].tolist(), strict=True))
        T_cc[first : last + 1] = solver.solve(solver.rates, times[first : last + 1] - times[first])
        on_progress(last - first)
    return T_cc


def why_no_continuous_loop(system: System) -> str | None:
    source = system.controller.source
    if not system.scenario.open_loop and (not isinstance(source, Recipe) or source.component().update):
        return "this controller has no continuous form"
    if not system.scenario.open_loop and system.controller.set_point_rate:
        return "the set point's rate is limited"
    if len(system.scenario.profile.times) > _MAX_ROWS:
        return f"the scenario has more than {_MAX_ROWS:,} rows"
    return None


def continuous_loop(system: System, times: np.ndarray, on_progress: Progress = lambda rows: None) -> np.ndarray:
    """T_cc at `times` with no sampling: the law and the profile act at every instant."""
    profile = system.scenario.profile
    rest = equilibrium_start(system)
    solver = _Plant(system.plant, system.scenario.at_start() | rest.plant | rest.inputs)
    component, table = solver.component, solver.table
    law = None
    if not system.scenario.open_loop and isinstance(system.controller.source, Recipe):
        law = system.controller.source.component()
        law_values = start_values(law.variables)
        law_constants = law.prepare(law_values)
        feeds = [(wire.target[1], wire.source[1]) for wire in system.wires() if wire.target[0] == "controller"]
        needs_outputs = any(source not in (*component.states, *profile.names) for _, source in feeds)

    def rates(row: int, x: np.ndarray, elapsed: float) -> object:
        time = profile.times[row] + elapsed
        table.update(zip(profile.names, profile.from_row(row, time), strict=True))
        if law:
            table.update(zip(component.states, x.tolist(), strict=True))
            if needs_outputs:
                table.update(component.evaluate(solver.constants, solver.values))
            vars(law_values).update((target, table[source]) for target, source in feeds)
            table["Q_cc"] = law.equations(law_constants, law_values, (table["T_set"],))[1]["Q_cc"]
        return solver.rates(x, time)

    T_cc = np.empty(len(times))
    for row, (start, end) in enumerate(pairwise(profile.times)):
        if end > start:
            inside = slice(np.searchsorted(times, start), np.searchsorted(times, end, "right"))
            # LSODA refuses a first output that is all but its start.
            elapsed = np.round(np.concatenate([[start], times[inside], [end]]) - start, 9)
            T_cc[inside] = solver.solve(partial(rates, row), elapsed)[1:-1]
        on_progress(1)
    return T_cc
