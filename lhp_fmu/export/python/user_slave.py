"""Packs a user's pythonfmu slave class. It describes its own variables."""

import uuid
from contextlib import suppress
from typing import Any

from ...controllers.user.code import Scope, UserCode
from ...controllers.user.live_object import pickled, unpickled
from ...io.cache import digest
from ...slaves.user_slave import UserSlave, attributes_of, find_slave_class, user_resources
from ...version import __version__
from ..archive import as_bytes, element, xml_bytes
from .fmu import loader_files

_IDENTIFIER = "LhpController"


def _can_be_saved(wrapped: Any) -> bool:
    # pythonfmu binds a variable with a dotted name to an inner object, which a restored copy would replace.
    with suppress(Exception):
        unpickled(pickled(attributes_of(wrapped), wrapped), wrapped)
        return not any("." in variable.name for variable in wrapped.vars.values())
    return False


def slave_fmu(code: UserCode) -> bytes:
    scope = Scope(code)
    slave = find_slave_class(scope)
    with scope:
        wrapped = slave(instance_name="description", resources=code.folder)
        saves = _can_be_saved(wrapped)
        root = wrapped.to_xml(
            {"needsExecutionTool": False, "canGetAndSetFMUstate": saves, "canSerializeFMUstate": saves}
        )
    files = loader_files(_IDENTIFIER, UserSlave, user_resources(code))
    root.attrib.pop("generationDateAndTime", None)  # the same inputs build the same bytes
    root.set("guid", f"{{{uuid.uuid5(uuid.NAMESPACE_OID, digest(files))}}}")
    root.set("generationTool", f"lhp-fmu {__version__} with pythonfmu")
    root.find("CoSimulation").set("modelIdentifier", _IDENTIFIER)
    # pythonfmu leaves these out, and strict hosts then refuse the FMU.
    variables, structure = root.find("ModelVariables"), root.find("ModelStructure")
    computed = [
        index
        for index, variable in enumerate(variables, 1)
        if variable.get("causality") in ("output", "calculatedParameter")
        and variable.get("initial") != "exact"
        and variable.get("variability") != "constant"
    ]
    if computed and structure.find("InitialUnknowns") is None:
        listing = element(structure, "InitialUnknowns")
        for index in computed:
            element(listing, "Unknown", index=index)
    return as_bytes(files | {"modelDescription.xml": xml_bytes(root)})
