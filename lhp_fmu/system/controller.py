"""The chosen controller: built in, a Python file, or an FMU from another tool."""

import ast
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..control import CONTROLLERS, heater
from ..core.errors import LhpError, suggestion
from ..export.wiring import Ports, ports_of
from ..inputs.parameters import Parameters
from ..inputs.text import decode, read_bytes
from ..model.fluid import Fluid
from ..slaves.recipe import Recipe
from .foreign import inspect_fmu
from .settings import parameter_values, settings_for

_MAX_SOURCE_MB = 1


@dataclass(frozen=True)
class Controller:
    name: str
    source: Recipe | Path  # a path is a foreign FMU
    ports: Ports
    parameters: dict[str, float]  # start values, with the user's settings
    chosen: dict[str, float] = field(default_factory=dict)  # the user's settings alone
    notes: tuple[str, ...] = ()

    @property
    def heater_limits(self) -> tuple[float, float]:
        given = self.chosen | self.parameters
        low, high = (given.get(limit.name, limit.start) for limit in heater.LIMITS)
        return low, high


def _imports_beyond_standard_library(source: str) -> list[str]:
    modules = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            modules.add(node.module or "")
    return sorted({module.split(".")[0] for module in modules} - sys.stdlib_module_names)


def check_controller_exists(choice: str | Path) -> None:
    if str(choice).lower() in CONTROLLERS:
        return
    path = Path(choice)
    if path.suffix.lower() not in (".py", ".fmu"):
        hint = suggestion(str(choice), CONTROLLERS)
        raise LhpError(f"'{choice}' is not a built-in controller, a .py file or an .fmu file. {hint}")
    if not path.is_file():
        raise LhpError(f"cannot read {path}: there is no such file. Check the path.")


def _python_recipe(choice: str | Path, fluid: Fluid) -> tuple[Recipe, list[str], tuple[str, ...]]:
    """The recipe, the names of a user's own parameters, and notes."""
    if str(choice).lower() in CONTROLLERS:
        return Recipe(str(choice).lower(), fluid=fluid), [], ()
    path = Path(choice)
    source = decode(read_bytes(path, _MAX_SOURCE_MB))
    recipe = Recipe(path.name, fluid=fluid, source=source)
    own_names = recipe.component().names("parameter")  # first, since it reports a syntax error with its line
    needed = _imports_beyond_standard_library(source)
    note = f"{path.name} imports {', '.join(needed)}, which every host of its Python FMU must have too."
    return recipe, own_names, (note,) if needed else ()


def _shared_by_chance(names: Iterable[str], chosen: Mapping[str, float], plant: Recipe, owner: str) -> tuple[str, ...]:
    """A user's `alpha` need not mean the plant's."""
    both = set(names) & set(plant.component().names("parameter")) & plant.settings.keys()
    return tuple(
        f"{name} was set in both the plant and {owner}. For one of them: --set controller.{name}=VALUE."
        for name in sorted(both)
        if chosen.get(name) == plant.settings[name]
    )


def choose_controller(
    choice: str | Path, parameters: Parameters, plant: Recipe, connect: Mapping[str, str]
) -> Controller:
    check_controller_exists(choice)
    path = Path(choice)
    if path.suffix.lower() == ".fmu":
        foreign = inspect_fmu(path, connect, plant.component())
        chosen = settings_for("controller", parameters, list(foreign.parameters))
        values = {name: chosen.get(name, start) for name, start in foreign.parameters.items()}
        notes = foreign.notes + _shared_by_chance(foreign.parameters, chosen, plant, path.name)
        return Controller(path.name, path, foreign.ports, values, chosen, notes)
    recipe, own_names, notes = _python_recipe(choice, plant.fluid)
    recipe = replace(recipe, settings=settings_for("controller", parameters, own_names))
    notes += _shared_by_chance(own_names, recipe.settings, plant, recipe.name)
    component = recipe.component()
    return Controller(recipe.name, recipe, ports_of(component), parameter_values(component), recipe.settings, notes)
