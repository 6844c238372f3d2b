"""The limit on how fast the set point that a built-in law follows may change."""

from collections.abc import Callable
from typing import Any

from ...core.component import Values, Variable, derivative
from ...core.ops import Num, clip, exp, maximum, minimum, where
from ...plants.parameters import ASSUMED

NO_LIMIT = 1e6  # K/s
_APPROACH = 0.05  # s; a continuous law closes the last gap with this time constant

RATE = Variable(
    "T_set_rate",
    "parameter",
    "K/s",
    f"Fastest change of the set point; {NO_LIMIT:.0e} is no limit",
    NO_LIMIT,
    1e-9,
    NO_LIMIT,
    source=ASSUMED,
    tunable=True,
)
LIMITED = Variable(
    "T_set_limited", "local", "K", "The set point after its rate limit T_set_rate", nominal=300.0, error_scale=100.0
)
CONTINUOUS_VARIABLES = (RATE, LIMITED, derivative(LIMITED))

Law = Callable[[Any, Values], dict[str, Num]]


def at_start(v: Values, controlled: str = "T_cc") -> Num:
    """From where the loop is, so that warming it up keeps the limit too."""
    return where(v.T_set_rate < NO_LIMIT, getattr(v, controlled), v.T_set)


def moved(limited: Num, T_set: Num, most: Num) -> Num:
    return clip(T_set, limited - most, limited + most)


def continuous(v: Values, limited: Num) -> tuple[Num, Num, Num]:
    """The state's rate, and the set point and its rate for the law."""
    rate, is_limited = clip((v.T_set - limited) / _APPROACH, -v.T_set_rate, v.T_set_rate), v.T_set_rate < NO_LIMIT
    return rate, where(is_limited, limited, v.T_set), where(is_limited, rate, 0.0)


def after_a_step(v: Values) -> Num:
    """The continuous state in closed form: it moves at the limit, and then closes the last gap."""
    gap = v.T_set - v.T_set_limited
    at_the_limit = minimum(maximum(abs(gap) / v.T_set_rate - _APPROACH, 0.0), v.step)  # s
    most = v.T_set_rate * at_the_limit
    moved = clip(gap, -most, most)
    return v.T_set_limited + (moved + (gap - moved) * (1.0 - exp((at_the_limit - v.step) / _APPROACH)))


def behind_the_limit(start: Law, update: Law, controlled: str = "T_cc") -> tuple[Law, Law]:
    """A sampled law that sees the limited value for the step's end as T_set, and its rate as T_set_ramp."""

    def limited_start(c: Any, v: Values) -> dict[str, Num]:
        first = at_start(v, controlled)
        return start(c, Values(**vars(v) | {"T_set": first})) | {LIMITED.name: first}

    def limited_update(c: Any, v: Values) -> dict[str, Num]:
        is_limited = v.T_set_rate < NO_LIMIT
        aim = where(is_limited, moved(v.T_set_limited, v.T_set, v.T_set_rate * v.step), v.T_set)
        ramp = where(is_limited, (aim - v.T_set_limited) / v.step, 0.0)
        return update(c, Values(**vars(v) | {"T_set": aim, "T_set_ramp": ramp})) | {LIMITED.name: aim}

    return limited_start, limited_update
