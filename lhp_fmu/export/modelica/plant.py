"""The model Plant: a plant's equations in plain Modelica behind heat ports, and the record of its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, repeat

from ...core.component import Component, Rule, Variable
from ...core.graph import evaluated
from ...core.ops import Num
from ...plants import signals
from ..diagram import Point, pins_down_the_sides
from ..listing import PLANT_GROUPS
from ..wiring import source_of
from . import declarations, graphics
from .code import Text, array, filled, literal, number, short
from .declarations import Declared, Written
from .plant_equations import Stages, Trace, start_functions

RADIATOR_AREA = "A_radiator"
# The parameters that give an FMU a further input. In the model they are check boxes.
INPUT_SWITCHES = {added.name: added.asked_by or f"use_{added.name}" for added in signals.ADDED_INPUTS}
# What the built-in controllers read, in the order of their inputs
_READINGS = ("T_cc", "eta", "V_cc_l", "mdot_l", "Q_evap", "T_sink", "T_amb", "T_cc_in", "T_evap", "T_source")
_HEATER_PIN = (-110, 62)
# For the further inputs in their order: the pin's place, and the extent of its label. Any more have no pin.
_ADDED_PLACES = (
    (graphics.placement((-60, -110), 10, rotation=90), "{{-97, -82}, {-40, -98}}"),
    (graphics.placement((-110, -62), 10), "{{-97, -54}, {-40, -70}}"),
)
_AT_THE_PORTS = {
    "Q_evap": "Heat load that enters at the port source",
    "T_sink": "Temperature of what the condenser sits on: the port sink, or else the radiator inside",
    "T_amb": "Temperature at the port ambient",
}
_CONTACT = {"T_source": "1e-3*R_source", "T_evap": "1e-4"}  # K/W, by the temperature behind the source's port
_RUNS_AWAY = (
    " If a mass is close to the source: the four-state model lacks the evaporator's own resistance, and runs away "
    "without one. Set R_port = 0.05."
)
_MOST_BACKFLOW = -1.0  # W
_GUESS_FACTOR = 1.000123  # in an FMU that OpenModelica exports, a guess that is the exact solution becomes 0
_BEYOND_ITS_SURROUNDINGS = 30.0  # K above the warmest sink of the build, from where the port is taken for a plate


@dataclass(frozen=True)
class LibraryPlant:
    component: Component  # with all the inputs that the model can have
    point: Mapping[str, float]  # every variable at a typical state, from which a tool's iterations start
    sources: Mapping[str, str]  # of the parameters that are not defaults
    warmest_sink: float  # K, of the build's scenario and operating range

    @property
    def can_radiate(self) -> bool:
        return RADIATOR_AREA in self.component.by_name

    @property
    def has_a_radiator(self) -> bool:
        return self.can_radiate and self.component.by_name[RADIATOR_AREA].start > 0.0

    def output_for(self, signal: str) -> str:
        return source_of(signal, self.component)[1]

    @property
    def sensor_pins(self) -> dict[str, Point]:
        return pins_down_the_sides([], [self.output_for(n) for n in _READINGS if n in self.component.by_name])

    @property
    def pins(self) -> dict[str, Point]:
        return {signals.HEATER: _HEATER_PIN} | self.sensor_pins


def _rules(component: Component) -> list[Rule]:
    """Heat may flow backward at the source, so the load has no bounds."""
    runs_away = "T_source" not in component.by_name and "mdot_l" in component.states
    rules: list[Rule] = []
    if runs_away:  # without this stop, it would swing between no load and ten times the load
        text = "heat flows backward out of the evaporator, which this model does not describe."
        rules.append(Rule("input", "Q_evap", lambda v: v.Q_evap > _MOST_BACKFLOW, text + _RUNS_AWAY))
    for rule in (rule for stage in ("input", "state", "output") for rule in component.rules_of(stage)):
        is_a_bound = rule not in component.rules
        if not rule.against_nan and not (is_a_bound and rule.variable == "Q_evap"):
            needs_the_remedy = runs_away and rule.fatal and not is_a_bound
            rules.append(replace(rule, text=rule.text + _RUNS_AWAY) if needs_the_remedy else rule)
    return rules


def _regime(results: Mapping[str, Num]) -> str:
    """The only equation that may raise events. All others are inside noEvent."""
    cases = [f"if {name} > 0 then {number} else " for name, number in signals.REGIMES.items() if name in results]
    return f"regime = {''.join(reversed(cases))}{signals.PAPER_REGIME};"


def _initial_equations(trace: Trace) -> list[str]:
    """Each state gets a call of its own, so that a tool's iteration holds only those that the network feels."""
    component, equations = trace.component, []
    guess = component.initial(trace.constants, trace.values)
    for index, name in enumerate(component.states, 1):
        is_held = name == "T_cc" or (component.steady_start and name in component.steady_start.held)
        is_given = is_held and guess[name] is trace.values.T_cc_start
        equations.append(f"{name} = {'T_cc_start' if is_given else f'Internal.startOf({index}, p, u_start)'};")
    return equations


