"""Writes lhp_controller.c and lhp_controller.h."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from string import Template

from ...controllers import protection
from ...controllers.estimation.monitor import BEYOND_THE_FLUID
from ...controllers.parts import heater
from ...controllers.parts.outer_loop import CC_SET_POINT
from ...core import ops
from ...core.component import TIME, UNBOUNDED, Variable
from ...core.graph import LEAF, TRUTHS, Expression, leaves, needed
from ...core.ops import Num
from ...plants.fluid import Fluid
from ...plants.parameters import ASSUMED
from ...version import __version__
from .law import OUTPUTS, FixedLaw, is_protected

SOURCE, HEADER = "lhp_controller.c", "lhp_controller.h"
_FIXED = "/* These parameters are worked into the code. To change one, write the files again.\n"
_CHECK = "if (!(in->{0} >= REAL(LHP_LOWEST_{0}) && in->{0} <= REAL(LHP_HIGHEST_{0}))) fault |= LHP_BAD_{0};"
_TAKEOVER = """\
    if (law->Q_cc_start != law->started_from) {
        law->started_from = law->Q_cc_start;
        law->started = 0;
    }
"""
_FINDINGS = {
    "LHP_OVERHEATED": protection.OVERHEATED,
    "LHP_BLIND": protection.BLIND,
    "LHP_DISAGREEMENT": protection.DISAGREEMENT,
}
_PROTECTION_FIELD = "    lhp_real protection_fault; /* As the FMU's output `fault`. It is part of `fault` above. */\n"
_ON_TAKEOVER = (
    "For a bumpless takeover of a running loop, call lhp_controller_start and then set law.Q_cc_start to the heater's "
    "present power. Whenever that field changes, the controller starts anew from it in the next step."
)
_INFIX = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_FORMS = {
    **{operation: f"{{}} {sign} {{}}" for operation, sign in (_INFIX | {"and": "&&", "or": "||"}).items()},
    **{name: f"MATH({name})({{}})" for name in ops.FUNCTIONS},
    **{"pow": "MATH(pow)({}, {})", "neg": "-{}", "where": "{} ? {} : {}"},
}
# The words of C and C++, the macros of the standard headers and of compilers, and our own fields
_TAKEN = re.compile(
    "auto|asm|bool|break|case|catch|char|class|const|continue|default|delete|do|double|else|enum|explicit|export|extern|"
    "false|float|for|friend|goto|if|inline|int|long|mutable|namespace|new|operator|private|protected|public|register|"
    "restrict|return|short|signed|sizeof|static|struct|switch|template|this|throw|true|try|typedef|typename|typeof|"
    "union|unsigned|using|virtual|void|volatile|while|linux|unix|errno|NULL|NAN|INFINITY|math_errhandling|"
    "EOF|BUFSIZ|stdin|stdout|stderr|EDOM|ERANGE|EILSEQ|CHAR_BIT|CLOCKS_PER_SEC|DECIMAL_DIG|L_tmpnam|WEOF|"
    "(FILENAME|FOPEN|TMP|RAND|MB_CUR|MB_LEN|SIZE|PATH|PTRDIFF|[SUW]?CHAR|U?SHRT|U?L?LONG|U?INT[0-9]*)_(MIN|MAX)|"
    "SIG(ABRT|FPE|ILL|INT|SEGV|TERM)|and|or|not|xor|complex|"
    r"(SEEK_|EXIT_|FLT_|L?DBL_|HUGE|FP_|M_|MATH|LHP_)\w*|lhp_real|fault|started|started_from|steps|memory"
)


def _comment(text: str) -> str:
    """Text that cannot end a comment, open one, or make a trigraph."""
    plain = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in names:
        word = re.sub(r"[^A-Za-z0-9_]+", "_", name.removeprefix("state.")).strip("_")
        word = word if re.match("[A-Za-z]", word) and not _TAKEN.fullmatch(word) else f"own_{word}"
        while word in found.values():
            word += "_"
        found[name] = word
    return found


def _number(value: float) -> str:
    text = repr(float(value)).replace("inf", "INFINITY").replace("nan", "NAN")
    return f"REAL({text})"


def _described(variable: Variable, *remarks: str) -> str:
    unit = f"[{variable.unit or 'no unit given'}]"
    return _comment(". ".join([f"{unit} {variable.description.rstrip('.')}", *remarks]))


def _body(results: Mapping[str, Num], places: Mapping[str, str]) -> str:
    """`places` has the C for each leaf and each result."""
    names: dict[int, str] = {}

    def is_truth(value: Num) -> bool:
        return isinstance(value, Expression) and value.operation in TRUTHS

    def real(value: Num) -> str:
        if not isinstance(value, Expression):
            return _number(value)
        return f"REAL({names[value.number]})" if is_truth(value) else names[value.number]

    def truth(value: Num) -> str:
        return names[value.number] if is_truth(value) else f"({real(value)} != REAL(0.0))"

    lines = ["(void)in;"]
    for node in needed(results.values()):
        if node.operation == LEAF:
            text = places[node.operands[0]]
        else:
            conditions = {"where": 1, "and": 2, "or": 2}.get(node.operation, 0)
            operands = [*map(truth, node.operands[:conditions]), *map(real, node.operands[conditions:])]
            text = _FORMS[node.operation].format(*operands)
        names[node.number] = f"t{len(names)}"
        lines.append(f"const {'int' if is_truth(node) else 'lhp_real'} {names[node.number]} = {text};")
    reals = [real(value) for value in results.values() if not is_truth(value)]
    lines += [f"if (!isfinite({value})) return 0;" for value in dict.fromkeys(reals)]
    lines += [f"{places[name]} = {(truth if name == 'saturated' else real)(value)};" for name, value in results.items()]
    return _indented([*lines, "return 1;"])


def _indented(lines: Iterable[str], depth: int = 1) -> str:
    return "\n".join("    " * depth + line for line in lines)


def _limits(variable: Variable, fluid: Fluid, holds_the_payload: bool) -> tuple[float, float]:
    """A broken sensor that reads cold would turn the heater full on, so the CC has narrower limits than in the FMU."""
    lowest, highest = math.floor(fluid.T_min - BEYOND_THE_FLUID), math.ceil(fluid.T_max + BEYOND_THE_FLUID)
    if holds_the_payload and variable.name in ("T_set", "T_source"):
        return lowest, variable.high
    if variable.name in ("T_cc", "T_set"):
        return lowest, highest
    return max(variable.low, -1e30), min(variable.high, 1e30)


def _tunable(law: FixedLaw) -> list[Variable]:
    """A user controller may bring its own Q_cc_safe."""
    low, high = (law.component.by_name[name].start for name in heater.LIMIT_NAMES)
    text = "The heater's power during a fault"
    safe = heater.tunable("Q_cc_safe", "W", ops.clip(0.0, low, high), (low, high), ASSUMED, text)
    return law.parameters(tunable=True) + ([] if safe.name in law.component.by_name else [safe])


def _takes_over(law: FixedLaw) -> bool:
    """Whether its memory starts from the field Q_cc_start."""
    return heater.START_POWER in leaves(law.start.values())


def _value_and_range(variable: Variable) -> str:
    bounded = variable.low > -UNBOUNDED and variable.high < UNBOUNDED
    return f"It is {variable.start:.9g}" + (f", and may be {variable.low:g} to {variable.high:g}" if bounded else "")


def _header(law: FixedLaw, fluid: Fluid, fields: Mapping[str, str], notes: Sequence[str]) -> dict[str, str]:
    limits = [
        f"#ifndef LHP_{end}_{variable.name}\n#define LHP_{end}_{variable.name} {float(value)!r}\n#endif"
        for variable in law.inputs
        for end, value in zip(
            ("LOWEST", "HIGHEST"), _limits(variable, fluid, CC_SET_POINT.name in law.offsets), strict=True
        )
    ]
    bits = ["LHP_BAD_RESULT", *(f"LHP_BAD_{variable.name}" for variable in law.inputs)]
    stopping = [bits[0], *(bit for bit, variable in zip(bits[1:], law.inputs, strict=True) if not variable.may_fail)]
    if is_protected(law.component):
        bits += _FINDINGS
    memory = []
    for name, offset in law.offsets.items():
        remarks = [f"It is kept less {offset:.9g}"] if offset else []
        memory.append(f"lhp_real {fields[name]}; /* {_described(law.component.by_name[name], *remarks)} */")
    fixed = [
        f" * {_comment(variable.name)} = {variable.start:.9g} {_described(variable)}\n"
        for variable in law.parameters(tunable=False)
    ]
    if _takes_over(law):
        notes = [*notes, _ON_TAKEOVER]
    inputs = [f"lhp_real {variable.name}; /* {_described(variable)} */" for variable in law.inputs]
    tunable = _tunable(law)
    return {
        "title": _comment(law.component.description),
        "version": __version__,
        "notes": "".join(
            " *\n" + "".join(f" * {line}\n" for line in textwrap.wrap(_comment(note), 110)) for note in notes
        ),
        "period": repr(law.period),
        "inputs": _indented(inputs or ["lhp_real unused; /* the controller reads nothing */"]),
        "limits": "\n".join(limits),
        "bits": "\n".join(f"#define {bit} {1 << number:#x}ul" for number, bit in enumerate(bits)),
        "protection_field": _PROTECTION_FIELD if is_protected(law.component) else "",
        "takeover_field": "    lhp_real started_from;\n" if _takes_over(law) else "",
        "stopping": " | ".join(stopping),
        "parameters": _indented(
            f"lhp_real {fields[v.name]}; /* {_described(v, _value_and_range(v))} */" for v in tunable
        ),
        "memory": _indented(memory or ["lhp_real unused;"], 2),
        "fixed": "".join([_FIXED, *fixed, " */\n"]) if fixed else "",
    }


def _alarms(law: FixedLaw) -> list[str]:
    """C that adds the protection's findings to the fault."""
    if not is_protected(law.component):
        return []
    sensors = {f"LHP_BAD_{name}": bit for name, bit in protection.SENSOR_BITS.items() if name in law.component.by_name}
    return [
        f"if (law->started && ((int)law->protection_fault & {bit})) law->fault |= {name};"
        for name, bit in (sensors | _FINDINGS).items()
    ]


