"""The loop heat pipe as an FMU.

    dx/dt = f(x, u),    y = g(x, u)

The inputs u are the load Q_evap, the temperatures T_sink and T_amb, and the heater power Q_cc. In the paper's model the
states x are T_cc, eta, V_cc_l and mdot_l. Each model states its variables in its function `component`, and f and g in
its function `equations`:

    plants/paper.py         the paper's four states
    plants/extended.py      with thermal masses and a wick balance
    plants/detailed/        distributed, with one file for each part of the loop
    plants/fixed_flow.py    one state

examples/slaves/plant.py is a plain pythonfmu slave of the first, to copy and change.
"""

from pathlib import Path

from ..core.component import Component
from . import steady_state
from .instance import Instance
from .recipe import Recipe
from .slave import Slave


class PlantSlave(Slave):
    """`plant.values` holds every variable by name, and `plant.constants` what follows from the parameters."""

    @staticmethod
    def describe(resources: Path) -> Component:
        """The variables, in the order of their value references. The recipe names the model, fluid and start values."""
        return Recipe.from_resources(resources).component()

    @staticmethod
    def initial_values(plant: Instance) -> dict[str, float]:
        """The CC is at T_cc_start, and all else in steady state under the first inputs.

        The small models have that state in closed form. The detailed one solves for it from a guess.
        """
        states, is_steady = steady_state.start_of(plant.component, plant.constants, plant.values)
        if not is_steady:
            plant.warn_at_the_start(steady_state.NOT_STEADY)
        return states

    @staticmethod
    def advance(plant: Instance, time: float, size: float) -> None:
        """Integrates dx/dt = f(x, u) over one communication step, with u held.

        The fastest mode is at about -5200/s, so this takes the implicit steps of stepper.py, with error control.
        """
        plant.integrate(time, size)

    @staticmethod
    def outputs(plant: Instance) -> dict[str, float]:
        """y = g(x, u), and the derivatives. A host gets them anew whenever it has changed an input."""
        return plant.evaluate()
