"""Columns that --column makes by arithmetic. The text is parsed, and never run."""

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import LhpError
from .header import Names, spellings, text_of
from .sheets import Cells
from .units import conversion, is_unit_of, si_unit

ROW_COUNT = -1  # the position of #0, which counts the rows from 0
_LONGEST = 300  # characters
_UNARY: dict[type, np.ufunc] = {ast.USub: np.negative, ast.UAdd: np.positive}
_BINARY: dict[type, np.ufunc] = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply}
_BINARY |= {ast.Div: np.divide, ast.Pow: np.power}
_SIGNS = {"+": "+", "-": "-", "−": "-", "*": "*", "×": "*", "/": "/", "^": "**", "(": "(", ")": ")", " ": " "}
_OPERAND_ENDS = r"(?=\s*(?:[-−+*×/^)]|$))"
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?" + _OPERAND_ENDS)
_POSITION = re.compile(r"#(\d{1,6})" + _OPERAND_ENDS)
_CHANNEL = re.compile(r"(?:(?:ch|chan|channel|kanal|ai)[\s_.#-]*0*)?(\d+)(?![\d.])", re.I)  # how a title begins
_PREFIXED = re.compile(r"[mkuµμ](?:V|A|W|Ohm|Ω)")


def _value(node: ast.expr, operands: Mapping[int, np.ndarray]) -> np.ndarray:
    if isinstance(node, ast.Constant):
        return np.array(node.value, float)
    if isinstance(node, ast.Name):
        return operands[int(node.id[1:]) - 1]
    if isinstance(node, ast.UnaryOp):
        return _UNARY[type(node.op)](_value(node.operand, operands))
    if isinstance(node, ast.BinOp) and type(node.op) in _BINARY:
        return _BINARY[type(node.op)](_value(node.left, operands), _value(node.right, operands))
    raise SyntaxError


@dataclass(frozen=True)
class Formula:
    text: str
    name: str  # of the column that it makes
    unit: str  # as the user gave it
    tree: ast.expr
    positions: tuple[int, ...]  # of the columns that it reads

    def values(self, cells: Mapping[int, np.ndarray], count: int) -> np.ndarray:
        """NaN where an operand is empty, and infinite where one has failed or the arithmetic does."""
        with np.errstate(all="ignore"):
            result = _value(self.tree, {**cells, ROW_COUNT: np.arange(count, dtype=float)}) + np.zeros(count)
        failed, empty = ~np.isfinite(result), np.zeros(count, bool)
        for operand in cells.values():
            failed |= np.isinf(operand)
            empty |= np.isnan(operand)
        return np.where(empty, np.nan, np.where(failed, np.inf, result))

    def _converts(self) -> bool:
        """Whether it looks like a change of unit, and not like a sum, a mean or a correction."""
        low, high = (self.values({p: np.array([x]) for p in self.positions}, 1)[0] for x in (100.0, 101.0))
        if si_unit(self.name) == "K":
            return not (0.8 < high - low < 1.25 and abs(low - 100.0) < 30.0)
        return not 0.2 < high - low < 1.25 * len(self.positions)

    def unit_from(self, units: Sequence[str]) -> str:
        """The formula's stated unit, or else that of its operands, which are not converted to SI first."""
        if self.unit:
            return self.unit
        own = [unit for unit in units if is_unit_of(self.name, unit)]
        alike = len({conversion(self.name, unit, f"--column {self.text}") for unit in own}) == 1
        if alike and len(own) == len(list(filter(None, units))) and not self._converts():
            return own[0]
        in_si = si_unit(self.name) != "K" and all(conversion(self.name, unit, "") == (1.0, 0.0) for unit in own)
        if (own and not in_si) or any(_PREFIXED.fullmatch(unit.partition("/")[0]) for unit in units):
            raise LhpError(
                f"--column {self.text}: its columns are in {', '.join(filter(None, units))}, which leaves the unit of "
                f'the result open. State it, as in --column "{self.text}={self.name} [{si_unit(self.name)}]".'
            )
        return ""


