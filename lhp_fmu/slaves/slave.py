"""What all our slave classes share: the calls of pythonfmu's loader, passed on to an Instance.

No exception may leave a method that pythonfmu calls: its loader then frees the slave twice and the
host crashes later. So every failure becomes a log entry, and the next step returns False.
"""

import json
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

from pythonfmu import Fmi2Slave
from pythonfmu.enums import Fmi2Status

from ..core.component import Component
from ..core.errors import LhpError
from .instance import Instance

# A master that shows the log itself ends the instance's name with this, to spare standard error.
LOG_ONLY = "@log"
_DAMAGED = "the saved state is damaged or comes from another FMU."


def keep_alive(module_globals: dict[str, Any]) -> None:
    """Give back the reference to the slave module's globals that the loader drops on every load."""
    try:
        import ctypes

        ctypes.pythonapi.Py_IncRef(ctypes.py_object(module_globals))
    except (ImportError, AttributeError, OSError):
        vars(sys).setdefault("_lhp_fmu_globals", []).append(module_globals)


def _boundary(fallback: Callable[..., Any] = lambda *arguments: None) -> Callable[..., Any]:
    def decorate(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def guarded(self: "Slave", *arguments: Any) -> Any:
            try:
                return method(self, *arguments)
            except BaseException as error:
                self.fail(error)
                return fallback(*arguments)

        return guarded

    return decorate


class Slave(Fmi2Slave):
    """A subclass says what its variables are, and how it starts, steps and gives its outputs.

    The build writes the model description from the same Component, so nothing is registered with pythonfmu.
    """

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.failure = ""
        self._load()

    @staticmethod
    def describe(resources: Path) -> Component:
        raise NotImplementedError

    @staticmethod
    def initial_values(instance: Instance, /) -> dict[str, float]:
        return {}

    @staticmethod
    def advance(instance: Instance, time: float, size: float, /) -> None:
        """Over one communication step. Without states there is nothing to do."""

    @staticmethod
    def outputs(instance: Instance, /) -> dict[str, float]:
        raise NotImplementedError

    @_boundary()
    def _load(self) -> None:
        with suppress(ValueError):  # the loader adds this entry on every load and never removes it
            sys.path.remove(self.resources)
        self.load(Path(self.resources))

    def load(self, resources: Path) -> None:
        component = self.describe(resources)
        self.variables = {reference: component.by_name[name] for name, reference in component.references.items()}
        self.instance = Instance(component, self, self.warn)

    def _say(self, status: Fmi2Status, text: str) -> None:
        # The log is a printf format, and is dropped unless the master turned logging on.
        self.log(text.replace("%", "%%").encode(errors="replace").decode(), status)
        if not self.instance_name.endswith(LOG_ONLY):
            with suppress(Exception):  # a windowed host has no standard error
                print(f"[{status.name}] {self.instance_name}: {text}", file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        self._say(Fmi2Status.warning, text)

    def fail(self, error: BaseException) -> None:
        """Report the first failure. Steps are refused until a reset or a restored state."""
        if not self.failure:
            self.failure = str(error) if isinstance(error, LhpError) else f"{type(error).__name__}: {error}"
            self._say(Fmi2Status.error, self.failure)

    def _name(self, reference: int, kind: str) -> str:
        variable = self.variables.get(reference)
        if variable is None or variable.type != kind:
            raise LhpError(f"no {kind} variable has the value reference {reference}.")
        return variable.name

    def _get(self, references: list[int], kind: str) -> list[float]:
        self.instance.refresh()
        table = self.instance.table
        return [table[self._name(reference, kind)] for reference in references]

    @_boundary(lambda references: [0.0] * len(references))
    def get_real(self, references: list[int]) -> list[float]:
        return self._get(references, "Real")

    @_boundary(lambda references: [0] * len(references))
    def get_integer(self, references: list[int]) -> list[int]:
        return [int(value) for value in self._get(references, "Integer")]

    @_boundary(lambda references: [False] * len(references))
    def get_boolean(self, references: list[int]) -> list[bool]:
        return [bool(value) for value in self._get(references, "Boolean")]

    @_boundary(lambda references: [""] * len(references))
    def get_string(self, references: list[int]) -> list[str]:
        return [self._name(reference, "String") for reference in references]

    def _set(self, references: list[int], values: list[Any], kind: str) -> None:
        for reference, value in zip(references, values, strict=True):
            name, variable = self._name(reference, kind), self.variables[reference]
            if (
                variable.role == "input"
                or variable.tunable
                or (variable.role == "parameter" and not self.instance.initialized)
            ):
                self.instance.set(name, float(value))
            elif value != self.instance.table[name]:
                self.warn(f"{name} cannot be set now, so its new value {value:.6g} is ignored.")

    @_boundary()
    def set_real(self, references: list[int], values: list[float]) -> None:
        self._set(references, values, "Real")

    @_boundary()
    def set_integer(self, references: list[int], values: list[int]) -> None:
        self._set(references, values, "Integer")

    @_boundary()
    def set_boolean(self, references: list[int], values: list[Any]) -> None:
        if references:
            self.warn(f"only numbers can be set, so value reference {references[0]} is ignored.")

    set_string = set_boolean

    @_boundary()
    def setup_experiment(self, start_time: float, stop_time: float | None, tolerance: float | None) -> None:
        self.instance.setup(start_time, stop_time, tolerance)

    @_boundary()
    def exit_initialization_mode(self) -> None:
        self.instance.initialize()

    @_boundary(lambda time, size: False)
    def do_step(self, current_time: float, step_size: float) -> bool:
        if self.failure:
            return False
        if not self.instance.initialized:
            raise LhpError("a step was asked for before the end of initialization.")
        self.instance.step(current_time, step_size)
        return True

    def save(self) -> dict[str, Any]:
        return self.instance.save()

    def restore(self, state: dict[str, Any]) -> None:
        if state.get("table", {}).keys() != self.instance.table.keys():
            raise LhpError(_DAMAGED)
        self.instance.restore(state)
        self.failure = self.instance.failure

    @_boundary(dict)
    def _get_fmu_state(self) -> dict[str, Any]:
        return self.save()

    @_boundary()
    def _set_fmu_state(self, state: dict[str, Any]) -> None:
        if not state:
            raise LhpError(_DAMAGED)
        self.restore(state)

    @staticmethod
    def _fmu_state_to_bytes(state: dict[str, Any]) -> bytes:
        body = b"{}"  # for a state that the FMU declares it cannot serialize
        with suppress(Exception):
            if isinstance((state.get("own") or {}).get("object", ""), str):
                body = json.dumps(state, default=float).encode()  # JSON keeps every bit of a float
        return zlib.crc32(body).to_bytes(4, "little") + body

    @staticmethod
    def _fmu_state_from_bytes(state: bytes) -> dict[str, Any]:
        with suppress(ValueError):
            if zlib.crc32(state[4:]).to_bytes(4, "little") == state[:4]:
                return json.loads(state[4:])
        return {}  # refused when it is restored
