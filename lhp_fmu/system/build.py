"""Builds the three FMUs and the SSP file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import LhpError
from ..export.archive import Files, as_bytes
from ..export.modelica.package import FOLDER, SCRIPT_NAME
from ..export.ssp.system_description import FMU_NAMES, SSP_NAME
from ..inputs.in_memory import ControllerLike, ParamsLike, TableLike, TomlLike
from ..inputs.parameters import Settings
from .assembly import System, assemble
from .modelica_folder import modelica_files
from .options import Options
from .ssp_file import ssp_files
from .target import Target, write_fmu


def _packed(system: System, target: Target) -> dict[str, bytes]:
    """By file name. Everything is packed before anything is written, so a failure leaves no mixed set."""
    fmus = {
        FMU_NAMES["controller"]: as_bytes(target.pack_controller(system.controller, system.experiment)),
        FMU_NAMES["plant"]: as_bytes(target.pack_recipe(system.plant, system.experiment)),
        FMU_NAMES["scenario"]: as_bytes(target.pack_scenario(system.scenario, system.experiment)),
    }
    inside = {f"resources/{name}": content for name, content in fmus.items()}
    return fmus | {SSP_NAME: as_bytes(ssp_files(system, target) | inside)}


def _written(packed: Mapping[str, Files | bytes], out: Path) -> dict[str, Path]:
    for name, content in packed.items():
        write_fmu(out / name, content)
    return {role: out / name for role, name in (FMU_NAMES | {"system": SSP_NAME}).items()}


def export(system: System, out: Path, target: Target) -> dict[str, Path]:
    return _written(_packed(system, target), out)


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
    model: str = "paper",
    controller: ControllerLike = "lyapunov",
    scenario: TableLike = "steps",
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
    progress: bool = False,
) -> Build:
    """Write LhpPlant.fmu, LhpController.fmu, LhpScenario.fmu and LhpSystem.ssp into `out`.

    Native FMUs of FMI 2 also get the folder modelica.

    The arguments are the options of `lhp-fmu build`; `settings` is `--set`. Raises LhpError.
    """
    options = Options.among(locals())
    if out is None:
        raise LhpError("out is None, but the result of build is its files. Give a folder.")
    target, system = Target.of(options), assemble(options)
    packed: dict[str, Files | bytes] = {**_packed(system, target)}
    notes, script = system.notes, None
    if target.native and fmi == 2:
        files, remarks = modelica_files(system, target)
        packed |= {f"{FOLDER}/{name}": content for name, content in files.items()}
        notes += remarks
        if FMU_NAMES["controller"] not in files:  # one from an earlier build would pass for this one's
            (Path(out) / FOLDER / FMU_NAMES["controller"]).unlink(missing_ok=True)
        script = (
            Path(out) / FOLDER / SCRIPT_NAME if FMU_NAMES["controller"] in files or system.scenario.open_loop else None
        )
    return Build(**_written(packed, Path(out)), notes=list(dict.fromkeys(target.notes + notes)), modelica=script)
