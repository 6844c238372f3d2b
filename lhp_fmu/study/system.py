"""Builds the three FMUs and the SSP file."""

import math
from collections.abc import Mapping, Sequence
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
from ..export.ssp import FMU_NAMES, SSP_NAME, system_files
from ..export.wiring import Wire, wires
from ..inputs.parameters import Settings, read_parameters
from ..inputs.scenarios import Scenario, load_scenario
from ..model import scenario as scenario_model
from ..slaves.recipe import Recipe
from .design import Controller, check_names, choose_controller, choose_plant, parameter_values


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
    def for_this_machine(cls, native: bool, fmi: int, progress: bool) -> "Target":
        return cls(native, fmi, ("host",) if native else (), progress)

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


def experiment_for(scenario: Scenario, step: float | None) -> Experiment:
    if step is not None and not 0.0 < step < math.inf:
        raise LhpError(f"the step is {step} s. It must be a positive number of seconds.")
    return Experiment(scenario.profile.times[0], scenario.profile.times[-1], float(step or scenario.step))


@dataclass(frozen=True)
class System:
    """What is simulated, before it becomes files."""

    plant: Recipe
    controller: Controller
    scenario: Scenario
    experiment: Experiment

    @property
    def notes(self) -> list[str]:
        return [*self.scenario.notes, *self.controller.notes]

    def wires(self) -> list[Wire]:
        return wires(self.plant.component(), None if self.scenario.open_loop else self.controller.ports)

    def description(self) -> Files:
        parameters = {"plant": parameter_values(self.plant.component()), "controller": self.controller.parameters}
        return system_files(self.wires(), parameters, self.experiment)

    def export(self, out: Path, target: Target) -> dict[str, Path]:
        """Everything is packed before anything is written, so a failure leaves no mixed set."""
        packed = {
            "controller": target.pack_controller(self.controller, self.experiment),
            "plant": target.pack_plant(self.plant, self.experiment),
            "scenario": target.pack_scenario(self.scenario, self.experiment),
        }
        paths = {role: write_fmu(out / FMU_NAMES[role], content) for role, content in packed.items()}
        fmus = {f"resources/{path.name}": path.read_bytes() for path in paths.values()}
        return paths | {"system": write_zip(out / SSP_NAME, self.description() | fmus)}


def assemble(
    model: str = "paper",
    controller: str | Path = "lyapunov",
    scenario: str | Path = "steps",
    step: float | None = None,
    params: str | Path | None = None,
    settings: Settings | None = None,
    connect: Mapping[str, str] | None = None,
) -> System:
    parameters = read_parameters(params, settings)
    plant = choose_plant(model, parameters)
    chosen = choose_controller(controller, parameters, plant, connect or {})
    check_names(parameters, plant, [chosen], connect)
    loaded = load_scenario(scenario)
    return System(plant, chosen, loaded, experiment_for(loaded, step))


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
    target = Target(native, fmi, platforms, progress)
    system = assemble(model, controller, scenario, step, params, settings, connect)
    return Build(**system.export(Path(out), target), notes=system.notes)
