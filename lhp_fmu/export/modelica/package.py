"""Puts the files of the folder together: the library, the package around the imported FMUs, and the script."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import LhpError
from ...version import __version__
from .blocks import Block, around_the_fmu, interface
from .code import TEMPLATES, filled, literal
from .declarations import Written
from .examples import Sizing, examples
from .hardware import DeviceBlocks, hardware_package
from .importable import RESERVED
from .laws import LibraryLaw, law_model
from .plant import LibraryPlant, plant_model, plant_record
from .system import Wiring, system_model

FOLDER, SCRIPT_NAME = "modelica", "LhpSystem.mos"
DEFAULT_NAME, FMU_PACKAGE = "Lhp", "LhpFmus"
_LONGEST_NAME = 60
_IN_USE = (
    FMU_PACKAGE,
    "Modelica",
    "ModelicaServices",
    "Complex",
    "OpenModelica",
    "Real",
    "Integer",
    "Boolean",
    "String",
)


def check_name(name: str) -> None:
    if not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{_LONGEST_NAME - 1}}}", name):
        raise LhpError(
            f"--name {name[:80]!r} is not the name of a Modelica package. Give up to {_LONGEST_NAME} letters, digits "
            "and underscores that start with a letter, such as RadiatorLoop."
        )
    # Some file systems ignore the case of a name.
    if name in RESERVED or name.lower() in map(str.lower, _IN_USE) or name.endswith("_me_FMU"):
        raise LhpError(f"--name {name} is already in use in Modelica. Give another, such as RadiatorLoop.")


@dataclass(frozen=True)
class Library:
    name: str
    plant: LibraryPlant
    laws: Mapping[str, LibraryLaw]
    devices: DeviceBlocks
    sizing: Sizing
    blocks: Mapping[str, Block]  # by their roles
    wiring: Wiring | None  # None where the controller cannot be imported, which leaves out the model System


def _header(package: str) -> str:
    return filled("generated.mo", version=__version__, package=package)


def _guide(library: Library) -> str:
    picture = base64.b64encode((TEMPLATES / "loop.svg").read_bytes()).decode()
    built = library.plant.component.description.replace("&", "&amp;").replace("<", "&lt;")
    return filled("guide.mo", package=library.name, picture=picture, built=literal(built)[1:-1])


def library_text(library: Library, bodies: Sequence[Written]) -> str:
    """`bodies` are the models of the blocks."""
    name = library.name
    plant = plant_model(library.plant, name)
    laws = [law_model(law, name) for law in library.laws.values()]
    system = [system_model(library.blocks, library.wiring, name, imported=False)] if library.wiring else []
    internals = [text for block in library.blocks.values() for text in interface(block)]
    internals += [text for part in (plant, *laws, *bodies) for text in part.internals]
    text = filled(
        "package.mo",
        package=name,
        header=_header(name),
        guide=_guide(library),
        plant=plant.model,
        record=plant_record(library.plant, name),
        laws="\n\n".join(law.model for law in laws),
        hardware=hardware_package(library.devices, name),
        **examples(library.plant, library.laws, library.sizing, name),
        system="\n\n".join([*system, *(body.model for body in bodies)]),
        icons=filled("icons/classes.mo"),
        internals="\n\n".join(internals),
        version=__version__,
    )
    return text + "\n"


def fmu_package_text(library: Library) -> str:
    name = library.name
    models = [system_model(library.blocks, library.wiring, name, imported=True)] if library.wiring else []
    models += [around_the_fmu(block, name) for block in library.blocks.values()]
    parts = {"package": name, "header": _header(name), "models": "\n\n".join(models), "version": __version__}
    return filled("fmu_package.mo", **parts) + "\n"


def script(package: str, fmu_names: Sequence[str], refusal: str | None) -> str:
    names = ", ".join(literal(Path(name).stem) for name in fmu_names)
    return filled("simulate.mos", package=package, names=names, refusal=literal(refusal or "")) + "\n"
