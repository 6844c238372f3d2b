"""The user's choices. A public function gathers its arguments here and passes this one object on.

A choice comes from the argument, else from the parameter file, else from the command's own default.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ..controllers import OBSERVER
from ..io.hardware import IDEAL, Hardware, read_hardware
from ..io.in_memory import ControllerLike, InMemory, ParamsLike, TableLike, TomlLike, is_path
from ..io.logs import Selection
from .arguments import check_arguments
from .parameters import Parameters, Settings, read_parameters
from .scenarios import default_scenario
from .specification import NO_CONTROLLER, Purpose, as_controlled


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
    encoding: str | None = None
    start: float | None = None
    stop: float | None = None
    max_gap: float | None = None
    native: bool | None = None  # None chooses native FMUs where Python FMUs do not run
    fmi: int = 2
    platforms: Sequence[str] | None = None  # None is this machine alone; none named is all
    delay: bool = False
    interface: str | None = None
    hardware: TomlLike | InMemory | None = None
    controlled: str | None = None  # None leaves it to the parameter file
    progress: bool = False
    passive: bool = False  # the parameter file has no controller, and none was chosen: the heater stays off
    from_the_file: frozenset[str] = frozenset()  # the names of the choices that the parameter file made
    _read: Parameters | None = field(default=None, repr=False)  # `params` and `settings`, which are read once

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **defaults: Any) -> "Options":
        """From a function's `locals()`. `defaults` are the command's, where they are not those above."""
        check_arguments(arguments)
        names = [option.name for option in fields(cls)]
        given = {name: arguments[name] for name in names if arguments.get(name) is not None}
        read = read_parameters(given.get("params"), given.get("settings"), given.get("encoding"))
        purpose = read.purpose
        hardware: Any = purpose.hardware
        if isinstance(hardware, Mapping) and read.file:
            hardware = InMemory(f"the hardware in {read.file.name}", hardware)
        stated: dict[str, Any] = {
            "model": purpose.model,
            "controller": purpose.controller,
            "scenario": default_scenario(str(defaults.get("scenario", cls.scenario)), purpose),
            "hardware": hardware,
        }
        stated = {name: value for name, value in stated.items() if value is not None}
        if purpose.controller == NO_CONTROLLER:
            stated["controller"] = "pi"  # for the commands that need one; it asks nothing of the plant
            stated["passive"] = not {"controller", "controllers"} & {n for n, v in arguments.items() if v is not None}
        return cls(**(defaults | stated | given), from_the_file=frozenset(stated.keys() - given.keys()), _read=read)

    def parameters_as_read(self) -> Parameters:
        return self._read or read_parameters(self.params, self.settings, self.encoding)

    def parameters(self) -> Parameters:
        read = self.parameters_as_read()
        if self.controlled is not None:
            controlled = as_controlled(self.controlled, "--controlled")
            read = replace(read, purpose=replace(read.purpose, controlled=controlled))
        return read.for_the_detailed_plant() if self.model.lower() == "detailed" else read

    @property
    def purpose(self) -> Purpose:
        return self.parameters().purpose

    @property
    def input_files(self) -> list[Path]:
        """But for the parameter file."""
        return [Path(given) for given in (self.controller, self.scenario, self.hardware) if is_path(given)]

    def selection(self) -> Selection:
        return Selection(
            self.columns, self.sheet, self.start, self.stop, self.max_gap, self.purpose.usual("T_amb"), self.encoding
        )

    def devices(self) -> Hardware | None:
        if self.hardware is None or (isinstance(self.hardware, str) and self.hardware.lower() == IDEAL):
            return None
        return read_hardware(self.hardware)

    def devices_of_the_file(self) -> Hardware | None:
        return replace(self, hardware=self.purpose.hardware).devices()

    def is_the_files_controller(self, choice: ControllerLike) -> bool:
        stated = self.purpose.controller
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
        in_the_file = self.purpose.step
        return (in_the_file or period) if self.is_the_files_controller(choice) else (period or in_the_file)
