"""The condenser's channels as one equivalent round tube, and the heat transfer of a liquid in a duct."""

from dataclasses import dataclass
from math import log, pi

import fluids
import ht

from .drawing import Drawing

_LAMINAR_UP_TO, _TURBULENT_FROM = 2300.0, 1e4  # Reynolds numbers


@dataclass(frozen=True)
class Channels:
    count: int
    length: float  # of each
    section: float
    perimeter: float  # wetted
    wall: float
    outer_perimeter: float

    @property
    def total_length(self) -> float:
        return self.count * self.length

    @property
    def diameter(self) -> float:
        """The hydraulic one."""
        return 4.0 * self.section / self.perimeter

    @property
    def mean_perimeter(self) -> float:
        """Of the wall, for conduction through it."""
        return (self.outer_perimeter - self.perimeter) / log(self.outer_perimeter / self.perimeter)

    @property
    def round_count(self) -> float:
        """As many round channels of that diameter have the same volume, wetted area and speed."""
        return self.count * self.perimeter / (pi * self.diameter)


def condenser_of(d: Drawing) -> Channels:
    count, length = d.get("condenser.channels", 1), d["condenser.length"]
    if "condenser.width" in d.entries or "condenser.height" in d.entries:
        width, height, wall = d["condenser.width"], d["condenser.height"], d["condenser.wall"]
        return Channels(
            count, length, width * height, 2.0 * (width + height), wall, 2.0 * (width + height + 4.0 * wall)
        )
    bore, outside = d["condenser.bore"], d["condenser.outside"]
    return Channels(count, length, pi / 4 * bore**2, pi * bore, 0.5 * (outside - bore), pi * outside)


def nusselt(reynolds: float, prandtl: float, diameter_over_length: float = 0.0) -> float:
    """Hausen for laminar flow and Gnielinski for turbulent flow, with his straight line between the two."""
    laminar = ht.laminar_entry_thermal_Hausen(min(reynolds, _LAMINAR_UP_TO), prandtl, 1.0, diameter_over_length)
    beyond = max(reynolds, _TURBULENT_FROM)
    turbulent = ht.turbulent_Gnielinski(beyond, prandtl, fluids.friction_factor(beyond))
    share = min(max((reynolds - _LAMINAR_UP_TO) / (_TURBULENT_FROM - _LAMINAR_UP_TO), 0.0), 1.0)
    return laminar + share * max(turbulent - laminar, 0.0)
