"""Hands a run to loop.c, where every FMU is compiled."""

import ctypes
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from ctypes import c_double, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
from fmpy.fmi1 import FMICallException

from ..export.native.compiler import compile_own
from ..export.platforms import PLATFORMS, this_platform
from ..io.files import write
from .devices import Devices
from .plan import Clock, Plan
from .python_loop import Noise, bad_output
from .record import Record
from .unit import Unit

_CHUNK = 2048  # rows between two looks at Ctrl-C and the progress bar
_ASKED_TO_END, _BAD_OUTPUT = -1, -2
_TYPES = (c_double, ctypes.c_float, ctypes.c_int32)


def _structure(*groups: tuple[Any, str]) -> Any:
    return type(
        "Structure",
        (ctypes.Structure,),
        {"_fields_": [(name, kind) for kind, names in groups for name in names.split()]},
    )


_Access = _structure((c_void_p, "function references values"), (c_size_t, "count type"))
_Fmu = _structure((c_void_p, "instance do_step reads writes"), (c_size_t, "fmi"))
_Tap = _structure((c_size_t, "signal"), (c_double, "factor offset"), (c_void_p, "noise"))
_Channel = _structure(
    (c_size_t, "signal column seen"),
    (c_void_p, "noise noise_share"),
    (c_double, "dead_time gain_error zero offset resolution lowest stuck_at lost_at constant drift drift_at"),
)
_Drive = _structure(
    (c_size_t, "asked"),
    (c_double, "dead_time gain resolution period low high"),
)
_Loop = _structure(
    (_Fmu, "scenario controller plant"),
    (
        c_void_p,
        "taps recorded sources factors offsets times own_times own_sizes signals readings rows filled channels drive",
    ),
    (c_size_t, "n_taps n_recorded n_played n_inputs first_command n_commands heater n_rows n_channels width delay"),
    (c_size_t, "n_reports"),
    (c_double, "first_power latched"),
    (c_void_p, "failed"),
    (c_size_t, "row"),
)


def build_loop(folder: Path) -> Path:
    sources = {name: Path(__file__).with_name(name).read_bytes() for name in ("loop.c", "devices.h")}
    binary = compile_own(sources, "loop.c", "loop", this_platform())
    return write(folder / f"loop{PLATFORMS[this_platform()].suffix}", binary)


@contextmanager
def _loaded(library: Path) -> Iterator[Any]:
    """Its function. Windows cannot delete a library until it is unloaded."""
    loaded = ctypes.CDLL(str(library))
    loaded.run_until.argtypes = c_void_p, c_size_t
    try:
        yield loaded.run_until
    finally:
        fmpy.freeLibrary(loaded._handle)


def step_in_c(
    library: Path,
    plan: Plan,
    units: Mapping[str, Unit],
    clock: Clock,
    noise: Noise,
    devices: Devices | None,
    commands: list[float],
    record: Record,
) -> Iterator[None]:
    """Fills the record, and yields now and then."""
    alive = []

    def address(array: Any) -> int:
        alive.append(array)
        return array.ctypes.data if isinstance(array, np.ndarray) else ctypes.addressof(array)

    def fmu(unit: Unit | None, reads: Sequence[str], writes: Sequence[str]) -> Any:
        if unit is None:
            return _Fmu()

        def function(name: str) -> int | None:
            return ctypes.cast(getattr(unit.fmu.dll, name), c_void_p).value

        def accesses(verb: str, names: Sequence[str]) -> int:
            entries = [
                _Access(
                    function(a.function),
                    address(a.references),
                    address(a.values),
                    len(a.values),
                    _TYPES.index(a.values._type_),
                )
                for a in unit.accesses(verb, names)
            ]
            return address((_Access * (len(entries) + 1))(*entries))

        fmi = unit.unpacked.fmi
        return _Fmu(
            unit.fmu.component, function(f"fmi{fmi}DoStep"), accesses("Get", reads), accesses("Set", writes), fmi
        )

    taps = [
        _Tap(t.signal, t.factor, t.offset, address(noise[t.sensor]) if t.sensor in noise else None) for t in plan.taps
    ]
    channels = [
        _Channel(**vars(channel) | {"noise": address(channel.noise), "noise_share": address(channel.noise_share)})
        for channel in (devices.channels if devices else ())
    ]
    signals = np.concatenate([np.zeros(plan.first_command), commands, np.zeros(len(plan.reports))])
    arrays = {
        "taps": (_Tap * len(taps))(*taps),
        "recorded": np.array(plan.recorded, np.uintp),
        "sources": np.array(plan.sources, np.uintp),
        "factors": np.array([wire.factor for wire in plan.commands]),
        "offsets": np.array([wire.offset for wire in plan.commands]),
        "times": plan.times,
        "own_times": clock.times,
        "own_sizes": clock.sizes,
        "signals": signals,
        "readings": np.empty(len(taps) + 1),
        "rows": record.rows,
        "filled": record.filled,
        "channels": (_Channel * len(channels))(*channels),
    }
    loop = _Loop(
        scenario=fmu(units["scenario"], plan.played, ()),
        controller=fmu(units.get("controller"), plan.command_names + plan.reports, [tap.name for tap in plan.taps]),
        plant=fmu(units["plant"], plan.measured, plan.inputs),
        **{name: address(array) for name, array in arrays.items()},
        drive=address(_Drive(**vars(devices.drive))) if devices else None,
        n_taps=len(taps),
        n_recorded=len(plan.recorded),
        n_played=len(plan.played),
        n_inputs=len(plan.inputs),
        first_command=plan.first_command,
        n_commands=len(commands),
        heater=plan.heater,
        n_rows=len(plan.times),
        n_channels=len(channels),
        width=len(plan.columns),
        delay=plan.delay,
        n_reports=len(plan.reports),
        first_power=signals[plan.sources[plan.heater]],
    )
    status = 0
    with _loaded(library) as run_until:
        while loop.row < len(plan.times) and not status:
            status = run_until(ctypes.addressof(loop), min(loop.row + _CHUNK, len(plan.times)))
            yield
    if not status:
        return
    time = float(plan.times[loop.row])
    if status == _BAD_OUTPUT:
        raise bad_output(float(signals[plan.first_command :].sum()), time)
    unit = next(unit for role, unit in units.items() if ctypes.addressof(getattr(loop, role)) == loop.failed)
    if status == _ASKED_TO_END:
        raise unit.ended(time)
    raise unit.failure(FMICallException("A call", status), f"at t = {time:g} s: ")