def _column_at(text: str, header: Cells) -> tuple[int, int] | None:
    """The position of the column whose name starts the text, and that name's length. The longest name counts."""
    found: dict[tuple[int, bool, bool], set[int]] = {}
    for position, title in enumerate(map(text_of, header)):
        for name in spellings(title):
            if text.lower().startswith(name.lower()) and re.match(_OPERAND_ENDS, text[len(name) :]):
                found.setdefault((len(name), text.startswith(name), name == title), set()).add(position)
    if not found:
        return None
    length, positions = max(found)[0], sorted(found[max(found)])
    if len(positions) > 1:
        raise ValueError(f"several are named '{text[:length]}': write #{positions[0] + 1} or #{positions[1] + 1}")
    return positions[0], length


def _with_placeholders(text: str, header: Cells) -> str:
    """As Python would write it, with c3 for the third column. No letter of the user's is passed on."""
    parts = []
    while text:
        number, position = _NUMBER.match(text), _POSITION.match(text)
        if column := _column_at(text, header):
            part, length = f" c{column[0] + 1} ", column[1]
        elif position:
            if int(position[1]) > len(header):
                raise ValueError(f"there are only {len(header)} columns")
            part, length = f" c{int(position[1])} ", position.end()
        elif number:
            part, length = repr(min(float(number[0]), 1e300)), number.end()
        elif text[0] in _SIGNS:
            part, length = _SIGNS[text[0]], 1
        else:
            raise ValueError(f"'{re.split('[-+*/^]', text)[0].strip(' )')}' is neither a column nor a number")
        parts.append(part)
        text = text[length:]
    return "".join(parts).strip()


def _parsed(text: str, header: Cells, name: str, unit: str) -> Formula:
    """Raises ValueError with the cause."""
    if len(text) > _LONGEST:
        raise ValueError(f"it is longer than {_LONGEST} characters")
    try:
        tree = ast.parse(_with_placeholders(text, header), mode="eval").body
        positions = {int(node.id[1:]) - 1 for node in ast.walk(tree) if isinstance(node, ast.Name)} - {ROW_COUNT}
        formula = Formula(text, name, unit, tree, tuple(sorted(positions)))
        formula.values(dict.fromkeys(positions, np.ones(1)), 1)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError("it is no arithmetic with + - * / ^ and parentheses") from None
    return formula


def _refuse_two_meanings(formula: Formula, named: Sequence[int], header: Cells) -> None:
    """`named` are the columns that the formula's text names as well. Only an exact name wins without a question."""
    text, titles = formula.text, list(map(text_of, header))
    if not named and "#" not in text and (text.isdigit() or not formula.positions):
        numbers = re.findall(r"(?<![-\d.])\d+(?![\d.])", text)
        named = [p for p, title in enumerate(titles) if (found := _CHANNEL.match(title)) and found[1] in numbers]
        meaning, written = "a constant", re.sub(r"(?<![\d.])\d+(?![\d.])", r"\g<0>.0", text)
    elif not isinstance(formula.tree, ast.Name) and formula.positions:
        named = [position for position in named if text not in spellings(titles[position])]
        meaning, written = "arithmetic", re.sub(r"c(\d+)", r"#\1", ast.unparse(formula.tree)).replace("**", "^")
    else:
        return
    for position in named:
        raise LhpError(
            f"--column {text}={formula.name} is ambiguous. For the column '{titles[position]}' write "
            f'#{position + 1}, as in --column "#{position + 1}={formula.name}". For {meaning} write --column '
            f'"{written}={formula.name}{f" [{formula.unit}]" if formula.unit else ""}".'
        )


def formulas_for(header: Cells, names: Names, unmade: dict[str, str]) -> list[Formula]:
    """Of the keys of --column that name no column. `unmade` gets the cause for each that is no formula."""
    named = [(position, match) for position, match in enumerate(names.in_header(header)) if match and match.given_as]
    matches, formulas = [match for _, match in named], list[Formula]()
    for text, (name, unit) in names.given.items():
        positions = [position for position, match in named if match.given_as == text]
        try:
            formula = _parsed(text, header, name, unit)
        except ValueError as error:
            unmade |= {} if positions else {text: str(error)}
            continue
        _refuse_two_meanings(formula, positions, header)
        formulas += [] if positions else [formula]
    for formula in formulas:
        rivals = [m.given_as for m in matches if m.name == formula.name]
        rivals += [other.text for other in formulas if other.name == formula.name]
        if len(rivals) > 1:
            raise LhpError(f"--column {rivals[0]} and --column {rivals[1]} both give {formula.name}. Keep one.")
    return formulas
