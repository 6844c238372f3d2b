"""The parameters that choose the plant's equations and variables when it is built. Its FMU cannot change them."""

from collections.abc import Iterable
from math import ceil

from ...core.component import Rule, Variable
from ...core.errors import LhpError
from .. import STRUCTURAL, signals
from .shared import assumed

FIRST_LAWS = assumed("first_laws", "1", 0.0, (0.0, 1.0), "1 keeps the correlations of format version 1")
FOR_INPUTS = tuple(
    assumed(added.asked_by, "1", 0.0, (0.0, 1.0), f"1 gives the plant the input {added.name}")
    for added in signals.ADDED_INPUTS
    if added.asked_by
)


def as_built(name: str, value: int) -> Rule:
    text = f"it chooses the equations when the plant is built, and was {value}. Build it with --set {name}="
    remedy = f"{1 - value}." if name == FIRST_LAWS.name else "VALUE."
    return Rule(
        "parameter", name, lambda v: (getattr(v, name) > value - 0.5) & (getattr(v, name) <= value + 0.5), text + remedy
    )


def chosen_in(variables: Iterable[Variable]) -> dict[str, int]:
    starts = {variable.name: variable.start for variable in variables if variable.name in STRUCTURAL}
    for name, value in starts.items():
        if value != int(value) and name != FIRST_LAWS.name:
            raise LhpError(f"{name} = {value:g}: it must be a whole number.")
    return {name: ceil(value - 0.5) for name, value in starts.items()}
