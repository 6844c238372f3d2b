"""Chooses between co-simulation and Model Exchange for a controller FMU that offers both."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from ..core.errors import LhpError, suggestion
from ..io.notes import note
from ..io.workers import Worker, patience
from ..plants.signals import SENSOR
from ..system.user_controllers.fmu_file import UserFmu
from .exchange_unit import ExchangeUnit
from .master import Setup
from .unit import Unit, Unpacked

CO_SIMULATION, MODEL_EXCHANGE = "co-simulation", "model-exchange"
# Slow swings of T_cc, in K, and a ripple that wakes any fast mode
_TRIAL = -0.05 * np.sin(np.arange(60) / 6.0) + 0.002 * (-1.0) ** np.arange(60)
_DISAGREEING = 0.05  # of the heater's swing


def _answers(setup: Setup) -> list[float]:
    """The heater's power at the end of each step of the trial."""
    system, step = setup.system, setup.system.experiment.step
    ports, steady = system.controller.ports, system.steady_signals()
    wires = [wire for wire in system.wires() if wire.target[0] == "controller"]

    def readings(swing: float) -> list[float]:
        return [
            w.factor * (steady[w.source[1]] + (swing if w.source[1] in ("T_cc", SENSOR, system.controlled) else 0.0))
            + w.offset
            for w in wires
        ]

    names = [wire.target[1] for wire in wires]
    kind = ExchangeUnit if setup.exchange else Unit
    with closing(kind(Unpacked(setup.folders["controller"], setup.exchange), "controller")) as unit:
        unit.initialize(0.0, system.start.controller, dict(zip(names, readings(0.0), strict=True)))
        write, read = unit.writer(names), Unit.reader(unit, [ports.output.theirs])
        powers = []
        for row, swing in enumerate(_TRIAL):
            write(readings(swing))
            unit.step(row * step, step)
            powers.append(read()[0] * ports.output.factor + ports.output.offset)
    return powers


def _tried(setup: Setup) -> np.ndarray | None:
    try:
        with Worker() as worker:
            powers = np.array(worker.call(_answers, setup, limit=patience()))
    except (LhpError, RuntimeError):
        return None
    return powers if np.isfinite(powers).all() else None


def _fault_of_cosimulation(setup: Setup) -> str | None:
    """Model Exchange is the judge, since its solver controls its error."""
    exchanged = _tried(replace(setup, exchange=True))
    if exchanged is None:
        return None
    stepped = _tried(setup)
    if stepped is None:
        return "failed in a short trial"
    gap = np.abs(stepped - exchanged).max()
    return f"was {gap:.3g} W off in a short trial" if gap > _DISAGREEING * np.ptp(exchanged) + 1e-6 else None


def with_interface(setup: Setup, wanted: str | None) -> Setup:
    """The setup with its choice made."""
    if wanted not in (None, CO_SIMULATION, MODEL_EXCHANGE):
        raise LhpError(f"there is no interface '{wanted}'. {suggestion(str(wanted), [CO_SIMULATION, MODEL_EXCHANGE])}")
    fmu = setup.system.controller.source
    if not isinstance(fmu, UserFmu) or setup.system.scenario.open_loop:
        return setup
    offered = [
        name for name, has in ((CO_SIMULATION, fmu.cosimulates), (MODEL_EXCHANGE, fmu.exchange_identifier)) if has
    ]
    if wanted and wanted not in offered:
        raise LhpError(f"{fmu.name} offers only {offered[0]}. Leave out --interface, or export it for {wanted}.")
    if wanted or len(offered) == 1 or fmu.is_ours:
        return replace(setup, exchange=wanted == MODEL_EXCHANGE)
    fault = _fault_of_cosimulation(setup)
    if not fault:
        return replace(setup, may_exchange=True)
    note(
        f"{fmu.name} runs as Model Exchange, since its co-simulation {fault}. Its own solver may be too coarse for "
        f"a step of {setup.system.experiment.step:g} s. To use it anyway: --interface {CO_SIMULATION}."
    )
    return replace(setup, exchange=True)
