"""Steady states of any plant model, at a fixed liquid volume in the CC.

A plant's own initialization settles its fast states for a given T_cc. That leaves one equation,
dT_cc/dt = 0, in one unknown.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

from ..core.component import Component, Values, refuse_out_of_bounds, start_values
from ..core.ops import Num
from ..model.fluid import Fluid
from ..slaves.flatten import flatten
from ..slaves.recipe import Recipe
from ..slaves.sparse import DENSE_UP_TO

Point = dict[str, float]


def _bring_to_rest(component: Component, constants: Any, values: Values) -> None:
    vars(values).update(component.initial(constants, values))
    vars(values).update(component.evaluate(constants, values))


def _knowns(component: Component) -> list[str]:
    return [*component.names("input"), *component.names("parameter")]


@cache
def _flattened(model: str, fluid: Fluid) -> tuple[list[str], Callable[..., Sequence[float]]]:
    """A large model at rest as straight-line code, which is several times as fast, for any parameters."""
    component = Recipe(model, fluid=fluid).component()
    knowns, results = _knowns(component), [*component.names("output"), *component.names("local")]

    def at_rest(*arguments: Num) -> list[Num]:
        values = Values(**dict(zip(knowns, arguments, strict=True)))
        _bring_to_rest(component, component.prepare(values), values)
        return [getattr(values, name) for name in results]

    return results, flatten(at_rest, len(knowns))


class SteadyPlant:
    def __init__(self, plant: Recipe) -> None:
        self.component = plant.component()
        self.values = start_values(self.component.variables)
        self.constants = self.component.prepare(self.values)
        self.T_min, self.T_max = plant.fluid.T_min, plant.fluid.T_max
        self._knowns = _knowns(self.component)
        self._flat = _flattened(plant.name, plant.fluid) if len(self.component.states) > DENSE_UP_TO else None

    def check(self, inputs: Mapping[str, float], T_cc: float | None = None) -> None:
        """Refuse inputs, and a CC temperature, that are outside their bounds."""
        for name, value in inputs.items():
            refuse_out_of_bounds(self.component.by_name[name], value)
        if T_cc is not None:
            refuse_out_of_bounds(replace(self.component.by_name["T_cc_start"], name="T_set"), T_cc)

    def at(self, T_cc: float, inputs: Mapping[str, float]) -> Point:
        """Every variable, with all states but T_cc at rest."""
        table = vars(self.values)
        table.update(inputs, T_cc_start=T_cc)
        if self._flat:
            names, function = self._flat
            table.update(zip(names, function(*[table[name] for name in self._knowns]), strict=True))
        else:
            _bring_to_rest(self.component, self.constants, self.values)
        return dict(table)

    def holding_power(self, T_cc: float, inputs: Mapping[str, float]) -> float:
        """The heater power that keeps the CC at T_cc. The CC's rate is linear in it."""
        unheated, heated = (self.at(T_cc, {**inputs, "Q_cc": power})["der(T_cc)"] for power in (0.0, 1.0))
        return unheated / (unheated - heated)

    def settle(self, inputs: Mapping[str, float]) -> Point | None:
        """The steady state, or None if the CC would leave the fluid's range."""
        from scipy.optimize import brentq  # here, since it takes a second that most commands need not wait

        def rate(T_cc: float) -> float:
            return self.at(T_cc, inputs)["der(T_cc)"]

        # The lowest crossing is the stable one that a cold start reaches.
        pieces = 4
        edges = [self.T_min + (self.T_max - self.T_min) * piece / pieces for piece in range(pieces + 1)]
        if rate(edges[0]) >= 0.0:
            for low, high in pairwise(edges):
                if rate(high) < 0.0:
                    return self.at(brentq(rate, low, high, xtol=1e-10), inputs)
        return None

    def is_valid(self, point: Point) -> bool:
        vars(self.values).update(point)
        rules = self.component.rules_of("input") + self.component.rules_of("state")
        return all(rule.holds(self.values) for rule in rules if rule.fatal)
