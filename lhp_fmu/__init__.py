"""A loop heat pipe and its temperature controllers as FMUs.

The names in `__all__` are the public API, with those of the modules `paper` and `gym`. Every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import LhpError
from .version import __version__

if TYPE_CHECKING:
    from .simulation.live_plant import Plant
    from .workflows.build.command import build
    from .workflows.calibrate.command import calibrate
    from .workflows.compare.command import compare
    from .workflows.design.command import design
    from .workflows.embed import embed
    from .workflows.equations import equations
    from .workflows.inspect.command import inspect
    from .workflows.linearize import linearize
    from .workflows.operating_map import operating_map
    from .workflows.replay.command import replay
    from .workflows.run.command import run
    from .workflows.tune.command import tune
    from .workflows.verify.command import verify

__all__ = [
    "LhpError",
    "Plant",
    "__version__",
    "build",
    "calibrate",
    "compare",
    "design",
    "embed",
    "equations",
    "inspect",
    "linearize",
    "operating_map",
    "replay",
    "run",
    "tune",
    "verify",
]
_HOMES = {
    "Plant": "simulation.live_plant",
    **{name: f"workflows.{name}" for name in ("embed", "equations", "linearize", "operating_map")},
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command does not wait for the libraries of the others."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("." + _HOMES.get(name, f"workflows.{name}.command"), __name__), name)
