"""A loop heat pipe and its temperature controllers as FMUs.

The names in `__all__` are the public API. Every module below this one may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import LhpError
from .version import __version__

if TYPE_CHECKING:
    from .study.calibrate import calibrate
    from .study.compare import compare
    from .study.linearize import linearize
    from .study.operating_map import operating_map
    from .study.run import run
    from .study.system import build

__all__ = ["LhpError", "__version__", "build", "calibrate", "compare", "linearize", "operating_map", "run"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command does not wait for the libraries of the others."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".study.{'system' if name == 'build' else name}", __name__), name)
