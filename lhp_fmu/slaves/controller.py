"""A controller as an FMU. It reads T_set and signals of the plant, and gives the heater power Q_cc.

The paper's Lyapunov controller, in controllers/laws/lyapunov.py, makes the error decay at the rate lambda:

    Q_cc = lambda (T_set - T_cc) C - Q_flow - Q_wick,    limited to Q_cc_min ... Q_cc_max

C is the CC's heat capacity, Q_flow the heat that the liquid brings, and Q_wick the heat leak. That law is continuous,
and stands in its module's function `equations`. The others in controllers/laws/ are sampled, and have a function
`update`. A user's Python file or matrices become such a sampled law in controllers/user/.

examples/slaves/controller.py is a plain pythonfmu slave of the paper's law, to copy and change.
"""

from pathlib import Path

from ..core.component import Component
from .instance import Instance
from .recipe import Recipe
from .slave import Slave


class ControllerSlave(Slave):
    """`law.values` holds every variable by name, and `law.constants` what follows from the parameters."""

    @staticmethod
    def describe(resources: Path) -> Component:
        """The variables, in the order of their value references. The recipe names the law and its gains."""
        return Recipe.from_resources(resources).component()

    @staticmethod
    def initial_values(law: Instance) -> dict[str, float]:
        """The law's memory, such as an integral or an estimate, from the first readings."""
        return law.component.initial(law.constants, law.values)

    @staticmethod
    def advance(law: Instance, time: float, size: float) -> None:
        """A sampled law takes one sample, and holds its output over the step.

        A continuous law integrates its one state, the set point behind its rate limit.
        """
        if update := law.component.update:
            law.assign(lambda: update(law.constants, law.values))
        else:
            law.integrate(time, size)

    @staticmethod
    def outputs(law: Instance) -> dict[str, float]:
        """A continuous law's Q_cc follows its inputs at once. A sampled law has nothing to compute here."""
        return law.component.evaluate(law.constants, law.values)
