"""Expressions as Modelica text: in equations, and as functions."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from string import Template

from ...core import ops
from ...core.graph import LEAF, TRUTHS, Expression, needed
from ...core.ops import Num
from ..ssp.system_description import Item

TEMPLATES = Path(__file__).parent / "templates"
_INFIX = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "^", "lt": "<", "le": "<=", "eq": "==", "ne": "<>"}
_FORMS = {
    **{operation: f"({{}} {sign} {{}})" for operation, sign in (_INFIX | {"and": "and", "or": "or"}).items()},
    **{name: name.replace("fabs", "abs") + "({})" for name in ops.FUNCTIONS},
    **{"neg": "(-{})", "where": "(if {} then {} else {})"},
}
_LONGEST = 200  # characters; a longer expression gets a variable of its own


def literal(value: object) -> str:
    if isinstance(value, str):
        return '"' + re.sub(r'(["\\])', r"\\\1", "".join(c if c.isprintable() else " " for c in value)) + '"'
    return str(value.number if isinstance(value, Item) else value).lower()


def number(value: float) -> str:
    text = "Modelica.Constants.inf" if math.isinf(value) else repr(abs(float(value)))
    return f"(-{text})" if value < 0.0 else text


def short(value: float) -> str:
    return number(float(f"{value:.6g}"))


def array(entries: Iterable[str]) -> str:
    return "{" + ", ".join(entries) + "}"


def filled(template: str, **parts: str | Sequence[str]) -> str:
    """The lines of a part keep the indentation of its place."""
    text = (TEMPLATES / template).read_text(encoding="utf-8")

    def indented(key: str, part: str | Sequence[str]) -> str:
        place = re.search(rf"^( *).*\$\{{?{key}\b", text, re.MULTILINE)
        return (part if isinstance(part, str) else "\n".join(part)).replace("\n", "\n" + (place[1] if place else ""))

    result = Template(text).substitute({key: indented(key, part) for key, part in parts.items()})
    return re.sub(r"(?m)^ +$", "", result).rstrip("\n")


def is_truth(value: Num) -> bool:
    return isinstance(value, Expression) and value.operation in TRUTHS


class Text:
    """Writes results whose leaves, and other `known` nodes, already have a name. Shared parts become variables."""

    def __init__(self, results: Iterable[Num], known: Mapping[int, str], variable: Callable[[int], str] | None) -> None:
        self._texts = dict(known)
        self._as_reals = set(known)  # a known truth is kept as 0 or 1
        self.variables: list[tuple[str, Expression, str]] = []  # name, node and text
        results = list(results)
        nodes = needed(results, known)
        uses = Counter(
            operand.number
            for operand in (*results, *(operand for node in nodes for operand in node.operands))
            if isinstance(operand, Expression)
        )
        for node in nodes:
            assert node.operation != LEAF, node.operands
            conditions = {"where": 1, "and": 2, "or": 2}.get(node.operation, 0)
            operands = [*map(self.truth, node.operands[:conditions]), *map(self.real, node.operands[conditions:])]
            text = _FORMS[node.operation].format(*operands)
            if variable and not is_truth(node) and (uses[node.number] > 1 or len(text) > _LONGEST):
                self.variables.append((variable(len(self.variables) + 1), node, text))
                text = self.variables[-1][0]
            self._texts[node.number] = text

    def real(self, value: Num) -> str:
        if not isinstance(value, Expression):
            return number(value)
        text = self._texts[value.number]
        return f"(if {text} then 1.0 else 0.0)" if is_truth(value) and value.number not in self._as_reals else text

    def truth(self, value: Num) -> str:
        if not isinstance(value, Expression):
            return literal(bool(value))
        if is_truth(value) and value.number not in self._as_reals:
            return self._texts[value.number]
        return f"(abs({self._texts[value.number]}) > 0.0)"


def function(
    name: str,
    description: str,
    arguments: Mapping[str, Sequence[Expression]],
    results: Sequence[Num],
    checks: Sequence[tuple[Num, str]] = (),
) -> str:
    """From arrays to one array. Each of the `checks` is a condition, and the message if it fails."""
    known = {node.number: f"{key}[{i}]" for key, nodes in arguments.items() for i, node in enumerate(nodes, 1)}
    text = Text(results, known, "t{}".format)
    conditions = Text((condition for condition, _ in checks), known, None)
    return filled(
        "function.mo",
        name=name,
        description=literal(description),
        inputs=[f"input Real {key}[{len(nodes)}];" for key, nodes in arguments.items()],
        size=str(len(results)),
        variables=[f"Real {variable};" for variable, _, _ in text.variables],
        statements=[
            *(f"assert({conditions.truth(condition)}, {message});" for condition, message in checks),
            *(f"{variable} := {value};" for variable, _, value in text.variables),
            *(f"y[{index}] := {text.real(result)};" for index, result in enumerate(results, 1)),
        ],
    )
