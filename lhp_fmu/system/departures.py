"""Says what a command takes from the parameter file unasked, and where an option departs from the file's tuning."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..controllers import OBSERVER
from ..core.errors import LhpError
from ..io.entries import spelled_as
from ..io.hardware import Hardware
from ..io.in_memory import ControllerLike
from .controller import Controller
from .options import Options
from .specification import NO_CONTROLLER


def _named(hardware: Hardware | None) -> str:
    return hardware.name if hardware else "ideal hardware"


def notes_on_the_files_choices(options: Options, hardware: Hardware | None) -> list[str]:
    """Those that the command's heading does not show."""
    parameters = options.parameters()
    stated, notes = parameters.purpose, []
    if isinstance(stated.controller, Path) and "controller" in options.from_the_file:
        notes.append(f"{parameters.file} names the controller {stated.controller}.")
    in_the_file, controlled = options.parameters_as_read().purpose, stated.controlled_signal
    is_from_the_file = parameters.file and not spelled_as("T_set", options.settings or {})
    if in_the_file.T_set and in_the_file.controlled_signal != controlled and is_from_the_file:
        notes.append(
            f"T_set in {parameters.file} was meant for {in_the_file.controlled_signal}, and is now the set point of "
            f"{controlled}. For another: --set T_set=KELVIN."
        )
    if hardware and "hardware" in options.from_the_file:
        notes.append(
            f"{parameters.file} is for {hardware.name}, so that is used. For ideal hardware: --hardware ideal."
        )
    return notes


def notes_on_departures(
    options: Options, controllers: Sequence[ControllerLike], running: Controller, step: float, hardware: Hardware | None
) -> list[str]:
    """A file that names a controller holds gains for it, which suit one plant, one step and one set of hardware."""
    parameters = options.parameters()
    stated = parameters.purpose
    if stated.controller is None:
        return []
    if stated.controller == NO_CONTROLLER:
        return [f"{parameters.file} is for a loop with no heater, so it holds no gains and no heater's size."]
    law = Path(stated.controller).name
    if not any(map(options.is_the_files_controller, controllers)):
        return [f"The gains in {parameters.file} are tuned for {law}, and may not suit another controller. Run `tune`."]
    departures = []
    if running.labels and law.startswith(f"{OBSERVER}-") and running.exact_name != law:
        departures.append(f"that observer, not {running.exact_name}")
    if stated.model and stated.model != options.model.lower():
        departures.append(f"the {stated.model} plant, not {options.model.lower()}")
    if (tuned_to_hold := options.parameters_as_read().purpose.controlled_signal) != running.controlled:
        departures.append(f"holding {tuned_to_hold}, not {running.controlled}")
    if stated.step and abs(step / stated.step - 1.0) > 1e-9:
        departures.append(f"a step of {stated.step:g} s, not {step:g} s")
    if "hardware" not in options.from_the_file:
        with suppress(LhpError):  # the option may replace a file that is gone
            if (tuned_for := options.devices_of_the_file()) != hardware:
                departures.append(f"{_named(tuned_for)}, not {_named(hardware)}")
    if not departures:
        return []
    return [f"The gains of {law} in {parameters.file} are tuned for {'; '.join(departures)}. Run `tune` for this case."]
