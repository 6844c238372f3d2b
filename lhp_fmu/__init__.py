"""A loop heat pipe and its temperature controllers as FMUs.

The names in `__all__` are the public API, with those of the modules `paper` and `gym`. Every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import LhpError
from .version import __version__

if TYPE_CHECKING:
    from .analysis.equations import equations
    from .analysis.linearize import linearize
    from .analysis.operating_map import operating_map
    from .bench.compare import compare
    from .building.build import build
    from .building.embed import embed
    from .calibration.calibrate import calibrate
    from .drawings.design import design
    from .logs.inspect import inspect
    from .logs.replay import replay
    from .simulation.live_plant import Plant
    from .simulation.run import run
    from .tuning.tune import tune
    from .verification.verify import verify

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
    "build": "building.build",
    "calibrate": "calibration.calibrate",
    "compare": "bench.compare",
    "design": "drawings.design",
    "embed": "building.embed",
    "equations": "analysis.equations",
    "inspect": "logs.inspect",
    "linearize": "analysis.linearize",
    "operating_map": "analysis.operating_map",
    "replay": "logs.replay",
    "run": "simulation.run",
    "tune": "tuning.tune",
    "verify": "verification.verify",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command does not wait for the libraries of the others."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
