"""Turns a function of numbers into straight-line Python, by running it once on symbols.

Calls, loops, attribute look-ups and unused results drop out, which is most of what the stepper
would otherwise spend its time on.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..core.component import Component, Values
from ..core.derivatives import Dual
from ..core.ops import FUNCTIONS, Num, Symbol

_INFIX = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_TEMPLATES = {
    **{operation: f"({{}} {sign} {{}})" for operation, sign in (_INFIX | {"and": "&", "or": "|"}).items()},
    **{name: f"{name}({{}})" for name in FUNCTIONS},
    **{"pow": "pow({}, {})", "neg": "(-{})", "pos": "{}", "where": "({1} if {0} else {2})"},
}
_MAX_NESTING = 40  # Python's parser has a limit


class _Node(Symbol):
    def __init__(self, tape: dict[Any, "_Node"], template: str, operands: Sequence[Num] = ()) -> None:
        self.tape, self.template, self.operands, self.number = tape, template, operands, len(tape)

    def apply(self, operation: str, *operands: Num) -> Num:
        for operand in operands:
            if isinstance(operand, Dual):  # its value is a node, so it comes back here
                return operand.apply(operation, *operands)
        return _recorded(self.tape, _TEMPLATES[operation], operands)

    def __call__(self, *operands: Num) -> "_Node":
        """For an argument that is a function."""
        return _recorded(self.tape, "{}(" + ", ".join(["{}"] * len(operands)) + ")", (self, *operands))

    def __getitem__(self, index: int) -> "_Node":
        return _recorded(self.tape, f"{{}}[{index}]", (self,))


def _recorded(tape: dict[Any, _Node], template: str, operands: Sequence[Num] = ()) -> _Node:
    key = (template, *(operand.number if isinstance(operand, _Node) else repr(operand) for operand in operands))
    if key not in tape:
        tape[key] = _Node(tape, template, operands)
    return tape[key]


def flatten(function: Callable[..., Sequence[Num]], arity: int) -> Callable[..., tuple[float, ...]]:
    """The same function of `arity` arguments. It must not branch on them."""
    return defined(flat_source(function, arity), vars(math))


def defined(source: str, functions: Mapping[str, Any]) -> Callable[..., Any]:
    namespace = dict(functions)
    exec(source, namespace)
    return namespace.pop("flat")


def flat_source(function: Callable[..., Sequence[Num]], arity: int, for_arrays: bool = False) -> str:
    """Source for arrays calls a function `where`."""
    tape: dict[Any, _Node] = {}
    arguments = [_recorded(tape, f"a{index}") for index in range(arity)]
    results = function(*arguments)

    uses = Counter(result.number for result in results if isinstance(result, _Node))
    for node in reversed(tape.values()):
        if uses[node.number]:
            uses.update(operand.number for operand in node.operands if isinstance(operand, _Node))

    texts: dict[int, str] = {}

    def text(value: Num) -> str:
        return texts[value.number] if isinstance(value, _Node) else f"({float(value)!r})"

    lines = [f"def flat({', '.join(argument.template for argument in arguments)}):"]
    for node in tape.values():
        if uses[node.number]:
            template = "where({}, {}, {})" if for_arrays and node.template == _TEMPLATES["where"] else node.template
            expression = template.format(*map(text, node.operands))
            if node.operands and (uses[node.number] > 1 or expression.count("(") > _MAX_NESTING):
                lines.append(f"t{node.number} = {expression}")
                expression = f"t{node.number}"
            texts[node.number] = expression
    lines.append(f"return ({''.join(text(result) + ', ' for result in results)})")
    return "\n    ".join(lines)


def flat_rates(
    component: Component,
    constants: Any,
    table: dict[str, Any],
    inputs: Sequence[str],
    through: Callable[..., Sequence[Num]] = lambda rates, x: rates(*x),
) -> Callable[..., tuple[float, ...]]:
    """(*inputs, *states) -> rates, with the parameters in `table` folded in. `through` may derive more from them."""

    def results(*arguments: Num) -> Sequence[Num]:
        values = Values(**table | dict(zip(inputs, arguments, strict=False)))
        return through(lambda *x: component.equations(constants, values, x)[0], arguments[len(inputs) :])

    return flatten(results, len(inputs) + len(component.states))
