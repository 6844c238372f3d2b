"""Where the components of a block diagram stand, and how the wires run. For Modelica and for the SSP file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

Point = tuple[float, float]

ICON_EDGE = 100  # an icon spans this far from its center, as in Modelica
_PIN_CENTER = 110  # a signal's pin stands just outside of the icon
_FIRST_LANE, _LANE = 7.0, 3.0  # from a pin to the first vertical wire, and from that to the next


def pins_down_the_sides(inputs: Sequence[str], outputs: Sequence[str]) -> dict[str, Point]:
    """Inputs are on the left and outputs on the right, evenly spaced from the top down."""
    pins: dict[str, Point] = {}
    for names, x in ((inputs, -_PIN_CENTER), (outputs, _PIN_CENTER)):
        for index, name in enumerate(names):
            pins[name] = x, round(ICON_EDGE - 2 * ICON_EDGE * (index + 0.5) / len(names), 1)
    return pins


@dataclass(frozen=True)
class Box:
    """A square component in a diagram."""

    center: Point
    half_width: float
    pins: Mapping[str, Point] = field(default_factory=dict)  # in the coordinates of its icon

    def at(self, pin: str) -> Point:
        (x, y), (dx, dy), scale = self.center, self.pins[pin], self.half_width / ICON_EDGE
        return round(x + dx * scale, 2), round(y + dy * scale, 2)


# The center and the half width of each part of the closed loop. The disturbances pass below the controller.
CLOSED_LOOP: dict[str, tuple[Point, float]] = {
    "scenario": ((-150, -50), 30),
    "sensors": ((-65, 50), 20),
    "controller": ((30, 50), 45),
    "heater": ((105, 50), 10),
    "plant": ((170, -50), 30),
}
ABOVE_THE_CLOSED_LOOP = 112.0
CLOSED_LOOP_EXTENT = (-190, -90, 240, 150)  # its lower left and its upper right corner


def routes(ends: Iterable[tuple[Point, Point]], above: float) -> list[list[Point]]:
    """The corners of each wire, with both of its ends. A wire that leads back to the left passes at `above`.

    Wires that start at one pin share a lane, and no others do.
    """
    ends = list(ends)
    backward = sorted({start for start, end in ends if end[0] < start[0]}, reverse=True)
    forward = sorted({start for start, end in ends if end[0] >= start[0] and end[1] != start[1]}, reverse=True)
    leftmost = min((end[0] for start, end in ends if end[0] < start[0]), default=0.0)
    found = []
    for start, end in ends:
        if end[0] < start[0]:
            lane = _FIRST_LANE + _LANE * backward.index(start)
            right, top, left = start[0] + lane, above + lane, leftmost - lane
            corners = [(right, start[1]), (right, top), (left, top), (left, end[1])]
        elif end[1] != start[1]:
            neighbors = [other for other in forward if other[0] == start[0]]
            x = start[0] + _FIRST_LANE + _LANE * neighbors.index(start)
            corners = [(x, start[1]), (x, end[1])]
        else:
            corners = []
        found.append([start, *corners, end])
    return found
