"""Steady states of any plant model, at a fixed liquid volume in the CC.

A plant's own initialization settles its fast states for a given T_cc. That leaves one equation,
dT_cc/dt = 0, in one unknown.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from scipy.optimize import brentq

from ..core.component import refuse_out_of_bounds, start_values
from ..slaves.recipe import Recipe

Point = dict[str, float]


class SteadyPlant:
    def __init__(self, plant: Recipe) -> None:
        self.component = plant.component()
        self.values = start_values(self.component.variables)
        self.constants = self.component.prepare(self.values)
        self.T_min, self.T_max = plant.fluid.T_min, plant.fluid.T_max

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
        table.update(self.component.initial(self.constants, self.values))
        table.update(self.component.evaluate(self.constants, self.values))
        return dict(table)

    def holding_power(self, T_cc: float, inputs: Mapping[str, float]) -> float:
        """The heater power that keeps the CC at T_cc. The CC's rate is linear in it."""
        unheated, heated = (self.at(T_cc, {**inputs, "Q_cc": power})["der(T_cc)"] for power in (0.0, 1.0))
        return unheated / (unheated - heated)

    def settle(self, inputs: Mapping[str, float]) -> Point | None:
        """The steady state, or None if the CC would leave the fluid's range."""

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
