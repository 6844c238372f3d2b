"""Writes the controller as C for a microcontroller."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from typing_extensions import Unpack

from ..core.errors import LhpError, Untranslatable
from ..export.embedded.c_files import HEADER, SOURCE, c_files, named
from ..export.embedded.law import fixed_law
from ..io.destination import Destination
from ..io.files import write
from ..io.hardware import Hardware
from ..io.in_memory import ControllerLike, TableLike
from ..io.notes import collected, note, noted
from ..io.workers import Crashed, Worker
from ..slaves.recipe import Recipe
from ..system.assembly import assemble
from ..system.options import Options, SystemKeywords
from ..system.public import public
from ..system.sensors import note_missing_sensors, unmeasurable
from ..system.verdict import for_an_export
from .build.start_values import with_start_values


@dataclass(frozen=True)
class Embedded:
    source: Path
    header: Path
    period: float  # s
    inputs: list[str]
    notes: list[str]
    warnings: Sequence[str] = ()  # those of the notes that say that its verdict is failed or stale


def _files(law: Recipe, period: float, origin: float, remarks: Sequence[str], verdict: str) -> dict[str, str]:
    fixed, warnings = fixed_law(law.component(), period, origin)
    note(*remarks, *warnings)
    return c_files(fixed, law.fluid, [verdict, *remarks] if verdict else remarks)


@public
def embed(
    out: str | Path = "out",
    *,
    controller: ControllerLike = None,
    scenario: TableLike = None,
    platforms: Sequence[str] | None = (),
    name: str = "lhp",
    **keywords: Unpack[SystemKeywords],
) -> Embedded:
    """Write the controller as C99 for a microcontroller.

    Args:
        out: Folder for lhp_controller.c and lhp_controller.h.
        step: Sampling period of the C code, in s. The default is that of the parameter file, or else of the scenario.
        delay: True sets the controller up for firmware that applies its output one period late.
        name: Takes the place of `lhp` in the names of the files, types, functions and macros, so that one firmware can
            hold several controllers.
        native: Has no effect here. It is accepted, so that a call of `build` can be reused.
        fmi: Has no effect here either.
        platforms: Has no effect here either.

    Returns:
        An object with the paths `source` and `header`, the `period` in s, the names of the `inputs`, and `notes`.
        A failed or stale verdict of the parameter file is also in `warnings`.

    Raises:
        LhpError: For bad input, and for a controller that cannot be written as C.

    Example:
        >>> lhp_fmu.embed("firmware", controller="pi", step=1.0).inputs
        ['T_set', 'T_cc']
    """
    options = Options(controller=controller, **keywords)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", name):
        raise LhpError(f"--name {name} cannot start a name in C. Give a letter, and up to 30 letters, digits or _.")
    if options.is_passive:
        raise LhpError(
            f"{options.stated.file or 'this'} is a passive loop, which has no controller to embed. Give its drawing a "
            "heater on the chamber, and design it again."
        )
    source, header = named(SOURCE, name), named(HEADER, name)
    destination = Destination(out, (source, header), [scenario, *options.input_files])
    system = assemble(options, scenario)
    law, period = with_start_values(system).controller, system.experiment.step
    if not isinstance(law.source, Recipe):
        raise LhpError(
            f"{law.name} is an FMU, whose equations we cannot read. embed takes a built-in controller, matrices or a "
            "Python file; for an FMU, generate code in the tool that made it."
        )
    inputs = [port.theirs for port in law.ports.inputs]
    with collected() as for_the_header:
        note(*(f"Feed {port.theirs} with {port.ours}." for port in law.ports.inputs if port.ours != port.theirs))
        note_missing_sensors(system.hardware, law.name, (), system.constants)
        if hidden := unmeasurable(system.sensed(), system.hardware or Hardware()):
            note(
                f"{law.name} reads {', '.join(hidden)}, which no sensor gives, so it cannot run on real hardware. "
                "lyapunov-sensors, observer and pi need only what can be measured."
            )
    verdict, warnings = for_an_export(options)
    origin = round(system.plant.component().by_name["T_cond_ref"].start)
    arguments = law.source, period, origin, for_the_header, verdict
    try:
        if law.runs_user_code:
            with Worker() as worker:
                files = worker.call(_files, *arguments)
        else:
            files = _files(*arguments)
    except (Untranslatable, Crashed) as refusal:
        cause = f"it {refusal}" if isinstance(refusal, Crashed) else refusal
        raise LhpError(
            f"{law.name} cannot become C: {cause}. Use arithmetic, if, min, max, abs and the common functions of math."
        ) from None
    with destination.files() as folder:
        for file, text in files.items():
            write(folder / named(file, name), named(text, name))
    return Embedded(destination.out / source, destination.out / header, period, inputs, noted(), warnings)
