"""modelDescription.xml, for FMI 2.0 and 3.0."""

import uuid
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from ..core.component import UNBOUNDED, Component, Variable
from ..io.cache import digest
from ..slaves.stepper import DEFAULT_TOLERANCE
from ..version import __version__
from .archive import Files, element, xml_bytes
from .dependencies import dependencies
from .listing import described, listed
from .units import DISPLAY_UNITS, base_exponents

FMI3_TYPES = {"Real": "Float64", "Integer": "Int32", "Boolean": "Boolean"}
_GUID_SLOT = "guid-of-the-content"


@dataclass(frozen=True)
class Experiment:
    start: float
    stop: float
    step: float


def model_description(
    component: Component, experiment: Experiment, content: Files, fmi: int = 2, source_file: str | None = None
) -> tuple[str, bytes]:
    """The GUID, which follows from `content`, and the XML. A native FMU has a `source_file`."""
    root = element(None, "fmiModelDescription", fmiVersion=f"{fmi}.0", modelName=component.identifier)
    root.set("guid" if fmi == 2 else "instantiationToken", _GUID_SLOT)
    tool = f"lhp-fmu {__version__}" + ("" if source_file else " with pythonfmu")
    about = element(None, "", description=component.description, version=__version__, generationTool=tool)
    convention = "structured" if all(name.isascii() for name in component.by_name) else "flat"
    root.attrib |= about.attrib | {"variableNamingConvention": convention}
    if fmi == 2:
        root.set("numberOfEventIndicators", str(len(component.switches) if source_file else 0))

    _add_interfaces(root, component, fmi, source_file)
    _add_units(root, component)
    categories = element(root, "LogCategories")
    element(categories, "Category", name="logStatusWarning", description="The model runs outside its range")
    element(categories, "Category", name="logStatusError", description="The model cannot go on")
    times = {"startTime": experiment.start, "stopTime": experiment.stop, "stepSize": experiment.step}
    element(root, "DefaultExperiment", **times, tolerance=DEFAULT_TOLERANCE)
    _add_variables(root, component, fmi)
    _add_structure(root, component, fmi, native=source_file is not None)

    xml = xml_bytes(root)
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, digest(content | {'': xml}))}}}"
    return guid, xml.replace(_GUID_SLOT.encode(), guid.encode(), 1)


def _add_interfaces(root: Element, component: Component, fmi: int, source_file: str | None) -> None:
    native, continuous = source_file is not None, component.update is None
    state = "FMUstate" if fmi == 2 else "FMUState"
    shared = {
        "modelIdentifier": component.identifier,
        "needsExecutionTool": False,  # Python is a library to the FMU and no tool, and PyFMI refuses the flag
        f"canGetAndSet{state}": native or component.can_save,
        f"canSerialize{state}": native or component.can_serialize,
        "providesDirectionalDerivative" + ("s" if fmi == 3 else ""): native and continuous and not component.profile,
        "canNotUseMemoryManagementFunctions": True if fmi == 2 else None,
    }
    interfaces = []
    if native:
        needs_completed_step = True if fmi == 3 else None
        interfaces.append(element(root, "ModelExchange", **shared, needsCompletedIntegratorStep=needs_completed_step))
    interfaces.append(element(root, "CoSimulation", **shared, canHandleVariableCommunicationStepSize=True))
    if native and fmi == 2:
        for interface in interfaces:
            element(element(interface, "SourceFiles"), "File", name=source_file)


def _add_units(root: Element, component: Component) -> None:
    definitions = element(root, "UnitDefinitions")
    for name in sorted({variable.unit for variable in component.variables} - {""}):
        unit = element(definitions, "Unit", name=name)
        element(unit, "BaseUnit", **base_exponents(name))
        if name in DISPLAY_UNITS:
            display, factor, offset = DISPLAY_UNITS[name]
            element(unit, "DisplayUnit", name=display, factor=factor, offset=offset)


def is_difference(variable: Variable) -> bool:
    """A temperature that may be zero is a difference, which the offset of degC would falsify."""
    may_be_zero = variable.role == "parameter" and variable.low < 1.0
    return variable.unit == "K" and (may_be_zero or variable.name.startswith("dT_"))


def display_unit(variable: Variable) -> str | None:
    return None if is_difference(variable) else DISPLAY_UNITS.get(variable.unit, (None,))[0]


def _type_attributes(variable: Variable) -> dict[str, object]:
    if variable.type == "Integer":
        return {"min": int(variable.low), "max": int(variable.high), "start": variable.start}
    nominal = variable.nominal or (abs(variable.start) if variable.start else None)
    return {
        "unit": variable.unit or None,
        "displayUnit": display_unit(variable),
        "relativeQuantity": is_difference(variable) or None,
        "min": variable.low if variable.low > -UNBOUNDED else None,
        "max": variable.high if variable.high < UNBOUNDED else None,
        "nominal": nominal,
        "start": variable.start,
    }


def _add_variables(root: Element, component: Component, fmi: int) -> None:
    listing = element(root, "ModelVariables")
    index = _indices(component, fmi)
    for variable in listed(component):
        sampled = variable.type != "Real" or (variable.role == "local" and component.update is not None)
        settable = "tunable" if variable.tunable else "fixed"
        common = {
            "name": variable.name,
            "valueReference": component.references[variable.name],
            "description": described(component, variable) + (f" [{variable.source}]" if variable.source else ""),
            "causality": variable.role,
            "variability": settable if variable.role == "parameter" else "discrete" if sampled else "continuous",
            "initial": {"parameter": "exact", "output": "calculated", "local": "calculated"}.get(variable.role),
        }
        if variable.structural:
            common |= {"causality": "local", "variability": "constant"}
        typed = _type_attributes(variable) | {"derivative": index.get(variable.derivative_of or "")}
        if fmi == 2:
            element(element(listing, "ScalarVariable", **common), variable.type, **typed)
        else:
            element(listing, FMI3_TYPES[variable.type], **common, **typed)


def _indices(component: Component, fmi: int) -> dict[str, int]:
    """FMI 2 points to a variable by its position from 1, FMI 3 by its value reference."""
    if fmi == 2:
        return {variable.name: index for index, variable in enumerate(listed(component), 1)}
    return dict(component.references)


def _add_structure(root: Element, component: Component, fmi: int, native: bool) -> None:
    structure = element(root, "ModelStructure")
    index = _indices(component, fmi)
    outputs = [variable.name for variable in listed(component) if variable.role == "output"]
    rates = [f"der({state})" for state in component.states]
    running = dependencies(component, False, tunable=fmi == 3, has_events=native)
    starting = dependencies(component, True)
    for group, fmi3_tag, names, follows in (
        ("Outputs", "Output", outputs, running),
        ("Derivatives", "ContinuousStateDerivative", rates, running),
        (
            "InitialUnknowns",
            "InitialUnknown",
            sorted({*outputs, *rates, *component.states}, key=index.__getitem__),
            starting,
        ),
        ("", "EventIndicator", component.switches if fmi == 3 else (), running),
    ):
        parent = element(structure, group) if fmi == 2 and names else structure
        for name in names:
            settable = (known for known in follows[name] if not component.by_name[known].structural)
            knowns = " ".join(map(str, sorted(index[known] for known in settable)))
            if fmi == 2:
                element(parent, "Unknown", index=index[name], dependencies=knowns)
            else:
                element(parent, fmi3_tag, valueReference=index[name], dependencies=knowns)
