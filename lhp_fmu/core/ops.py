"""Math that runs on floats and on symbols alike.

Floats take the first branch of each function. A symbol refuses to become a float or a bool with a
TypeError, and is then asked to record the operation.
"""

import math
from collections.abc import Callable
from typing import Any, NoReturn

Num = Any  # a float or a Symbol

# The functions of one argument that a symbol records, under their names in `math` and in C
FUNCTIONS = ("exp", "log", "sqrt", "fabs", "sin", "cos", "tan", "atan", "tanh", "floor", "ceil")


def _operator(name: str) -> Callable[..., "Symbol"]:
    return lambda self, *other: self.apply(name, self, *other)


def _reflected(name: str) -> Callable[..., "Symbol"]:
    return lambda self, other: self.apply(name, other, self)


class Symbol:
    """A value that is not known yet. Subclasses say what an operation on it yields."""

    def apply(self, operation: str, *operands: Num) -> "Symbol":
        raise NotImplementedError

    def explore(self, run: Callable[[], dict[str, Num]]) -> dict[str, Num]:
        """The results of code that branches on symbols, merged over all of its paths."""
        raise NotImplementedError

    def __float__(self) -> NoReturn:
        raise TypeError("a signal is handed to a function that needs a plain number")

    def __bool__(self) -> bool:
        raise TypeError("a signal decides a branch; use where, minimum or maximum")

    __add__, __radd__ = _operator("add"), _reflected("add")
    __sub__, __rsub__ = _operator("sub"), _reflected("sub")
    __mul__, __rmul__ = _operator("mul"), _reflected("mul")
    __truediv__, __rtruediv__ = _operator("truediv"), _reflected("truediv")
    __pow__, __rpow__ = _operator("pow"), _reflected("pow")
    __and__, __rand__ = _operator("and"), _reflected("and")
    __or__, __ror__ = _operator("or"), _reflected("or")
    __lt__, __gt__ = _operator("lt"), _reflected("lt")
    __le__, __ge__ = _operator("le"), _reflected("le")
    __eq__: Any = _operator("eq")
    __ne__: Any = _operator("ne")
    __neg__, __pos__, __abs__ = _operator("neg"), _operator("pos"), _operator("fabs")


def record(operation: str, *operands: Num) -> Symbol:
    """Hand an operation to the first symbol among its operands."""
    for operand in operands:
        if isinstance(operand, Symbol):
            return operand.apply(operation, *operands)
    raise TypeError(f"{operation} needs numbers, not {operands!r}")


def lifted(function: Callable[[float], float]) -> Callable[[Num], Num]:
    def on_either(x: Num) -> Num:
        try:
            return function(x)
        except TypeError:
            return record(function.__name__, x)

    return on_either


exp = lifted(math.exp)
log = lifted(math.log)
sqrt = lifted(math.sqrt)


def power(base: Num, exponent: Num) -> Num:
    """Unlike `**`, never complex."""
    try:
        return math.pow(base, exponent)
    except TypeError:
        return record("pow", base, exponent)


def where(condition: Num, then: Num, otherwise: Num) -> Num:
    try:
        return then if condition else otherwise
    except TypeError:
        return record("where", condition, then, otherwise)


def maximum(a: Num, b: Num) -> Num:
    try:
        return b if a < b else a
    except TypeError:
        return record("where", a < b, b, a)


def minimum(a: Num, b: Num) -> Num:
    try:
        return b if b < a else a
    except TypeError:
        return record("where", b < a, b, a)


def clip(x: Num, low: Num, high: Num) -> Num:
    return minimum(maximum(x, low), high)


def flag(condition: Num) -> Num:
    """1 or 0. A product of flags is their "and", and 1 minus a flag its "not"."""
    return where(condition, 1.0, 0.0)
