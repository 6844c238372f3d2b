"""Checks that the traced form of a sampled law does what the Python code does.

Tracing freezes whatever else the code reads, such as a random number, a clock or a global counter.
"""

import math

from ...core.component import Component, start_values
from ...core.errors import LhpError
from .symbolic import Program, function_of

_SAMPLES = 20


def check_faithful(component: Component, program: Program) -> None:
    if component.update is None:
        return
    names = [*(variable.name if variable else "time" for variable in component.by_reference), "step"]
    values = start_values(component.variables)
    table = vars(values)
    constants = component.prepare(values)
    table.update(component.initial(constants, values), step=0.5)
    hoisted = function_of(program, "prepare")(v=[table[name] for name in names])["results"]
    update = function_of(program, "update")
    for sample in range(_SAMPLES):
        if "T_cc" in table:
            values.T_cc += 0.2 * math.cos(sample)
        traced = update(v=[float(table[name]) for name in names], k=hoisted)["results"].elements()
        results = component.update(constants, values)
        by_target = dict(zip(program.routines["update"], traced, strict=True))
        for name, value in results.items():
            if not math.isclose(value, by_target[f"v[{component.references[name]}]"], rel_tol=1e-7, abs_tol=1e-9):
                raise LhpError(
                    f"{name} depends on something other than its arguments and the attributes of self, "
                    "such as a global variable, a clock or random numbers"
                )
        table.update(results, time=values.time + values.step)