def _hidden_variables(component: Component, typical: Mapping[str, float]) -> list[str]:
    own = [component.by_name[name] for name in (*component.states, *component.switches)]
    heats = [signals.SIGNALS[name] for name in ("Q_sink", "Q_amb") if name not in component.by_name]
    lines = []
    for variable in [variable for variable in own if variable.role == "local"] + heats:
        nominal = {"nominal": number(variable.nominal)} if variable.nominal else {}
        start = declarations.start_attribute(typical.get(variable.name, math.nan))
        kind, brackets = declarations.typed(variable, start | nominal)
        lines.append(f"{kind} {variable.name}{brackets} {literal(variable.description)};")
    return lines


@dataclass(frozen=True)
class _Parts:
    """What an option adds to each section of the model."""

    public: list[str] = field(default_factory=list)
    protected: list[str] = field(default_factory=list)
    initial: list[str] = field(default_factory=list)
    equations: list[str] = field(default_factory=list)
    icon: list[str] = field(default_factory=list)


def _added_inputs(added: list[Variable]) -> _Parts:
    parts = _Parts()
    for variable, (place, extent) in zip(added, chain(_ADDED_PLACES, repeat(("", ""))), strict=False):
        name, switch = variable.name, INPUT_SWITCHES[variable.name]
        parts.public.append(
            f'parameter Boolean {switch} = false "Add the input {name}" '
            'annotation(Evaluate = true, choices(checkBox = true), Dialog(group = "Further inputs"));'
        )
        parts.public.append(declarations.connector(variable, place, switch))
        parts.protected.append(f'Modelica.Blocks.Interfaces.RealInput {name}_in(unit = "{variable.unit}");')
        parts.equations.append(f"connect({name}, {name}_in);")
        parts.equations.append(f"if not {switch} then {name}_in = {number(signals.usual_value(name))}; end if;")
        if place:
            parts.icon.append(filled("icons/input.mo", name=name, switch=switch, extent=extent))
    return parts


def _cold_side(plant: LibraryPlant) -> _Parts:
    """Says whether the port sink is the condenser's plate, or the surroundings of a radiator."""
    if not plant.can_radiate:
        return _Parts(equations=["T_sink = T_port;"], icon=[filled("icons/sink.mo", inside="false")])
    is_inside = f"{RADIATOR_AREA} > 0 and radiator <> Types.Radiator.Outside"
    warmest = short(plant.warmest_sink + _BEYOND_ITS_SURROUNDINGS)
    return _Parts(
        public=[filled("radiator_choice.mo", default="AsBuilt")],
        protected=[f"final parameter Modelica.Units.SI.Area A_inside = if {is_inside} then {RADIATOR_AREA} else 0;"],
        initial=[
            filled("radiator_check.mo"),
            *([filled("radiator_unstated.mo", warmest=warmest)] if plant.has_a_radiator else []),
        ],
        equations=["T_sink = if A_inside > 0 then T_plate else T_port;"],
        icon=[filled("icons/sink.mo", inside=is_inside)],
    )


