"""Gains from the tuner, in place of a controller's built-in ones where those would lack the margins."""

from contextlib import suppress
from dataclasses import replace

from ...controllers.parts import outer_loop
from ...core.errors import LhpError
from ...io.notes import collected, note
from ...slaves.recipe import Recipe
from ..requirements import with_requirements
from ..scenarios import OWN_RANGE, load_scenario
from ..settings import parameter_values
from ..specification import Specification
from ..system import System
from .axes import Axis, axes_for
from .open_loop import operating_points
from .tuner import Demands, LinearTuner


def _open_axes(system: System) -> list[Axis]:
    """Whoever sets one gain of a loop means its others as they are."""
    axes, chosen = axes_for(system, None, 0.0, prices_energy=False), system.controller.chosen
    of_the_outer_loop = {variable.name for variable in outer_loop.parameters(system.plant.fluid)}
    loops = ([axis for axis in axes if (axis.name in of_the_outer_loop) == is_outer] for is_outer in (False, True))
    return [axis for loop in loops if not any(axis.name in chosen for axis in loop) for axis in loop]


def usual_tuner(system: System, specification: Specification, axes: list[Axis], delay: bool = False) -> LinearTuner:
    """As `tune` sets it up without options."""
    with collected():  # that it is scaled goes without saying
        scenario = load_scenario(OWN_RANGE if specification.ranges else "ramps", specification=specification)
    points = operating_points(system, specification.grid)
    return LinearTuner(system, points, axes, [scenario], Demands.of(specification), delay)


def with_default_gains(system: System, delay: bool) -> System:
    law, specification = system.controller, system.parameters.specification
    if system.scenario.open_loop or not law.has_a_linear_model or not (axes := _open_axes(system)):
        return system
    with suppress(LhpError):  # only the margins among the requirements matter here
        specification = with_requirements(specification, system.plant.component())
    specification = replace(specification, T_set=specification.T_set or system.scenario.at_start()["T_set"])
    tuner = usual_tuner(system, specification, axes, delay)
    with suppress(ArithmeticError, ValueError):  # the FMU explains a bad value better
        shortfall = tuner.shortfall({axis.name: axis.start for axis in axes})
        if shortfall and (gains := tuner.propose()) and tuner.shortfall(gains) < shortfall:
            note(
                f"The built-in gains of {law.name} would lack the stability margins here, so these are tuned for this "
                f"plant, step and hardware: {', '.join(f'{name} = {value:.4g}' for name, value in gains.items())}."
            )
            assert isinstance(law.source, Recipe)
            tuned = {axis.name: [gains[axis.name], axis.start, system.experiment.step] for axis in axes}
            source = replace(law.source, settings=law.source.settings | gains, tuned=tuned)
            return replace(
                system, controller=replace(law, source=source, parameters=parameter_values(source.component()))
            )
    return system
