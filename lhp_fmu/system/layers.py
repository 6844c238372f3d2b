"""Sets up the outer loop and the protection of a built-in controller for one plant and its sensors."""

from collections.abc import Collection
from dataclasses import replace

from ..controllers import protection
from ..controllers.parts import heater
from ..core.component import refuse_out_of_bounds
from ..core.errors import LhpError
from ..export.wiring import Ports
from ..io.entries import as_number
from ..io.hardware import Hardware
from ..plants.signals import PAYLOAD
from ..slaves.recipe import Recipe
from .commissioning import SteadyStates, outer_loop_settings, protection_settings
from .parameters import Parameters
from .settings import entries_for
from .specification import Purpose
from .steady_state.plant import check_the_plant_has

_WITHOUT = {
    "T_evap": "T_cc is not cross-checked, and the heater is off while that sensor is lost or stuck",
    "T_source": "its estimate of T_cc cannot follow the load, and it reports only a large drift",
}


def check_it_can_be_held(controlled: str, plant: Recipe, hardware: Hardware | None) -> None:
    check_the_plant_has(controlled, plant)
    if controlled == PAYLOAD and hardware and hardware.lacks(controlled):
        raise LhpError(f"{hardware.name} has no sensor for {controlled}, so no controller can hold it. Add one.")


def _asks_for_protection(parameters: Parameters) -> bool:
    entry = entries_for("controller", parameters).get(protection.SWITCH.name)
    return bool(entry and as_number(protection.SWITCH.name, *entry))


def notes_on_a_guest(name: str, ports: Ports, own_names: Collection[str], parameters: Parameters) -> list[str]:
    """A user's controller has neither layer."""
    notes = []
    if parameters.purpose.controlled_signal == PAYLOAD and PAYLOAD not in [port.ours for port in ports.inputs]:
        notes.append(f"T_set is the set point of {PAYLOAD}, but {name} does not read {PAYLOAD}. It gets no outer loop.")
    has_its_own = protection.SWITCH.name in own_names
    if not has_its_own and _asks_for_protection(parameters):
        notes.append(f"{name} runs without the protection, which only the built-in controllers have.")
    return notes


def _notes_on_the_payloads_sensor(hardware: Hardware | None) -> list[str]:
    sensor = hardware.sensor(PAYLOAD) if hardware else None
    if not (hardware and sensor and (offset := max(map(abs, sensor.offset)))):
        return []
    return [
        f"The {PAYLOAD} sensor of {hardware.name} is off by up to {offset:g} K, and the payload's error includes that "
        f"offset. For a calibrated sensor, give a hardware file with offset = 0 under [{PAYLOAD}]."
    ]


def with_layers(
    law: Recipe, plant: Recipe, purpose: Purpose, hardware: Hardware | None, step: float, delay: bool
) -> tuple[Recipe, tuple[str, ...]]:
    """Also gives notes. The user's settings win over those derived here."""
    is_protected = law.settings.get(protection.SWITCH.name, 0.0)
    refuse_out_of_bounds(protection.SWITCH, is_protected)
    if not is_protected and law.controlled != PAYLOAD:
        return law, ()
    states, notes = SteadyStates.of(plant, purpose), []
    derived = {heater.SAMPLE_TIME.name: step}
    if law.controlled == PAYLOAD:
        derived |= outer_loop_settings(plant, states, step * (1 + delay) + (hardware.late if hardware else 0.0))
        notes += _notes_on_the_payloads_sensor(hardware)
    if is_protected:
        outputs = plant.component().by_name
        witnesses = tuple(n for n in protection.WITNESSES if n in outputs and not (hardware and hardware.lacks(n)))
        law = replace(law, witnesses=witnesses)
        derived |= protection_settings(states, witnesses, hardware)
        lacking = [name for name in protection.WITNESSES if name not in witnesses][:1]
        notes += [f"The protection has no sensor for {name}, so {_WITHOUT[name]}." for name in lacking]
    return replace(law, settings=derived | law.settings), tuple(notes)
