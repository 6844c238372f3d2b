"""Exact derivatives of the equations, by running them on dual numbers (forward-mode automatic differentiation).

Finite differences fail here: in steady state the equations lie close to kinks, and a difference across one is wrong.
"""

import operator
from collections.abc import Callable, Sequence

from . import ops
from .ops import Num, Symbol

Gradient = dict[int, Num]  # by the argument's position; it has no entry that is always zero
_TINY = 1e-100  # keeps the slope of a root finite at zero
_TRUTHS = {"lt": operator.lt, "le": operator.le, "eq": operator.eq, "ne": operator.ne}
_TRUTHS |= {"and": operator.and_, "or": operator.or_}


class Dual(Symbol):
    """A value with its gradient. The value may be a float or another kind of symbol."""

    def __init__(self, value: Num, gradient: Gradient) -> None:
        self.value, self.gradient = value, gradient

    def apply(self, operation: str, *operands: Num) -> Num:
        values, gradients = [_value(operand) for operand in operands], [_gradient(operand) for operand in operands]
        if operation in _TRUTHS:  # a Dual still, so that `where` comes back here
            return Dual(_TRUTHS[operation](*values), {})
        if operation == "where":
            then, otherwise = gradients[1:]
            chosen = {i: ops.where(values[0], then.get(i, 0.0), otherwise.get(i, 0.0)) for i in then | otherwise}
            return Dual(ops.where(*values), chosen)
        result, partials = _with_partials(operation, *values, constant_exponent=not gradients[-1])
        gradient: Gradient = {}
        for partial, inner in zip(partials, gradients, strict=True):
            for index, slope in inner.items():
                term = _product(partial, slope)
                gradient[index] = gradient[index] + term if index in gradient else term
        return Dual(result, gradient)


def _value(number: Num) -> Num:
    return number.value if isinstance(number, Dual) else number


def _gradient(number: Num) -> Gradient:
    return number.gradient if isinstance(number, Dual) else {}


def _product(a: Num, b: Num) -> Num:
    """Spares generated code its multiplications by 1."""
    if isinstance(a, float) and a == 1.0:
        return b
    return a if isinstance(b, float) and b == 1.0 else a * b


def _with_partials(operation: str, a: Num, b: Num = None, *, constant_exponent: bool) -> tuple[Num, Sequence[Num]]:
    """The result, and its derivative by each operand."""
    match operation:
        case "add":
            return a + b, (1.0, 1.0)
        case "sub":
            return a - b, (1.0, -1.0)
        case "mul":
            return a * b, (b, a)
        case "truediv":
            return a / b, (1.0 / b, -(a / b) / b)
        case "neg":
            return -a, (-1.0,)
        case "pos":
            return a, (1.0,)
        case "fabs":
            return abs(a), (ops.where(a < 0.0, -1.0, 1.0),)
        case "exp":
            return ops.exp(a), (ops.exp(a),)
        case "log":
            return ops.log(a), (1.0 / a,)
        case "sqrt":
            return ops.sqrt(a), (0.5 / ops.maximum(ops.sqrt(a), _TINY),)
        case "pow":
            result, base = ops.power(a, b), ops.where(a == 0.0, _TINY, a)
            return result, (b * ops.power(base, b - 1.0), 0.0 if constant_exponent else result * ops.log(base))
    raise TypeError(f"{operation} has no derivative here")


def differentiate(function: Callable[..., Sequence[Num]], point: Sequence[Num]) -> tuple[list[Num], list[Gradient]]:
    """The function's results at `point`, and the gradient of each. At a kink it is that of the branch taken."""
    results = function(*(Dual(value, {index: 1.0}) for index, value in enumerate(point)))
    return [_value(result) for result in results], [_gradient(result) for result in results]
