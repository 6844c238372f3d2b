"""Builds the three FMUs and the SSP file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import LhpError
from ..core.files import write
from ..export.archive import as_bytes, digest
from ..export.modelica.package import FOLDER, PACKAGE_NAME, SCRIPT_NAME
from ..export.ssp.system_description import FMU_NAMES, SSP_NAME
from ..inputs.in_memory import ControllerLike, ParamsLike, TableLike, TomlLike
from ..inputs.parameters import Settings
from ..outputs.destination import Destination
from ..system.assembly import System, assemble
from ..system.options import Options
from ..user_controllers.guest_fmu import GuestFmu
from .modelica_folder import modelica_files
from .ssp_file import ssp_files
from .start_values import is_the_papers_own, with_start_values
from .target import Target

MODELICA_FILES = tuple(f"{FOLDER}/{name}" for name in (PACKAGE_NAME, SCRIPT_NAME, *FMU_NAMES.values()))
_AT_THE_PAPERS_POINT = (
    "With no parameter changed, these FMUs start at the paper's operating point, 0.14 K below the set point. "
    "Those that `lhp-fmu run` writes start at the set point."
)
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
    source = law.source.content if isinstance(law.source, GuestFmu) else repr(law.source).encode()
    choices = repr((system.plant, law.ports, law.chosen, system.experiment, system.scenario.cold_at)).encode()
    return digest({"controller": source, "choices": choices, "profile": system.scenario.profile.to_bytes()})


def notes_on_the_export(system: System, target: Target) -> list[str]:
    """What the FMUs and the SSP file lack of the system, and which tools refuse them."""
    law, notes = system.controller, []
    if system.hardware:
        notes.append(
            f"The FMUs and the SSP file do not hold the sensors and the heater of {system.hardware.name}: they connect "
            "the controller to ideal ones. Add noise, resolution and dead time in the importing tool."
        )
    if isinstance(law.source, GuestFmu) and (bound := [name for name in law.chosen if name in law.settable]):
        notes.append(
            f"{law.name} keeps its own start values. The SSP file sets {', '.join(bound)} by a parameter binding, "
            "which FMPy ignores."
        )
    if target.fmi == 3:
        notes.append(_SSP_2)
    return notes


@dataclass(frozen=True)
class Build:
    plant: Path
    controller: Path
    scenario: Path
    system: Path
    notes: list[str]
    modelica: Path | None = None  # the script that simulates the system in OpenModelica


def build(
    out: str | Path = "out",
    *,
    model: str | None = None,
    controller: ControllerLike = None,
    scenario: TableLike = None,
    step: float | None = None,
    params: ParamsLike | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    native: bool | None = None,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    hardware: TomlLike | None = None,
    controlled: str | None = None,
    progress: bool = False,
) -> Build:
    """Write LhpPlant.fmu, LhpController.fmu, LhpScenario.fmu and LhpSystem.ssp into `out`.

    Native FMUs of FMI 2 also get the folder modelica.

    The arguments are the options of `lhp-fmu build`; `settings` is `--set`. Raises LhpError.
    """
    options = Options.among(locals())
    if out is None:
        raise LhpError("out is None, but the result of build is its files. Give a folder.")
    destination = Destination(out, [SSP_NAME], options.input_files)
    target, system = Target.of(options), assemble(options)
    keeps_released_start = is_the_papers_own(system)
    files = packed(system if keeps_released_start else with_start_values(system), target)
    notes = system.notes + notes_on_the_export(system, target) + [_AT_THE_PAPERS_POINT] * keeps_released_start
    script = None
    if target.native and fmi == 2:
        for_modelica, remarks = modelica_files(system, target)
        files |= {f"{FOLDER}/{name}": as_bytes(content) for name, content in for_modelica.items()}
        notes += remarks
        if FMU_NAMES["controller"] in for_modelica or system.scenario.open_loop:
            script = destination.out / FOLDER / SCRIPT_NAME
    if destination.holds("result.csv") and destination.system not in (None, fingerprint(system)):
        notes.append(f"result.csv, kpis.json and result.png in {out} are from a run of another system than these FMUs.")
    notes = list(dict.fromkeys(target.notes + notes))
    with destination.files(notes, MODELICA_FILES, fingerprint(system)) as folder:
        for name, content in files.items():
            write(folder / name, content)
    paths = {role: destination.out / name for role, name in (FMU_NAMES | {"system": SSP_NAME}).items()}
    return Build(**paths, notes=notes, modelica=script)
