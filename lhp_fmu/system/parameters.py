"""Parameter files (flat TOML, in SI) and single settings."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from ..controllers import CONTROLLER_NAMES
from ..core.errors import LhpError, suggestion
from ..io.entries import Span, as_number, as_span, spelled_as
from ..io.fluids import liquid_conductivity, load_fluid
from ..io.in_memory import InMemory, ParamsLike, path_of, saved_at
from ..io.properties import PREFIX, PROPERTIES, Given, checked, read_property_table
from ..io.toml_files import located, name_or_file, path_from, read_toml, toml_of
from ..plants import MODELS
from ..plants.fluid import Fluid
from ..slaves.recipe import Recipe
from .migration import migrate
from .specification import FILE_KEYS, SET_KEYS, Specification

FORMAT = 4
FLUID_KEYS = ("fluid", "fluid_T_min", "fluid_T_max", "fluid_table", *(PREFIX + name for name in PROPERTIES))
RANGE_SUFFIX, FITTED_PREFIX = "_range", "fitted_"
FITTED_SIGNALS = ("Q_evap", "T_sink", "T_amb", "Q_cc", "T_cc")
SETS = Path(__file__).parent / "sets"
_CHOICES = ("model", "controller", "step")
_VERDICT_TYPES = {"passed": bool, "summary": str, "values": str, "scenarios": list}

Settings = Mapping[str, float | str | bool]


@dataclass(frozen=True)
class Verdict:
    """The last verification, as a parameter file records it."""

    passed: bool
    summary: str
    values: str  # the checksum of all that it was for; see verdict.py
    scenarios: Sequence[str] = ()  # the built-in ones that it was for, where no operating range is stated


@dataclass(frozen=True)
class Parameters:
    """Entries as the user wrote them. Only the components can tell whether they exist, and of which type."""

    from_file: dict[str, object] = field(default_factory=dict)
    overrides: dict[str, object] = field(default_factory=dict)
    fluid_keys: dict[str, Any] = field(default_factory=dict)
    file: Path | None = None
    ranges: dict[str, Span] = field(default_factory=dict)  # in which a parameter is believed to lie
    fitted: dict[str, Span] = field(default_factory=dict)  # of each signal, in the data that the file was fitted to
    text: str = ""  # of the file, whose remarks say where each value comes from
    encoding: str | None = None  # of a fluid's table
    specification: Specification = field(default_factory=Specification)
    # What the values are for. Each is None where the file does not say.
    model: str | None = None
    controller: str | Path | None = None  # a built-in name, or a file
    step: float | None = None
    verdict: Verdict | None = None

    @property
    def verified_on(self) -> Sequence[str]:
        """The scenarios that stand in for an operating range."""
        return self.verdict.scenarios if self.verdict and not self.specification.ranges else ()

    @property
    def loop_name(self) -> str:
        """From the title that `design` wrote, which later commands keep. Without one it is the file's name."""
        title = re.match(r"# (.+?): (predicted from its drawings|with the gains of|as verified)", self.text)
        return title[1] if title else self.file.stem if self.file else ""

    @property
    def remarks(self) -> dict[str, str]:
        """Behind each entry of the file, by its name in lower case."""
        lines = re.findall(r"^(\w+) *=[^#\n\"]*#(.*)$", self.text, re.MULTILINE)
        return {name.lower(): remark.strip() for name, remark in lines}

    @property
    def _own_properties(self) -> dict[str, Given]:
        return {name: self.fluid_keys[PREFIX + name] for name in PROPERTIES if PREFIX + name in self.fluid_keys}

    @property
    def _fluid_name(self) -> str:
        return self.fluid_keys.get("fluid") or ("fluid" if "pressure" in self._own_properties else "ammonia")

    @property
    def fluid(self) -> Fluid:
        limits = self.fluid_keys.get("fluid_T_min"), self.fluid_keys.get("fluid_T_max")
        return load_fluid(self._fluid_name, *limits, tuple(self._own_properties.items()))

    def liquid_conductivity(self, T: float) -> float:
        return liquid_conductivity(self._fluid_name, self.fluid, self._own_properties, T)

    @property
    def lowest_load(self) -> float:
        """Above zero, of those that the loop was fitted at or is meant for."""
        spans = (self.fitted.get("Q_evap"), self.specification.ranges.get("Q_evap"))
        return min((span[0] for span in spans if span and span[0] > 0.0), default=math.inf)

    def other_entries(self, folder: Path) -> dict[str, object]:
        """All but the components' parameters, for a file in `folder` that is written from this one."""
        return {
            "format": FORMAT,
            **{key: path_from(folder, getattr(self, key)) for key in _CHOICES if getattr(self, key)},
            **self.specification.entries(folder),
            **({"verdict": {key: x for key, x in vars(self.verdict).items() if x != ()}} if self.verdict else {}),
            **self.fluid_keys,
            **{FITTED_PREFIX + name: span for name, span in self.fitted.items()},
            **{name + RANGE_SUFFIX: span for name, span in self.ranges.items()},
        }


def unknown_parameter(word: str, known: Iterable[str], place: str) -> LhpError:
    return LhpError(f"{place}: there is no parameter '{word}'. {suggestion(word, known)}")


