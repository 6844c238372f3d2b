"""Which of the user's settings reach which component."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from ..controllers import LAWS
from ..controllers.protection import WITNESSES
from ..core.component import Component
from ..io.entries import as_number, spelled_as
from ..plants import MODELS
from ..plants.parameters import knee_for
from ..plants.signals import PAYLOAD
from ..slaves.recipe import Recipe
from .parameters import Parameters


def parameter_values(component: Component) -> dict[str, float]:
    return {name: component.by_name[name].start for name in component.names("parameter")}


@cache
def built_in_parameters() -> tuple[str, ...]:
    """Every name that a parameter file may hold."""
    components = [Recipe(name, for_lags=True).component() for name in (*LAWS, *MODELS)]
    components.append(Recipe("pi", controlled=PAYLOAD, witnesses=WITNESSES).component())
    return tuple(dict.fromkeys(name for component in components for name in component.names("parameter")))


def entries_for(owner: str, parameters: Parameters, own_names: Sequence[str] = ()) -> dict[str, tuple[object, str]]:
    """The values that reach the plant or a controller, and where each was given. One with a prefix wins."""
    prefix = owner + "."
    prefixed = {n[len(prefix) :]: v for n, v in parameters.overrides.items() if n.lower().startswith(prefix)}
    in_file = {n[len(prefix) :]: v for n, v in parameters.from_file.items() if n.lower().startswith(prefix)}
    found = {}
    for entries, place in (
        (parameters.from_file, str(parameters.file)),
        (in_file, str(parameters.file)),
        (parameters.overrides, "--set"),
        (prefixed, "--set"),
    ):
        for word, value in entries.items():
            name = spelled_as(word, own_names) or spelled_as(word, built_in_parameters())
            if name:
                found[name] = value, place
    return found


def settings_for(owner: str, parameters: Parameters, own_names: Sequence[str] = ()) -> dict[str, float]:
    given = {name: as_number(name, *entry) for name, entry in entries_for(owner, parameters, own_names).items()}
    return knee_for(parameters.lowest_load) | given


def controllers_own(parameters: Parameters) -> dict[str, Any]:
    """The entries of a parameter file that are for the controller alone."""
    return {word: value for word, value in parameters.from_file.items() if word.lower().startswith("controller.")}
