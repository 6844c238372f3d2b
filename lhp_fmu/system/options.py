"""The user's choices. A public function gathers its keywords here and passes this one object on.

A choice comes from the keyword, else from the parameter file, else from the command's own default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypedDict

from ..controllers import OBSERVER, PASSIVE
from ..core.errors import LhpError, suggestion
from ..io.in_memory import ControllerLike, ParamsLike, TomlLike, is_path
from ..io.logs import Selection
from ..plants import MODELS
from ..slaves.recipe import Recipe
from .parameters import Parameters, Settings, read_parameters
from .requirements import RequirementsLike
from .settings import settings_for
from .specification import Specification, as_controlled, as_ramp_time
from .steady_state.compiled import for_studies

Renaming = Mapping[str, str]


class PlantKeywords(TypedDict, total=False):
    model: str | None
    params: ParamsLike | None
    settings: Settings | None


class TableKeywords(TypedDict, total=False):
    columns: Renaming | None
    sheet: str | None
    encoding: str | None


class LogKeywords(PlantKeywords, TableKeywords, total=False):
    start: float | None
    stop: float | None
    max_gap: float | None
    native: bool | None
    progress: bool


class SystemKeywords(PlantKeywords, TableKeywords, total=False):
    step: float | None
    connect: Renaming | None
    native: bool | None
    fmi: int
    delay: bool
    hardware: TomlLike | None
    controlled: str | None
    progress: bool


class StudyKeywords(SystemKeywords, total=False):
    interface: str | None
    mismatch: float
    noise: float
    samples: int | None
    seed: int
    jobs: int | None


@dataclass(frozen=True)
class Options:
    """None is a keyword that the user left out."""

    model: str | None = None
    params: ParamsLike | Parameters | None = None
    settings: Settings | None = None
    controller: ControllerLike = None
    step: float | None = None
    connect: Renaming | None = None
    hardware: TomlLike | None = None
    controlled: str | None = None
    requirements: RequirementsLike | None = None
    ramp_time: float | None = None
    delay: bool = False
    interface: str | None = None
    native: bool | None = None
    fmi: int = 2
    progress: bool = False
    # Of tables
    columns: Renaming | None = None
    sheet: str | None = None
    encoding: str | None = None
    start: float | None = None
    stop: float | None = None
    max_gap: float | None = None
    # Of a Monte Carlo study
    mismatch: float = 0.0
    noise: float = 0.0
    samples: int | None = None
    seed: int = 0
    jobs: int | None = None
    # The command's defaults
    usual_model: str = "paper"
    usual_controller: str = "lyapunov"
    tunes: bool = False  # so that the built-in gains stand, whatever their margins
    prefers_native: bool = False  # since nobody sees its FMUs, and it needs many runs or steady states

    @cached_property
    def stated(self) -> Parameters:
        """What `params` and `settings` say."""
        if isinstance(self.params, Parameters):
            return self.params
        return read_parameters(self.params, self.settings, self.encoding)

    @cached_property
    def specification(self) -> Specification:
        stated = self.stated.specification
        controlled = stated.controlled if self.controlled is None else as_controlled(self.controlled, "--controlled")
        hardware = stated.hardware if self.hardware is None else self.hardware
        ramp_time = stated.ramp_time if self.ramp_time is None else as_ramp_time(self.ramp_time, "--ramp-time")
        stated = stated if self.requirements is None else stated.requiring(self.requirements, "--require")
        return replace(stated, controlled=controlled, hardware=hardware, ramp_time=ramp_time)

    @cached_property
    def parameters(self) -> Parameters:
        return replace(self.stated, specification=self.specification)

    @cached_property
    def plant(self) -> Recipe:
        model = (self.stated.model or self.usual_model) if self.model is None else self.model
        if model.lower() not in MODELS:
            raise LhpError(f"there is no model '{model}'. {suggestion(model, MODELS)}")
        recipe = Recipe(model.lower(), settings_for("plant", self.parameters), self.parameters.fluid)
        recipe.component()  # refuses values that are out of bounds
        return for_studies(recipe) if self.native is not False and self.prefers_native else recipe

    @property
    def chosen_controller(self) -> ControllerLike:
        return (self.stated.controller or self.usual_controller) if self.controller is None else self.controller

    @property
    def is_passive(self) -> bool:
        return isinstance(self.chosen_controller, str) and self.chosen_controller.lower() == PASSIVE

    @property
    def input_files(self) -> list[object]:
        """Those among them that are paths must not be written to."""
        return [self.chosen_controller, self.specification.hardware]

    @property
    def selection(self) -> Selection:
        T_amb = self.specification.usual("T_amb")
        return Selection(self.columns, self.sheet, self.start, self.stop, self.max_gap, T_amb, self.encoding)

    def is_the_files_controller(self, choice: ControllerLike) -> bool:
        stated = self.stated.controller
        if stated is None or not is_path(choice):
            return False
        if isinstance(stated, Path):
            return Path(choice).resolve() == stated.resolve()
        name = str(choice).lower()
        return name == stated or (name == OBSERVER and stated.startswith(OBSERVER))  # it stands for all three

    def step_for(self, choice: ControllerLike, period: float | None = None) -> float | None:
        """None leaves it to the scenario. A controller's own `period` wins over the step of another one's tuning."""
        if self.step is not None:
            return self.step
        in_the_file = self.stated.step
        return (in_the_file or period) if self.is_the_files_controller(choice) else (period or in_the_file)
