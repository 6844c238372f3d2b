"""The picture on an FMU's block."""

import io
from functools import cache
from math import cos, exp

from PIL import Image, ImageDraw

from .archive import Files, element, xml_bytes

_SIZE, _OVERSAMPLING = 128, 4
_VAPOR, _LIQUID, _HEAT, _METAL, _INK = "#f4a582", "#74add1", "#d73027", "#9e9e9e", "#333333"

# Its color, its width and its points, in percent from the top left
Stroke = tuple[str, float, list[tuple[float, float]]]

_AXES: Stroke = (_INK, 2, [(14, 14), (14, 86), (88, 86)])
_STROKES: dict[str, list[Stroke]] = {
    "LhpPlant": [
        (_VAPOR, 7, [(30, 70), (30, 85), (78, 85), (78, 50)]),
        (_LIQUID, 7, [(78, 50), (78, 15), (30, 15), (30, 30)]),
        (_LIQUID, 26, [(30, 27), (30, 49)]),  # the CC
        (_METAL, 19, [(30, 49), (30, 75)]),  # the evaporator
        (_METAL, 6, [(87, 22), (87, 78)]),  # the sink
        (_HEAT, 2.5, [(12 - 5 * (turn % 2), 27 + 22 * turn / 6) for turn in range(7)]),
        (_HEAT, 7, [(16, 55), (16, 73)]),
    ],
    "LhpController": [
        _AXES,
        (_LIQUID, 2.5, [(14, 38), (88, 38)]),
        (_HEAT, 4, [(16 + t, 38 + 46 * exp(-t / 14) * cos(t / 7)) for t in range(72)]),
    ],
}
_PROFILE: list[Stroke] = [_AXES, (_HEAT, 4, [(16, 62), (34, 62), (34, 28), (56, 28), (68, 70), (88, 70)])]


@cache
def _png(identifier: str) -> bytes:
    edge = _SIZE * _OVERSAMPLING
    picture = Image.new("RGB", (edge, edge), "white")
    for color, width, points in _STROKES.get(identifier, _PROFILE):
        scaled = [(x * edge / 100, y * edge / 100) for x, y in points]
        ImageDraw.Draw(picture).line(scaled, color, round(width * edge / 100), joint="curve")
    picture.reduce(_OVERSAMPLING).save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()


def icon_files(identifier: str, fmi: int) -> Files:
    """Each version of FMI has its own place for it."""
    if fmi == 2:
        return {"model.png": _png(identifier)}
    root = element(None, "fmiTerminalsAndIcons", fmiVersion="3.0")
    element(element(root, "GraphicalRepresentation"), "Icon", x1=-100, y1=-100, x2=100, y2=100)
    return {"terminalsAndIcons/icon.png": _png(identifier), "terminalsAndIcons/terminalsAndIcons.xml": xml_bytes(root)}
