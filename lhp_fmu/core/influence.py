"""Which values a result depends on, found by running the equations on markers."""

from collections.abc import Iterable

from .component import Component, Values
from .ops import Num, Symbol


class Marker(Symbol):
    def __init__(self, names: Iterable[str]) -> None:
        self.names = frozenset(names)

    def apply(self, operation: str, *operands: Num) -> "Marker":
        return Marker(frozenset().union(*map(marks, operands)))


def marks(value: Num) -> frozenset[str]:
    return value.names if isinstance(value, Marker) else frozenset()


def jacobian_pattern(component: Component) -> tuple[tuple[int, ...], ...]:
    """For each rate, the states that it depends on."""
    values = Values(**{name: Marker([name]) for name in component.by_name})
    rates, _ = component.equations(component.prepare(values), values, [getattr(values, n) for n in component.states])
    return tuple(tuple(i for i, state in enumerate(component.states) if state in marks(rate)) for rate in rates)
