"""Refuses an argument of the public API that is of the wrong kind, before it can become a bare TypeError."""

import os
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any

from ..core.errors import LhpError
from ..io.in_memory import HasParameters, is_path, kind_of


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_pair(value: Any) -> bool:
    return isinstance(value, Collection) and len(value) == 2 and all(map(_is_number, value))


def _are_names(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str) and all(isinstance(v, str) for v in value)


def _is_by_name(value: Any) -> bool:
    return isinstance(value, Mapping) and _are_names(value)


def _is_an_encoding(value: Any) -> bool:
    try:
        return bool("0".encode(value).decode(value, "replace"))
    except (LookupError, TypeError, ValueError):
        return False


# The names of arguments, their test, and what to give. Controllers and tables are judged by their readers.
_KINDS: tuple[tuple[str, Callable[[Any], bool], str], ...] = (
    ("out", is_path, "a folder's path, or None to write nothing. Pass the other arguments by name"),
    ("model score interface sheet controlled name", lambda value: isinstance(value, str), "a name"),
    ("encoding", _is_an_encoding, "the name of a text encoding, such as shift_jis, gbk or cp850"),
    (
        "params",
        lambda value: isinstance(value, str | os.PathLike | Mapping | HasParameters),
        "a set's name, a file's path, a dict, or the result of design, calibrate or tune",
    ),
    ("hardware loop", lambda value: is_path(value) or _is_by_name(value), "a name, a file's path or a dict"),
    ("settings limits", _is_by_name, "a dict of values by name"),
    ("connect columns", lambda value: _is_by_name(value) and _are_names(value.values()), "a dict of names by name"),
    ("platforms hold", _are_names, "a list of names"),
    ("vary", _are_names, "a list of names, or a dict of bounds by name"),
    ("loads sinks", _is_pair, "a pair of numbers"),
    ("fmi samples seed jobs evaluations points", lambda value: isinstance(value, Integral), "a whole number"),
    (
        "step mismatch noise travel_price energy_price extra_delay stronger_heater error_growth gain_margin "
        "phase_margin ramp_time sensor_error start stop max_gap Q_evap T_sink T_amb T_set Q_cc",
        _is_number,
        "a number",
    ),
)


_NEVER_NONE = "score loop fmi seed evaluations points mismatch noise travel_price energy_price sensor_error ramp_time"


def check_arguments(arguments: Mapping[str, Any]) -> None:
    for names, fits, wanted in _KINDS:
        for name in names.split():
            value = arguments.get(name)
            if name in arguments and not (fits(value) or (value is None and name not in _NEVER_NONE.split())):
                raise LhpError(f"{name} is {kind_of(value)}. Give {wanted}.")
