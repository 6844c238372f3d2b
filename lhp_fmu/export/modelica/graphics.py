"""Annotations: where a connector or a component stands, its label, and the line of a connection."""

from collections.abc import Mapping, Sequence

from ..diagram import ICON_EDGE, Box, Point, routes
from .code import array

End = tuple[str, str]  # a component, and its connector

_LARGEST_PIN, _LARGEST_LABEL = 10, 8  # half of their heights


def pair(point: Point) -> str:
    return f"{{{point[0]:g}, {point[1]:g}}}"


def placement(center: Point, half_width: float, half_height: float | None = None, rotation: int = 0) -> str:
    x, y = half_width, half_height or half_width
    turned = f", rotation = {rotation}" if rotation else ""
    extent = array([pair((-x, -y)), pair((x, y))])
    return f"annotation(Placement(transformation(origin = {pair(center)}, extent = {extent}{turned})))"


def placed(box: Box) -> str:
    return placement(box.center, box.half_width)


def pin_size(pins: Mapping[str, Point], name: str) -> int:
    """Half the height of a pin, small enough to clear its neighbors."""
    on_its_side = sum(x == pins[name][0] for x, _ in pins.values())
    return max(min(_LARGEST_PIN, ICON_EDGE // on_its_side), 1)


def labels(pins: Mapping[str, Point], texts: Mapping[str, str] | None = None) -> list[str]:
    """Each pin's name, or its entry in `texts`, inside the icon. Every line ends with a comma."""
    lines = []
    for name, (x, y) in pins.items():
        half = min(pin_size(pins, name), _LARGEST_LABEL)
        left, right, side = (-97, -10, "Left") if x < 0 else (10, 97, "Right")
        extent, text = array([pair((left, y + half)), pair((right, y - half))]), (texts or {}).get(name, name)
        lines.append(f'Text(extent = {extent}, textString = "{text}", horizontalAlignment = TextAlignment.{side}),')
    return lines


def connections(wires: Sequence[tuple[End, End]], boxes: Mapping[str, Box], above: float) -> list[str]:
    """The connect equations of signals, each with its line. Feedback passes at the height `above`."""
    ends = [(boxes[source[0]].at(source[1]), boxes[target[0]].at(target[1])) for source, target in wires]
    lines = (f"Line(points = {array(map(pair, points))}, color = {{0, 0, 127}})" for points in routes(ends, above))
    return [
        f"connect({'.'.join(source)}, {'.'.join(target)}) annotation({line});"
        for (source, target), line in zip(wires, lines, strict=True)
    ]
