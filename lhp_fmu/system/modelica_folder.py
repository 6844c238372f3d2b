"""The folder for OpenModelica: the FMUs as its importer needs them, a package and a script."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..core.component import Component
from ..core.profile import Profile
from ..export.archive import Files, read_zip
from ..export.modelica import PACKAGE_NAME, SCRIPT_NAME, Block, foreign_block, package, script
from ..export.openmodelica import importable
from ..export.ssp import FMU_NAMES, SSP_NAME
from ..model import scenario as scenario_model
from ..slaves.recipe import Recipe
from .assembly import Start, System, equilibrium_start
from .steady import SteadyPlant
from .target import Target

FOLDER = "modelica"
# OpenModelica handles the events of one instant in any order, and locates each to about 1e-10 of its time. So the
# scenario jumps this much early, in seconds and as a share of the time, and a sample at that instant sees the jump.
_LEAD, _RELATIVE_LEAD = 1e-6, 1e-9


def _from_zero(profile: Profile, lead: bool) -> Profile:
    times = np.array(profile.times) - profile.times[0]
    if lead:
        jumps = np.isin(times, times[1:][np.diff(times) == 0.0])
        times = np.maximum.accumulate(np.maximum(times - jumps * (_LEAD + _RELATIVE_LEAD * times), 0.0))
    return replace(profile, times=times.tolist())


def _with_starts(component: Component, starts: Mapping[str, float]) -> Component:
    """Connected inputs arrive only after OpenModelica has read the states."""
    variables = (replace(v, start=starts.get(v.name, v.start)) if v.role == "input" else v for v in component.variables)
    return replace(component, variables=tuple(variables))


def _plant_at_start(system: System, start: Start, plant: Component) -> dict[str, float]:
    """The plant's outputs, or none where it cannot start: the FMU then tells why."""
    with suppress(ArithmeticError, ValueError):
        point = SteadyPlant(system.plant).at(plant.by_name["T_cc_start"].start, start.plant | start.inputs)
        return {name: float(point[name]) for name in plant.names("output") if math.isfinite(point[name])}
    return {}


def modelica_files(system: System, target: Target) -> tuple[dict[str, Files | bytes], list[str]]:
    """The folder's content by file name, and notes."""
    start = equilibrium_start(system)
    first, source, closed = (
        system.scenario.at_start() | start.inputs,
        system.controller.source,
        not system.scenario.open_loop,
    )
    experiment = replace(system.experiment, start=0.0, stop=system.experiment.stop - system.experiment.start)
    plant = _with_starts(replace(system.plant, settings=system.plant.settings | start.plant).component(), first)
    parts = {"plant": plant}
    if isinstance(source, Recipe):
        law = replace(source, settings=source.settings | start.controller).component()
        parts["controller"] = _with_starts(law, _plant_at_start(system, start, plant) | first)
    sampled = closed and ("controller" not in parts or parts["controller"].update is not None)
    parts["scenario"] = scenario_model.component(_from_zero(system.scenario.profile, sampled))

    files: dict[str, Files | bytes] = {}
    blocks = {role: Block.of(part) for role, part in parts.items() if closed or role != "controller"}
    for role, part in parts.items():
        files[FMU_NAMES[role]] = _importable(target.compile(part, experiment, for_openmodelica=True))
    notes, refusal = [], None
    if closed and not isinstance(source, Recipe):
        if source.exchange_identifier and source.fmi == 2:
            files[FMU_NAMES["controller"]] = _importable(
                read_zip(target.pack_controller(system.controller, experiment))
            )
            ports = system.controller.ports
            blocks["controller"] = foreign_block(
                source.exchange_identifier,
                ports.inputs,
                ports.output,
                plant,
                {name: value for name, value in start.controller.items() if name not in source.unconnected},
                {
                    name: system.controller.parameters.get(
                        name, source.settable[name].value(name, source.settable[name].start or 0, source.name)
                    )
                    for name in source.unconnected
                    if name in source.settable
                },
            )
        else:
            refusal = (
                f"{system.controller.name} has no Model Exchange for FMI 2, which is all that OpenModelica imports. "
                f"Run the closed loop from {SSP_NAME} in OMSimulator."
            )
            notes.append(f"{refusal} {FOLDER}/ holds the plant and the scenario.")
    if system.experiment.start:
        notes.append(
            f"The scenario starts at {system.experiment.start:g} s. In {FOLDER}/ it is shifted to start at 0, "
            "since OpenModelica runs an imported FMU from no other time."
        )
    files[PACKAGE_NAME] = package(plant, blocks, None if refusal else system.wires(), experiment).encode()
    files[SCRIPT_NAME] = script([FMU_NAMES[role] for role in blocks], refusal).encode()
    return files, notes


def _importable(files: Files) -> Files:
    return files | {"modelDescription.xml": importable(files["modelDescription.xml"])}
