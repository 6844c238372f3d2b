"""Builds the three FMUs and the SSP file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from typing_extensions import Unpack

from ...core.errors import LhpError
from ...export.archive import as_bytes
from ...export.modelica.blocks import table_name
from ...export.modelica.package import DEFAULT_NAME, FMU_PACKAGE, FOLDER, SCRIPT_NAME, check_name
from ...export.ssp.system_description import FMU_NAMES, SSP_NAME
from ...io.cache import digest
from ...io.destination import Destination
from ...io.files import write
from ...io.in_memory import ControllerLike, TableLike
from ...io.notes import note, noted
from ...system.assembly import assemble
from ...system.options import Options, SystemKeywords
from ...system.public import public
from ...system.system import System
from ...system.target import Target
from ...system.user_controllers.fmu_file import UserFmu
from ...system.verdict import for_an_export
from .modelica_folder import modelica_files
from .ssp_file import ssp_files
from .start_values import with_start_values

_AROUND_THE_FMUS = (SCRIPT_NAME, f"{FMU_PACKAGE}.mo", *FMU_NAMES.values())  # in the folder for Modelica
_SSP_2 = (
    f"With --fmi 3, {SSP_NAME} is of SSP 2.0, which OMSimulator, Ecos and FMPy refuse, and there is no {FOLDER}/, "
    "since OpenModelica imports FMI 2 only. For those tools, build without --fmi 3."
)


def packed(system: System, target: Target) -> dict[str, bytes]:
    """The FMUs and the SSP file, by their names."""
    fmus = {
        FMU_NAMES["controller"]: as_bytes(target.pack_controller(system.controller, system.experiment)),
        FMU_NAMES["plant"]: as_bytes(target.pack_recipe(system.plant, system.experiment)),
        FMU_NAMES["scenario"]: as_bytes(target.pack_scenario(system.scenario, system.experiment)),
    }
    inside = {f"resources/{name}": content for name, content in fmus.items()}
    return fmus | {SSP_NAME: as_bytes(ssp_files(system, target) | inside)}


def fingerprint(system: System) -> str:
    """The same for every kind of FMU."""
    law = system.controller
    source = law.source.content if isinstance(law.source, UserFmu) else repr(law.source).encode()
    choices = repr((system.plant, law.ports, law.chosen, system.experiment, system.scenario.cold_at)).encode()
    return digest({"controller": source, "choices": choices, "profile": system.scenario.profile.to_bytes()})


def note_what_the_export_lacks(system: System, target: Target) -> None:
    """What the FMUs and the SSP file lack of the system, and which tools refuse them."""
    law = system.controller
    if system.hardware:
        note(
            f"The FMUs and the SSP file do not hold the sensors and the heater of {system.hardware.name}: they connect "
            "the controller to ideal ones. Add noise, resolution and dead time in the importing tool. The Modelica "
            "library of `build --native` has blocks for them, and its model System uses those."
        )
    if isinstance(law.source, UserFmu) and (bound := [name for name in law.chosen if name in law.settable]):
        note(
            f"{law.name} keeps its own start values. The SSP file sets {', '.join(bound)} by a parameter binding, "
            "which FMPy ignores."
        )
    if target.fmi == 3:
        note(_SSP_2)


@dataclass(frozen=True)
class Build:
    plant: Path
    controller: Path
    scenario: Path
    system: Path
    notes: list[str]
    modelica: Path | None = None  # the script that simulates the system in OpenModelica
    warnings: Sequence[str] = ()  # those of the notes that say that its verdict is failed or stale


@public
def build(
    out: str | Path = "out",
    *,
    controller: ControllerLike = None,
    scenario: TableLike = None,
    platforms: Sequence[str] | None = (),
    name: str | None = None,
    **keywords: Unpack[SystemKeywords],
) -> Build:
    """Export the plant, the controller and the scenario as FMUs, with an SSP file that wires them.

    Native FMUs of FMI 2 also get the folder `modelica`, which holds the Modelica library.

    Args:
        out: Folder for LhpPlant.fmu, LhpController.fmu, LhpScenario.fmu and LhpSystem.ssp.
        delay: True sets the controller up for a host that adds one step of dead time, as Simulink does.
        name: Name of the Modelica package, which is written to modelica/NAME.mo. The default is "Lhp".

    Returns:
        An object with the paths `plant`, `controller`, `scenario` and `system`, the path `modelica` of the script for
        OpenModelica or None, and `notes`. A failed or stale verdict of the parameter file is also in `warnings`.

    Raises:
        LhpError: For bad input.

    Example:
        >>> lhp_fmu.build("fmus", controller="pi", step=0.5).plant.name
        'LhpPlant.fmu'
    """
    options = Options(controller=controller, **keywords)
    destination = Destination(out, [SSP_NAME], [scenario, *options.input_files])
    target, system = Target.of(options, platforms), assemble(options, scenario)
    verdict, warnings = for_an_export(options)
    target = replace(target, verdict=verdict)
    has_modelica = target.native and target.fmi == 2
    if name is not None:
        check_name(name)
        if not has_modelica:
            raise LhpError(
                f"--name {name} names the Modelica library, which only --native with FMI 2 writes. Add that."
            )
    files = packed(with_start_values(system), target)
    system.note_limits()
    note_what_the_export_lacks(system, target)
    script, outdated = None, destination.earlier_files_in(FOLDER)
    if has_modelica:
        package = name or DEFAULT_NAME
        for_modelica = modelica_files(system, target, package)
        files |= {f"{FOLDER}/{file}": as_bytes(content) for file, content in for_modelica.items()}
        # A library of another name stands on its own, and may be loaded beside this one.
        others = [file for file in outdated if file.endswith(".mo") and file not in files and destination.holds(file)]
        note(*(f"{file} is from an earlier build, and was kept." for file in others))
        outdated = [f"{FOLDER}/{file}" for file in (*_AROUND_THE_FMUS, table_name(package))]
        if FMU_NAMES["controller"] in for_modelica or system.scenario.open_loop:
            script = destination.out / FOLDER / SCRIPT_NAME
    if destination.holds("result.csv") and destination.system not in (None, fingerprint(system)):
        note(f"result.csv, kpis.json and result.png in {out} are from a run of another system than these FMUs.")
    with destination.files(outdated, fingerprint(system)) as folder:
        for file, content in files.items():
            write(folder / file, content)
    paths = {role: destination.out / file for role, file in (FMU_NAMES | {"system": SSP_NAME}).items()}
    return Build(**paths, notes=noted(), modelica=script, warnings=warnings)
