"""What a user of the Python API passes in place of a file."""

import os
from collections.abc import Iterator, Mapping, Set, ValuesView
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeGuard, runtime_checkable


@runtime_checkable
class HasParameters(Protocol):
    """The result of design, calibrate or tune."""

    @property
    def toml(self) -> str: ...


TomlLike: TypeAlias = str | Path | Mapping[str, Any]
ParamsLike: TypeAlias = TomlLike | HasParameters
TableLike: TypeAlias = Any  # a name or a path, a dict of arrays, a DataFrame, or a structured array
ControllerLike: TypeAlias = Any  # a name or a path, a class, an instance, a function, or a linear system


@dataclass(frozen=True, eq=False)
class InMemory:
    name: str  # for labels and messages
    value: Any


def is_path(choice: object) -> TypeGuard[str | Path]:
    return isinstance(choice, str | os.PathLike)


def as_source(choice: Any, name: str) -> Path | InMemory:
    return choice if isinstance(choice, InMemory) else Path(choice) if is_path(choice) else InMemory(name, choice)


def path_of(source: Path | InMemory) -> Path:
    """For messages."""
    return Path(source.name) if isinstance(source, InMemory) else source


def saved_at(params: object) -> Path | None:
    """The parameter file itself, or the one that a result of design, calibrate or tune was written to."""
    return Path(params) if is_path(params) else getattr(params, "path", None)


def kind_of(value: object) -> str:
    """For a message that refuses it."""
    text = repr(value)
    return text if len(text) < 40 else f"of the type {type(value).__name__}"


def as_list(choices: Any) -> list[Any]:
    """One controller or table, or several."""
    return list(choices) if isinstance(choices, list | tuple | Set | Iterator | ValuesView) else [choices]