def _fluid_entries(key: str, value: object, place: str, folder: Path, encoding: str | None) -> dict[str, Any]:
    if key == "fluid":
        return {key: str(value).strip()}
    if key == "fluid_table":  # its values travel with the parameters from here on
        return {PREFIX + name: pairs for name, pairs in read_property_table(folder / str(value), encoding).items()}
    name = key.removeprefix(PREFIX)
    return {key: checked(name, value, place) if name in PROPERTIES else as_number(key, value, place)}


def take_entries(parameters: Parameters, entries: Mapping[str, object], place: str, folder: Path) -> dict[str, object]:
    """Moves what is no component's parameter into `parameters`, and gives the rest. Files are found from `folder`."""
    rest: dict[str, object] = {}
    seen: dict[str, str] = {}
    # A table comes first, so that a single property wins over its column.
    for name, value in sorted(entries.items(), key=lambda entry: entry[0].lower() != "fluid_table"):
        if seen.setdefault(name.lower(), name) != name:
            raise LhpError(f"{place}: '{seen[name.lower()]}' and '{name}' are the same parameter. Keep one.")
        if key := spelled_as(name, FLUID_KEYS):
            parameters.fluid_keys.update(_fluid_entries(key, value, place, folder, parameters.encoding))
        elif key := spelled_as(name, [FITTED_PREFIX + signal for signal in FITTED_SIGNALS]):
            parameters.fitted[key.removeprefix(FITTED_PREFIX)] = as_span(name, value, place)
        elif key := spelled_as(name, _range_keys()):
            parameters.ranges[key.removesuffix(RANGE_SUFFIX)] = as_span(name, value, place)
        else:
            rest[name] = value
    return rest


@cache
def _range_keys() -> list[str]:
    plants = (Recipe(model).component() for model in MODELS)
    return [name + RANGE_SUFFIX for plant in plants for name in plant.names("parameter")]


def _read_file(source: Path | InMemory, text: str) -> tuple[dict[str, object], int | None]:
    """Its entries, and its format mark."""
    path, entries = path_of(source), read_toml(source, "lines of name = number, or leave out --params", text)
    for name, value in entries.items():
        if isinstance(value, dict) and name.lower() not in ("hardware", "requirements", "verdict"):
            raise LhpError(
                f"{path}: [{name}] is a table, but a parameter file is flat. Delete that heading. "
                "If these are a loop's drawings, `lhp-fmu design` makes a parameter file of them."
            )
    key = spelled_as("format", entries)
    if not key:
        return entries, None
    version = as_number(key, entries.pop(key), str(path))
    if version not in range(1, FORMAT + 1):
        raise LhpError(f"{path}: format = {version:g}, but this release reads up to {FORMAT}. Update lhp-fmu.")
    return entries, int(version)


def _choice(key: str, value: object, place: str, folder: Path) -> Any:
    if key == "verdict":
        types = {name: type(entry) for name, entry in value.items()} if isinstance(value, dict) else {}
        if not isinstance(value, dict) or {"scenarios": list} | types != _VERDICT_TYPES:
            raise LhpError(f"{place}: verdict is not as a command wrote it. Delete that line, and verify again.")
        return replace(Verdict(**value), scenarios=tuple(map(str, value.get("scenarios", ()))))
    if key == "step":
        if (step := as_number(key, value, place)) <= 0.0:
            raise LhpError(f"{place}: step = {value!r} must be a positive number of seconds.")
        return step
    choice, known = name_or_file(key, value, place, folder), MODELS if key == "model" else CONTROLLER_NAMES
    if choice not in known and (key == "model" or isinstance(choice, str)):
        raise LhpError(f"{place}: there is no {key} '{value}'. {suggestion(str(value), known)}")
    return choice


def _with_keys(
    parameters: Parameters, entries: dict[str, object], keys: Iterable[str], place: str, folder: Path
) -> Parameters:
    """Moves these keys out of `entries`."""
    for word in list(entries):
        if (key := spelled_as(word, keys)) in (*_CHOICES, "verdict"):
            parameters = replace(parameters, **{key: _choice(key, entries.pop(word), place, folder)})
        elif key:
            specification = parameters.specification.with_entry(key, entries.pop(word), place, folder)
            parameters = replace(parameters, specification=specification)
    return parameters


def read_parameters(
    file: ParamsLike | None, settings: Settings | None = None, encoding: str | None = None
) -> Parameters:
    parameters = Parameters(encoding=encoding)
    if file is not None:
        source = located(file, SETS, "a parameter file", "params")
        path, text = path_of(source), toml_of(source)
        entries, version = _read_file(source, text)
        migrate(entries, version, text, path)
        parameters = Parameters(file=path, text=text, encoding=encoding)
        parameters.from_file.update(take_entries(parameters, entries, str(path), path.parent))
        folder = (saved_at(file) or path).parent
        keys = (*_CHOICES, "verdict", *FILE_KEYS)
        parameters = _with_keys(parameters, parameters.from_file, keys, str(path), folder)
    parameters.overrides.update(take_entries(parameters, settings or {}, "--set", Path()))
    # They stay among the overrides, since a user's controller may have its set point as a parameter.
    return _with_keys(parameters, dict(parameters.overrides), SET_KEYS, "--set", Path())
