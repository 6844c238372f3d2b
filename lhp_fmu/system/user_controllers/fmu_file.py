"""A controller FMU from another tool: what it offers, and which of its variables carry which of our signals."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import fmpy

from ...core.component import Component
from ...core.errors import LhpError, suggestion
from ...export.native.user_sources import BUILD_DESCRIPTION, Configuration, FileSet, read_configurations
from ...export.platforms import PLATFORMS, binary_paths
from ...export.python import loader
from ...export.ssp.system_description import Item, Value
from ...export.units import base_exponents
from ...export.wiring import Port, Ports, readable
from ...io.entries import as_number, spelled_as
from ...io.notes import note
from ...io.quantities import conversion_of
from ...plants.signals import ADDED_NAMES, HEATER, SIGNALS

FLOATS = ("Real", "Float64", "Float32")
_BASES = ("kg", "m", "s", "A", "K", "mol", "cd")
_TRUTHS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(frozen=True)
class Settable:
    """A parameter, or an input that nothing feeds."""

    type: str
    start: str | None
    items: Mapping[str, int]  # of an enumeration

    def value(self, name: str, given: object, place: str) -> Value:
        if self.type in FLOATS:
            return as_number(name, given, place)
        if self.type == "String":
            return str(given).lower() if isinstance(given, bool) else str(given)
        text = str(given).strip()
        if self.type == "Boolean":
            if text.lower() not in _TRUTHS:
                raise LhpError(f"{place}: {name} = {given!r}, but it is a Boolean. Give true or false.")
            return _TRUTHS[text.lower()]
        item = spelled_as(text, self.items)
        number = (
            self.items[item]
            if item
            else int(text.split(".")[0])
            if re.fullmatch(r"[-+]?\d{1,20}(\.0*)?", text)
            else None
        )
        if self.items:
            if number is None or number not in self.items.values():
                raise LhpError(
                    f"{place}: {name} = {given!r} is no item of its enumeration. {suggestion(text, self.items)}"
                )
            return Item(next(key for key, value in self.items.items() if value == number), number)
        bits = int(re.sub(r"\D", "", self.type) or 32)
        low = 0 if self.type.startswith("U") else -(2 ** (bits - 1))
        if number is None or not low <= number < low + 2**bits:
            raise LhpError(
                f"{place}: {name} = {given!r}, but it is an integer. "
                f"Give a whole number from {low} to {low + 2**bits - 1}."
            )
        return number


@dataclass(frozen=True)
class UserFmu:
    name: str
    content: bytes
    fmi: int
    identifiers: tuple[str, ...]  # of its binaries
    exchange_identifier: str | None
    cosimulates: bool
    platforms: tuple[str, ...]
    sources: tuple[Configuration, ...]
    period: float | None  # the step that it declares, if it can take no other
    ports: Ports
    settable: dict[str, Settable]
    unconnected: tuple[str, ...]
    is_ours: bool
    references: dict[str, int]


def _describe(name: str, content: bytes) -> tuple[Any, list[str]]:
    try:
        description = fmpy.read_model_description(io.BytesIO(content), validate=False)
        members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except Exception as error:  # FMPy raises plain Exception, and whatever zipfile and lxml do
        raise LhpError(f"{name} is not a readable FMU ({error}). Export it anew.") from None
    if not (description.coSimulation or description.modelExchange) or description.fmiVersion.startswith("1"):
        raise LhpError(f"{name} is not an FMI 2 or 3 FMU for co-simulation or Model Exchange. Export it as one.")
    return description, members


def _conversion(description: Any, variable: Any, si_unit: str, name: str) -> tuple[float, float] | None:
    """From the variable's unit to ours, or None if it declares none."""
    unit = variable.unit or getattr(variable.declaredType, "unit", None)
    if not unit:
        return None
    # By name first: tools often define degC without its offset.
    if by_name := conversion_of(unit, si_unit):
        return by_name
    base = next((entry.baseUnit for entry in description.unitDefinitions if entry.name == unit), None)
    if base and {key: getattr(base, key) for key in _BASES if getattr(base, key)} == base_exponents(si_unit):
        return base.factor, base.offset
    raise LhpError(f"{name}: {variable.name} is in '{unit}', which does not convert to {si_unit}. Check --connect.")


