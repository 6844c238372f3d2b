"""The loads, sinks and ambient temperatures over which a loop is verified."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.component import ZERO_CELSIUS
from ...core.errors import LhpError
from ...io.entries import Span
from ...system.specification import Purpose
from ...system.steady_state.plant import SteadyPlant

_LOAD_SHARES = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)  # denser at the low end, where the loop changes most


def celsius(T: float) -> str:
    return f"{round(T - ZERO_CELSIUS, 2) + 0.0:.4g} degC"


class Condition(NamedTuple):
    Q_evap: float
    T_sink: float
    T_amb: float
    T_set: float

    def __str__(self) -> str:
        return f"{self.Q_evap:.4g} W, sink {celsius(self.T_sink)}, ambient {celsius(self.T_amb)}"


@dataclass(frozen=True)
class OperatingRange:
    loads: Span
    sinks: Span
    ambients: Span
    T_set: float

    @classmethod
    def of(cls, purpose: Purpose, loads: Span | None = None, sinks: Span | None = None) -> "OperatingRange":
        """The options win over the parameter file, and that over the paper's range."""
        stated = cls(purpose.span("Q_evap"), purpose.span("T_sink"), purpose.span("T_amb"), purpose.usual("T_set"))
        given = {"loads": loads, "sinks": sinks}
        spans = {name: tuple(map(float, ends)) for name, ends in given.items() if ends is not None}
        for name, (low, high) in spans.items():
            if not low <= high:
                raise LhpError(f"--{name} is {low:g} to {high:g}, which does not rise. Give the lower end first.")
        return replace(stated, **spans)  # type: ignore[arg-type]

    def check(self, plant: SteadyPlant) -> None:
        for load, sink, ambient in zip(self.loads, self.sinks, self.ambients, strict=True):
            plant.check({"Q_evap": load, "T_sink": sink, "T_amb": ambient}, self.T_set)

    def at(self, load: float, sink: float, ambient: float | None = None) -> Condition:
        """Each argument is a share of its range. Unless it is given, the ambient is as cold or as hot as the sink."""
        shares = load, sink, sink if ambient is None else ambient
        spans = self.loads, self.sinks, self.ambients
        values = (float(np.interp(share, (0.0, 1.0), span)) for share, span in zip(shares, spans, strict=True))
        return Condition(*values, self.T_set)  # type: ignore[call-arg]

    @property
    def grid(self) -> list[Condition]:
        """Where the linear models are taken. It holds every corner and the centre."""
        inside = (self.at(load, sink) for sink, load in product((0.0, 0.5, 1.0), _LOAD_SHARES))
        corners = (self.at(*shares) for shares in product((0.0, 1.0), repeat=3))
        return list(dict.fromkeys([*inside, *corners]))

    def __str__(self) -> str:
        loads = " to ".join(dict.fromkeys(f"{load:g}" for load in self.loads))
        sinks, ambients = (" to ".join(dict.fromkeys(map(celsius, span))) for span in (self.sinks, self.ambients))
        return f"{loads} W, a sink of {sinks} and an ambient of {ambients}"