def _parameters(plant: LibraryPlant) -> Declared:
    variables = [v for v in plant.component.variables if v.role == "parameter"]
    own = [variable for variable in variables if variable.name not in INPUT_SWITCHES.values()]
    return Declared(own, "Plant", plant.sources, PLANT_GROUPS)


def plant_record(plant: LibraryPlant, package: str) -> str:
    return filled("record.mo", parameters=_parameters(plant).lines(), package=package)


def plant_model(plant: LibraryPlant, package: str) -> Written:
    component, point = plant.component, plant.point
    trace, states, inputs = Trace.of(component), component.states, component.names("input")
    added = [component.by_name[name] for name in inputs if name in INPUT_SWITCHES]
    renamed = {"T_sink": "T_port", RADIATOR_AREA: "A_inside", **{v.name: f"{v.name}_in" for v in added}}
    renamed |= dict.fromkeys(INPUT_SWITCHES.values(), "1.0")

    shown = [*component.names("output"), *component.switches, "Q_sink", "Q_amb", *(f"der({name})" for name in states)]
    results = {name: value for name, value in trace.results().items() if name in shown and name != "regime"}
    rules = _rules(component)
    conditions = [rule.holds(trace.values) for rule in rules]
    stages = Stages.of(trace, results, conditions, renamed)
    text = Text([*results.values(), *conditions], stages.known, "a{}".format)
    typical = {**point, **evaluated({name: node for name, node, _ in text.variables} | results, point)}

    equations = [f"{name} = noEvent({value});" for name, _, value in text.variables]
    equations += [f"{name} = noEvent({text.real(value)});" for name, value in results.items()]
    equations.append(_regime(results))
    for rule, holds in zip(rules, conditions, strict=True):
        value = renamed.get(rule.variable, rule.variable)
        equations += declarations.check(rule, component, text.truth(holds), value)

    source = "T_source" if "T_source" in component.by_name else "T_evap"
    heater, outputs = component.by_name[signals.HEATER], [component.by_name[n] for n in component.names("output")]
    at_the_ports = [replace(signals.SIGNALS[name], description=text) for name, text in _AT_THE_PORTS.items()]
    hidden = [*stages.declarations, *_hidden_variables(component, typical)]
    hidden += declarations.guesses([heater, *outputs], typical)
    for name, _, _ in text.variables:
        hidden.append(f"Real {name}(start = {declarations.start_attribute(typical[name]).get('start', 1.0)});")

    parameters, cold_side, further = _parameters(plant), _cold_side(plant), _added_inputs(added)
    model = filled(
        "plant.mo",
        package=package,
        description=literal(component.description),
        choices=cold_side.public + further.public,
        parameters=parameters.lines("data"),
        contact=_CONTACT[source],
        connectors=declarations.connectors([heater, *outputs, *at_the_ports], plant.pins),
        p=array(renamed.get(name, name) for name in component.names("parameter")),
        parameter_count=str(len(component.names("parameter"))),
        u=array(renamed.get(name, name) for name in inputs),
        u_start=array(short(_GUESS_FACTOR * point[name]) for name in inputs),
        input_count=str(len(inputs)),
        hidden=cold_side.protected + further.protected + hidden,
        Q_evap=short(_GUESS_FACTOR * point["Q_evap"]),
        T_amb=number(point["T_amb"]),
        source=source,
        initial=_initial_equations(trace) + cold_side.initial,
        equations=cold_side.equations + further.equations + equations,
        icon=cold_side.icon + further.icon + graphics.labels(plant.sensor_pins, {signals.SENSOR: "T_cc"}),
    )
    starting = [*start_functions(trace), filled("start_of.mo", size=str(len(states)))]
    return Written(model, [*parameters.functions, *stages.functions, *starting])