def _ports(description: Any, name: str, connect: Mapping[str, str], plant: Component) -> Ports:
    signals = [plant.by_name.get(signal) or SIGNALS[signal] for signal in readable(plant)]
    offered = {signal.name: signal.unit for signal in signals if signal.type == "Real"}
    driven = {name: plant.by_name[name].unit for name in (HEATER, *ADDED_NAMES) if name in plant.by_name}
    inputs = []
    outputs: list[Port] = []  # one that the user named comes first
    for variable in description.modelVariables:
        if variable.causality not in ("input", "output"):
            continue
        units = offered if variable.causality == "input" else driven
        asked = connect.get(variable.name)
        ours = spelled_as(asked or variable.name, units)
        usable = variable.type in FLOATS and not variable.dimensions
        if asked and not (ours and usable):
            cause = suggestion(asked, units) if usable else "It is not a scalar floating-point variable."
            raise LhpError(f"--connect {variable.name}={asked}: that {variable.causality} cannot carry it. {cause}")
        if ours and usable:
            conversion = _conversion(description, variable, units[ours], name)
            if conversion is None and units[ours] == "K":
                note(f"{variable.name} of {name} declares no unit, so it gets kelvin.")
            port = Port(variable.name, ours, *(conversion or (1.0, 0.0)), type=variable.type)
            if variable.causality == "input":
                inputs.append(port)
            else:
                outputs.insert(0 if asked else len(outputs), port)
    commands = {port.ours: port for port in reversed(outputs)}
    if HEATER not in commands:
        names = ", ".join(v.name for v in description.modelVariables if v.causality == "output") or "none"
        raise LhpError(f"{name} has no output Q_cc (its outputs: {names}). Name one with --connect THEIRS=Q_cc.")
    return Ports(tuple(inputs), commands.pop(HEATER), tuple(commands.values()))


def _configurations(description: Any, content: bytes, name: str) -> tuple[Configuration, ...]:
    """The build description wins over the list of files in an FMI 2 model description."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if BUILD_DESCRIPTION in archive.namelist():
        try:
            return read_configurations(archive.read(BUILD_DESCRIPTION))
        except (SyntaxError, zipfile.BadZipFile) as error:
            raise LhpError(f"{name}: {BUILD_DESCRIPTION} is damaged ({error}). Export it anew.") from None
    return tuple(
        Configuration(entry.modelIdentifier, None, tuple(FileSet(tuple(s.sourceFiles)) for s in entry.sourceFileSets))
        for entry in description.buildConfigurations
    )


def _period(description: Any) -> float | None:
    interface = description.coSimulation
    if not interface or interface.canHandleVariableCommunicationStepSize:
        return None
    declared = getattr(description.defaultExperiment, "stepSize", None) or interface.fixedInternalStepSize
    with suppress(TypeError, ValueError):
        if 0.0 < float(declared) < math.inf:
            return float(declared)
    return None


def _has_the_faulty_loader(content: bytes, members: list[str]) -> bool:
    with suppress(zipfile.BadZipFile, zlib.error), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return any(loader.is_faulty(archive.read(member)) for member in members if member.endswith(".so"))
    return False


def inspect_fmu(name: str, content: bytes, connect: Mapping[str, str], plant: Component) -> UserFmu:
    """`connect` maps their names to ours. Entries for variables that this FMU lacks are skipped."""
    description, members = _describe(name, content)
    ports = _ports(description, name, connect, plant)
    if _has_the_faulty_loader(content, members):
        note(
            f"{name} has pythonfmu's Linux loader, which can crash a host when that exits. It runs here with a patched "
            "copy, but is exported unchanged. To export it patched, pass its .py file to --controller."
        )
    fed = [port.theirs for port in ports.inputs]
    free = [v for v in description.modelVariables if v.causality in ("parameter", "input") and v.name not in fed]
    settable = {
        v.name: Settable(
            v.type,
            v.start,
            {item.name: int(item.value) for item in getattr(v.declaredType, "items", None) or ()},
        )
        for v in free
        if not v.dimensions and v.type not in ("Binary", "Clock")
    }
    fmi = int(description.fmiVersion[0])
    interfaces = filter(None, (description.coSimulation, description.modelExchange))
    identifiers = tuple(dict.fromkeys(interface.modelIdentifier for interface in interfaces))
    if not all(re.fullmatch(r"\w+", identifier) for identifier in identifiers):
        raise LhpError(f"{name} has the model identifier '{identifiers[0]}', which is no C name. Export it anew.")
    return UserFmu(
        name,
        content,
        fmi,
        identifiers,
        description.modelExchange.modelIdentifier if description.modelExchange else None,
        description.coSimulation is not None,
        tuple(
            platform
            for platform in PLATFORMS
            if any(path in members for path in binary_paths(platform, identifiers[0], fmi))
        ),
        _configurations(description, content, name) if any(m.startswith("sources/") for m in members) else (),
        _period(description),
        ports,
        settable,
        tuple(v.name for v in free if v.causality == "input"),
        (description.generationTool or "").startswith("lhp-fmu"),
        {variable.name: variable.valueReference for variable in description.modelVariables},
    )
