"""Says what a command takes from the parameter file unasked, and where an option departs from the file's tuning."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..controllers import OBSERVER, PASSIVE
from ..core.errors import LhpError
from ..io.entries import spelled_as
from ..io.hardware import Hardware
from ..io.in_memory import ControllerLike
from ..io.notes import note
from .controller import Controller
from .options import Options


def _named(hardware: Hardware | None) -> str:
    return hardware.name if hardware else "ideal hardware"


def note_the_files_choices(options: Options, hardware: Hardware | None) -> None:
    """Those that the command's heading does not show."""
    file, stated, controlled = options.stated.file, options.stated.specification, options.specification.controlled
    if isinstance(options.stated.controller, Path) and options.controller is None:
        note(f"{file} names the controller {options.stated.controller}.")
    if stated.T_set and stated.controlled != controlled and file and not spelled_as("T_set", options.settings or {}):
        note(
            f"T_set in {file} was meant for {stated.controlled}, and is now the set point of {controlled}. For "
            "another: --set T_set=KELVIN."
        )
    if hardware and options.hardware is None:
        note(f"{file} is for {hardware.name}, so that is used. For ideal hardware: --hardware ideal.")


def _departures(options: Options, law: str, running: Controller, step: float) -> Iterator[str]:
    stated = options.stated
    if running.labels and law.startswith(f"{OBSERVER}-") and running.exact_name != law:
        yield f"that observer, not {running.exact_name}"
    if stated.model and stated.model != options.plant.name:
        yield f"the {stated.model} plant, not {options.plant.name}"
    if stated.specification.controlled != running.controlled:
        yield f"holding {stated.specification.controlled}, not {running.controlled}"
    if stated.step and abs(step / stated.step - 1.0) > 1e-9:
        yield f"a step of {stated.step:g} s, not {step:g} s"
    with suppress(LhpError):  # the option may replace a file that is gone
        if options.hardware is not None and stated.specification.devices != options.specification.devices:
            yield f"{_named(stated.specification.devices)}, not {_named(options.specification.devices)}"


def note_departures(options: Options, controllers: Sequence[ControllerLike], running: Controller, step: float) -> None:
    """A file that names a controller holds gains for it, which suit one plant, one step and one set of hardware."""
    if options.stated.controller is None or running.is_passive:
        return
    file, law = options.stated.file, Path(options.stated.controller).name
    if law == PASSIVE:
        note(f"{file} is for a loop with no heater, so it holds no gains and no heater's size.")
    elif not any(map(options.is_the_files_controller, controllers)):
        note(f"The gains in {file} are tuned for {law}, and may not suit another controller. Run `tune`.")
    elif departures := list(_departures(options, law, running, step)):
        note(f"The gains of {law} in {file} are tuned for {'; '.join(departures)}. Run `tune` for this case.")
