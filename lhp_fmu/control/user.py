"""A user's Python file as a sampled controller. docs/own-controller.md describes the interface."""

import inspect
import math
import sys
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from types import ModuleType, SimpleNamespace
from typing import Any

from ..core import ops
from ..core.component import TIME, Component, Values, Variable, resolve, start_values
from ..core.errors import LhpError, suggestion
from ..core.ops import Num, Symbol
from ..model import signals
from ..model.fluid import Fluid
from . import heater

_MODULE = "lhp_user_controller"
_ARGUMENTS = ("dt", "time", *signals.CONTROLLER_INPUTS, *heater.LIMIT_NAMES)
_RESERVED = {*_ARGUMENTS, "Q_cc", "saturated"} - set(heater.LIMIT_NAMES)
_SEQUENCES = (list, tuple, deque)
# These work on floats as before, and on symbols too.
_MATH = {name: ops.lifted(getattr(math, name)) for name in ops.FUNCTIONS} | {"pow": ops.power}


@contextmanager
def _blamed_on(filename: str) -> Iterator[None]:
    try:
        yield
    except LhpError:
        raise
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == filename]
        cause = str(error)
        if isinstance(error, SyntaxError):
            lines, cause = [error.lineno], error.msg
        place = f"{filename}, line {lines[-1]}" if any(lines) else filename
        raise LhpError(f"{place}: {type(error).__name__}: {cause}") from None


def _load_class(source: str, filename: str) -> type:
    module = sys.modules[_MODULE] = ModuleType(_MODULE)  # dataclasses look their module up
    with _blamed_on(filename):
        exec(compile(source, filename, "exec"), vars(module))
    for name, value in list(vars(module).items()):
        if value is math:
            setattr(module, name, SimpleNamespace(**vars(math) | _MATH))
        elif inspect.isbuiltin(value) and value.__module__ == "math":
            setattr(module, name, _MATH.get(value.__name__, value))
    law = getattr(module, "Controller", None)
    if not isinstance(law, type) or not inspect.isfunction(getattr(law, "step", None)):
        raise LhpError(f"{filename} must define a class Controller with a method such as step(self, dt, T_set, T_cc).")
    return law


