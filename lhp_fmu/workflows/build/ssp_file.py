"""The SSP file of a system, with a converter on each side of a controller that has other units."""

from collections.abc import Mapping

from ...core.component import Component
from ...export.archive import Files, as_bytes
from ...export.ssp.system_description import FMU_NAMES, Member, Value, system_files
from ...export.wiring import Wire
from ...plants.converter import Scaling
from ...plants.parameters import OPERATING_POINT
from ...slaves.recipe import Recipe
from ...system.controller import Controller
from ...system.settings import parameter_values
from ...system.system import System
from ...system.target import Target

_ORDER = ("scenario", "sensors", "controller", "heater", "plant")  # hosts that step in this order add no delay


def _through_converters(system: System) -> tuple[list[Wire], dict[str, list[Scaling]]]:
    plain: list[Wire] = []
    converters: dict[str, list[Scaling]] = {}
    for wire in system.wires():
        if (wire.factor, wire.offset) == (1.0, 0.0):
            plain.append(wire)
            continue
        owner = "sensors" if wire.target[0] == "controller" else "heater"
        channels = converters.setdefault(owner, [])
        signal = wire.source[1] if owner == "sensors" else wire.target[1]
        name = signal + (f"_{len(channels)}" if any(channel[0] == signal for channel in channels) else "")
        usual = getattr(OPERATING_POINT, signal, 0.0)
        channels.append(
            (name, usual if owner == "sensors" else (usual - wire.offset) / wire.factor, wire.factor, wire.offset)
        )
        plain += [
            Wire(wire.source, (owner, f"{name}_in"), wire.unit),
            Wire((owner, f"{name}_out"), wire.target, wire.unit),
        ]
    return plain, converters


def _settable(component: Component, values: Mapping[str, Value]) -> dict[str, Value]:
    return {name: value for name, value in values.items() if not component.by_name[name].structural}


def _controller_member(controller: Controller, fmi: int) -> Member:
    source, file = controller.source, FMU_NAMES["controller"]
    types = {port.theirs: port.type for port in controller.ports.all}
    if isinstance(source, Recipe):
        return Member(file, fmi, _settable(source.component(), controller.parameters), types)
    types |= {name: variable.type for name, variable in source.settable.items()}
    return Member(
        file, source.fmi, controller.parameters, types, defines_our_units=False, cosimulates=source.cosimulates
    )


def ssp_files(system: System, target: Target) -> Files:
    """All but the three FMUs."""
    plain, converters = _through_converters(system)
    plant = system.plant.component()
    types = {variable.name: variable.type for variable in plant.variables}
    members = {
        "scenario": Member(FMU_NAMES["scenario"], target.fmi),
        "controller": _controller_member(system.controller, target.fmi),
        "plant": Member(FMU_NAMES["plant"], target.fmi, _settable(plant, parameter_values(plant)), types),
    }
    files = {}
    for name, channels in converters.items():
        members[name] = Member(f"LhpConverter_{name}.fmu", target.fmi, defines_our_units=False)
        files[f"resources/{members[name].file}"] = as_bytes(target.pack_converter(channels, system.experiment))
    return files | system_files({name: members[name] for name in _ORDER if name in members}, plain, system.experiment)
