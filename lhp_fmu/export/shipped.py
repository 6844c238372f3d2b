"""The packages that hold the equations, and ship inside the Python FMUs."""

from functools import cache
from pathlib import Path

from .archive import Files

_PACKAGE = Path(__file__).parents[1]
_SHIPPED = ("core", "model", "control", "slaves")


@cache
def shipped_code() -> Files:
    paths = (path for folder in _SHIPPED for path in (_PACKAGE / folder).rglob("*.py"))
    return {path.relative_to(_PACKAGE).as_posix(): path.read_bytes() for path in paths}
