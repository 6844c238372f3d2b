"""What the protection of a built-in controller flagged during a run."""

import numpy as np

from ..controllers.protection import BLIND, DISAGREEMENT, FAULT, OVERHEATED, SENSOR_BITS
from ..io.notes import note
from .record import Columns

FIRST_FAULT = "first_fault_s"  # a column of kpis.csv
ANY_SENSOR = sum(SENSOR_BITS.values()) + DISAGREEMENT
_EVENTS = {
    **{bit: f"flagged the sensor {name} as failed" for name, bit in SENSOR_BITS.items()},
    DISAGREEMENT: "found that the sensors disagree, and went on with T_cc,",
    OVERHEATED: "cut the heater off, since the CC was too hot,",
    BLIND: "cut the heater off, since no sensor told the CC's temperature,",
}


def first_fault(columns: Columns, bits: int = ANY_SENSOR | OVERHEATED | BLIND) -> float | None:
    """The time at which one of these bits is first set."""
    if FAULT.name not in columns:
        return None
    rows = np.flatnonzero(columns[FAULT.name].astype(int) & bits)
    return float(columns["time"][rows[0]]) if len(rows) else None


def note_faults(columns: Columns) -> None:
    for bit, event in _EVENTS.items():
        if (time := first_fault(columns, bit)) is not None:
            note(f"The protection first {event} at t = {time:g} s.")
