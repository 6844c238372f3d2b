"""Makes the class Controller that a user's file would define, from a class, an instance or a function.

Numbers that the controller only reads become parameters. What it changes becomes the object's attributes, its state.
"""

import copy
import dis
import inspect
from collections.abc import Callable, Collection, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from ...core.errors import LhpError

_UNCHANGING = (ModuleType, FunctionType, type, str, bytes, tuple, frozenset, type(None))


def _stored(code: CodeType, operation: str) -> Iterator[str]:
    """The names that the code assigns with this instruction."""
    yield from (instruction.argval for instruction in dis.get_instructions(code) if instruction.opname == operation)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _stored(constant, operation)


def _layers(function: Any) -> list[Any]:
    """The function, and those that it wraps as a decorator does, from the outside in."""
    found = [function]
    for outer in found:
        cells = getattr(outer, "__closure__", None) or ()
        inside = [getattr(outer, "__wrapped__", None), *(cell.cell_contents for cell in cells if _is_filled(cell))]
        found += [f for f in dict.fromkeys(filter(inspect.isfunction, inside)) if f not in found]
    return [layer for layer in found if inspect.isfunction(layer)]


def undecorated(function: Any) -> Any:
    """The outermost function that names its arguments. A decorator's own takes them as **kwargs."""
    if hasattr(function, "__signature__"):
        return function
    for layer in _layers(function):
        if layer.__code__.co_argcount > 1 or not layer.__code__.co_flags & inspect.CO_VARKEYWORDS:
            return layer
    return function


def _is_parameter(name: str, value: Any, signals: Collection[str]) -> bool:
    return isinstance(value, int | float) and not name.startswith("_") and name not in signals


def _with_step(kind: type, step: Any, attributes: dict[str, Any]) -> type:
    return type(kind.__name__, (kind,), attributes | {"step": step, "__module__": kind.__module__})


def _step_of(kind: type) -> Any:
    return next(
        (found for name in ("step", "__call__") if inspect.isfunction(found := getattr(kind, name, None))), None
    )


def _of_instance(instance: Any, step: Any, signals: Collection[str]) -> type:
    """Each run starts from a copy of the instance as it was handed over."""
    kind = type(instance)
    if not hasattr(instance, "__dict__") or any(vars(base).get("__slots__") for base in kind.__mro__):
        raise LhpError(f"{kind.__name__} keeps its attributes in __slots__, which we cannot save. Remove that line.")
    members = (member for base in kind.__mro__ for member in vars(base).items())
    methods = (
        layer for name, found in members if name not in ("__init__", "__post_init__") for layer in _layers(found)
    )
    changed = {name for method in methods for name in _stored(method.__code__, "STORE_ATTR")}
    own = vars(instance)
    parameters = {name: own[name] for name in own if name not in changed and _is_parameter(name, own[name], signals)}
    state = {name: value for name, value in own.items() if name not in parameters}
    modules = {id(value): value for value in state.values() if isinstance(value, ModuleType)}

    def start(self: Any) -> None:
        vars(self).update(copy.deepcopy(state, modules | {id(instance): self}))

    # A dataclass also keeps each field's default in its class, where it would pass for a parameter.
    hidden = {name: None for name in state if isinstance(getattr(kind, name, None), int | float)}
    return _with_step(kind, step, hidden | parameters | {"__init__": start})


def _is_filled(cell: CellType) -> bool:
    return cell != CellType()


class _Surroundings:
    """The variables outside a function that it may change, or take as parameters."""

    def __init__(self, function: Callable[..., Any], signals: Collection[str]) -> None:
        self.parameters: dict[str, Any] = {}
        self.state: dict[str, Any] = {}
        self._cells: dict[str, CellType] = {}
        self._globals: dict[str, Any] = {}
        if not isinstance(function, FunctionType):
            return
        function = undecorated(function)
        code, self._globals = function.__code__, function.__globals__
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        self._cells = {name: cell for name, cell in cells if _is_filled(cell)}
        rebound = {*_stored(code, "STORE_DEREF"), *_stored(code, "STORE_GLOBAL")}
        for name in (*self._cells, *(name for name in code.co_names if name in self._globals)):
            value = self.read(name)
            if name not in rebound and name in self._cells and _is_parameter(name, value, signals):
                self.parameters[name] = value
            elif name in rebound or not (isinstance(value, (*_UNCHANGING, int, float)) or inspect.isroutine(value)):
                self.state[name] = value

    def read(self, name: str) -> Any:
        return self._cells[name].cell_contents if name in self._cells else self._globals[name]

    def write(self, name: str, value: Any) -> None:
        if name in self._cells:
            self._cells[name].cell_contents = value
        else:
            self._globals[name] = value


def _of_function(function: Callable[..., Any], name: str, signals: Collection[str]) -> type:
    try:
        arguments = list(inspect.signature(undecorated(function)).parameters.values())
    except (TypeError, ValueError):
        raise LhpError(f"{name} does not tell its arguments. Wrap it in a function of T_set, T_cc and so on.") from None
    keywords = {a.name: a.default for a in arguments if _is_parameter(a.name, a.default, signals)}
    around = _Surroundings(function, signals)
    first = copy.deepcopy(around.state)

    def start(self: Any) -> None:
        vars(self).update(copy.deepcopy(first))

    def step(self: Any, **readings: Any) -> Any:
        for key in (*around.parameters, *first):
            around.write(key, getattr(self, key))
        power = function(**readings, **{key: getattr(self, key) for key in keywords})
        vars(self).update({key: around.read(key) for key in first})
        return power

    this = inspect.Parameter("_self", inspect.Parameter.POSITIONAL_ONLY)
    step.__signature__ = inspect.Signature([this, *arguments])  # type: ignore[attr-defined]
    return type(name, (), around.parameters | keywords | {"__init__": start, "step": step})


def controller_class(controller: Any, name: str, signals: Collection[str]) -> type:
    if isinstance(controller, type) and _step_of(controller):
        return _with_step(controller, _step_of(controller), {})
    if inspect.ismethod(controller) and not isinstance(controller.__self__, type):
        return _of_instance(controller.__self__, controller.__func__, signals)
    if _step_of(type(controller)):
        return _of_instance(controller, _step_of(type(controller)), signals)
    if callable(controller) and not isinstance(controller, type):
        return _of_function(controller, name, signals)
    raise LhpError(f"{name} has no method such as step(self, dt, T_set, T_cc). Add one that returns the heater power.")
