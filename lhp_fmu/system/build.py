"""Builds the three FMUs and the SSP file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..export.archive import write_zip
from ..export.ssp import FMU_NAMES, SSP_NAME
from ..inputs.parameters import Settings
from .assembly import System, assemble
from .options import Options
from .target import Target, write_fmu


def export(system: System, out: Path, target: Target) -> dict[str, Path]:
    """Everything is packed before anything is written, so a failure leaves no mixed set."""
    packed = {
        "controller": target.pack_controller(system.controller, system.experiment),
        "plant": target.pack_plant(system.plant, system.experiment),
        "scenario": target.pack_scenario(system.scenario, system.experiment),
    }
    paths = {role: write_fmu(out / FMU_NAMES[role], content) for role, content in packed.items()}
    fmus = {f"resources/{path.name}": path.read_bytes() for path in paths.values()}
    return paths | {"system": write_zip(out / SSP_NAME, system.description() | fmus)}


@dataclass(frozen=True)
class Build:
    plant: Path
    controller: Path
    scenario: Path
    system: Path
    notes: list[str]


def build(
    out: str | Path = "out",
    *,
    model: str = "paper",
    controller: str | Path = "lyapunov",
    scenario: str | Path = "steps",
    step: float | None = None,
    params: str | Path | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
    native: bool = False,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    progress: bool = False,
) -> Build:
    """Write LhpPlant.fmu, LhpController.fmu, LhpScenario.fmu and LhpSystem.ssp into `out`.

    The arguments are the options of `lhp-fmu build`; `settings` is `--set`. Raises LhpError.
    """
    options = Options.among(locals())
    target, system = Target.of(options), assemble(options)
    return Build(**export(system, Path(out), target), notes=system.notes)
