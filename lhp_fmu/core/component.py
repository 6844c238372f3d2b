"""The description of one FMU: its variables, its equations and the rules of its validity.

The Python slaves, the generated C, the model description, the SSP file and the variable reference
are all derived from a Component.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import Any, Literal

from .errors import OutOfBounds
from .ops import Num, maximum, where
from .profile import Profile

UNBOUNDED = 1e300
ZERO_CELSIUS = 273.15
CELSIUS_BELOW = 150.0  # a temperature that a user gives without a unit is in Celsius below this
SAMPLE_TIME = "sample_time"  # the name of a sampled law's period
STEP_SLACK = 1e-6  # relative; a master's steps differ by rounding
UNCHANGED_WITHIN = 1e-5  # relative; a host may write a start value back with six digits, or in single precision

Values = SimpleNamespace  # every variable as an attribute, plus `step`, the communication step
Role = Literal["independent", "parameter", "input", "output", "local"]
RuleStage = Literal["parameter", "input", "state", "output"]
Bounds = tuple[float, float]
TuningBounds = dict[str, Bounds | None]  # None leaves the bounds to the tuner


@dataclass(frozen=True)
class Variable:
    name: str
    role: Role
    unit: str
    description: str
    start: Any = None  # a number, or a formula of the parameters listed before this one and of the longest `step`
    low: float = -UNBOUNDED
    high: float = UNBOUNDED
    nominal: float | None = None
    source: str = ""  # where a parameter's default comes from
    type: Literal["Real", "Integer", "Boolean"] = "Real"
    derivative_of: str | None = None
    error_scale: float = 1.0  # of a state: the stepper's local error is this times the tolerance
    fast: bool = False  # of a state: it follows the others at once, so a host's solver need not control its error
    tunable: bool = False  # of a parameter: it may change while the FMU runs
    formula: Callable[[Values], Num] | None = None  # of a parameter: its default, which `resolve` takes from `start`
    is_set: bool = False  # of a parameter: the build gave it a value in place of its default
    structural: bool = False  # of a parameter: it chose the equations at the build, so a host sees a constant
    may_fail: bool = False  # of an input: the law judges it itself, so that any value is allowed, NaN too
    switch: bool = False  # a discrete output changes with its sign, so it is an event indicator

    @property
    def follows(self) -> bool:
        """Whether it takes the value of its formula, as long as the host leaves it at its start value."""
        return self.formula is not None and not self.is_set


@dataclass(frozen=True)
class Rule:
    """A condition that must hold. Breaking it stops the FMU or, if it is not fatal, warns once."""

    stage: RuleStage
    variable: str
    holds: Callable[[Values], Num]
    text: str
    fatal: bool = True
    against_nan: bool = False  # it only refuses what is not finite, which a Modelica tool does by itself


TIME = Variable("time", "independent", "s", "Simulation time")
# While it is 1, the equations leave out terms that vanish in steady state and would only mislead the solver.
SOLVING = Variable("seeking_rest", "local", "1", "1 while the FMU solves for its start, and else 0")


def derivative(state: Variable) -> Variable:
    """The variable that carries a rate. Listing it makes `state` a continuous state."""
    unit = state.unit[:-2] + "/s2" if state.unit.endswith("/s") else state.unit + "/s"
    return Variable(f"der({state.name})", "local", unit, f"Rate of {state.name}", derivative_of=state.name)


def switch(name: str, meaning: str) -> Variable:
    """A margin of the order of 1, whose sign decides a discrete output."""
    return Variable(name, "local", "1", f"Event indicator: positive while {meaning}", switch=True)


def unit_suffix(unit: str) -> str:
    return "" if unit in ("", "1") else f" {unit}"


def _bound_rules(variable: Variable, stage: RuleStage) -> list[Rule]:
    return _rules_for(stage, variable.name, variable.low, variable.high, variable.unit, variable.may_fail)


@lru_cache(maxsize=2048)  # a command builds the same component dozens of times
def _rules_for(stage: RuleStage, name: str, low: float, high: float, unit: str, may_fail: bool) -> list[Rule]:
    if may_fail:
        text = "its sensor has failed, or this input is not connected. The controller goes on without it."
        return [Rule(stage, name, lambda v: abs(getattr(v, name)) > 0.0, text, fatal=False)] if low > 0 else []
    suffix = unit_suffix(unit)
    too_low, too_high = f"it must be at least {low:.6g}{suffix}.", f"it must be at most {high:.6g}{suffix}."
    if unit == "K" and low > 1:
        too_low += " If it is in Celsius, add 273.15: temperatures are in kelvin."
    if stage == "input" and low > 0:
        too_low += " If it is 0, check that the input is connected."
    if unit == "m":
        too_high += " If it is in millimetres, divide by 1000: lengths are in metres."
    if unit == "m3":
        too_high += " If it is in cm3, multiply by 1e-6: volumes are in m3."
    not_finite = "it is not a finite number. Check what sets it."
    rules = [Rule(stage, name, lambda v: abs(getattr(v, name)) <= UNBOUNDED, not_finite, against_nan=True)]
    if low > -UNBOUNDED:
        rules.append(Rule(stage, name, lambda v: getattr(v, name) >= low, too_low))
    if high < UNBOUNDED:
        rules.append(Rule(stage, name, lambda v: getattr(v, name) <= high, too_high))
    return rules


def _refuse_broken(rules: Iterable[Rule], variables: Iterable[Variable], values: Values) -> None:
    units = {variable.name: unit_suffix(variable.unit) for variable in variables}
    for rule in rules:
        if rule.fatal and not rule.holds(values):
            name, value = rule.variable, getattr(values, rule.variable)
            raise OutOfBounds(name, value, f"{name} = {value:.6g}{units[name]}: {rule.text}")


def refuse_out_of_bounds(variable: Variable, value: float) -> None:
    _refuse_broken(_bound_rules(variable, "parameter"), [variable], Values(**{variable.name: value}))


def resolve(variables: Iterable[Variable], settings: Mapping[str, float]) -> tuple[Variable, ...]:
    """Give each parameter its setting or else its default as start value, and check its bounds."""
    known = Values(step=settings.get(SAMPLE_TIME, 0.0))
    resolved = []
    for variable in variables:
        if variable.role == "parameter":
            start = settings.get(variable.name, variable.start)
            variable = replace(
                variable,
                start=float(start(known) if callable(start) else start),
                formula=variable.start if callable(variable.start) else variable.formula,
                is_set=variable.is_set or variable.name in settings,
            )
            setattr(known, variable.name, variable.start)
            refuse_out_of_bounds(variable, variable.start)
        resolved.append(variable)
    return tuple(resolved)


def start_values(variables: Iterable[Variable]) -> Values:
    return Values(step=0.0, **{variable.name: variable.start or 0.0 for variable in variables})


@dataclass(frozen=True)
class SteadyStart:
    """For a model whose `initial` is only a guess. The FMU then solves for the states at which its rates vanish."""

    held: tuple[str, ...]  # the states that keep their guess
    wanted: Callable[[Values], Num]  # whether this start is in steady state at all
    finish: Callable[[Any, Values], dict[str, Num]]  # (c, v) -> the states that are set after that


@dataclass(frozen=True)
class Component:
    """`variables` and `states` are in the order of their definition, and `by_name` in that of the value references."""

    identifier: str
    description: str
    variables: tuple[Variable, ...]
    rules: tuple[Rule, ...] = ()
    # Constants that follow from the parameters. They are `c` in the functions below.
    prepare: Callable[[Values], Any] = lambda v: None
    # (c, v) -> the continuous states and the sampled variables at the start
    initial: Callable[[Any, Values], dict[str, Num]] = lambda c, v: {}
    steady_start: SteadyStart | None = None
    # (c, v, x) -> the rates of the continuous states x, and the other outputs
    equations: Callable[[Any, Values, Sequence[Num]], tuple[Sequence[Num], dict[str, Num]]] = lambda c, v, x: ((), {})
    # (c, v) -> the sampled variables for the step of length v.step that starts now
    update: Callable[[Any, Values], dict[str, Num]] | None = None
    # Of a law: (its parameters, the step and the hardware's `dead_time`) -> what `tune` varies.
    # The bounds end where it would cap a value.
    tuning_bounds: Callable[[Values], TuningBounds] = lambda v: {}
    profile: Profile | None = None
    # A user's code. It may not run on symbols, and `prepare` gives its object, which saves and restores itself.
    opaque: bool = False
    can_save: bool = True
    can_serialize: bool = True
    # Components with the same key differ in their start values alone, so they share their C. Empty if unknown.
    equations_key: str = ""
    built_for_step: float = 0.0  # s; of a continuous law, which has no sample_time to hold it
    numbering: Mapping[str, int] | None = None  # from references.py; None numbers the variables by their position

    def __post_init__(self) -> None:
        _refuse_broken(self.rules_of("parameter"), self.variables, start_values(self.variables))

    @cached_property
    def by_name(self) -> dict[str, Variable]:
        variables = {variable.name: variable for variable in self.variables}
        return {name: variables[name] for name in self.numbering or variables}

    @cached_property
    def references(self) -> Mapping[str, int]:
        return self.numbering or {name: reference for reference, name in enumerate(self.by_name)}

    @property
    def by_reference(self) -> list[Variable | None]:
        """None where a reference is retired."""
        variables = {reference: self.by_name[name] for name, reference in self.references.items()}
        return [variables.get(reference) for reference in range(max(variables) + 1)]

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(variable.derivative_of for variable in self.variables if variable.derivative_of)

    @cached_property
    def switches(self) -> tuple[str, ...]:
        return tuple(name for name, variable in self.by_name.items() if variable.switch)

    @property
    def continuous_outputs(self) -> list[str]:
        return [name for name in self.names("output") if self.by_name[name].type == "Real"]

    @property
    def outputs_by_type(self) -> list[str]:
        """The order in which to read them, since each type takes one call."""
        return sorted(self.names("output"), key=lambda name: self.by_name[name].type != "Real")

    def with_first_inputs(self, values: Mapping[str, float]) -> "Component":
        """With these start values for its inputs. FMI forbids one that is out of bounds, so that is left out."""

        def started(variable: Variable) -> Variable:
            value = values.get(variable.name)
            if variable.role != "input" or value is None or not variable.low <= value <= variable.high:
                return variable
            return replace(variable, start=value if variable.type == "Real" else int(value))

        return replace(self, variables=tuple(map(started, self.variables))) if values else self

    def derived(self, values: Values, follows: Mapping[str, Num], longest_step: Num) -> dict[str, Num]:
        """The parameters named in `follows`: by their formulas where its entry is true, and else as they are."""
        known = Values(**vars(values))
        known.step = maximum(getattr(values, SAMPLE_TIME, 0.0), longest_step)
        for variable in self.variables:
            if variable.formula and variable.name in follows:
                value = where(follows[variable.name], variable.formula(known), getattr(known, variable.name))
                setattr(known, variable.name, value)
        return {name: getattr(known, name) for name in follows}

    def names(self, role: Role) -> list[str]:
        return [name for name, variable in self.by_name.items() if variable.role == role]

    def rules_of(self, stage: RuleStage) -> list[Rule]:
        """The stage's rules in the order of checking: bounds first, since they name the root cause."""
        bounded = self.names(stage) if stage == "parameter" or stage == "input" else []
        rules = [rule for name in bounded for rule in _bound_rules(self.by_name[name], stage)]
        return rules + [rule for rule in self.rules if rule.stage == stage]

    def evaluate(self, constants: Any, values: Values) -> dict[str, Num]:
        """The rates and the algebraic outputs, by name, at the states and inputs in `values`."""
        rates, outputs = self.equations(constants, values, [getattr(values, name) for name in self.states])
        return {f"der({name})": rate for name, rate in zip(self.states, rates, strict=True)} | outputs
