"""Which variables each result depends on, for the model description."""

from ..core.component import TIME, Component
from ..core.graph import influences, symbols


def dependencies(
    component: Component, at_initialization: bool, tunable: bool = False, has_events: bool = False
) -> dict[str, frozenset[str]]:
    """For each variable, the knowns that it follows at once: the time, inputs, and states or parameters.

    FMI 3 also counts the `tunable` parameters as knowns after initialization. An FMU for Model Exchange `has_events`.
    """
    inputs, parameters = set(component.names("input")), set(component.names("parameter"))
    if component.profile:
        return dict.fromkeys(component.by_name, frozenset([TIME.name]))
    if component.update and not at_initialization:
        # A sampled law answers after a step in co-simulation, but within the event in Model Exchange.
        tuned = {name for name in parameters if tunable and component.by_name[name].tunable}
        return dict.fromkeys(component.by_name, frozenset(inputs | tuned if has_events else ()))
    if component.opaque:
        return dict.fromkeys(component.by_name, frozenset(inputs | parameters))
    values = symbols(component.by_name)
    anything = sum(getattr(values, name) for name in sorted(inputs | parameters))
    constants = component.prepare(values)
    vars(values).update(component.initial(constants, values) if at_initialization else {})
    if at_initialization and component.steady_start:
        solved = (name for name in component.states if name not in component.steady_start.held)
        vars(values).update(dict.fromkeys(solved, anything))
        vars(values).update(component.steady_start.finish(constants, values))
    vars(values).update(component.evaluate(constants, values))
    knowns = inputs | (parameters if at_initialization else set(component.states))
    knowns |= {name for name in parameters if tunable and component.by_name[name].tunable}
    return {name: read & knowns for name, read in influences(vars(values)).items()}
