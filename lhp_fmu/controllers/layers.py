"""What stands around every built-in law. From the outside in: the protection, the outer loop, and the law itself."""

from collections.abc import Mapping, Sequence

from ..core.component import Component
from ..plants.fluid import Fluid
from ..plants.signals import PAYLOAD
from . import protection
from .laws import lyapunov
from .parts import accuracy, outer_loop, tuned


def around(
    law: Component,
    fluid: Fluid,
    settings: Mapping[str, float],
    controlled: str,
    witnesses: tuple[str, ...] | None,
    tuned_gains: Mapping[str, Sequence[float]],
) -> Component:
    """`witnesses` are the sensors that the protection checks T_cc against, and None without a protection."""
    law = accuracy.warned(law, fluid, settings)
    if not law.update and (controlled == PAYLOAD or witnesses is not None):
        law = lyapunov.sampled(law, settings)
    if controlled == PAYLOAD:
        law = outer_loop.around(law, fluid, settings)
    law = tuned.as_defaults(law, tuned_gains) if tuned_gains else law
    return (
        protection.absent_from(law, settings)
        if witnesses is None
        else protection.around(law, fluid, settings, witnesses)
    )
