"""Which of the user's settings reach which component."""

from collections.abc import Sequence
from functools import cache

from ..control import CONTROLLERS
from ..core.component import Component
from ..inputs.parameters import Parameters, spelled_as
from ..model import MODELS
from ..slaves.recipe import Recipe


def parameter_values(component: Component) -> dict[str, float]:
    return {name: component.by_name[name].start for name in component.names("parameter")}


@cache
def built_in_parameters() -> tuple[str, ...]:
    """Every name that a parameter file may hold."""
    components = (Recipe(name).component() for name in (*CONTROLLERS, *MODELS))
    return tuple(dict.fromkeys(name for component in components for name in component.names("parameter")))


def settings_for(owner: str, parameters: Parameters, own_names: Sequence[str] = ()) -> dict[str, float]:
    """The settings that reach the plant or a controller. One with a prefix wins over one without."""
    prefix = owner + "."
    prefixed = {n[len(prefix) :]: v for n, v in parameters.overrides.items() if n.lower().startswith(prefix)}
    settings = {}
    for entries in (parameters.from_file, parameters.overrides, prefixed):
        for word, value in entries.items():
            name = spelled_as(word, own_names) or spelled_as(word, built_in_parameters())
            if name:
                settings[name] = value
    return settings
