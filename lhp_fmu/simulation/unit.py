"""One co-simulation FMU under FMPy, the same for FMI 2 and 3, with its log kept for error messages."""

import ctypes
import itertools
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from ..core.errors import LhpError
from ..export.platforms import this_platform
from ..slaves.slave import LOG_ONLY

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


class Unit:
    """An instance of an unpacked FMU. Its methods raise LhpError with the FMU's own message."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name = name
        self.warnings: list[str] = []
        self._errors: list[str] = []
        self._beyond_help = False  # FMI forbids every call after a fatal status, and some FMUs crash on one
        description = fmpy.read_model_description(str(folder), validate=False)
        self._variables = {variable.name: variable for variable in description.modelVariables}
        self._fmi3 = description.fmiVersion.startswith("3")
        self._tool = description.generationTool or ""
        self._key = next(_KEYS)
        try:
            self._fmu = (fmi3.FMU3Slave if self._fmi3 else fmi2.FMU2Slave)(
                guid=description.guid,
                unzipDirectory=str(folder),
                modelIdentifier=description.coSimulation.modelIdentifier,
                instanceName=name + LOG_ONLY,
            )
        except Exception as error:  # FMPy raises plain Exception
            python = (folder / "resources" / "slavemodule.txt").exists()
            mend = (
                "Python FMUs run on x86-64 Linux and Windows only: add --native." if python else "Export it for that."
            )
            raise LhpError(f"the {name} FMU does not load on {this_platform()}. {mend} ({error})") from None
        self._instantiate()

    def _instantiate(self) -> None:
        try:
            if self._fmi3:
                self._fmu.instantiate(loggingOn=True, logMessage=lambda _, status, __, text: self._log(status, text))
            else:
                from fmpy.logging import addLoggerProxy

                callbacks = fmi2.fmi2CallbackFunctions()
                callbacks.logger, callbacks.componentEnvironment = _dispatch_log, self._key
                callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
                callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
                addLoggerProxy(ctypes.byref(callbacks))
                _LOGS[self._key] = self._log
                self._fmu.instantiate(callbacks=callbacks, loggingOn=True)
        except Exception as error:
            _LOGS.pop(self._key, None)
            raise self._failure(error) from None

    def _log(self, status: int, message: bytes) -> None:
        if status >= _WARNING:
            text = (message or b"").decode(errors="replace")
            kept = self.warnings if status == _WARNING else self._errors
            if len(kept) < 20:  # a foreign FMU may warn on every step
                kept.append(f"{self.name}: {text}")

    def _failure(self, error: object, context: str = "") -> LhpError:
        self._beyond_help |= getattr(error, "status", 0) == _FATAL
        return LhpError(self._errors[0] if self._errors else f"{self.name}: {context}{error}")

    def _accessor(self, verb: str, names: Sequence[str]) -> tuple[Callable[[], None], Any]:
        """A ready call for variables of one type, and its buffer. FMPy's helpers allocate on each call."""
        kind = self._variables[names[0]].type
        references = (ctypes.c_uint * len(names))(*(self._variables[name].valueReference for name in names))
        values = (_C_TYPES[kind] * len(names))()
        function = getattr(self._fmu, f"fmi{3 if self._fmi3 else 2}{verb}{kind}")
        arguments = (self._fmu.component, references, len(names), values, *([len(names)] if self._fmi3 else []))

        def call() -> None:
            try:
                function(*arguments)
            except FMICallException as error:
                raise self._failure(error) from None

        return call, values

    def _runs(self, names: Sequence[str]) -> list[list[str]]:
        return [list(run) for _, run in itertools.groupby(names, lambda name: self._variables[name].type)]

    def reader(self, names: Sequence[str]) -> Callable[[], list[float]]:
        accessors = [self._accessor("Get", run) for run in self._runs(names)]

        def read() -> list[float]:
            result: list[float] = []
            for call, values in accessors:
                call()
                result += values[:]
            return result

        return read

    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        accessors = [self._accessor("Set", run) for run in self._runs(names)]

        def write(given: Sequence[float]) -> None:
            first = 0
            for call, values in accessors:
                values[:] = given[first : first + len(values)]
                first += len(values)
                call()

        return write

    def initialize(
        self, time: float, parameters: Mapping[str, float], inputs: Mapping[str, float], tolerance: float | None = None
    ) -> None:
        try:
            self.writer(list(parameters))(list(parameters.values()))
            if self._fmi3:
                self._fmu.enterInitializationMode(tolerance=tolerance, startTime=time)
            else:
                self._fmu.setupExperiment(tolerance=tolerance, startTime=time)
                self._fmu.enterInitializationMode()
            self.writer(list(inputs))(list(inputs.values()))
            self._fmu.exitInitializationMode()
        except FMICallException as error:
            raise self._failure(error) from None
        if self._errors and "lhp-fmu" in self._tool:  # a Python FMU can only log that it failed here
            raise self._failure("")

    def step(self, time: float, size: float) -> None:
        try:
            flags = self._fmu.doStep(time, size)
        except FMICallException as error:
            raise self._failure(error, f"at t = {time:g} s: ") from None
        if flags and flags[1]:
            raise self._failure(f"it asked to end the simulation at t = {time:g} s.")

    def close(self) -> None:
        if not self._beyond_help:
            if not self._errors:
                with suppress(FMICallException):
                    self._fmu.terminate()
            self._fmu.freeInstance()
        _LOGS.pop(self._key, None)
