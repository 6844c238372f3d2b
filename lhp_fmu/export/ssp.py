"""The system description, in the one form of SSP 1.0 that FMPy, libcosim and OMSimulator accept.

That form is flat, has no system-level connectors, and declares connected variables only.
"""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from ..slaves.stepper import DEFAULT_TOLERANCE
from .archive import Files, element, xml_bytes
from .description import Experiment
from .units import base_exponents
from .wiring import Wire

FMU_NAMES = {"scenario": "LhpScenario.fmu", "controller": "LhpController.fmu", "plant": "LhpPlant.fmu"}
SSP_NAME = "LhpSystem.ssp"

_STANDARD = "http://ssp-standard.org/SSP1/SystemStructure"
_COMMON = {"xmlns:ssc": _STANDARD + "Common"}
_OPENMODELICA = {"xmlns:oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd"}


def _parameter_set(name: str, values: Mapping[str, float]) -> bytes:
    namespace = {"xmlns:ssv": _STANDARD + "ParameterValues"}
    root = element(None, "ssv:ParameterSet", **namespace, version="1.0", name=name)
    listing = element(root, "ssv:Parameters")
    for parameter, value in values.items():
        element(element(listing, "ssv:Parameter", name=parameter), "ssv:Real", value=value)
    return xml_bytes(root)


def _add_component(parent: Element, name: str, wires: Sequence[Wire], bound: bool) -> set[str]:
    """Returns the units that its connectors use."""
    source = f"resources/{FMU_NAMES[name]}"
    component = element(parent, "ssd:Component", name=name, source=source, type="application/x-fmu-sharedlibrary")
    ends = {}
    for wire in wires:
        # The wire's transformation converts a foreign unit, so that end declares none.
        foreign = name == "controller" and (wire.factor, wire.offset) != (1.0, 0.0)
        for kind, (owner, variable) in (("input", wire.target), ("output", wire.source)):
            if owner == name:
                ends[variable] = kind, None if foreign else wire.unit
    connectors = element(component, "ssd:Connectors")
    for variable, (kind, unit) in ends.items():
        element(element(connectors, "ssd:Connector", name=variable, kind=kind), "ssc:Real", unit=unit)
    if bound:
        element(element(component, "ssd:ParameterBindings"), "ssd:ParameterBinding", source=f"resources/{name}.ssv")
    return {unit for _, unit in ends.values() if unit}


def system_files(wires: Sequence[Wire], parameters: Mapping[str, Mapping[str, float]], experiment: Experiment) -> Files:
    """The readable part of the SSP file. `parameters` holds each component's values."""
    namespaces = {"xmlns:ssd": _STANDARD + "Description"} | _COMMON | _OPENMODELICA
    root = element(None, "ssd:SystemStructureDescription", **namespaces, version="1.0", name="LhpSystem")
    system = element(root, "ssd:System", name="root", description="A loop heat pipe and its disturbances")
    elements = element(system, "ssd:Elements")
    files, units = {}, set()
    for name in FMU_NAMES:
        if any(name in (wire.source[0], wire.target[0]) for wire in wires):
            units |= _add_component(elements, name, wires, bool(parameters.get(name)))
            if parameters.get(name):
                files[f"resources/{name}.ssv"] = _parameter_set(name, parameters[name])

    connections = element(system, "ssd:Connections")
    for wire in wires:
        start = {"startElement": wire.source[0], "startConnector": wire.source[1]}
        connection = element(
            connections, "ssd:Connection", **start, endElement=wire.target[0], endConnector=wire.target[1]
        )
        if (wire.factor, wire.offset) != (1.0, 0.0):
            connection.set("suppressUnitConversion", "true")
            element(connection, "ssc:LinearTransformation", factor=wire.factor, offset=wire.offset)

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
