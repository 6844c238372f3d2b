"""The system description, in the one form that FMPy, libcosim and OMSimulator accept.

That form is flat, has no system-level connectors, and declares connected variables only. It is SSP 1.0, since FMPy
refuses 2.0, unless a component is of FMI 3, which 1.0 cannot hold.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from ...slaves.stepper import DEFAULT_TOLERANCE
from ..archive import Files, element, xml_bytes
from ..description import FMI3_TYPES, Experiment
from ..diagram import (
    ABOVE_THE_CLOSED_LOOP,
    CLOSED_LOOP,
    CLOSED_LOOP_EXTENT,
    ICON_EDGE,
    Box,
    pins_down_the_sides,
    routes,
)
from ..units import base_exponents
from ..wiring import Wire

FMU_NAMES = {"scenario": "LhpScenario.fmu", "controller": "LhpController.fmu", "plant": "LhpPlant.fmu"}
SSP_NAME = "LhpSystem.ssp"

_SCALE = 0.55  # of the diagram, since OMEdit shows little more than 100 units to each side
_STANDARD = "http://ssp-standard.org/SSP1/SystemStructure"
_COMMON = {"xmlns:ssc": _STANDARD + "Common"}
_OPENMODELICA = {"xmlns:oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd"}


@dataclass(frozen=True)
class Item:
    """Of an enumeration. FMI takes its number, and SSP its name."""

    name: str
    number: int


Value = float | int | bool | str | Item


@dataclass(frozen=True)
class Member:
    """A component of the system."""

    file: str
    fmi: int
    parameters: Mapping[str, Value] = field(default_factory=dict)
    types: Mapping[str, str] = field(default_factory=dict)  # by FMI's names, where they are not Real
    # OMSimulator looks a connector's unit up in the FMU, and refuses the file if it is not there.
    defines_our_units: bool = True
    cosimulates: bool = True

    def type_of(self, variable: str) -> str:
        kind = self.types.get(variable, "Real")
        return FMI3_TYPES.get(kind, kind) if self.fmi == 3 else kind


def _parameter_set(name: str, member: Member, version: str) -> bytes:
    namespace = {"xmlns:ssv": _STANDARD + "ParameterValues"}
    root = element(None, "ssv:ParameterSet", **namespace, version=version, name=name)
    listing = element(root, "ssv:Parameters")
    for parameter, value in member.parameters.items():
        entry = element(listing, "ssv:Parameter", name=parameter)
        element(entry, f"ssv:{member.type_of(parameter)}", value=value.name if isinstance(value, Item) else value)
    return xml_bytes(root)


def _box(name: str, wires: Sequence[Wire]) -> Box:
    """The connectors of SSP stand on the edge of their component."""
    inputs = dict.fromkeys(wire.target[1] for wire in wires if wire.target[0] == name)
    outputs = dict.fromkeys(wire.source[1] for wire in wires if wire.source[0] == name)
    pins = pins_down_the_sides(list(inputs), list(outputs))
    on_the_edge = {pin: (math.copysign(ICON_EDGE, x), y) for pin, (x, y) in pins.items()}
    (x, y), half_width = CLOSED_LOOP[name]
    return Box((_SCALE * x, _SCALE * y), _SCALE * half_width, on_the_edge)


def _add_component(parent: Element, name: str, member: Member, wires: Sequence[Wire], box: Box) -> set[str]:
    """Returns the units that its connectors use."""
    kinds = {
        "type": "application/x-fmu-sharedlibrary",
        "implementation": "CoSimulation" if member.cosimulates else "ModelExchange",
    }
    component = element(parent, "ssd:Component", name=name, source=f"resources/{member.file}", **kinds)
    ends = {}
    for wire in wires:
        for kind, (owner, variable) in (("input", wire.target), ("output", wire.source)):
            if owner == name:
                ends[variable] = kind, (wire.unit or None) if member.defines_our_units else None
    connectors = element(component, "ssd:Connectors")
    for variable, (kind, unit) in ends.items():
        connector = element(connectors, "ssd:Connector", name=variable, kind=kind)
        element(connector, f"ssc:{member.type_of(variable)}", unit=unit)
        x, y = (round(0.5 + 0.5 * coordinate / ICON_EDGE, 4) for coordinate in box.pins[variable])
        element(connector, "ssd:ConnectorGeometry", x=x, y=y)
    (x, y), half = box.center, box.half_width
    element(component, "ssd:ElementGeometry", x1=x - half, y1=y - half, x2=x + half, y2=y + half)
    if member.parameters:
        element(element(component, "ssd:ParameterBindings"), "ssd:ParameterBinding", source=f"resources/{name}.ssv")
    return {unit for _, unit in ends.values() if unit}


def system_files(members: Mapping[str, Member], wires: Sequence[Wire], experiment: Experiment) -> Files:
    """The readable part of the SSP file. No wire may convert: FMPy and OMSimulator would ignore that."""
    wired = {name: member for name, member in members.items() if any(name in (w.source[0], w.target[0]) for w in wires)}
    version = "2.0" if any(member.fmi == 3 for member in wired.values()) else "1.0"
    namespaces = {"xmlns:ssd": _STANDARD + "Description"} | _COMMON | _OPENMODELICA
    root = element(None, "ssd:SystemStructureDescription", **namespaces, version=version, name="LhpSystem")
    system = element(root, "ssd:System", name="root", description="A loop heat pipe and its disturbances")
    elements = element(system, "ssd:Elements")
    files, units = {}, set()
    boxes = {name: _box(name, wires) for name in wired}
    for name, member in wired.items():
        units |= _add_component(elements, name, member, wires, boxes[name])
        if member.parameters:
            files[f"resources/{name}.ssv"] = _parameter_set(name, member, version)

    connections = element(system, "ssd:Connections")
    ends = [(boxes[w.source[0]].at(w.source[1]), boxes[w.target[0]].at(w.target[1])) for w in wires]
    for wire, points in zip(wires, routes(ends, _SCALE * ABOVE_THE_CLOSED_LOOP), strict=True):
        start = {"startElement": wire.source[0], "startConnector": wire.source[1]}
        end = {"endElement": wire.target[0], "endConnector": wire.target[1]}
        connection = element(connections, "ssd:Connection", **start, **end)
        corners = points[1:-1] or [((points[0][0] + points[-1][0]) / 2, points[0][1])]
        xs, ys = (" ".join(f"{value:g}" for value in values) for values in zip(*corners, strict=True))
        element(connection, "ssd:ConnectionGeometry", pointsX=xs, pointsY=ys)
    x1, y1, x2, y2 = (_SCALE * coordinate for coordinate in CLOSED_LOOP_EXTENT)
    element(system, "ssd:SystemGeometry", x1=x1, y1=y1, x2=x2, y2=y2)

    # OMSimulator aborts without this.
    parent = element(element(system, "ssd:Annotations"), "ssc:Annotation", type="org.openmodelica")
    parent = element(element(parent, "oms:Annotations"), "oms:SimulationInformation")
    tolerances = dict.fromkeys(("absoluteTolerance", "relativeTolerance"), DEFAULT_TOLERANCE)
    element(parent, "oms:FixedStepMaster", description="oms-ma", stepSize=experiment.step, **tolerances)

    definitions = element(root, "ssd:Units")
    for unit in sorted(units):
        element(element(definitions, "ssc:Unit", name=unit), "ssc:BaseUnit", **base_exponents(unit))
    element(root, "ssd:DefaultExperiment", startTime=experiment.start, stopTime=experiment.stop)
    return files | {"SystemStructure.ssd": xml_bytes(root)}
