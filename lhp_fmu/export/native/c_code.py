"""Writes model.h: all that the C runtime needs to know about one component."""

import math
from collections.abc import Iterable
from typing import get_args

import casadi

from ...core import ops
from ...core.component import (
    SAMPLE_TIME,
    SOLVING,
    STEP_SLACK,
    UNCHANGED_WITHIN,
    Component,
    RuleStage,
    Variable,
    unit_suffix,
)
from ...core.profile import TIME_SLACK
from ...slaves import instance, steady_state, stepper
from ...slaves.scenario import PROFILE_FILE
from .symbolic import Program, function_of

HYSTERESIS = 1e-4  # of each event indicator's scale
MAX_EMBEDDED_ROWS = 5000  # a longer profile is read from the resources

_TEMPLATES = {
    getattr(casadi, f"OP_{name}"): template
    for name, template in {
        **{"ASSIGN": "{}", "ADD": "{} + {}", "SUB": "{} - {}", "MUL": "{} * {}", "DIV": "{} / {}"},
        **{"NEG": "-{}", "SQ": "{0} * {0}", "TWICE": "2.0 * {}", "INV": "1.0 / {}"},
        **{"POW": "pow({}, {})", "CONSTPOW": "pow({}, {})", "SIGN": "({0} > 0.0) - ({0} < 0.0)"},
        **{"LT": "{} < {}", "LE": "{} <= {}", "EQ": "{} == {}", "NE": "{} != {}"},
        **{"NOT": "!{}", "AND": "{} && {}", "OR": "{} || {}", "IF_ELSE_ZERO": "{} ? {} : 0.0"},
        **{name.upper(): name + "({})" for name in ops.FUNCTIONS},
    }.items()
}
_READ = "const double *v, const double *k"
_SIGNATURES = {
    "derive": "double *v, const double *follows",
    "derive_directional": "const double *v, const double *follows, double *seed",
    "prepare": "const double *v, double *k",
    **dict.fromkeys(("initial", "finish", "outputs", "update"), "double *v, const double *k"),
    "rates": f"{_READ}, const double *x, double *f",
    "jacobian": f"{_READ}, const double *x, double *f, Matrix J",
    "factor": "const double *J, const double *diagonal, double *factors",
    "solve": "const double *J, const double *b, double *solution",  # J holds the factors
    **dict.fromkeys(("directional", "initial_directional"), f"{_READ}, const double *seed, double *change"),
    **{f"{stage}_rules": f"{_READ}, bool *holds" for stage in (*get_args(RuleStage), "steady")},
}
_TEXTS = ("STALLED", "NOT_FINITE", "BAD_STEP", "PAST_STOP")
_SELDOM = ("parameter_rules", "prepare", "initial", "finish", "initial_directional", "derive", "derive_directional")
_STEPPER_CONSTANTS = (
    *("GAMMA", "DEFAULT_TOLERANCE", "MIN_TOLERANCE", "MAX_TOLERANCE", "SAFETY", "MIN_FACTOR", "MAX_FACTOR"),
    *("OPENING_FACTOR", "CROSSING_PENALTY", "MIN_STEP", "MAX_ATTEMPTS", "LIMIT_RESOLUTION"),
)


def c_string(text: str) -> str:
    """A literal that stays text whatever it holds; `?` could start a trigraph."""
    plain = set(range(32, 127)) - set(b'"\\?')
    return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in text.encode(errors="replace")) + '"'


def c_number(value: float) -> str:
    text = repr(float(value)).replace("inf", "INFINITY").replace("nan", "NAN")
    return f"({text})" if math.copysign(1.0, value) < 0 else text


def _braced(numbers: Iterable[float]) -> str:
    return "{" + ", ".join(map(c_number, numbers)) + "}"


def _array(declaration: str, entries: Iterable[object], filler: str = "0") -> str:
    """C has no empty arrays, so a filler stands in."""
    body = ",\n    ".join(map(str, entries)) or filler
    return f"static const {declaration} = {{\n    {body}\n}};\n"


def _routine(program: Program, name: str) -> str:
    function, targets = function_of(program, name), list(program.routines[name])
    arrays = list(program.arguments)
    registers: dict[int, str] = {}
    lines: list[str] = []
    stores = []  # last, because a routine may write what it reads
    for index in range(function.n_instructions()):
        operation = function.instruction_id(index)
        sources, results = function.instruction_input(index), function.instruction_output(index)
        if operation == casadi.OP_OUTPUT:
            stores.append(f"{targets[results[1]]} = {registers[sources[0]]};")
        elif operation == casadi.OP_CONST:
            registers[results[0]] = c_number(function.instruction_constant(index))
        else:
            if operation == casadi.OP_INPUT:
                expression = f"{arrays[sources[0]]}[{sources[1]}]"
            else:
                expression = _TEMPLATES[operation].format(*(registers[source] for source in sources))
            lines.append(f"const double t{len(lines)} = {expression};")
            registers[results[0]] = f"t{len(lines) - 1}"
    kind, seldom = "void", name in _SELDOM or (name == "directional" and "factor" in program.routines)
    if name.endswith("_rules"):  # they tell whether all hold, which spares the runtime a loop on every step
        kind, stores = "bool", [*stores, f"return {' & '.join(targets) or 'true'};"]
    if rates := [store for store in stores if name == "outputs" and store.partition(" ")[0] in program.rates]:
        stores = [*(store for store in stores if store not in rates), "#ifndef FOR_STUDIES", *rates, "#endif"]
    body = "".join(f"    {line}\n" for line in lines + stores)
    return f"{'SELDOM ' if seldom else ''}static {kind} model_{name}({_SIGNATURES[name]}) {{\n{body}}}\n"


