"""A controller's equations at one fixed period: what it computes at its start, and in each step."""

import math
from dataclasses import dataclass

from ...controllers.parts import heater, set_point
from ...controllers.protection import FAULT
from ...core.component import TIME, Component, Values, Variable, start_values
from ...core.errors import LhpError, Untranslatable
from ...core.graph import Graph, evaluated, leaves
from ...core.ops import Num
from ...slaves.controller import ControllerSlave
from ...slaves.instance import Instance
from .centering import Split, centered

OUTPUTS = ("Q_cc", "saturated", FAULT.name)  # the last only with protection
_TRIALS = (20, 2000)  # the fewest and the most steps on which the equations are compared with the FMU's


@dataclass(frozen=True)
class FixedLaw:
    """The leaves are inputs, tunable parameters, the time, and the memory less its offsets."""

    component: Component
    period: float
    start: dict[str, Num]
    step: dict[str, Num]
    offsets: dict[str, float]  # of each variable of the memory

    @property
    def inputs(self) -> list[Variable]:
        return [variable for variable in self.component.by_name.values() if variable.role == "input"]

    def parameters(self, tunable: bool) -> list[Variable]:
        variables = (
            v for v in self.component.by_name.values() if v.role == "parameter" and v.name != heater.SAMPLE_TIME.name
        )
        return [variable for variable in variables if _is_a_field(variable) == tunable]


def is_protected(component: Component) -> bool:
    return component.by_name.get(FAULT.name) == FAULT


def _is_a_field(parameter: Variable) -> bool:
    """Whether the C lets its user change it. The other parameters are worked into the code."""
    return parameter.tunable or parameter.name == heater.START_POWER


def _stepped(component: Component, c: object, v: Values) -> dict[str, Num]:
    if component.update:
        return component.update(c, v)
    # A continuous controller has one state, the limited set point. Its FMU answers with that at the end of the step.
    limited = {set_point.LIMITED.name: set_point.after_a_step(v)}
    return limited | component.evaluate(c, Values(**vars(v) | limited))


def _traced(component: Component, period: float, origin: float) -> FixedLaw:
    graph, v = Graph(), start_values(component.by_name.values())
    for variable in component.by_name.values():
        if variable.role != "parameter" or _is_a_field(variable):
            setattr(v, variable.name, graph.leaf(variable.name))
    v.step = period
    c = component.prepare(v)
    start = component.initial(c, v)
    start |= component.evaluate(c, Values(**vars(v) | start))
    step = _stepped(component, c, v)
    kept = list(OUTPUTS if is_protected(component) else OUTPUTS[:2])
    for name in kept:  # it grows by what its entries read
        kept += [leaf for leaf in leaves([step[name]]) if leaf in step and leaf not in kept]
    start, step = ({name: results[name] for name in component.by_name if name in kept} for results in (start, step))

    temperatures = [name for name in component.names("input") if component.by_name[name].unit == "K"]
    splits = {name: Split(graph.leaf(name) - origin, origin) for name in temperatures}
    offsets = {name: split.offset for name, split in centered(graph, start, splits).items() if name not in OUTPUTS}

    def with_memory() -> dict[str, Split]:
        return splits | {name: Split(graph.leaf(name), offset) for name, offset in offsets.items()}

    # A user controller may start a temperature at a plain number.
    first_step = centered(graph, step, with_memory())
    offsets = {name: offset or first_step[name].offset for name, offset in offsets.items()}
    start, step = (
        {name: split.around(offsets.get(name, 0.0)) for name, split in centered(graph, results, with_memory()).items()}
        for results in (start, step)
    )
    return FixedLaw(component, period, start, step, offsets)


def _compared_with_the_fmu(law: FixedLaw, origin: float) -> list[str]:
    """Refuses code that reads a clock or the like, which tracing would freeze. Returns the FMU's warnings."""
    warnings: list[str] = []
    fmu = Instance(law.component, ControllerSlave, warnings.append)
    wobbling = [name for name in ("T_set", "T_cc") if name in fmu.table]
    for temperature in wobbling:
        fmu.set(temperature, origin)
    fmu.initialize()
    memory = evaluated(law.start, fmu.table)
    own_period = fmu.table.get(heater.SAMPLE_TIME.name, law.period)
    for number in range(min(max(_TRIALS[0], math.ceil(2.0 * own_period / law.period)), _TRIALS[1])):
        if "T_cc" in wobbling:
            fmu.set("T_cc", origin + 0.2 * math.cos(number))
        memory = evaluated(law.step, fmu.table | memory | {TIME.name: number * law.period})
        fmu.step(number * law.period, law.period)
        for name, value in memory.items():
            is_shown = law.component.opaque or name == "Q_cc"  # our own filters are only known by their result
            if is_shown and not math.isclose(
                value + law.offsets.get(name, 0.0), fmu.table[name], rel_tol=1e-5, abs_tol=1e-5
            ):
                raise Untranslatable(
                    f"{name} depends on something other than its arguments and the attributes of self, "
                    "such as a global variable, a clock or random numbers"
                )
    return list(dict.fromkeys(warnings))


def fixed_law(component: Component, period: float, origin: float) -> tuple[FixedLaw, list[str]]:
    """`origin` is a temperature near those of the loop. Also gives the warnings that its FMU would."""
    try:
        law = _traced(component, period, origin)
    except LhpError as error:
        raise Untranslatable(str(error)) from None
    return law, _compared_with_the_fmu(law, origin)
