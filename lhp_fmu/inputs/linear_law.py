"""A linear controller from a MAT or JSON file, in the layout that `linearize` writes."""

import io
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..control.guests.linear import ERROR, LinearLaw
from ..core.errors import LhpError, suggestion
from ..model.signals import ALL_PLANT_OUTPUTS, CONTROLLER_INPUTS
from .parameters import spelled_as
from .text import decode, read_bytes

MAX_STATES = 30
_MAX_MB = 10
_PERIODS = ("sample_time", "Ts", "dt")
_ALIASES = {"e": ERROR, "err": ERROR}
_LAYOUT = (
    "It must hold A, B, C, D and the names `inputs`; in MATLAB: [A, B, C, D] = ssdata(K); save law.mat A B C D "
    "inputs -v7"
)


def _entries(path: Path) -> dict[str, Any]:
    data = read_bytes(path, _MAX_MB)
    try:
        if path.suffix.lower() == ".json":
            return dict(json.loads(decode(data)))
        from scipy.io import loadmat, whosmat

        if any(math.prod(shape) > 1e6 for _, shape, _ in whosmat(io.BytesIO(data))):
            raise ValueError("it holds more than a controller")
        entries = loadmat(io.BytesIO(data), simplify_cells=True)
        structs = [value for value in entries.values() if isinstance(value, dict) and "D" in value]
        return structs[0] if len(structs) == 1 and "D" not in entries else entries
    except Exception as error:  # SciPy's reader raises many types on a damaged file
        raise LhpError(f"{path} cannot be read ({error}). {_LAYOUT}") from None


def _names(value: Any) -> list[str]:
    return [str(name).strip() for name in np.ravel(np.array(value, object))]


def read_linear_law(path: Path) -> tuple[LinearLaw, list[str]]:
    """The law, and notes on what was taken for granted."""
    given = _entries(path)

    def entry(*keys: str) -> Any:
        return next(
            (given[found] for key in keys if (found := spelled_as(key, given)) and given[found] is not None), None
        )

    def numbers(key: str, *aliases: str) -> np.ndarray | None:
        try:
            array = None if entry(key, *aliases) is None else np.array(entry(key, *aliases))
            if array is not None and (array.dtype.kind not in "iuf" or not np.isfinite(array).all()):
                raise ValueError
        except ValueError:
            raise LhpError(f"{path}: {key} must hold finite, real numbers, in rows of equal length.") from None
        return array

    def matrix(key: str, rows: int, columns: int) -> Any:
        array = numbers(key)
        array = np.zeros((rows, columns)) if array is None else array
        vector = (
            min(rows, columns) <= 1 and array.size == rows * columns and array.squeeze().ndim <= 1 + (not array.size)
        )
        if array.shape != (rows, columns) and not vector:
            raise LhpError(
                f"{path}: {key} has the shape {array.shape}, but {states} state(s), {len(inputs)} input(s) and the one "
                f"output Q_cc need {rows} by {columns}. Check the matrices against `inputs`."
            )
        return array.astype(float).reshape(rows, columns).tolist()

    missing = [key for key in ("A", "B", "C", "D") if entry(key) is None] + ["inputs"] * (
        entry("inputs", "InputName") is None
    )
    if missing:
        raise LhpError(f"{path} lacks {', '.join(missing)}. {_LAYOUT}")
    known = (ERROR, *CONTROLLER_INPUTS, *ALL_PLANT_OUTPUTS)
    inputs = []
    for word in _names(entry("inputs", "InputName")):
        name = spelled_as(_ALIASES.get(word.lower(), word), known)
        if not name:
            raise LhpError(
                f"{path}: the input '{word}' is no signal that a controller can read. {suggestion(word, known)}"
            )
        inputs.append(name)
    states = math.isqrt(np.size(numbers("A")))  # type: ignore[arg-type]
    if states > MAX_STATES:
        raise LhpError(f"{path} has {states} states, and the limit is {MAX_STATES}. Reduce its order.")
    period = numbers(*_PERIODS)
    if period is not None and (period.size != 1 or period.item() < 0.0):
        raise LhpError(f"{path}: the sample time is {period}. Give it in seconds, or 0 for continuous time.")
    A, B, C, D = (
        matrix("A", states, states),
        matrix("B", states, len(inputs)),
        matrix("C", 1, states),
        matrix("D", 1, len(inputs)),
    )
    x0, u0, y0 = matrix("x0", 1, states)[0], matrix("u0", 1, len(inputs))[0], matrix("y0", 1, 1)[0][0]
    law = LinearLaw(A, B, C[0], D[0], inputs, x0, u0, y0, None if period is None else float(period.item()) or None)
    notes = [f"{path.name} has no operating point u0, so its inputs are taken whole, in SI and kelvin."]
    return law, notes if entry("u0") is None and set(inputs) != {ERROR} else []
