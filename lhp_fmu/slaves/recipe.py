"""Everything needed to make a plant or a controller, in a form that can be stored in an FMU."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ..control import CONTROLLERS, user
from ..core.component import Component
from ..model import MODELS
from ..model.fluid import AMMONIA, Fluid

_FILE = "recipe.json"


@dataclass(frozen=True)
class Recipe:
    name: str  # a built-in model or controller, or the file name of `source`
    settings: dict[str, float] = field(default_factory=dict)
    fluid: Fluid = AMMONIA
    source: str | None = None  # a user's controller

    def component(self) -> Component:
        if self.source is not None:
            return user.component(self.fluid, self.settings, self.source, self.name)
        return (MODELS | CONTROLLERS)[self.name](self.fluid, self.settings)

    def resources(self) -> dict[str, bytes]:
        return {_FILE: json.dumps(asdict(self), indent=1, sort_keys=True).encode()}

    @classmethod
    def from_resources(cls, folder: Path) -> "Recipe":
        fields = json.loads((folder / _FILE).read_text(encoding="utf-8"))
        return cls(**fields | {"fluid": Fluid.from_dict(fields["fluid"])})
