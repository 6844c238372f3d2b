"""The packages that hold the equations, and the part of them that ships inside one Python FMU."""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from ..core.references import TABLE
from .archive import Files

_PACKAGE = Path(__file__).parents[1]
_SHIPPED = ("core", "plants", "controllers", "slaves")


@cache
def shipped_code() -> Files:
    paths = (path for folder in _SHIPPED for path in (_PACKAGE / folder).rglob("*.py"))
    return {path.relative_to(_PACKAGE).as_posix(): path.read_bytes() for path in (*paths, TABLE)}


def _files_of(module: list[str]) -> Iterator[str]:
    """Its own file, and those of the packages around it. A name that is no module has none."""
    candidates = ["/".join([*module[:depth], "__init__.py"]) for depth in range(1, len(module) + 1)]
    return (name for name in (*candidates, "/".join(module) + ".py") if name in shipped_code())


@cache
def _imported_by(file: str) -> frozenset[str]:
    """The files that its imports at the top level load."""
    found: set[str] = set()
    for node in ast.parse(shipped_code()[file]).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            module = file.split("/")[: -node.level] + (node.module.split(".") if node.module else [])
            found.update(_files_of(module), *(_files_of([*module, alias.name]) for alias in node.names))
    return frozenset(found)


def code_for(modules: Iterable[str]) -> Files:
    """These modules, such as "plants.paper", and all that they import."""
    needed = {TABLE.relative_to(_PACKAGE).as_posix()}
    pending = {file for module in modules for file in _files_of(module.split("."))}
    while pending:
        needed |= pending
        pending = {file for importer in pending for file in _imported_by(importer)} - needed
    return {file: shipped_code()[file] for file in needed}
