"""One FMU under FMPy, the same for FMI 2 and 3, with its log kept for error messages."""

import ctypes
import itertools
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from ..core.errors import ControllerFailure, LhpError
from ..export.ssp.system_description import Item, Value
from ..slaves.slave import LOG_ONLY
from .loading import load

_WARNING, _FATAL = 1, 4
_C_TYPES: dict[str, Any] = {
    **dict.fromkeys(("Real", "Float64"), ctypes.c_double),
    **dict.fromkeys(("Integer", "Int32"), ctypes.c_int32),
    "Float32": ctypes.c_float,
}

# FMPy's proxy, which expands printf arguments, keeps one callback for the whole process.
_LOGS: dict[int, Callable[[int, bytes], None]] = {}
_KEYS = itertools.count(1)


@fmi2.fmi2CallbackLoggerTYPE
def _dispatch_log(key: int, name: bytes, status: int, category: bytes, message: bytes) -> None:
    if key in _LOGS:
        _LOGS[key](status, message)
    else:  # an FMU that the user's own program has loaded through FMPy
        fmi2.printLogMessage(key, name, status, category, message)


@lru_cache(maxsize=8)
def _description(folder: Path, content: bytes) -> Any:
    """The cases of a study share their plant and controller."""
    return fmpy.read_model_description(str(folder), validate=False)


class Unpacked:
    """What all instances of an FMU share."""

    def __init__(self, folder: Path, exchange: bool = False) -> None:
        """It co-simulates if it can, unless Model Exchange is asked for."""
        self.folder = folder
        self.description = description = _description(folder, (folder / "modelDescription.xml").read_bytes())
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.fmi = int(description.fmiVersion[0])
        self.cosimulates = description.coSimulation is not None and not exchange
        self.identifier = (description.coSimulation if self.cosimulates else description.modelExchange).modelIdentifier
        self.fixed_step = self.cosimulates and not description.coSimulation.canHandleVariableCommunicationStepSize
        self.is_python = (folder / "resources" / "slavemodule.txt").exists()
        self.is_ours = (description.generationTool or "").startswith("lhp-fmu")


@dataclass(frozen=True)
class Access:
    """A ready call for variables of one type. FMPy's helpers allocate on each call."""

    function: str
    references: Any
    values: Any


