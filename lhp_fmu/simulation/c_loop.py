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

from ..core.files import write
from ..export.native.compiler import compile_own
from ..export.platforms import PLATFORMS, this_platform
from ..model.signals import PLANT_INPUTS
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
    (c_double, "late gain_error zero offset resolution lowest stuck_at lost_at constant"),
)
_Drive = _structure(
    (c_size_t, "asked"),
    (c_double, "late gain resolution period low high"),
    (c_size_t, "pulse_row"),
    (c_double, "pulse"),
)
_Loop = _structure(
    (_Fmu, "scenario controller plant"),
    (c_void_p, "taps recorded times own_times own_sizes signals readings rows filled channels drive"),
    (c_size_t, "n_taps n_recorded n_played n_rows n_channels width delay"),
    (c_double, "heater_factor heater_offset power first_power latched"),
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
    power: float,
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
    arrays = (
        *(
            (_Tap * len(taps))(*taps),
            (c_size_t * len(plan.recorded))(*plan.recorded),
            plan.times,
            clock.times,
            clock.sizes,
        ),
        *(np.empty(len(plan.played) + len(plan.measured)), np.empty(len(taps) + 1), record.rows, record.filled),
        (_Channel * len(channels))(*channels),
    )
    loop = _Loop(
        fmu(units["scenario"], plan.played, ()),
        fmu(units.get("controller"), [plan.heater.source[1]], [tap.name for tap in plan.taps]),
        fmu(units["plant"], plan.measured, PLANT_INPUTS),
        *map(address, arrays),
        address(_Drive(**vars(devices.drive))) if devices else None,
        *(
            len(taps),
            len(plan.recorded),
            len(plan.played),
            len(plan.times),
            len(channels),
            len(plan.columns),
            plan.delay,
        ),
        *(plan.heater.factor, plan.heater.offset, power, power, 0.0),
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
        raise bad_output(loop.power, time)
    unit = next(unit for role, unit in units.items() if ctypes.addressof(getattr(loop, role)) == loop.failed)
    if status == _ASKED_TO_END:
        raise unit.ended(time)
    raise unit.failure(FMICallException("A call", status), f"at t = {time:g} s: ")
