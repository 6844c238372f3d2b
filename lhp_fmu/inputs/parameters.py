"""Parameter files (flat TOML, in SI) and single settings."""

import json
import math
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..core.errors import LhpError, suggestion
from ..model.fluid import Fluid
from .fluids import load_fluid
from .text import decode, read_bytes

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FLUID_KEYS = ("fluid", "fluid_T_min", "fluid_T_max")
SETS = Path(__file__).parent / "sets"
_MAX_MB = 1

Settings = Mapping[str, float | str | bool]


@dataclass(frozen=True)
class Parameters:
    """Entries as the user wrote them. Only the components can tell whether they exist, and of which type."""

    from_file: dict[str, object] = field(default_factory=dict)
    overrides: dict[str, object] = field(default_factory=dict)
    fluid_keys: dict[str, float | str] = field(default_factory=dict)
    file: Path | None = None

    @property
    def is_version_1_fit(self) -> bool:
        """Whether `calibrate` wrote the file before files had a format mark. It always wrote these two."""
        return all(spelled_as(name, self.from_file) for name in ("dp_fri", "T_cond_ref"))

    @property
    def fluid(self) -> Fluid:
        name, *limits = (self.fluid_keys.get(key) for key in FLUID_KEYS)
        return load_fluid(str(name or "ammonia"), *limits)


def spelled_as(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` is, in any letter case unless that leaves a choice."""
    names = set(known)
    matches = [word] if word in names else [name for name in names if name.lower() == word.lower()]
    return matches[0] if len(matches) == 1 else None


def unknown_parameter(word: str, known: Iterable[str], place: str) -> LhpError:
    return LhpError(f"{place}: there is no parameter '{word}'. {suggestion(word, known)}")


def as_number(name: str, value: object, place: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise LhpError(f"{place}: {name} = {value!r} is not a number. Give it in SI, with a point and without a unit.")
    return number


def _read_toml(path: Path) -> dict[str, object]:
    text = decode(read_bytes(path, _MAX_MB))
    if not text.strip():
        raise LhpError(f"{path} is empty. Fill it with lines of name = number, or leave out --params.")
    for typographic, plain in {"\u00a0": " ", "−": "-", "“": '"', "”": '"'}.items():
        text = text.replace(typographic, plain)
    try:
        entries = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise LhpError(
            f"{path} is not valid TOML: {error}. Each line is name = number, with a decimal point and no unit; "
            'text is quoted, as in fluid = "water", and a title starts with #.'
        ) from None
    for name, value in entries.items():
        if isinstance(value, dict):
            raise LhpError(f"{path}: [{name}] is a table, but a parameter file is flat. Delete that heading.")
    return entries


def _located(file: str | Path) -> Path:
    """A file of the user's, or else a set that ships with the package."""
    path, sets = Path(file), {entry.stem: entry for entry in SETS.glob("*.toml")}
    if path.suffix or (path.exists() and not path.is_dir()):
        return path
    if str(file).lower() not in sets:
        raise LhpError(f"'{file}' is neither a parameter file nor a built-in set. {suggestion(str(file), sets)}")
    return sets[str(file).lower()]


def read_parameters(file: str | Path | None, settings: Settings | None = None) -> Parameters:
    path = None if file is None else _located(file)
    parameters = Parameters(file=path)
    for entries, kept, place in (
        (_read_toml(path) if path else {}, parameters.from_file, str(path)),
        (settings or {}, parameters.overrides, "--set"),
    ):
        seen: dict[str, str] = {}
        for name, value in entries.items():
            if seen.setdefault(name.lower(), name) != name:
                raise LhpError(f"{place}: '{seen[name.lower()]}' and '{name}' are the same parameter. Keep one.")
            key = spelled_as(name, FLUID_KEYS)
            if key:
                parameters.fluid_keys[key] = str(value).strip() if key == "fluid" else as_number(key, value, place)
            else:
                kept[name] = value
    return parameters


def toml_text(title: str, entries: Mapping[str, object], comments: Mapping[str, str]) -> str:
    def comment(text: str) -> str:
        return "# " + "".join(letter if letter.isprintable() else " " for letter in text)

    lines = [comment(title)]
    for name, value in entries.items():
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
        text = (
            repr(float(f"{value:.10g}"))
            if isinstance(value, float)
            else json.dumps(value, ensure_ascii=False, default=str)
        )
        line = f"{key} = {text}"
        lines.append(f"{line:<33} {comment(comments[name])}" if name in comments else line)
    return "\n".join(lines) + "\n"
