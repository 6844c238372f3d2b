"""The chosen controller: built in, a Python file, or an FMU from another tool."""

import ast
import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..control import CONTROLLERS, heater
from ..core.errors import LhpError, suggestion
from ..export.ssp import Value
from ..export.wiring import Ports, ports_of
from ..inputs.parameters import Parameters, as_number
from ..inputs.text import decode, read_bytes
from ..model.fluid import Fluid
from ..slaves.recipe import Recipe
from .foreign import FLOATS, ForeignFmu, inspect_fmu
from .settings import entries_for, parameter_values, settings_for

_MAX_SOURCE_MB = 1
_MAX_FMU_MB = 1000


@dataclass(frozen=True)
class Controller:
    name: str
    source: Recipe | ForeignFmu
    ports: Ports
    parameters: Mapping[str, Value]  # start values, with the user's settings
    chosen: Mapping[str, Value] = field(default_factory=dict)  # the user's settings alone
    notes: tuple[str, ...] = ()

    @property
    def heater_limits(self) -> tuple[float, float]:
        given: dict[str, Any] = {**self.chosen, **self.parameters}
        low, high = (given.get(limit.name, limit.start) for limit in heater.LIMITS)
        return low, high

    @property
    def settable(self) -> Collection[str]:
        return self.parameters if isinstance(self.source, Recipe) else self.source.settable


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


def _shared_by_chance(names: Iterable[str], chosen: Mapping[str, Value], plant: Recipe, owner: str) -> tuple[str, ...]:
    """A user's `alpha` need not mean the plant's."""
    both = set(names) & set(plant.component().names("parameter")) & plant.settings.keys()
    return tuple(
        f"{name} was set in both the plant and {owner}. For one of them: --set controller.{name}=VALUE."
        for name in sorted(both)
        if chosen.get(name) == plant.settings[name]
    )


def _foreign(fmu: ForeignFmu, parameters: Parameters, plant: Recipe) -> Controller:
    chosen: dict[str, Value] = {
        name: fmu.settable[name].value(name, *entry) if name in fmu.settable else as_number(name, *entry)
        for name, entry in entries_for("controller", parameters, list(fmu.settable)).items()
    }
    values: dict[str, Value] = {
        name: float(variable.start)
        for name, variable in fmu.settable.items()
        if variable.type in FLOATS and variable.start and name not in fmu.unconnected
    }
    values |= {name: value for name, value in chosen.items() if name in fmu.settable}
    loose = tuple(
        f"Input {name} of {fmu.name} is unconnected and "
        f"stays at {getattr(fmu.settable.get(name), 'start', 'its start')}. "
        f"To connect it: --connect {name}=SIGNAL. For another constant: --set {name}=VALUE."
        for name in fmu.unconnected
        if name not in chosen
    )
    notes = fmu.notes + loose + _shared_by_chance(fmu.settable, chosen, plant, fmu.name)
    return Controller(fmu.name, fmu, fmu.ports, values, chosen, notes)


def choose_controller(
    choice: str | Path,
    parameters: Parameters,
    plant: Recipe,
    connect: Mapping[str, str],
    step: float = heater.NOMINAL_STEP,
) -> Controller:
    check_controller_exists(choice)
    path = Path(choice)
    if path.suffix.lower() == ".fmu":
        return _foreign(
            inspect_fmu(path.name, read_bytes(path, _MAX_FMU_MB), connect, plant.component()), parameters, plant
        )
    recipe, own_names, notes = _python_recipe(choice, plant.fluid)
    chosen = settings_for("controller", parameters, own_names)
    notes += _shared_by_chance(own_names, chosen, plant, recipe.name)
    period = recipe.component().by_name.get(heater.SAMPLE_TIME.name)
    defaults = {period.name: step} if period and period.source == heater.SAMPLE_TIME.source else {}
    recipe = replace(recipe, settings=defaults | chosen)
    component = recipe.component()
    return Controller(recipe.name, recipe, ports_of(component), parameter_values(component), chosen, notes)