class _UserLaw:
    """Runs the user's class on an object that is rebuilt from the FMU's variables for every call."""

    def __init__(self, source: str, filename: str) -> None:
        self.filename = filename
        self.law: Any = _load_class(source, filename)
        public = {name: getattr(self.law, name) for name in dir(self.law) if not name.startswith("_")}
        self.parameters = {name: value for name, value in public.items() if isinstance(value, int | float)}
        for name in self.parameters.keys() & _RESERVED:
            raise LhpError(f"{filename}: '{name}' names a signal. Rename the class attribute.")
        self.arguments = {method: self._arguments_of(method) for method in ("__init__", "step")}
        self.layout: dict[str, Any] = {}  # the attributes after __init__, whose shapes are kept

    def _arguments_of(self, method: str) -> list[str]:
        function = getattr(self.law, method)
        if not inspect.isfunction(function):
            return []
        names = []
        for argument in list(inspect.signature(function).parameters.values())[1:]:
            if argument.name in _ARGUMENTS:
                names.append(argument.name)
            elif argument.default is argument.empty:
                raise LhpError(
                    f"{self.filename}, line {function.__code__.co_firstlineno}: {method} asks for "
                    f"'{argument.name}', which is not a signal. {suggestion(argument.name, _ARGUMENTS)}"
                )
        return names

    def call(self, method: str, v: Values, attributes: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The method's result, and the attributes that it leaves."""
        tuned = {name: _like(default, getattr(v, name)) for name, default in self.parameters.items()}
        target = object.__new__(self.law)
        vars(target).update(tuned | attributes)
        arguments = {name: getattr(v, "step" if name == "dt" else name) for name in self.arguments[method]}
        with _blamed_on(self.filename):
            result = getattr(target, method)(**arguments)
        left = {name: value for name, value in vars(target).items() if name not in tuned or value is not tuned[name]}
        return result, left

    def flatten(self, attributes: dict[str, Any]) -> dict[str, Num]:
        flat = {}
        for name, value in attributes.items():
            if name not in self.layout:
                raise LhpError(f"{self.filename}: step sets self.{name}. Give it a first value in __init__.")
            entries = {"": value}
            if isinstance(value, _SEQUENCES):
                if not isinstance(self.layout[name], _SEQUENCES) or len(value) != len(self.layout[name]):
                    raise LhpError(f"{self.filename}: self.{name} must keep the length that __init__ gives it.")
                entries = {f"[{index}]": entry for index, entry in enumerate(value, 1)}
            for index, entry in entries.items():
                flat[f"state.{name}{index}"] = self._number(entry, f"self.{name} holds")
        return flat

    def _number(self, value: Any, what: str) -> Num:
        if isinstance(value, Symbol):
            return value
        if isinstance(value, Real) and math.isfinite(value):
            return float(value)
        raise LhpError(
            f"{self.filename}: {what} {value!r}, where a finite number is needed. "
            "step returns the heater power in W, and attributes hold numbers or lists of numbers."
        )

    def _unflatten(self, v: Values) -> dict[str, Any]:
        attributes: dict[str, Any] = {}
        for name, first in self.layout.items():
            if isinstance(first, _SEQUENCES):
                entries = [getattr(v, f"state.{name}[{index + 1}]") for index in range(len(first))]
                attributes[name] = deque(entries, first.maxlen) if isinstance(first, deque) else type(first)(entries)
            else:
                attributes[name] = _like(first, getattr(v, f"state.{name}"))
        return attributes

    def start(self, c: None, v: Values) -> dict[str, Num]:
        nominal = Values(**vars(v) | {"step": heater.NOMINAL_STEP})
        return _every_branch(v, lambda: self.flatten(self.call("__init__", nominal, {})[1]))

    def update(self, c: None, v: Values) -> dict[str, Num]:
        def run() -> dict[str, Num]:
            demand, attributes = self.call("step", v, self._unflatten(v))
            return self.flatten(attributes) | {"demand": self._number(demand, "step returns")}

        results = _every_branch(v, run)
        return heater.limited(v, results.pop("demand")) | results


def _like(example: Any, value: Num) -> Num:
    """FMU variables are floats; a counter must come back as an int to index a list."""
    return int(value) if isinstance(example, int) and isinstance(value, float) and value.is_integer() else value


def _every_branch(v: Values, run: Callable[[], dict[str, Num]]) -> dict[str, Num]:
    return v.Q_cc_max.explore(run) if isinstance(v.Q_cc_max, Symbol) else run()


def component(fluid: Fluid, settings: Mapping[str, float], source: str, filename: str) -> Component:
    law = _UserLaw(source, filename)
    asked = {name for names in law.arguments.values() for name in names}
    reads = tuple(name for name in signals.CONTROLLER_INPUTS if name in asked)
    settings = {name: law.parameters[name] for name in heater.LIMIT_NAMES if name in law.parameters} | dict(settings)
    own = [
        Variable(
            name, "parameter", "", f"Parameter of {filename}", default, source="user", tunable=name != "sample_time"
        )
        for name, default in law.parameters.items()
        if name not in heater.LIMIT_NAMES
    ]
    first = start_values(resolve((TIME, *heater.LIMITS, *signals.inputs(reads, fluid), *own), settings))
    first.step = heater.NOMINAL_STEP
    law.layout = law.call("__init__", first, {})[1]
    own += [heater.memory(name, "", f"State of {filename}") for name in law.flatten(law.layout)]
    functions = heater.sampled(law.start, law.update)
    return heater.controller(f"The controller in {filename}", reads, own, fluid, settings, (), opaque=True, **functions)
