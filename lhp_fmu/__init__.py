"""A loop heat pipe and its temperature controllers as FMUs.

The names in `__all__` are the public API. Every module below this one may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import LhpError
from .version import __version__

if TYPE_CHECKING:
    from .analysis.linearize import linearize
    from .analysis.operating_map import operating_map
    from .bench.compare import compare
    from .bench.tune import tune
    from .calibration.calibrate import calibrate
    from .drawings.design import design
    from .simulation.replay import replay
    from .simulation.run import run
    from .system.build import build
    from .system.embed import embed

__all__ = [
    "LhpError",
    "__version__",
    "build",
    "calibrate",
    "compare",
    "design",
    "embed",
    "linearize",
    "operating_map",
    "replay",
    "run",
    "tune",
]
_HOMES = {
    "build": "system",
    "calibrate": "calibration",
    "compare": "bench",
    "design": "drawings",
    "embed": "system",
    "linearize": "analysis",
    "operating_map": "analysis",
    "replay": "simulation",
    "run": "simulation",
    "tune": "bench",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command does not wait for the libraries of the others."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}.{name}", __name__), name)
