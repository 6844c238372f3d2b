"""Where a fit to logs starts. The defaults suit the paper's loop, which may be far from the user's."""

from collections.abc import Mapping, Sequence
from math import pi

import numpy as np

from ...io.logs import Log

_USED_LENGTH = 0.6  # of the condenser; a full one would hide the CC's balance
# A CC whose liquid conducts alone, through a centimetre or so, with a thin or a thick layer at saturation
_STRATIFIED = ({"G_surface": 0.03}, {"G_surface": 0.01, "surface_share": 0.8})


def _per_watt(logs: Sequence[Log], warmer: str, colder: str, percentile: float = 50.0) -> float | None:
    """In K/W, over the rows with much load."""
    most = max(log.inputs["Q_evap"].max() for log in logs)
    ratios = [np.empty(0)]
    for log in logs:
        known, loaded = log.sensors | {"T_sink": log.inputs["T_sink"]}, log.inputs["Q_evap"] > 0.3 * most
        if warmer in known and colder in known:
            ratios.append((known[warmer] - known[colder])[loaded] / log.inputs["Q_evap"][loaded])
    found = np.concatenate(ratios)
    found = found[found > 0.0]
    return float(np.percentile(found, percentile)) if len(found) else None


def first_guesses(logs: Sequence[Log], values: Mapping[str, float]) -> list[dict[str, float]]:
    """Changes to `values` that the logs' temperature differences suggest. The first guess changes nothing."""
    read = {}
    if condenser := _per_watt(logs, "T_cc", "T_sink", 10.0):
        needed = 1.0 / (condenser * _USED_LENGTH * pi * values["D_c"] * values["L_cond"])
        read["k_2phi"] = max(needed, values["k_2phi"])
    if source := _per_watt(logs, "T_source", "T_evap"):
        read["R_source"] = source
    superheat = _per_watt(logs, "T_evap", "T_cc")
    # A warmer wall behind a wick that insulates as much better leaks the same heat.
    factor = superheat / values.get("R_evap", superheat) if superheat else 6.0
    read |= {name: factor * values[name] for name in ("R_evap", "R_wick") if name in values}
    return [{}, read, *(read | layers for layers in _STRATIFIED)]
