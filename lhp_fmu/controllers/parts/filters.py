"""First-order lags, solved exactly over one step with the input held."""

from ...core.ops import Num, exp, maximum

_SHORT_STEP = 2.0  # s


def shortness(step: Num) -> Num:
    """1 for a step over which a temperature may be taken as constant, and toward 0 for a longer one."""
    return _SHORT_STEP / maximum(step, _SHORT_STEP)


def followed(value: Num, target: Num, tau: Num, step: Num) -> Num:
    """The value at the step's end."""
    return target + (value - target) * exp(-step / tau)


def lagged(value: Num, target: Num, tau: Num, step: Num) -> tuple[Num, Num]:
    """The mean over the step, and the value at its end."""
    left = exp(-step / tau)
    return target + (value - target) * (1.0 - left) * tau / step, followed(value, target, tau, step)
