"""FMUs as OpenModelica's importer needs them. It copies names and texts into Modelica unchecked."""

import re
from collections.abc import Collection
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from ...core.profile import Profile
from ..archive import Files, xml_bytes

_KEYWORDS = """algorithm and annotation block break class connect connector constant constrainedby der discrete each
    else elseif elsewhen encapsulated end enumeration equation expandable extends external false final flow for function
    if import impure in initial inner input loop model not operator or outer output package parameter partial protected
    public pure record redeclare replaceable return stream then true type when while within time terminal pre change
    reinit size fmu logLevel debugLogging nextEventTime"""
RESERVED = frozenset(_KEYWORDS.split())
# OpenModelica handles the events of one instant in any order, and locates each to about 1e-10 of its time. So the
# scenario jumps this much early, in seconds and as a share of the time, and a sample at that instant sees the jump.
_LEAD, _RELATIVE_LEAD = 1e-6, 1e-9


def from_zero(profile: Profile, lead: bool) -> Profile:
    times = np.array(profile.times) - profile.times[0]
    if lead:
        jumps = np.isin(times, times[1:][np.diff(times) == 0.0])
        times = np.maximum.accumulate(np.maximum(times - jumps * (_LEAD + _RELATIVE_LEAD * times), 0.0))
    return replace(profile, times=times.tolist())


def modelica_name(name: str) -> str:
    """What a variable is called in Modelica."""
    plain = re.sub(r"[.\[\](), ]", "_", name)  # as the importer does
    plain = re.sub(r"\W", lambda match: f"u{ord(match[0]):x}", plain, flags=re.ASCII)
    return f"v_{plain}" if plain in RESERVED or plain[0].isdigit() else plain


def _is_kept(variable: ElementTree.Element, only: Collection[str] | None) -> bool:
    """The variable `time` would hide Modelica's own. The importer loses a constant's value, and misreads Booleans."""
    causality = variable.get("causality")
    if variable.get("variability") == "constant" and causality != "output":
        return False
    if only is None or causality == "input" or variable.get("name") in only:
        return causality != "independent"
    return causality in (None, "local", "output") and variable.find("Real") is not None


def _description(xml: bytes, only: Collection[str] | None) -> bytes:
    """With only the variables that the importer can take. Value references stay, and indices shift."""
    root = ElementTree.fromstring(xml)
    listing = next(root.iter("ModelVariables"))
    kept = [(old, variable) for old, variable in enumerate(listing, 1) if _is_kept(variable, only)]
    index = {str(old): str(new) for new, (old, _) in enumerate(kept, 1)}
    listing[:] = [variable for _, variable in kept]
    for variable in listing:
        if variable.get("variability") == "tunable":  # the importer would read such a parameter, and never set it
            variable.set("variability", "fixed")
        if variable.get("causality") == "parameter" and variable[0].tag == "Enumeration":
            variable[0].tag, variable[0].attrib = "Integer", {"start": variable[0].attrib["start"]}
        name = variable.attrib["name"]
        if modelica_name(name) != re.sub(r"[.\[\](), ]", "_", name):
            variable.set("name", modelica_name(name))
    for group in root.iterfind("ModelStructure/*"):
        group[:] = [unknown for unknown in group if unknown.get("index") in index]
    for structure in root.iterfind("ModelStructure"):
        structure[:] = [group for group in structure if len(group)]
    for entry in root.iter():
        if "description" in entry.attrib:
            entry.set("description", re.sub(r'["\\\n]', "'", entry.attrib["description"]))
        for key in entry.attrib.keys() & {"derivative", "index"}:
            entry.set(key, index[entry.attrib[key]])
        knowns = entry.get("dependencies", "").split()
        for key in entry.attrib.keys() & {"dependencies", "dependenciesKind"}:
            words = [index.get(known, "") for known in knowns] if key == "dependencies" else entry.attrib[key].split()
            entry.set(key, " ".join(word for word, known in zip(words, knowns, strict=False) if known in index))
    return xml_bytes(root)


def importable(files: Files, only: Collection[str] | None = None) -> Files:
    """For an FMU from another tool, `only` names the parameters to keep."""
    return files | {"modelDescription.xml": _description(files["modelDescription.xml"], only)}
