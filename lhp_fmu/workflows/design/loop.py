"""A loop as derived from its drawings: each parameter on demand, so that one which is given needs no dimension."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from ...core.component import refuse_out_of_bounds
from ...core.errors import OutOfBounds
from ...io.entries import Span
from ...plants.detailed.plate import STEFAN_BOLTZMANN
from ...slaves.recipe import Recipe
from ...system.settings import settings_for
from .drawing import Drawing, Missing

GIVEN, DERIVED, ASSUMED = "given", "derived", "assumed"
_ABOVE_THE_PLATE = 10.0  # K; where properties are taken if there is no set point
# A given value that no drawing shows, such as a conductance, is somebody's estimate too.
_GIVEN_SPREAD = 1.5


@dataclass(frozen=True)
class Derivation:
    source: str
    how: str
    spread: float  # the true value is believed to lie within this factor
    function: Callable[["DrawnLoop"], float]


class Derivations(dict[str, Derivation]):
    def add(
        self, name: str, source: str, how: str, spread: float = 1.0
    ) -> Callable[[Callable[["DrawnLoop"], float]], None]:
        return lambda function: self.update({name: Derivation(source, how, spread, function)})

    def copy_of(self, name: str, key: str) -> None:
        self.add(name, GIVEN, key)(lambda loop: loop.drawing[key])

    def assume(self, name: str, value: float, why: str, spread: float) -> None:
        self.add(name, ASSUMED, why, spread)(lambda loop: value)


@dataclass(frozen=True)
class Entry:
    value: float
    source: str
    how: str
    span: Span | None = None


class DrawnLoop:
    def __init__(self, drawing: Drawing, derivations: Mapping[str, Derivation]) -> None:
        self.drawing = drawing
        self.fluid = drawing.parameters.fluid
        self.entries: dict[str, Entry] = {}
        self.given = settings_for("plant", drawing.parameters)
        self.variables = Recipe("detailed", fluid=self.fluid).component().by_name
        self._derivations = derivations

    def __getitem__(self, name: str) -> float:
        if name not in self.entries:
            self.entries[name] = self._entry(name)
        return self.entries[name].value

    def _entry(self, name: str) -> Entry:
        derivation = self._derivations.get(name)
        if name in self.given:
            spread = min(derivation.spread, _GIVEN_SPREAD) if derivation else 1.0
            return Entry(self.given[name], GIVEN, "as a parameter", self._span(name, self.given[name], spread))
        assert derivation
        try:
            value = float(derivation.function(self))
            refuse_out_of_bounds(self.variables[name], value)
        except Missing as key:
            raise self.drawing.refuse(
                f"{key} is missing, and {name} needs it. Add it, or give {name} in the section [parameters]."
            ) from None
        except OutOfBounds as error:
            if error.name == name:
                raise self.drawing.refuse(f"{error} It follows from: {derivation.how}. Check those.") from None
            raise
        return Entry(value, derivation.source, derivation.how, self._span(name, value, derivation.spread))

    def _span(self, name: str, value: float, spread: float) -> Span | None:
        stated = self.drawing.parameters.ranges.get(name)
        if stated and not 0.0 < stated[0] <= value <= stated[1]:
            raise self.drawing.refuse(f"{name}_range must be positive, and hold {name} = {value:g}. Correct one.")
        low, high = stated or (value / spread, value * spread)
        if not 0.0 < low < high:
            return None
        return max(low, self.variables[name].low), min(high, self.variables[name].high)

    def middle(self, key: str) -> float:
        return fmean(self.drawing[key])

    def plate_temperature(self, load: float, sink: float) -> float:
        """A rough one, which needs no parameter."""
        if "radiator" not in self.drawing.sections:
            return sink
        emitting = STEFAN_BOLTZMANN * self.drawing["radiator.emissivity"] * self.drawing["radiator.area"]
        return (sink**4 + load / emitting) ** 0.25

    @cached_property
    def T(self) -> float:
        """At which the correlations take the fluid's properties."""
        plate = self.plate_temperature(self.middle("range.load"), self.middle("range.sink"))
        return self.fluid.within_range(self.drawing.get("range.set_point", plate + _ABOVE_THE_PLATE))

    @cached_property
    def k_l(self) -> float:
        return self.drawing.parameters.liquid_conductivity(self.T)

    @property
    def mdot(self) -> float:
        return self.middle("range.load") / self.fluid.dh_v(self.T)
