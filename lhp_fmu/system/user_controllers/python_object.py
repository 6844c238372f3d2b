"""Packs a controller that lives in the user's Python process, so that it runs as its file would."""

import base64
import functools
import io
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from ...controllers.user.code import UserCode, is_cached, python_version
from ...core.errors import LhpError
from ...io.in_memory import InMemory

_MAX_MB = 200
_OURS = __name__.partition(".")[0]


def name_of(controller: Any) -> str:
    if isinstance(controller, partial):
        return name_of(controller.func)
    name = getattr(controller, "__name__", None) or type(controller).__name__
    return str(name).strip("<>")


@functools.cache
def _install_folders() -> tuple[str, ...]:
    return (*sysconfig.get_paths().values(), *site.getsitepackages(), site.getusersitepackages())


def _is_the_users(module: ModuleType) -> bool:
    """Whether it is plain Python outside every folder that Python installs into."""
    file = vars(module).get("__file__") or ""
    is_installed = file.startswith(_install_folders()) or "site-packages" in file
    is_a_library = is_installed or module.__name__.partition(".")[0] == _OURS
    return file.endswith(".py") and not is_a_library


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """An FMU's host could not import them."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and name not in registered and _is_the_users(module)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


@dataclass
class _CacheMaker:
    """Unpickles as lru_cache(maxsize, typed), so that the FMU needs no code of ours for it."""

    maxsize: int | None
    typed: bool

    def __call__(self, function: Any) -> Any:
        return lru_cache(self.maxsize, self.typed)(function)

    def __reduce__(self) -> tuple[Any, ...]:
        return lru_cache, (self.maxsize, self.typed)


class _Pickler(cloudpickle.Pickler):
    """Notes the modules that the object refers to."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        self.modules.add(value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None) or "")
        # Neither of these pickles by itself. Each is made anew, with an empty cache.
        if isinstance(value, cached_property):
            return cached_property, (value.func,), {"attrname": value.attrname}
        if is_cached(value) and (
            value.__module__ == "__main__" or _is_the_users(sys.modules.get(value.__module__, sys))
        ):
            return _CacheMaker(**value.cache_parameters()), (value.__wrapped__,)
        return super().reducer_override(value)


def pack_object(controller: InMemory) -> tuple[UserCode, list[str]]:
    """Its code, with cloudpickle beside it, and the libraries that it needs."""
    pickler = _Pickler(buffer := io.BytesIO())
    try:
        with _own_modules_by_value():
            pickler.dump(controller.value)
    except Exception as error:  # whatever the object's own __reduce__ raises
        raise LhpError(
            f"{controller.name} cannot go into an FMU, since it holds something that cannot be copied to another "
            f"process ({error}). Pass a class whose __init__ makes that, or step lhp_fmu.Plant from your own loop."
        ) from None
    if buffer.tell() > _MAX_MB * 1e6:
        raise LhpError(f"{controller.name} holds more than the limit of {_MAX_MB} MB for an FMU. Slim it down.")
    packages = {name.partition(".")[0] for name in pickler.modules} & sys.modules.keys()
    packages -= {*sys.stdlib_module_names, "cloudpickle", "__main__"}
    libraries = sorted(name for name in packages if not _is_the_users(sys.modules[name]))
    home = Path(cloudpickle.__file__).parents[1]
    files = [*home.glob("cloudpickle/*.py"), *home.glob("cloudpickle-*.dist-info/**/LICENSE*")]
    code = UserCode(
        controller.name,
        source="",
        folder=str(home),
        modules=("cloudpickle",),  # a load of its own makes every class anew, where a shared one would reuse the user's
        files=tuple(sorted(file.relative_to(home).as_posix() for file in files if file.is_file())),
        opens_files=False,
        pickled=base64.b64encode(buffer.getvalue()).decode(),
        python=python_version(),
    )
    return code, libraries
