"""The user's choices. A public function gathers its arguments here and passes this one object on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from ..inputs.hardware import Hardware, read_hardware
from ..inputs.in_memory import ControllerLike, ParamsLike, TableLike, TomlLike
from ..inputs.logs import Selection
from ..inputs.parameters import Parameters, Settings, read_parameters
from .arguments import check_arguments


@dataclass(frozen=True)
class Options:
    model: str = "paper"
    controller: ControllerLike = "lyapunov"
    scenario: TableLike = "steps"
    step: float | None = None
    params: ParamsLike | None = None
    settings: Settings | None = None
    connect: Mapping[str, str] | None = None
    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    start: float | None = None
    stop: float | None = None
    max_gap: float | None = None
    native: bool | None = None  # None chooses native FMUs where Python FMUs do not run
    fmi: int = 2
    platforms: Sequence[str] | None = None  # None is this machine alone; none named is all
    delay: bool = False
    interface: str | None = None
    hardware: TomlLike | None = None
    progress: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """From a function's `locals()`."""
        check_arguments(arguments)
        return cls(**{option.name: arguments[option.name] for option in fields(cls) if option.name in arguments})

    def parameters(self) -> Parameters:
        read = read_parameters(self.params, self.settings)
        return read.for_the_detailed_plant() if self.model.lower() == "detailed" else read

    def selection(self) -> Selection:
        return Selection(self.columns, self.sheet, self.start, self.stop, self.max_gap)

    def devices(self) -> Hardware | None:
        return None if self.hardware is None else read_hardware(self.hardware)
