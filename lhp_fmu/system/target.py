"""Packs a component as the kind of FMU that the user chose."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from ..core.component import Component
from ..core.errors import LhpError
from ..core.files import write
from ..export.archive import Files, write_zip
from ..export.description import Experiment
from ..export.platforms import select_platforms
from ..export.python_fmu import python_fmu
from ..inputs.scenarios import Scenario
from ..model import scenario as scenario_model
from ..slaves.recipe import Recipe
from .controller import Controller
from .options import Options


@dataclass(frozen=True)
class Target:
    """The kind of FMU to build."""

    native: bool = False
    fmi: int = 2
    platforms: Sequence[str] = ()
    progress: bool = False

    def __post_init__(self) -> None:
        if self.fmi not in (2, 3):
            raise LhpError(f"there is no export for FMI {self.fmi}. Choose 2 or 3.")
        if not self.native and (self.fmi == 3 or self.platforms):
            raise LhpError("--fmi 3 and --platform need --native: the Python FMUs are FMI 2.0 for Linux and Windows.")
        select_platforms(self.platforms)

    @classmethod
    def of(cls, options: Options) -> "Target":
        here = ("host",) if options.native else ()
        return cls(
            options.native, options.fmi, here if options.platforms is None else options.platforms, options.progress
        )

    def pack(self, component: Component, recipe: Recipe | None, experiment: Experiment) -> Files:
        if not self.native:
            return python_fmu(component, recipe, experiment)
        try:
            import ziglang  # noqa: F401

            from ..export.native_fmu import native_fmu
        except ImportError as error:
            raise LhpError(f'--native needs {error.name}. Install the extra: pip install ".[native]"') from None
        platforms = select_platforms(self.platforms)
        label = f"Compiling {component.identifier} (a platform's first compile may take a minute)"
        with tqdm(total=len(platforms), desc=label, disable=not self.progress, leave=False) as bar:
            return native_fmu(component, experiment, self.fmi, platforms, bar.update)

    def pack_plant(self, plant: Recipe, experiment: Experiment) -> Files:
        return self.pack(plant.component(), plant, experiment)

    def pack_scenario(self, scenario: Scenario, experiment: Experiment) -> Files:
        return self.pack(scenario_model.component(scenario.profile), None, experiment)

    def pack_controller(self, controller: Controller, experiment: Experiment) -> Files | bytes:
        if isinstance(controller.source, Path):
            return controller.source.read_bytes()
        return self.pack(controller.source.component(), controller.source, experiment)


def write_fmu(path: Path, content: Files | bytes) -> Path:
    return write(path, content) if isinstance(content, bytes) else write_zip(path, content)
