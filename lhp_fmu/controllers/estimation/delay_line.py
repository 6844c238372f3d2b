"""The outputs that a late heater has yet to carry out. It is exact up to four steps, and a blur beyond."""

from dataclasses import dataclass

from ...core.component import Values
from ...core.ops import Num, clip, maximum
from ..parts import heater

MEMORY = tuple(heater.memory(f"Q_waiting_{number}", "W", f"The output {number} steps ago") for number in range(1, 5))


def _spans(v: Values, late: Num) -> list[Num]:
    """For each stage, in steps."""
    steps = late / v.step
    beyond = maximum(steps - len(MEMORY), 0.0) / len(MEMORY)
    return [clip(steps - number, 0.0, 1.0) + beyond for number in range(len(MEMORY))]


def waiting(v: Values, late: Num) -> list[tuple[Num, Num]]:
    """From the oldest on: each power, and for how many seconds it will act."""
    return [(getattr(v, stage.name), span * v.step) for stage, span in zip(MEMORY, _spans(v, late), strict=True)][::-1]


@dataclass(frozen=True)
class Passed:
    power: Num  # that acts in this step
    memory: dict[str, Num]


def passed(v: Values, late: Num, asked: Num) -> Passed:
    memory = {}
    for stage, span in zip(MEMORY, _spans(v, late), strict=True):
        held = getattr(v, stage.name)
        memory[stage.name] = held + (asked - held) / maximum(span, 1.0)
        asked = asked + clip(span, 0.0, 1.0) * (held - asked)
    return Passed(asked, memory)
