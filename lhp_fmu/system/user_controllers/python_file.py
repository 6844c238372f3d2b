"""Finds out what a user controller in Python is and needs. All that runs its code does so in another process."""

import ast
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...controllers.parts.heater import LIMIT_NAMES
from ...controllers.user.code import Scope, UserCode
from ...core.errors import LhpError
from ...export.python.user_slave import slave_fmu
from ...io.in_memory import InMemory, path_of
from ...io.notes import note
from ...io.text import decode, read_bytes
from ...io.workers import Crashed, Hung, Worker, patience
from ...plants.fluid import Fluid
from ...plants.parameters import OPERATING_POINT
from ...slaves.controller import ControllerSlave
from ...slaves.instance import Instance
from ...slaves.recipe import Recipe
from ...slaves.user_slave import find_slave_class
from .python_object import pack_object

_MAX_SOURCE_MB = 1
_MAX_BESIDE_MB = 200
_TRIAL_STEP = 0.1  # s
_LOADING = 4  # times the patience for a step, since libraries can be slow to import


def _parsed(source: str) -> list[ast.AST]:
    with suppress(SyntaxError, ValueError, RecursionError):  # loading it tells the line
        return list(ast.walk(ast.parse(source)))
    return []


def _imports(nodes: list[ast.AST]) -> set[str]:
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    return {name.partition(".")[0] for name in names}


def _inside(folder: Path, name: str) -> str | None:
    """The file's path within the folder, if it is there."""
    with suppress(OSError, ValueError):
        path = Path(os.path.normpath(folder / name))
        if path.is_file():
            return path.relative_to(folder).as_posix()
    return None


def _beside(path: Path) -> tuple[UserCode, list[str]]:
    """The file with the modules and the data that its text names, and the libraries that they import."""
    folder, source = path.absolute().parent, decode(read_bytes(path, _MAX_SOURCE_MB))
    folder = Path(os.path.normpath(folder))
    modules, libraries, files, data = (set[str]() for _ in range(4))
    pending = [source]
    while pending:
        nodes = _parsed(pending.pop())
        texts = (node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))
        data |= {found for text in texts if not os.path.isabs(text) and (found := _inside(folder, text))}
        for name in _imports(nodes) - modules - set(sys.builtin_module_names):
            package = [
                file for file in (folder / name).rglob("*") if file.is_file() and "__pycache__" not in file.parts
            ]
            # A folder without __init__.py yields to an installed library, as in Python.
            if not (folder / name / "__init__.py").is_file() and (
                find_spec(name) or not any(f.suffix == ".py" for f in package)
            ):
                module = folder / f"{name}.py"
                package = [module] if module.is_file() and name != path.stem else []
            (modules if package else libraries).add(name)
            files |= {file.relative_to(folder).as_posix() for file in package}
            pending += [decode(read_bytes(file, _MAX_BESIDE_MB)) for file in package if file.suffix == ".py"]
    code = UserCode(
        path.name, source, str(folder), tuple(sorted(modules)), tuple(sorted((files | data) - {path.name})), bool(data)
    )
    return code, sorted(libraries - sys.stdlib_module_names - {"pythonfmu"})


@contextmanager
def _watching(code: UserCode, opened: set[str]) -> Iterator[None]:
    """Notes the files beside the controller that it reads, also under names that it computes."""
    active, folder = not code.pickled, Path(code.folder)
    installed = tuple(
        os.path.join(prefix, "") for prefix in {sys.prefix, sys.base_prefix} if Path(prefix).is_relative_to(folder)
    )

    def hook(event: str, arguments: tuple) -> None:
        if (
            active
            and event == "open"
            and isinstance(arguments[0], str | Path)
            and not arguments[2] & (os.O_WRONLY | os.O_RDWR)
        ):
            path = os.path.abspath(arguments[0])
            if (
                not path.endswith((".py", ".pyc"))
                and not path.startswith(installed)
                and (found := _inside(folder, path))
            ):
                opened.add(found)

    sys.addaudithook(hook)
    try:
        yield
    finally:
        active = False  # a hook cannot be removed


def _load(code: UserCode, fluid: Fluid) -> tuple[bool, set[str]]:
    """Whether it is a pythonfmu slave, and the files that it opened."""
    with _watching(code, opened := set[str]()):
        scope = Scope(replace(code, opens_files=not code.pickled))
        slave = find_slave_class(scope)
        if slave:
            with scope:
                slave(instance_name="trial", resources=code.folder)
        else:
            Recipe(code.filename, fluid=fluid, code=scope.code).component()
    return slave is not None, opened


def _rolls_back(recipe: Recipe) -> bool:
    """Whether a saved state replays. That also shows state in a closure, a generator or a module."""
    instance = Instance(recipe.component(), ControllerSlave, lambda text: None)

    def play(first: int, last: int) -> list[float]:
        powers = []
        for k in range(first, last):
            if "T_cc" in instance.table:
                instance.set("T_cc", OPERATING_POINT.T_set + 0.05 * math.cos(k))
            instance.step(k * _TRIAL_STEP, _TRIAL_STEP)
            powers.append(instance.table["Q_cc"])
        return powers

    for name, sign in zip(LIMIT_NAMES, (-1.0, 1.0), strict=True):  # a saturated heater would hide a difference
        instance.set(name, sign * instance.component.by_name[name].high)
    instance.initialize()
    play(0, 2)
    with suppress(LhpError):
        saved, expected = instance.save(), play(2, 5)
        instance.restore(saved)
        return play(2, 5) == expected
    return False


def _try_out(code: UserCode, fluid: Fluid) -> tuple[bool, bool, set[str]]:
    """Whether its state can be saved and serialized, and the files that its steps opened."""
    with _watching(code, opened := set[str]()):
        for serialize in (True, False):
            if _rolls_back(
                Recipe(
                    code.filename,
                    fluid=fluid,
                    code=replace(code, can_serialize=serialize, opens_files=not code.pickled),
                )
            ):
                return True, serialize, opened
    return False, False, opened


def inspect_python(source: Path | InMemory, fluid: Fluid) -> UserCode | bytes:
    """A law's code, or the FMU of a slave class."""
    path = path_of(source)
    code, libraries = _beside(source) if isinstance(source, Path) else pack_object(source)
    if libraries:
        note(f"{path.name} imports {', '.join(libraries)}, which every host of its Python FMU must have too.")
    with Worker() as worker:

        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return worker.call(function, *arguments, limit=_LOADING * patience())
            except (Crashed, Hung) as error:
                raise LhpError(f"{path.name} {error} while it was loaded. Try it in plain Python.") from None

        is_slave, opened = call(_load, code, fluid)
        if not is_slave:
            saves = serializes = False
            with suppress(LhpError):  # the run tells of a step that fails, with the real values
                saves, serializes, more = worker.call(_try_out, code, fluid, limit=patience())
                opened |= more
                if not saves:
                    note(f"The state of {path.name} cannot be copied, so its FMU offers no saved state.")
            code = replace(code, can_save=saves, can_serialize=serializes)
        code = replace(code, files=tuple(sorted({*code.files, *opened})), opens_files=code.opens_files or bool(opened))
        if sum(Path(code.folder, file).stat().st_size for file in code.files) > _MAX_BESIDE_MB * 1e6:
            raise LhpError(
                f"the files that {path.name} uses exceed the limit of {_MAX_BESIDE_MB} MB for an FMU. Slim them down."
            )
        if code.files and not code.pickled:
            note(f"The FMU of {path.name} also holds {', '.join(code.files)}.")
        return call(slave_fmu, code) if is_slave else code