class Unit:
    """A co-simulation instance. Its methods raise LhpError with the FMU's own message."""

    CLASSES: tuple[Any, Any] = (fmi2.FMU2Slave, fmi3.FMU3Slave)

    def __init__(self, unpacked: Unpacked, name: str) -> None:
        self.unpacked, self.name = unpacked, name
        self.warnings: list[str] = []
        self._errors: list[str] = []
        self._initialized = False
        self._failed = False
        self._beyond_help = False  # FMI forbids every call after a fatal status, and some FMUs crash on one
        self._fmi3 = unpacked.fmi == 3
        self._key = next(_KEYS)
        kind = self.CLASSES[self._fmi3]
        self.fmu = load(kind, unpacked.folder, unpacked.description, unpacked.identifier, name + LOG_ONLY, name)
        self._instantiate()

    def _instantiate(self) -> None:
        try:
            if self._fmi3:
                self.fmu.instantiate(loggingOn=True, logMessage=lambda _, status, __, text: self._log(status, text))
            else:
                callbacks = fmi2.fmi2CallbackFunctions()
                callbacks.logger, callbacks.componentEnvironment = _dispatch_log, self._key
                callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
                callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
                _LOGS[self._key] = self._log
                try:
                    from fmpy.logging import addLoggerProxy

                    addLoggerProxy(ctypes.byref(callbacks))
                except OSError:  # FMPy has none for ARM; our own messages have no arguments, only doubled signs
                    _LOGS[self._key] = lambda status, text: self._log(status, (text or b"").replace(b"%%", b"%"))
                self.fmu.instantiate(callbacks=callbacks, loggingOn=True)
        except Exception as error:
            _LOGS.pop(self._key, None)
            raise self.failure(error) from None

    def _log(self, status: int, message: bytes) -> None:
        if status >= _WARNING:
            text = (message or b"").decode(errors="replace")
            kept = self.warnings if status == _WARNING else self._errors
            if len(kept) < 20:  # a user's FMU may warn on every step
                kept.append(f"{self.name}: {text}")

    def failure(self, error: object, context: str = "") -> LhpError:
        self._failed = True
        self._beyond_help |= getattr(error, "status", 0) == _FATAL
        kind = ControllerFailure if self.name == "controller" else LhpError
        for function in self.fmu.dll.called_in_vain:
            return kind(f"{self.name}: its binary lacks the function {function}. Export it anew.")
        # A Python FMU has to catch Ctrl-C too, and only its log can pass that on.
        if any(KeyboardInterrupt.__name__ in text for text in self._errors):
            raise KeyboardInterrupt from None
        return kind(self._errors[0] if self._errors else f"{self.name}: {context}{error}")

    def accesses(self, verb: str, names: Sequence[str]) -> list[Access]:
        """One for each run of variables of the same type."""
        accesses = []
        for kind, run in itertools.groupby((self.unpacked.variables[name] for name in names), lambda v: v.type):
            references = [variable.valueReference for variable in run]
            count = len(references)
            accesses.append(
                Access(
                    f"fmi{self.unpacked.fmi}{verb}{kind}",
                    (ctypes.c_uint * count)(*references),
                    (_C_TYPES[kind] * count)(),
                )
            )
        return accesses

    def _calls(self, verb: str, names: Sequence[str]) -> list[tuple[Callable[[], None], Any]]:
        def ready(access: Access) -> Callable[[], None]:
            function, count = getattr(self.fmu, access.function), len(access.values)
            arguments = (self.fmu.component, access.references, count, access.values, *([count] if self._fmi3 else []))

            def call() -> None:
                try:
                    function(*arguments)
                except FMICallException as error:
                    raise self.failure(error) from None

            return call

        return [(ready(access), access.values) for access in self.accesses(verb, names)]

    def reader(self, names: Sequence[str]) -> Callable[[], list[float]]:
        calls = self._calls("Get", names)

        def read() -> list[float]:
            result: list[float] = []
            for call, values in calls:
                call()
                result += values[:]
            return result

        return read

    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        calls = [(call, values, values._type_ is ctypes.c_int32) for call, values in self._calls("Set", names)]

        def write(given: Sequence[float]) -> None:
            first = 0
            for call, values, whole in calls:
                part = given[first : first + len(values)]
                values[:] = list(map(int, part)) if whole else part
                first += len(values)
                call()

        return write

    def _set(self, values: Mapping[str, Value]) -> None:
        """Of any type."""
        for kind, names in itertools.groupby(values, lambda name: self.unpacked.variables[name].type):
            given: dict[int, Any] = {self.unpacked.variables[name].valueReference: values[name] for name in names}
            kind = {"Enumeration": "Int64" if self._fmi3 else "Integer"}.get(kind, kind)
            plain = [v.number if isinstance(v, Item) else int(v) if "Int" in kind else v for v in given.values()]
            getattr(self.fmu, f"set{kind}")(list(given), plain)

    def initialize(
        self, time: float, settings: Mapping[str, Value], inputs: Mapping[str, float], tolerance: float | None = None
    ) -> None:
        """`settings` are parameters, and constants for inputs."""
        constants = {name: settings[name] for name in settings if self.unpacked.variables[name].causality == "input"}
        try:
            self._set({name: value for name, value in settings.items() if name not in constants})
            if self._fmi3:
                self.fmu.enterInitializationMode(tolerance=tolerance, startTime=time)
            else:
                self.fmu.setupExperiment(tolerance=tolerance, startTime=time)
                self.fmu.enterInitializationMode()
            self._set({**constants, **inputs})
            self.fmu.exitInitializationMode()
        except FMICallException as error:
            raise self.failure(error) from None
        if self._errors and self.unpacked.is_ours:  # a Python FMU can only log that it failed here
            raise self.failure("")
        self._initialized = True

    def step(self, time: float, size: float) -> None:
        try:
            flags = self.fmu.doStep(time, size)
        except FMICallException as error:
            raise self.failure(error, f"at t = {time:g} s: ") from None
        if flags and flags[1]:
            raise self.ended(time)

    def save(self) -> bytes:
        """Of FMI 2."""
        state = self.fmu.getFMUstate()
        try:
            return self.fmu.serializeFMUstate(state)
        finally:
            self.fmu.freeFMUstate(state)

    def restore(self, saved: bytes) -> None:
        state = self.fmu.deSerializeFMUstate(saved)
        try:
            self.fmu.setFMUstate(state)
        finally:
            self.fmu.freeFMUstate(state)

    def ended(self, time: float) -> LhpError:
        return self.failure(f"it asked to end the simulation at t = {time:g} s.")

    def close(self) -> None:
        if not self._beyond_help:
            if self._initialized and not self._failed:
                with suppress(FMICallException):
                    self.fmu.terminate()
            self.fmu.freeInstance()
        _LOGS.pop(self._key, None)
