"""The heat that the tracked load and sink will bring to the CC, over the dead time and the two steps after it."""

from dataclasses import dataclass

from ....core.component import Values
from ....core.ops import Num, maximum
from ...estimation.disturbance import Heat
from ...estimation.sensing import Sensed
from . import feedforward


@dataclass(frozen=True)
class Preview:
    now: Heat  # in this step
    pending: Heat  # until this step's output starts to act
    soon: Heat  # in the step after that
    later: Heat  # and in the next
    memory: dict[str, Num]


def preview(c: Values, v: Values, sensed: Sensed, delay: Num) -> Preview:
    """It runs at v.T_model."""
    load, sink = sensed.load, sensed.sink

    def over(state: dict[str, Num], start: Num, span: Num) -> tuple[Heat, dict[str, Num]]:
        middle = start + 0.5 * span
        power = maximum(load.level + middle * load.slope, 0.0)
        T_sink = sink.level + middle * sink.slope
        T_cc = v.T_model + start * v.T_set_ramp
        timed = Values(**vars(v) | {"step": span})
        heat, after = feedforward.advanced(c, timed, state | {"Q_load_estimate": power}, power, T_sink, T_cc)
        steady = feedforward.steady_heat(c, v, 0.5 * (state["Q_boil_estimate"] + after["Q_boil_estimate"]), T_cc)
        del after["Q_load_estimate"]  # the tracked load is already behind its lag
        return Heat(steady, heat - steady), after

    state = {name: getattr(v, name) for name in feedforward.STATES[1:]}
    state["Q_boil_estimate"] = sensed.Q_boil
    now, memory = over(state, 0.0, v.step)
    pending, state = over(state, 0.0, delay)
    soon, state = over(state, delay, v.longest_step)
    later, _ = over(state, delay + v.longest_step, v.longest_step)
    return Preview(now, pending, soon, later, memory)
