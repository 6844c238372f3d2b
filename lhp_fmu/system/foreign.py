"""A controller FMU from another tool: which of its variables carry which of our signals."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fmpy

from ..core.component import Component
from ..core.errors import LhpError, suggestion
from ..export.units import base_exponents
from ..export.wiring import Port, Ports
from ..inputs.header import UNITS, fold_unit
from ..inputs.parameters import spelled_as
from ..model.signals import SCENARIO_OUTPUTS, SIGNALS

_FLOATS = ("Real", "Float64", "Float32")
_BASES = ("kg", "m", "s", "A", "K", "mol", "cd")


@dataclass(frozen=True)
class ForeignController:
    path: Path
    ports: Ports
    parameters: dict[str, float]  # start values
    notes: tuple[str, ...]


def _describe(path: Path) -> Any:
    try:
        description = fmpy.read_model_description(str(path), validate=False)
    except Exception as error:  # FMPy raises plain Exception, and whatever zipfile and lxml do
        raise LhpError(f"{path} is not a readable FMU ({error}). Export it anew.") from None
    if description.coSimulation is None or description.fmiVersion.startswith("1"):
        raise LhpError(f"{path} is not an FMI 2 or 3 co-simulation FMU. Export it as one.")
    return description


def _conversion(description: Any, variable: Any, si_unit: str, path: Path) -> tuple[float, float] | None:
    """From the variable's unit to ours, or None if it declares none."""
    unit = variable.unit or getattr(variable.declaredType, "unit", None)
    if not unit:
        return None
    # By name first: tools often define degC without its offset.
    if fold_unit(unit) in UNITS.get(si_unit, {}) and unit != "MW":
        return UNITS[si_unit][fold_unit(unit)]
    base = next((entry.baseUnit for entry in description.unitDefinitions if entry.name == unit), None)
    if base and {name: getattr(base, name) for name in _BASES if getattr(base, name)} == base_exponents(si_unit):
        return base.factor, base.offset
    raise LhpError(f"{path}: {variable.name} is in '{unit}', which does not convert to {si_unit}. Check --connect.")


def inspect_fmu(path: Path, connect: Mapping[str, str], plant: Component) -> ForeignController:
    """`connect` maps their names to ours. Entries for variables that this FMU lacks are skipped."""
    description = _describe(path)
    offered = {name: SIGNALS[name].unit for name in SCENARIO_OUTPUTS}
    offered |= {v.name: v.unit for v in plant.variables if v.role == "output" and v.type == "Real"}
    notes, inputs = [], []
    outputs: list[Port] = []  # one that the user named comes first
    for variable in description.modelVariables:
        if variable.causality not in ("input", "output"):
            continue
        units = offered if variable.causality == "input" else {"Q_cc": "W"}
        asked = connect.get(variable.name)
        ours = spelled_as(asked or variable.name, units)
        usable = variable.type in _FLOATS and not variable.dimensions
        if asked and not (ours and usable):
            cause = suggestion(asked, units) if usable else "It is not a scalar floating-point variable."
            raise LhpError(f"--connect {variable.name}={asked}: that {variable.causality} cannot carry it. {cause}")
        if ours and usable:
            conversion = _conversion(description, variable, units[ours], path)
            if conversion is None and units[ours] == "K":
                notes.append(f"{variable.name} of {path.name} declares no unit, so it gets kelvin.")
            port = Port(variable.name, ours, *(conversion or (1.0, 0.0)))
            if variable.causality == "input":
                inputs.append(port)
            else:
                outputs.insert(0 if asked else len(outputs), port)
        elif variable.causality == "input":
            notes.append(
                f"Input {variable.name} of {path.name} is unconnected and stays at {variable.start}. "
                f"To connect it: --connect {variable.name}=SIGNAL."
            )
    if not outputs:
        names = ", ".join(v.name for v in description.modelVariables if v.causality == "output") or "none"
        raise LhpError(f"{path} has no output Q_cc (its outputs: {names}). Name one with --connect THEIRS=Q_cc.")
    parameters = {
        variable.name: float(variable.start)
        for variable in description.modelVariables
        if variable.causality == "parameter" and variable.type in _FLOATS and not variable.dimensions and variable.start
    }
    return ForeignController(path, Ports(tuple(inputs), outputs[0]), parameters, tuple(notes))
