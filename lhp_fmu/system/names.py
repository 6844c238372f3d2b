"""Refuses settings and connections that reach nothing."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from ..controllers.parts import heater, set_point
from ..core.errors import LhpError
from ..io.entries import spelled_as
from ..slaves.recipe import Recipe
from .controller import Controller
from .options import Options
from .parameters import FLUID_KEYS, Parameters, unknown_parameter
from .settings import built_in_parameters
from .specification import SET_KEYS
from .user_controllers.fmu_file import UserFmu

_FOR_SCORING = (*heater.LIMIT_NAMES, set_point.RATE.name)  # any controller may have these


def check_names(
    parameters: Parameters,
    plant: Recipe,
    controllers: Sequence[Controller] = (),
    connect: Mapping[str, str] | None = None,
    any_law: bool = False,
) -> None:
    """Refuse names that reach nothing. A file may also hold those of the other built-in components.

    With `any_law`, so may --set.
    """
    owned = {
        "plant": plant.component().names("parameter"),
        "controller": [name for controller in controllers for name in (*controller.settable, *_FOR_SCORING)],
    }
    in_use = [*owned["plant"], *owned["controller"], *FLUID_KEYS, *(built_in_parameters() if any_law else SET_KEYS)]
    known = [*built_in_parameters(), *in_use]
    for word in parameters.from_file:
        owner, _, rest = word.partition(".")
        name = rest if owner.lower() in owned else word
        idle = owner.lower() == "controller" and not any(controller.runs_user_code for controller in controllers)
        if idle and not get_close_matches(name, owned["controller"], cutoff=0.85):
            continue  # no typing error, but tuned for a user controller that is not running now
        if not spelled_as(name, in_use) and not spelled_as(name, known):
            raise unknown_parameter(word, known, str(parameters.file))
    for word in parameters.overrides:
        owner, _, rest = word.partition(".")
        name, candidates = (rest, owned[owner.lower()]) if owner.lower() in owned else (word, in_use)
        if spelled_as(name, candidates) or spelled_as(word, in_use):
            continue
        if spelled_as(name, known):
            raise LhpError(f"--set {word}: {name} belongs to another model or controller than the chosen one.")
        raise unknown_parameter(name, candidates, "--set")
    ports = [port for c in controllers if isinstance(c.source, UserFmu) for port in c.ports.all]
    for theirs in connect or {}:
        if theirs not in [port.theirs for port in ports]:
            raise LhpError(
                f"--connect {theirs}: no controller FMU has such an input or output. "
                "The form is THEIRS=OURS, with --controller FILE.fmu; `fmpy info FILE.fmu` lists its names."
            )


def plant_alone(options: Options) -> Recipe:
    """For the commands that have no controller."""
    check_names(options.parameters, options.plant)
    return options.plant
