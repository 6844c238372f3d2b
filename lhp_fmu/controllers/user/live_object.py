"""A user's controller object as its author wrote it: made once, stepped, and copied for a saved state."""

import base64
import copy
import inspect
import io
import math
import pickle
from collections.abc import Collection, Mapping
from contextlib import suppress
from numbers import Real
from types import ModuleType
from typing import Any

from ...core.component import Values
from ...core.errors import LhpError, suggestion
from ...core.ops import Num, Symbol
from .code import UNPICKLED, Scope
from .objects import controller_class, undecorated


def like(example: Any, value: Num) -> Num:
    """FMU variables are floats; a counter must come back as an int to index a list."""
    return int(value) if isinstance(example, int) and isinstance(value, float) and value.is_integer() else value


def as_signal(value: Any) -> Num | None:
    """A finite number or a symbol, also out of an array of one element. Anything else gives None."""
    if not isinstance(value, Real | Symbol) and getattr(value, "size", None) == 1 and hasattr(value, "item"):
        value = value.item()
    if hasattr(value, "numel") and value.numel() == 1:  # of CasADi or PyTorch
        with suppress(TypeError, RuntimeError):
            value = float(value)
    if isinstance(value, Symbol):
        return value
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None


class LawClass:
    """The class Controller of one load, and how to call it."""

    def __init__(self, scope: Scope, signals: Collection[str]) -> None:
        self.scope, self.filename = scope, scope.code.filename
        self.law: Any = getattr(scope.module, "Controller", None)
        if scope.code.pickled:
            with scope:
                self.law = controller_class(getattr(scope.module, UNPICKLED), self.filename, signals)
        if not isinstance(self.law, type) or not inspect.isfunction(undecorated(getattr(self.law, "step", None))):
            raise LhpError(
                f"{self.filename} must define a class Controller with a method such as step(self, dt, T_set, T_cc), "
                "or a pythonfmu slave class."
            )
        public = {name: getattr(self.law, name, None) for name in dir(self.law) if not name.startswith("_")}
        self.parameters = {
            name: value for name, value in public.items() if isinstance(value, int | float) and math.isfinite(value)
        }
        self.arguments = {method: self._arguments_of(method, signals) for method in ("__init__", "step")}

    def _arguments_of(self, method: str, signals: Collection[str]) -> list[str]:
        function = undecorated(getattr(self.law, method))
        if not inspect.isfunction(function):
            return []
        names = []
        for argument in list(inspect.signature(function).parameters.values())[1:]:
            # A dataclass takes its parameters as arguments.
            if argument.name in signals or (method == "__init__" and argument.name in self.parameters):
                names.append(argument.name)
            elif argument.default is argument.empty and argument.kind not in (
                argument.VAR_POSITIONAL,
                argument.VAR_KEYWORD,
            ):
                line = "" if self.scope.code.pickled else f", line {function.__code__.co_firstlineno}"
                raise LhpError(
                    f"{self.filename}{line}: {method} asks for "
                    f"'{argument.name}', which is not a signal. {suggestion(argument.name, signals)}"
                )
        return names

    def tuned(self, v: Values) -> dict[str, Num]:
        return {name: like(default, getattr(v, name)) for name, default in self.parameters.items()}

    def blank(self, attributes: Mapping[str, Any]) -> Any:
        with self.scope:
            target = object.__new__(self.law)
            vars(target).update(attributes)
        return target

    def call(self, target: Any, method: str, v: Values) -> Any:
        arguments = {
            name: like(
                self.parameters.get(name, 0 if name == "regime" else None), getattr(v, "step" if name == "dt" else name)
            )
            for name in self.arguments[method]
        }
        with self.scope:
            return getattr(target, method)(**arguments)

    def create(self, v: Values) -> Any:
        target = self.blank(self.tuned(v))
        self.call(target, "__init__", v)
        return target

    def demand(self, target: Any, v: Values) -> Num:
        result = self.call(target, "step", v)
        demand = as_signal(result)
        if demand is None:
            raise LhpError(
                f"{self.filename}: step returns {result!r}, where the heater power is needed: one finite number, in W."
            )
        return demand


def copied(attributes: Mapping[str, Any], owner: object) -> dict[str, Any]:
    """References to the owner, as in its bound methods, and to modules stay what they are."""
    kept = [owner, *(value for value in attributes.values() if isinstance(value, ModuleType))]
    return copy.deepcopy(dict(attributes), {id(value): value for value in kept})


def pickled(attributes: Mapping[str, Any], owner: object) -> str:
    pickler: Any = type("Pickler", (pickle.Pickler,), {"persistent_id": lambda _, value: 0 if value is owner else None})
    pickler(buffer := io.BytesIO()).dump(dict(attributes))
    return base64.b64encode(buffer.getvalue()).decode()


def unpickled(text: str, owner: object) -> dict[str, Any]:
    unpickler: Any = type("Unpickler", (pickle.Unpickler,), {"persistent_load": lambda _, key: owner})
    return unpickler(io.BytesIO(base64.b64decode(text))).load()


class LiveLaw:
    """The object of one FMU instance. It has a load of its own, which no trial step has touched."""

    def __init__(self, law: LawClass, signals: Collection[str]) -> None:
        self._code, self._signals = law.scope.code, signals
        self._law: LawClass | None = None
        self.target: Any = None
        self.at_start: dict[str, float] | None = None  # until the first step makes the object from these values
        self._tuned: dict[str, Num] = {}

    def _loaded(self) -> LawClass:
        if self._law is None:
            self._law = LawClass(Scope(self._code), self._signals)
            self.target = self._law.blank({})
        return self._law

    def step(self, v: Values) -> Num:
        law = self._loaded()
        if self.at_start is not None:
            start, self.at_start = Values(**self.at_start), None
            self._tuned = law.tuned(start)
            self._fill(self._tuned)
            law.call(self.target, "__init__", start)
        tuned = law.tuned(v)
        vars(self.target).update({name: value for name, value in tuned.items() if value != self._tuned[name]})
        self._tuned = tuned
        return law.demand(self.target, v)

    def _fill(self, attributes: Mapping[str, Any]) -> None:
        vars(self.target).clear()  # in place, since closures may hold on to the object
        vars(self.target).update(attributes)

    def save(self) -> dict[str, Any]:
        saved: dict[str, Any] = {"at_start": self.at_start, "tuned": self._tuned}
        if self.at_start is None:
            if not self._code.can_save:
                raise LhpError(f"the state of {self._code.filename} cannot be copied, as its FMU declares.")
            with self._loaded().scope:
                attributes = vars(self.target)
                saved["object"] = (pickled if self._code.can_serialize else copied)(attributes, self.target)
        return saved

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.at_start, self._tuned = saved["at_start"], saved["tuned"]
        if self.at_start is None:
            with self._loaded().scope:
                self._fill((unpickled if isinstance(saved["object"], str) else copied)(saved["object"], self.target))
