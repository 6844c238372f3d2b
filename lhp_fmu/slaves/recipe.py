"""Everything needed to make a plant or a controller, in a form that can be stored in an FMU."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..control import CONTROLLERS, FOR_LAGS
from ..control.guests import linear, python_law
from ..control.guests.code import GuestCode
from ..control.guests.linear import LinearLaw
from ..control.laws import sensor_observer
from ..core.component import Component
from ..model import MODELS
from ..model.fluid import AMMONIA, Fluid

_FILE, _BESIDE = "recipe.json", "law"


def code_resources(code: GuestCode) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Its fields, without this machine's path, and the files beside it."""
    files = {f"{_BESIDE}/{name}": Path(code.folder, name).read_bytes() for name in code.files}
    return asdict(code) | {"folder": _BESIDE}, files


def code_from(fields: dict[str, Any], resources: Path) -> GuestCode:
    return replace(GuestCode(**fields), folder=str(resources / _BESIDE if fields["files"] else resources))


@dataclass(frozen=True)
class Recipe:
    name: str  # a built-in model or controller, or the name of a guest's file
    settings: dict[str, float] = field(default_factory=dict)
    fluid: Fluid = AMMONIA
    code: GuestCode | None = None
    matrices: LinearLaw | None = None
    for_lags: bool = False  # of a controller: its plant has lags
    sensors: tuple[str, ...] | None = None  # of an observer that is set up for hardware: those it has besides T_cc
    first_inputs: dict[str, float] = field(default_factory=dict)  # the start values of its inputs

    def component(self) -> Component:
        return self._with_usual_inputs().with_first_inputs(self.first_inputs)

    def _with_usual_inputs(self) -> Component:
        if self.code:
            return python_law.component(self.fluid, self.settings, self.code)
        if self.matrices:
            made = linear.component(self.fluid, self.settings, self.matrices, self.name)
        elif self.sensors is not None:
            made = sensor_observer.component(self.fluid, self.settings, self.sensors, self.for_lags)
        else:
            made = (MODELS | CONTROLLERS | (FOR_LAGS if self.for_lags else {}))[self.name](self.fluid, self.settings)
        return replace(made, equations_key=repr(replace(self, settings={}, first_inputs={})))

    def resources(self) -> dict[str, bytes]:
        code, files = code_resources(self.code) if self.code else (None, {})
        return files | {_FILE: json.dumps(asdict(self) | {"code": code}, indent=1, sort_keys=True).encode()}

    @classmethod
    def from_resources(cls, folder: Path) -> "Recipe":
        fields = json.loads((folder / _FILE).read_text(encoding="utf-8"))
        code = fields["code"] and code_from(fields["code"], folder)
        matrices = fields["matrices"] and LinearLaw(**fields["matrices"])
        sensors = None if fields["sensors"] is None else tuple(fields["sensors"])
        fluid = Fluid.from_dict(fields["fluid"])
        return cls(
            fields["name"],
            fields["settings"],
            fluid,
            code,
            matrices,
            fields["for_lags"],
            sensors,
            fields["first_inputs"],
        )
