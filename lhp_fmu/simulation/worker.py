"""One run, in a process of its own where the controller is a user's code."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..core.errors import ControllerFailure, LhpError
from ..io.workers import Crashed, Worker
from .master import INTERRUPTED, Master, Setup
from .plan import Plan
from .record import Record, Trajectory


def blame(error: LhpError, plan: Plan, filled: int) -> ControllerFailure:
    """For a run that took its process down, or hung."""
    when = f"at t = {plan.times[min(filled, len(plan.times) - 1)]:g} s" if filled else "at its start"
    return ControllerFailure(f"controller: {when} it {error}. Check the controller in the tool that made it.")


def _run_into(setup: Setup, folder: Path) -> Trajectory:
    return replace(Master(setup, folder).run(), columns={})


def cosimulate(setup: Setup, scratch: Path, on_rows: Callable[[int], object] = lambda filled: None) -> Trajectory:
    if setup.system.scenario.open_loop or not setup.system.controller.runs_user_code:
        return Master(setup).run(on_rows=on_rows)
    plan = Plan(setup.system, setup.delay)
    record = Record(plan, scratch)
    try:
        with Worker() as worker:
            run = worker.call(_run_into, setup, scratch, progress=lambda: on_rows(int(record.filled[0])))
    except Crashed as error:
        run = Trajectory({}, failure=blame(error, plan, int(record.filled[0])))
    except KeyboardInterrupt:
        run = Trajectory({}, failure=INTERRUPTED)
    return replace(run, columns={name: column.copy() for name, column in record.columns().items()})