def _results(component: Component) -> list[str]:
    return [name for name, variable in component.by_name.items() if variable.role in ("output", "local")]


def _described(v: Variable | None) -> str:
    if v is None:
        return '{"", "", ROLE_LOCAL, TYPE_RETIRED, 0}'
    name, unit = c_string(v.name), c_string(unit_suffix(v.unit))
    return f"{{{name}, {unit}, ROLE_{v.role.upper()}, TYPE_{v.type.upper()}, {int(v.tunable)}}}"


def _tables(component: Component, program: Program) -> list[str]:
    slot = component.references
    states = [component.by_name[name] for name in component.states]
    tables = [
        _array("Variable VARIABLES[]", map(_described, component.by_reference)),
        _array("size_t INPUTS[]", (slot[name] for name in component.names("input"))),
        _array("size_t RESULTS[]", (slot[name] for name in _results(component))),
        _array("size_t SWITCHES[]", (slot[name] for name in component.switches)),
        _array("size_t STATES[]", (slot[state.name] for state in states)),
        _array("size_t RATES[]", (slot[f"der({state.name})"] for state in states)),
        _array("double NOMINALS[]", (c_number(state.nominal or 1.0) for state in states)),
        # CVODE's error test fails on a fast state that its own iteration has left a little off.
        _array("double HOST_NOMINALS[]", (c_number(1.0 if s.fast else s.nominal or 1.0) for s in states)),
        _array("double ERROR_SCALES[]", (c_number(state.error_scale) for state in states)),
        _array(
            "size_t PROFILE_OUTPUTS[]", (slot[name] for name in (component.profile.names if component.profile else ()))
        ),
    ]
    for stage in get_args(RuleStage):
        rules = (f"{{{slot[r.variable]}, {int(r.fatal)}, {c_string(r.text)}}}" for r in component.rules_of(stage))
        tables.append(_array(f"Rule {stage.upper()}_RULES[]", rules, filler="{0, 0, 0}"))
    for name, rows in (("A", stepper.A), ("C", stepper.C)):
        tables.append(_array(f"double RODAS_{name}[N_STAGES - 1][N_STAGES - 1]", map(_braced, rows)))
    if component.steady_start:
        held = [component.states.index(name) for name in component.steady_start.held]
        tables.append(_array("bool IS_FREE[]", (int(row not in held) for row in range(len(states)))))
        tables.append(_array("size_t HELD_ENTRIES[]", (i for i, row in enumerate(program.entry_rows) if row in held)))
    return tables


def prefix_header(identifier: str, fmi: int) -> str:
    return f"""\
/* Keeps the names apart where a tool links several FMUs from their sources. A shared library must export the plain
 * names: define FMI{fmi}_OVERRIDE_FUNCTION_PREFIX for it. CMake tells of one by {identifier}_EXPORTS. */
#if !defined(FMI{fmi}_FUNCTION_PREFIX) && !defined({identifier}_EXPORTS)
#define FMI{fmi}_FUNCTION_PREFIX {identifier}_
#endif
"""


def model_header(component: Component, program: Program) -> str:
    """It holds no start value, so that it serves every build of these equations."""
    profile = component.profile
    macros = {
        "N_VARIABLES": len(component.by_reference),
        "N_INPUTS": len(component.names("input")),
        "N_RESULTS": len(_results(component)),
        "N_SWITCHES": len(component.switches),
        "HYSTERESIS": HYSTERESIS,
        "SAMPLE_TIME": component.references[SAMPLE_TIME] if component.update else 0,
        "N_STATES": len(component.states),
        "STATE_SLOTS": max(len(component.states), 1),
        "N_FACTORS": len(program.routines.get("factor", ())),
        "N_CONSTANTS": len(program.routines["prepare"]),
        **{f"N_{stage.upper()}_RULES": len(component.rules_of(stage)) for stage in get_args(RuleStage)},
        "IS_SAMPLED": int(component.update is not None),
        "PROFILE_COLUMNS": len(profile.names) if profile else 0,
        "PROFILE_FILE": c_string(PROFILE_FILE),
        "MAX_EMBEDDED_ROWS": MAX_EMBEDDED_ROWS,
        "TIME_SLACK": TIME_SLACK,
        "STEP_SLACK": STEP_SLACK,
        "UNCHANGED_WITHIN": UNCHANGED_WITHIN,
        "SOLVING": component.references[SOLVING.name] if component.steady_start else 0,
        "SOLVES_FOR_STEADY_STATE": int(component.steady_start is not None),
        **{f"STEADY_{n}": getattr(steady_state, f"STEADY_{n}") for n in ("FIRST_STEP", "LONGEST_STEP", "TOLERANCE")},
        **{f"{name}_PACE": _braced(getattr(steady_state, name)) for name in ("BOLD", "CAREFUL")},
        "TEXT_NOT_STEADY": c_string(steady_state.NOT_STEADY),
        "N_STAGES": len(stepper.A) + 1,
        **{name: getattr(stepper, name) for name in _STEPPER_CONSTANTS},
        **{name: getattr(instance, name) for name in ("STOP_SLACK", "UNCONNECTED_BELOW")},
        **{f"TEXT_{name}": c_string(getattr(instance, name)) for name in _TEXTS},
    }
    return "\n".join(
        [
            "/* Generated by lhp-fmu from its Python equations. Do not edit.\n"
            " * v holds the variables by value reference, k the constants that follow from the parameters. */\n",
            "".join(f"#define {name} {value}\n" for name, value in macros.items()),
            f"typedef double Matrix{'[N_FACTORS]' if macros['N_FACTORS'] else '[STATE_SLOTS][STATE_SLOTS]'};\n",
            *_tables(component, program),
            *(_routine(program, name) for name in program.routines),
        ]
    )
