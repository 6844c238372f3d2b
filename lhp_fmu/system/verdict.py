"""The verdict in a parameter file, and whether it still holds for what a command is about to export."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from ..controllers import CONTROLLER_NAMES
from ..io.entries import spelled_as
from ..io.in_memory import is_path
from ..io.notes import note
from .options import Options
from .specification import SET_KEYS


def _as_in_a_file(value: object) -> object:
    """With the ten digits that a parameter file keeps."""
    if isinstance(value, Mapping):
        return {str(name).lower(): _as_in_a_file(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_in_a_file, value))
    with suppress(TypeError, ValueError):
        return f"{float(value):.10g}"  # type: ignore[arg-type]
    return str(value)


def checksum_of(options: Options) -> str:
    """Of all that a verdict depends on. It is empty for a controller in memory, which may change unseen."""
    parameters, specification, choice = options.parameters, options.specification, options.chosen_controller
    if not is_path(choice):
        return ""
    law = str(parameters.controller if options.is_the_files_controller(choice) else choice)
    given = (*parameters.from_file.items(), *parameters.overrides.items())
    devices = specification.devices
    values = (
        options.plant.name,
        law.lower() if law.lower() in CONTROLLER_NAMES else hashlib.sha256(Path(law).read_bytes()).hexdigest(),
        (options.step_for(choice), options.delay, options.connect or {}),
        {name: value for name, value in given if not spelled_as(name, SET_KEYS)},
        (parameters.fluid_keys, parameters.ranges),
        replace(specification, hardware=None).entries(Path()),
        devices and ({name: asdict(sensor) for name, sensor in devices.sensors.items()}, asdict(devices.heater)),
    )
    return hashlib.sha256(json.dumps(_as_in_a_file(values), sort_keys=True).encode()).hexdigest()[:16]


def standing(options: Options) -> tuple[str, bool]:
    """What an export says of its verification, and whether that is a warning. It is empty without a verdict."""
    if not (verdict := options.stated.verdict):
        return "", False
    if verdict.values and verdict.values == checksum_of(options):
        return f"Verdict: {verdict.summary}", not verdict.passed
    outcome = "passed" if verdict.passed else "failed"
    return f"Verdict: NOT verified. The last one {outcome}, but is stale: a value or an option has changed since.", True


def for_an_export(options: Options) -> tuple[str, list[str]]:
    """The verdict's text, and the warnings on it, which are noted too."""
    text, is_a_warning = standing(options)
    warnings = [f"{text} `lhp-fmu verify` with the same options shows where this loop stands."] if is_a_warning else []
    note(*warnings)
    return text, warnings
