"""Which variables each result depends on, found by running the equations on markers."""

from collections.abc import Iterable

from ..core.component import Component, Values
from ..core.ops import Num, Symbol


class _Marker(Symbol):
    def __init__(self, names: Iterable[str]) -> None:
        self.names = frozenset(names)

    def apply(self, operation: str, *operands: Num) -> "_Marker":
        return _Marker(name for operand in operands for name in _names(operand))


def _names(value: Num) -> frozenset[str]:
    return value.names if isinstance(value, _Marker) else frozenset()


def dependencies(component: Component, at_initialization: bool) -> dict[str, frozenset[str]]:
    """For each variable, the knowns that it follows at once: inputs, and states or parameters."""
    inputs, parameters = set(component.names("input")), set(component.names("parameter"))
    if component.update:  # a sampled law answers at the next step only
        return dict.fromkeys(component.by_name, frozenset(inputs | parameters if at_initialization else ()))
    values = Values(**{name: _Marker([name]) for name in component.by_name})
    constants = component.prepare(values)
    results = component.initial(constants, values) if at_initialization else {}
    vars(values).update(results)
    results |= component.evaluate(constants, values)
    knowns = inputs | (parameters if at_initialization else set(component.states))
    return {name: _names(results.get(name)) & knowns for name in component.by_name}
