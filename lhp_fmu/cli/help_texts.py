"""Completes the help with what the API defines: its defaults, and the names of what is built in.

They are looked up only when help is shown, since importing them takes seconds.
"""

import argparse
import inspect
from collections.abc import Iterable
from typing import Any

import lhp_fmu

from ..core.component import ZERO_CELSIUS

_TEMPERATURES = ("T_amb", "T_set", "T_sink", "sinks")


def _shown(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(_shown(name, item) for item in value)
    if isinstance(value, float):
        return f"{value - ZERO_CELSIUS * (name in _TEMPERATURES):g}"
    return str(value)


def _names() -> dict[str, str]:
    from ..control import CONTROLLERS
    from ..inputs.flaws import SHORT_GAP
    from ..inputs.hardware import SETS
    from ..inputs.scenarios import BUILT_IN
    from ..model import MODELS
    from ..model.parameters import OPERATING_POINT

    hardware = sorted(file.stem for file in SETS.glob("*.toml"))
    lists: dict[str, Iterable[str]] = {
        "models": MODELS,
        "controllers": CONTROLLERS,
        "scenarios": BUILT_IN,
        "hardware": hardware,
    }
    numbers = {"heater": f"{OPERATING_POINT.Q_cc:g}", "gap": f"{SHORT_GAP:g}"}
    return {key: ", ".join(names) for key, names in lists.items()} | numbers


def formatter_for(function: str) -> type[argparse.HelpFormatter]:
    """Of the command that calls this function of the API."""

    class Formatter(argparse.HelpFormatter):
        def _get_help_string(self, action: argparse.Action) -> str:
            arguments = inspect.signature(getattr(lhp_fmu, function)).parameters
            defaults = {name: argument.default for name, argument in arguments.items()}
            default = defaults.get(action.dest)
            if default is None:  # tune takes one controller and one scenario, or lists of them
                default = defaults.get(action.dest.removesuffix("s"))
            text = (action.help or "").format_map(_names())
            if action.nargs == 0 or default in (None, (), inspect.Parameter.empty):
                return text
            return f"{text} (default: {_shown(action.dest, default)})"

    return Formatter
