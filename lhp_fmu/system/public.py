"""Makes a function public: checks its arguments by their annotations, collects its notes, completes its docstring."""

import inspect
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import wraps
from numbers import Integral, Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

from threadpoolctl import threadpool_limits

from ..core.errors import LhpError
from ..io.entries import Span
from ..io.in_memory import HasParameters, ParamsLike, TomlLike, is_path, kind_of
from ..io.notes import collected
from .documentation import completed
from .options import Options, Renaming
from .parameters import Settings
from .tuning.axes import Vary

P = ParamSpec("P")
R = TypeVar("R")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _are_names(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str) and all(isinstance(v, str) for v in value)


def _is_by_name(value: Any) -> bool:
    return isinstance(value, Mapping) and _are_names(value)


# By an argument's annotation: its test, and what to give. Controllers and tables are judged by their readers.
_KINDS: dict[Any, tuple[Callable[[Any], bool], str]] = {
    float: (_is_number, "a number"),
    int: (lambda value: isinstance(value, Integral), "a whole number"),
    str: (lambda value: isinstance(value, str), "a name"),
    str | Path: (is_path, "a folder's path. Pass the other arguments by name"),
    ParamsLike: (
        lambda value: isinstance(value, str | os.PathLike | Mapping | HasParameters),
        "a set's name, a file's path, a dict, or the result of design, calibrate or tune",
    ),
    TomlLike: (lambda value: is_path(value) or _is_by_name(value), "a name, a file's path or a dict"),
    Settings: (_is_by_name, "a dict of values by name"),
    Renaming: (lambda value: _is_by_name(value) and _are_names(value.values()), "a dict of names by name"),
    Sequence[str]: (_are_names, "a list of names"),
    Vary: (_are_names, "a list of names, or a dict of bounds by name"),
    Span: (lambda v: isinstance(v, Collection) and len(v) == 2 and all(map(_is_number, v)), "a pair of numbers"),
}


def _members(annotation: Any) -> frozenset[Any]:
    return frozenset(get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation])


def _check(name: str, value: object, annotation: Any) -> None:
    members = _members(annotation)
    for kind, (fits, wanted) in _KINDS.items():
        if _members(kind) == members - {NoneType} and not (fits(value) or (value is None and NoneType in members)):
            raise LhpError(f"{name} is {kind_of(value)}. Give {wanted}.")
    if name == "encoding" and isinstance(value, str):
        try:
            "0".encode(value).decode(value, "replace")
        except (LookupError, ValueError):
            raise LhpError(f"{name} is {value!r}. Give the name of a text encoding, such as shift_jis.") from None


def _spelled_out(function: Callable[..., Any]) -> inspect.Signature:
    """With each of the shared keywords in place of `**keywords`."""
    signature = inspect.signature(function)
    parameters = dict(signature.parameters)
    if shared := parameters.pop("keywords", None):
        for name, annotation in get_args(shared.annotation)[0].__annotations__.items():
            default = getattr(Options, name)
            parameters[name] = inspect.Parameter(name, shared.KEYWORD_ONLY, default=default, annotation=annotation)
    return signature.replace(parameters=list(parameters.values()))


def public(function: Callable[P, R]) -> Callable[P, R]:
    signature = _spelled_out(function)

    @wraps(function)
    def checked(*positional: P.args, **keywords: P.kwargs) -> R:
        for name, value in signature.bind(*positional, **keywords).arguments.items():
            _check(name, value, signature.parameters[name].annotation)
        with collected(), threadpool_limits(1, "blas"):  # our matrices are small, so further threads only spin
            return function(*positional, **keywords)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    checked.__doc__ = completed(inspect.getdoc(function) or "", signature.parameters)  # None under python -OO
    return checked
