"""A delay line for the heater's dead time: the outputs that the heater has yet to carry out.

It has four stages. Up to four steps it is a shift register, which interpolates a fraction of a step. For a longer dead
time each stage becomes a first-order lag of a quarter of it, which keeps the mean delay.
"""

from dataclasses import dataclass

from ...core.component import Values
from ...core.ops import Num, clip, maximum
from ..parts import heater

MEMORY = tuple(heater.memory(f"Q_waiting_{number}", "W", f"The output {number} steps ago") for number in range(1, 5))


def _spans(v: Values, delay: Num) -> list[Num]:
    """For each stage, in steps."""
    steps = delay / v.step
    beyond = maximum(steps - len(MEMORY), 0.0) / len(MEMORY)
    return [clip(steps - number, 0.0, 1.0) + beyond for number in range(len(MEMORY))]


def waiting(v: Values, delay: Num) -> list[tuple[Num, Num]]:
    """From the oldest on: each power, and for how many seconds it will act."""
    return [(getattr(v, stage.name), span * v.step) for stage, span in zip(MEMORY, _spans(v, delay), strict=True)][::-1]


@dataclass(frozen=True)
class Passed:
    power: Num  # that acts in this step
    memory: dict[str, Num]


def passed(v: Values, delay: Num, asked: Num) -> Passed:
    memory = {}
    for stage, span in zip(MEMORY, _spans(v, delay), strict=True):
        held = getattr(v, stage.name)
        memory[stage.name] = held + (asked - held) / maximum(span, 1.0)
        asked = asked + clip(span, 0.0, 1.0) * (held - asked)
    return Passed(asked, memory)
