"""The variables of a MATLAB file."""

import io
import struct
import warnings
import zlib
from dataclasses import dataclass
from typing import Any

_HEADER = 128  # bytes
_COMPRESSED = 15  # the type of an element


@dataclass(frozen=True)
class Workspace:
    variables: dict[str, Any]
    has_objects: bool  # such as a string, a table or a system, which only MATLAB can read


def _check_unpacked_size(data: bytes, max_mb: float) -> None:
    """A small file may unpack to gigabytes. SciPy's whosmat could tell, but fails on any object."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER - 2 : _HEADER])
    place, room = _HEADER, int(max_mb * 1e6)
    while order and place + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        place += 8 + size
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[place - size : place], room + 1))
        if room < 0:
            raise ValueError(f"it unpacks to more than the limit of {max_mb:g} MB")


def read_workspace(data: bytes, max_mb: float) -> Workspace:
    """Structs become dicts. In a Modelica tool's result, texts stay matrices of letters. Raises ValueError."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("it is of version 7.3; save it with -v7")
    try:
        _check_unpacked_size(data, max_mb)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy gives all objects the same name
            is_a_result = "Aclass" in loadmat(io.BytesIO(data), variable_names=["Aclass"])
            entries = loadmat(io.BytesIO(data), simplify_cells=not is_a_result, chars_as_strings=not is_a_result)
    except Exception as error:  # SciPy's reader raises many types on a damaged file
        raise ValueError(str(error)) from None
    objects = [name for name, value in entries.items() if isinstance(value, MatlabOpaque)]
    variables = {name: value for name, value in entries.items() if name not in objects and not name.startswith("__")}
    return Workspace(variables, bool(objects))
