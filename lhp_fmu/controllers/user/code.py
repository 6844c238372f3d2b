"""Loads a user's Python file, and the modules beside it, apart from all other code in the process."""

import base64
import functools
import inspect
import io
import math
import os
import pickle
import sys
import threading
import traceback
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType, SimpleNamespace, TracebackType
from typing import Any

from ...core import ops
from ...core.errors import LhpError

_MAIN = "lhp_user_controller"
UNPICKLED = "controller"  # the name of an unpickled object in its module
# These work on floats as before, and on symbols too.
_MATH = {name: ops.lifted(getattr(math, name)) for name in ops.FUNCTIONS} | {"pow": ops.power}
# sys.modules and the current folder belong to the whole process, and each FMU has its own copy of this module.
_LOCK = vars(sys).setdefault("_lhp_fmu_lock", threading.RLock())


@dataclass(frozen=True)
class UserCode:
    filename: str
    source: str
    folder: str = ""  # where the files beside it are; inside an FMU, a folder of its resources
    modules: tuple[str, ...] = ()  # the names that it imports from there
    files: tuple[str, ...] = ()  # those modules' files and its data, relative to the folder
    opens_files: bool = True  # so its folder must be the current one while it runs
    can_save: bool = True
    can_serialize: bool = True
    pickled: str = ""  # in place of a source: an object by cloudpickle, in base64
    python: str = ""  # the version that pickled it


def python_version() -> str:
    return "{}.{}".format(*sys.version_info)


def is_cached(value: object) -> bool:
    return isinstance(value, type(functools.cache(len)))


def _lifted(module: ModuleType) -> Any:
    return SimpleNamespace(**vars(math) | _MATH) if module is math else module


class _SymbolicUnpickler(pickle.Unpickler):
    """Gives the object our functions wherever it had those of math."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if module.startswith("cloudpickle") and name == "subimport":
            return lambda imported: _lifted(found(imported))
        if found is functools.lru_cache:
            return lambda *settings: lambda function: function  # a symbol cannot be looked up in a cache
        return _MATH.get(name, found) if module == "math" else found


class Scope:
    """One fresh load. Its code runs inside `with scope:`, which also turns an exception into a message."""

    def __init__(self, code: UserCode, for_symbols: bool = False) -> None:
        self.code = code
        self.module = ModuleType(_MAIN)
        self.module.__file__ = str(Path(code.folder, code.filename))
        self._own = {_MAIN: self.module}  # dataclasses and pickle look a module up by its name
        self._taken = [name for name in list(sys.modules) if name.partition(".")[0] in code.modules]
        if code.pickled and code.python != python_version():
            raise LhpError(
                f"{code.filename} was packed as an object by Python {code.python}, and this is {python_version()}. "
                "Build it with this Python, or with --native, or from a file."
            )
        with self:
            exec(compile(code.source, self.module.__file__, "exec"), vars(self.module))
            if code.pickled:
                unpickler = _SymbolicUnpickler if for_symbols else pickle.Unpickler
                vars(self.module)[UNPICKLED] = unpickler(io.BytesIO(base64.b64decode(code.pickled))).load()
        for module in self._own.values() if for_symbols and not code.pickled else ():
            _lift_math(module)
            _drop_caches(module, module)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self.code.folder]) if name in self.code.modules else None

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._hidden = {name: sys.modules.pop(name) for name in (*self._taken, *self._own) if name in sys.modules}
        sys.modules.update(self._own)
        sys.meta_path.insert(0, self)
        self._before = len(sys.modules), sys.dont_write_bytecode, os.getcwd() if self.code.opens_files else ""
        sys.dont_write_bytecode = True
        if self.code.opens_files:
            os.chdir(self.code.folder or ".")

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            count, sys.dont_write_bytecode, folder = self._before
            sys.meta_path.remove(self)
            if len(sys.modules) != count:
                self._own |= {n: m for n, m in list(sys.modules.items()) if n.partition(".")[0] in self.code.modules}
            for name in self._own:
                sys.modules.pop(name, None)
            sys.modules.update(self._hidden)
            if folder:
                os.chdir(folder)
        finally:
            _LOCK.release()
        if isinstance(error, Exception | SystemExit) and not isinstance(error, LhpError):
            raise LhpError(self._blame(error)) from None

    def _blame(self, error: BaseException) -> str:
        places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
        cause = str(error)
        if isinstance(error, SyntaxError):
            places, cause = [*places, (error.filename or "", error.lineno)], error.msg
        own = {getattr(module, "__file__", None) for module in self._own.values()}
        own |= {str(Path(self.code.folder, file)) for file in self.code.files}
        lines = [f"{Path(file).name}, line {line}" for file, line in places if file in own and line]
        if self.code.pickled:  # its code keeps the name of the file or the cell that defined it
            ours = (str(Path(__file__).parents[2]), sys.prefix, sys.base_prefix)
            lines = [f"{self.code.filename}, line {line}" for file, line in places if not file.startswith(ours)]
        return f"{lines[-1] if lines else self.code.filename}: {type(error).__name__}: {cause}"


def _lift_math(module: ModuleType) -> None:
    for name, value in list(vars(module).items()):
        if value is math:
            setattr(module, name, _lifted(value))
        elif inspect.isbuiltin(value) and value.__module__ == "math":
            setattr(module, name, _MATH.get(value.__name__, value))


def _drop_caches(owner: ModuleType | type, module: ModuleType) -> None:
    """A symbol cannot be looked up in the cache of lru_cache."""
    for name, value in list(vars(owner).items()):
        function = getattr(value, "__func__", value)  # of a static method
        if is_cached(function):
            setattr(owner, name, function.__wrapped__ if function is value else type(value)(function.__wrapped__))
        elif owner is module and isinstance(value, type) and value.__module__ == module.__name__:
            _drop_caches(value, module)