def named(text: str, prefix: str) -> str:
    """With `prefix` in place of lhp in all that a firmware sees. LHP_FLOAT is shared by all its controllers."""
    return re.sub(
        r"\bLHP_(?!FLOAT\b)", f"{prefix.upper()}_", re.sub(r"\blhp_(?=controller|real\b)", f"{prefix}_", text)
    )


def c_files(law: FixedLaw, fluid: Fluid, notes: Sequence[str]) -> dict[str, str]:
    tunable = _tunable(law)
    fields = _identifiers([*OUTPUTS[:2], *(variable.name for variable in tunable)]) | _identifiers(law.offsets)
    places = {name: ("law->memory." if name in law.offsets else "law->") + field for name, field in fields.items()}
    places |= {variable.name: f"in->{variable.name}" for variable in law.inputs}
    places |= {protection.FAULT.name: "law->protection_fault"} if is_protected(law.component) else {}
    places[TIME.name] = "REAL(law->steps) * REAL(LHP_PERIOD)"
    checks = map(_CHECK.format, law.component.names("input"))
    defaults = [f"{places[variable.name]} = {_number(variable.start)};" for variable in tunable]
    if is_protected(law.component):
        defaults.append("law->protection_fault = REAL(0.0);")
    if _takes_over(law):
        defaults.append("law->started_from = law->Q_cc_start;")
    parts = _header(law, fluid, fields, notes) | {
        "checks": _indented(checks),
        "takeover": _TAKEOVER if _takes_over(law) else "",
        "alarms": "".join(f"        {line}\n" for line in _alarms(law)),
        "start": _body(law.start, places),
        "step": _body(law.step, places),
        "defaults": _indented(defaults),
    }
    templates = Path(__file__).with_name("templates")
    return {
        name: Template((templates / name).read_text(encoding="utf-8")).substitute(parts) for name in (SOURCE, HEADER)
    }
