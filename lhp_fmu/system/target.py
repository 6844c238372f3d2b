"""Packs a component as the kind of FMU that the user chose."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.component import Component
from ..core.errors import LhpError, Untranslatable
from ..export.archive import Files, as_bytes, read_zip
from ..export.description import Experiment
from ..export.native.compiler import has_compiler, has_native_extra
from ..export.native.user_sources import compile_user_fmu
from ..export.platforms import PYTHON_PLATFORMS, runs_python_fmus, select_platforms, this_platform
from ..export.python.fmu import python_fmu
from ..export.unpacking import unpack
from ..io.notes import note
from ..io.progress import progress_bar
from ..io.workers import Crashed, Worker
from ..plants import converter as converter_model
from ..plants import scenario as scenario_model
from ..plants.converter import Scaling
from ..slaves.converter import CHANNELS_FILE
from ..slaves.recipe import Recipe
from ..slaves.scenario import PROFILE_FILE, SIGNALS_FILE
from .controller import Controller
from .options import Options
from .scenarios import Scenario
from .steady_state.compiled import CompiledPlant
from .user_controllers.fmu_file import UserFmu


@dataclass(frozen=True)
class Target:
    native: bool
    fmi: int
    platforms: Sequence[str]
    progress: bool
    running: bool  # the FMUs are for a run on this machine
    verdict: str = ""  # for their documentation

    @classmethod
    def of(cls, options: Options, platforms: Sequence[str] | None = None) -> "Target":
        """`platforms` is None for this machine alone, and empty for all."""
        native = options.prefers_native and has_native_extra() if options.native is None else options.native
        if options.native is None and not (native or runs_python_fmus()):
            native = True
            note(f"Python FMUs do not run on {this_platform()}, so these are native, as with --native.")
        if options.fmi not in (2, 3):
            raise LhpError(f"there is no export for FMI {options.fmi}. Choose 2 or 3.")
        if not native and (options.fmi == 3 or platforms):
            raise LhpError("--fmi 3 and --platform need --native: the Python FMUs are FMI 2.0 for Linux and Windows.")
        chosen = select_platforms(("host",) if platforms is None else platforms) if native else PYTHON_PLATFORMS
        return cls(bool(native), options.fmi, chosen, options.progress, running=platforms is None)

    @property
    def kind(self) -> str:
        return "native" if self.native else "python"

    def unpacked_plant(self, plant: Recipe, scratch: Path) -> Path:
        """It has the default parameters, so that one compiled binary serves every loop. Each run sets them all."""
        plant, experiment = plant.with_default_values().pinned(), Experiment(0.0, 1.0, 1.0)
        if self.native and isinstance(plant, CompiledPlant):
            files = self.compile(plant.component(), experiment, for_studies=True)
        else:
            files = self.pack_recipe(plant, experiment)
        return unpack(files, scratch / "plant")

    def compile(
        self, component: Component, experiment: Experiment, for_openmodelica: bool = False, for_studies: bool = False
    ) -> Files:
        try:
            import ziglang  # noqa: F401

            from ..export.native.fmu import native_fmu
        except ImportError as error:
            raise LhpError(f'--native needs {error.name}. Install the extra: pip install ".[native]"') from None
        label = f"Compiling {component.identifier}"
        with progress_bar(label, len(self.platforms), self.progress) as bar:
            return native_fmu(
                component, experiment, self.fmi, self.platforms, bar.update, for_openmodelica, self.verdict, for_studies
            )

    def pack(
        self, component: Component, resources: Files, experiment: Experiment, modules: Sequence[str] = ()
    ) -> Files:
        """A Python FMU makes the component from `resources`, with its slave class and these `modules`."""
        return (
            self.compile(component, experiment)
            if self.native
            else python_fmu(component, resources, experiment, modules, self.verdict)
        )

    def pack_recipe(self, recipe: Recipe, experiment: Experiment) -> Files:
        return self.pack(recipe.component(), recipe.resources(), experiment, recipe.modules)

    def pack_scenario(self, scenario: Scenario, experiment: Experiment) -> Files:
        profile = scenario.profile
        resources = {SIGNALS_FILE: " ".join(profile.names).encode(), PROFILE_FILE: profile.to_bytes()}
        return self.pack(scenario_model.component(profile), resources, experiment)

    def pack_converter(self, channels: Sequence[Scaling], experiment: Experiment) -> Files:
        return self.pack(
            converter_model.component(channels), {CHANNELS_FILE: json.dumps(channels).encode()}, experiment
        )

    def pack_controller(self, controller: Controller, experiment: Experiment) -> Files | bytes:
        source = controller.source
        if isinstance(source, UserFmu):
            return self._with_binaries(source)
        try:
            if self.native and source.code:
                return self._compile_apart(source, experiment)
            return self.pack_recipe(source, experiment)
        except Untranslatable as refusal:
            if not (self.running and runs_python_fmus()):
                mend = "leave out --native" if runs_python_fmus() else "run it on x86-64 Linux or Windows"
                raise LhpError(
                    f"the controller cannot become a native FMU: {refusal}. "
                    f"Use arithmetic, if, min, max, abs and the common functions of math, or {mend}."
                ) from None
            note(
                f"{controller.name} runs in Python beside the native plant, "
                f"since it cannot become a native FMU: {refusal}."
            )
            return python_fmu(source.component(), source.resources(), experiment, source.modules, self.verdict)

    def _compile_apart(self, recipe: Recipe, experiment: Experiment) -> Files:
        """Tracing runs every branch of the user's code."""
        with Worker() as worker:
            try:
                return worker.call(self.pack_recipe, recipe, experiment)
            except Crashed as error:
                raise Untranslatable(f"it {error}") from None

    def _with_binaries(self, fmu: UserFmu) -> bytes:
        """Unchanged, unless it comes as sources alone, or must run here and has only its sources for that."""
        files: Files = {}
        platforms = list(fmu.platforms)
        if fmu.sources and (not platforms or (self.running and this_platform() not in platforms)):
            files = read_zip(fmu.content)
            wanted = self.platforms if self.native and has_compiler() else select_platforms(["host"])
            built = compile_user_fmu(files, fmu.sources, fmu.identifiers, fmu.fmi, wanted, fmu.name)
            platforms += built
            note(f"{fmu.name} was compiled from its sources for {', '.join(built)}.")
        missing = [platform for platform in self.platforms if platform not in platforms]
        if missing and not self.running:
            note(
                f"{fmu.name} has no binary for {', '.join(missing)}, which the other FMUs have. "
                "The system runs there only if you export the controller for it."
            )
        return as_bytes(files or fmu.content)
