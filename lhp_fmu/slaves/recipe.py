"""Everything needed to make a plant or a controller, in a form that can be stored in an FMU."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..controllers import FOR_HARDWARE, FOR_LAGS, LAWS, OBSERVER, PASSIVE
from ..controllers.laws import observer
from ..core.component import Component
from ..core.references import references
from ..plants import MODELS, STRUCTURAL
from ..plants.fluid import AMMONIA, Fluid

if TYPE_CHECKING:
    from ..controllers.user.code import UserCode
    from ..controllers.user.linear import LinearLaw

_FILE, _BESIDE = "recipe.json", "law"
_MOST_KEPT = 64
_MADE: dict[str, Component] = {}
_LAYERS = "controllers.layers"
_PYTHON_LAW, _LINEAR_LAW = "controllers.user.python_law", "controllers.user.linear"


def _module(name: str) -> Any:
    """Imported only now, since an FMU holds no module that its own recipe does not need."""
    return import_module(f"..{name}", __package__)


def code_resources(code: UserCode) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Its fields, without this machine's path, and the files beside it."""
    files = {f"{_BESIDE}/{name}": Path(code.folder, name).read_bytes() for name in code.files}
    return asdict(code) | {"folder": _BESIDE}, files


def code_from(fields: dict[str, Any], resources: Path) -> UserCode:
    folder = resources / _BESIDE if fields["files"] else resources
    return _module("controllers.user.code").UserCode(**fields | {"folder": str(folder)})


@dataclass(frozen=True)
class Recipe:
    name: str  # a built-in model or controller, or the name of a user's file
    settings: dict[str, float] = field(default_factory=dict)
    fluid: Fluid = AMMONIA
    code: UserCode | None = None
    matrices: LinearLaw | None = None
    for_lags: bool = False  # of a controller: its plant has lags
    sensors: tuple[str, ...] | None = None  # of a law that is set up for hardware: those it has besides T_cc
    first_inputs: dict[str, float] = field(default_factory=dict)  # the start values of its inputs
    controlled: str = "T_cc"  # of a controller: the signal that T_set is the set point of
    # Of a controller with protection: the sensors that T_cc is checked against
    witnesses: tuple[str, ...] | None = None
    tuned: dict[str, list[float]] = field(default_factory=dict)  # those of its settings that are defaults; see tuned.py

    @property
    def exact_name(self) -> str:
        """With `observer` replaced by the one that it chooses."""
        return observer.chosen(self.sensors is not None, self.for_lags) if self.name == OBSERVER else self.name

    @property
    def module(self) -> str:
        """That holds its equations."""
        built_in = MODELS | LAWS | {PASSIVE: "controllers.laws.none"}
        return _PYTHON_LAW if self.code else _LINEAR_LAW if self.matrices else built_in[self.exact_name]

    @property
    def is_a_built_in_law(self) -> bool:
        return self.module in LAWS.values()

    @property
    def modules(self) -> list[str]:
        """That it imports when it makes its component."""
        return [self.module, _LAYERS] if self.is_a_built_in_law else [self.module]

    def with_default_values(self) -> Recipe:
        """The same equations. One FMU of this serves every set of parameters."""
        structural = {name: self.settings[name] for name in STRUCTURAL if self.settings.get(name)}
        return replace(self, settings=structural, first_inputs={})

    def pinned(self) -> Recipe:
        """No parameter of its FMU follows another, so a value that a master writes always counts as it is."""
        following = {variable.name: variable.start for variable in self.component().variables if variable.follows}
        return replace(self, settings=self.settings | following, tuned={})

    def component(self) -> Component:
        """A command asks for the same one hundreds of times."""
        if self.code:  # its files may have changed
            return self._component()
        key = repr(self)
        if key not in _MADE:
            if len(_MADE) >= _MOST_KEPT:
                _MADE.clear()
            _MADE[key] = self._component()
        return _MADE[key]

    def _component(self) -> Component:
        make = _module(self.module).component
        if self.code:
            return make(self.fluid, self.settings, self.code).with_first_inputs(self.first_inputs)
        if self.matrices:
            made = make(self.fluid, self.settings, self.matrices, self.name, self.controlled)
        elif self.exact_name in FOR_HARDWARE:
            sensors = observer.OPTIONAL_SENSORS if self.sensors is None else self.sensors
            made = make(self.fluid, self.settings, sensors, self.for_lags)
        elif self.exact_name in FOR_LAGS:
            made = make(self.fluid, self.settings, self.for_lags)
        else:
            made = make(self.fluid, self.settings)
        if self.is_a_built_in_law:
            made = _module(_LAYERS).around(made, self.fluid, self.settings, self.controlled, self.witnesses, self.tuned)
        numbering = None if self.matrices else references(self.exact_name, made.by_name, self.controlled != "T_cc")
        made = replace(made, equations_key=repr(self.with_default_values()), numbering=numbering)
        return made.with_first_inputs(self.first_inputs)

    def resources(self) -> dict[str, bytes]:
        code, files = code_resources(self.code) if self.code else (None, {})
        return files | {_FILE: json.dumps(asdict(self) | {"code": code}, indent=1, sort_keys=True).encode()}

    @classmethod
    def from_resources(cls, folder: Path) -> Recipe:
        fields = json.loads((folder / _FILE).read_text(encoding="utf-8"))
        fields["fluid"] = Fluid.from_dict(fields["fluid"])
        if fields["code"]:
            fields["code"] = code_from(fields["code"], folder)
        if fields["matrices"]:
            fields["matrices"] = _module(_LINEAR_LAW).LinearLaw(**fields["matrices"])
        for key in ("sensors", "witnesses"):
            fields[key] = None if fields[key] is None else tuple(fields[key])
        return cls(**fields)
