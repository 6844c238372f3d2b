"""What every FMU does around its own equations: it checks values against the rules, recovers from a failure, and saves
its state. Knows nothing of pythonfmu.

`export/native/runtime/` is its twin in C.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from math import inf, isfinite, nan
from typing import Any, Protocol, get_args

from ..core.component import STEP_SLACK, UNCHANGED_WITHIN, Component, Rule, RuleStage, start_values, unit_suffix
from ..core.errors import LhpError
from ..core.profile import TIME_SLACK
from . import stepper
from .flatten import flat_rates, flat_results
from .sparse import pattern_of

STALLED = "the solver cannot go on from here. Check the inputs and parameters for values far from a real loop."
NOT_FINITE = "the equations give no finite value. Check the inputs and parameters."
BAD_STEP = "the time and the step size must be finite, and the step size not negative."
PAST_STOP = "the host announced that stop time itself. Announce a later one, or none."
STOP_SLACK = 1e-9  # of the stop time: a host's clock drifts by rounding
UNCONNECTED_BELOW = 0.01  # K; hosts feed 0 to an input whose source has no value yet, and vary it a little
# What a saved state holds beside the values. The stop time is the instance's own.
_KEPT = (
    *("initialized", "stepped", "failure", "tolerance", "next_step", "initial_inputs", "provisional", "retuned"),
    *("following", "longest_step"),
)


def message(name: str, value: float, unit: str, time: float, text: str) -> str:
    return f"{name} = {value:.6g}{unit_suffix(unit)} at t = {time:.6g} s: {text}"


class Behavior(Protocol):
    """What differs between the plant, a controller and the scenario. Their slave classes provide it."""

    def initial_values(self, instance: "Instance", /) -> dict[str, float]: ...

    def advance(self, instance: "Instance", time: float, size: float, /) -> None: ...

    def outputs(self, instance: "Instance", /) -> dict[str, float]: ...


class Instance:
    """Raises LhpError where the model is not valid, and keeps the last good values."""

    def __init__(self, component: Component, behavior: Behavior, warn: Callable[[str], None]) -> None:
        self.component = component
        self._behavior = behavior
        self._start_counts = False  # a host may read the outputs many times before that
        self.values = start_values(component.variables)
        self.table: dict[str, float] = vars(self.values)
        self.initialized = False
        self.stepped = False
        self.provisional = False  # the start is from the inputs' defaults, since the host had no values for them yet
        self.failure = ""
        self.tolerance = stepper.DEFAULT_TOLERANCE
        self.next_step = 1.0
        self.stop_time = inf
        self.retuned = False
        self.initial_inputs: dict[str, float] = {}
        self.following = [variable.name for variable in component.variables if variable.follows]
        self.longest_step = component.built_for_step
        self._warn = warn
        self._rules = {stage: component.rules_of(stage) for stage in get_args(RuleStage)}
        self._inputs = component.names("input")
        self._default_inputs = {name: self.table[name] for name in self._inputs}
        self._error_scales = tuple(component.by_name[name].error_scale for name in component.states)
        self._pattern = pattern_of(component)
        self._rates: list[Callable[..., Sequence[float]]] | None = None  # and their linearization
        self.constants: Any = component.prepare(self.values)
        self._stale = True
        self.refresh()

    def setup(self, start_time: float, stop_time: float | None, tolerance: float | None) -> None:
        if not isfinite(start_time):
            raise LhpError(f"the time is {start_time:g}, which is not a finite number.")
        self.set("time", start_time)
        self.stop_time = inf if stop_time is None else stop_time
        if tolerance is not None and tolerance > 0.0:
            self.tolerance = min(max(tolerance, stepper.MIN_TOLERANCE), stepper.MAX_TOLERANCE)

    def set(self, name: str, value: float) -> None:
        variable = self.component.by_name[name]
        self._stale = True
        if variable.role != "parameter":
            self.table[name] = value
            return
        follows = variable.follows and abs(value - variable.start) <= UNCHANGED_WITHIN * abs(variable.start)
        if follows == (name in self.following) and (follows or value == self.table[name]):
            return  # some hosts write every tunable parameter before each step
        self.table[name] = value
        self.following = [other for other in self.following if other != name] + ([name] if follows else [])
        self._derive()

    def _derive(self) -> None:
        self.retuned |= self.initialized
        with suppress(ArithmeticError, ValueError):  # a source is out of its bounds, which its own rule reports
            follows = dict.fromkeys(self.following, True)
            self.table.update(self.component.derived(self.values, follows, self.longest_step) if follows else {})

    def refresh(self) -> None:
        """Bring the outputs up to date. Bad inputs leave them as they are until a step reports them."""
        if not self._stale or self.failure:
            return
        self._stale = False
        before = dict(self.table)
        try:
            if self.initialized:
                self._take_parameters()
                self._check("input", warn=False)
                self._compute_outputs()
            else:
                with self._standing_in(self._default_inputs):
                    self._start(warn=False)
        except LhpError as error:
            self.table.update(before)
            if self.initialized and (self.stepped or not self._inputs_unconnected()):
                self._warn(f"{error} The outputs keep their last good values.")  # pythonfmu has no status for it

    def initialize(self) -> None:
        self.provisional = self._inputs_unconnected()
        with self._standing_in(self._default_inputs):
            self._guarded(lambda: self._start(warn=True))
            self.initial_inputs = {name: self.table[name] for name in self._inputs}
        self.initialized = True

    def step(self, time: float, size: float) -> None:
        if self.stepped:
            self._guarded(lambda: self._step(time, size))
            return
        if self.provisional and not self._inputs_unconnected():
            self.provisional = False
            self._guarded(lambda: self._start(warn=True))
        with self._standing_in(self.initial_inputs):
            self._guarded(lambda: self._step(time, size))

    @contextmanager
    def _standing_in(self, inputs: Mapping[str, float]) -> Iterator[None]:
        """These stand in while the host has no values yet. Its own come back, so a 0 K that stays is an error."""
        given = {name: self.table[name] for name in self._inputs}
        if self._inputs_unconnected():
            self.table.update(inputs)
        try:
            yield
        finally:
            self.table.update(given)

    def save(self) -> dict[str, Any]:
        self.refresh()
        own = self.constants.save() if self.component.opaque else None
        return {"table": dict(self.table), "own": own} | {name: getattr(self, name) for name in _KEPT}

    def restore(self, saved: dict[str, Any]) -> None:
        if any(saved["table"][name] != self.table[name] for name in self.component.names("parameter")):
            self._rates = None
        self.table.update(saved["table"])
        vars(self).update({name: value for name, value in saved.items() if name in _KEPT})
        self._stale = not self.initialized
        if self.component.opaque:
            self.constants.restore(saved["own"])
        elif self.initialized and not self.retuned:
            self.constants = self.component.prepare(self.values)

    def _take_parameters(self) -> None:
        """Tuned parameters count from their first use, so that a host may set them one by one."""
        if self.retuned:
            self._check("parameter", warn=False)
            self.retuned, self._rates = False, None
            if not self.component.opaque:
                self.constants = self.component.prepare(self.values)

    def _guarded(self, action: Callable[[], None]) -> None:
        if self.failure:
            raise LhpError(self.failure)
        before = dict(self.table)
        try:
            action()
        except LhpError as error:
            self.table.update(before)
            self.failure = str(error)
            raise
        self._stale = False

    def _start(self, warn: bool) -> None:
        self._check("parameter", warn)
        self._rates = None
        self._start_counts = warn
        self.constants = self.component.prepare(self.values)
        # Some input rules compare with an output, so compute first. Bounds still name a bad input.
        problem = None
        try:
            self.assign(lambda: self._behavior.initial_values(self))
            self._compute_outputs()
        except LhpError as error:
            problem = error
        self._check("input", warn)
        if problem:
            raise problem
        self._check("state", warn)
        self._check("output", warn)

    def warn_at_the_start(self, text: str) -> None:
        if self._start_counts:
            self._warn(text)

    def _step(self, time: float, size: float) -> None:
        if not (isfinite(time + size) and size >= 0.0):
            raise LhpError(message("step", size, "s", time, BAD_STEP))
        if time + size > self.stop_time + TIME_SLACK + STOP_SLACK * abs(self.stop_time):
            raise LhpError(f"t = {time + size:.12g} s is past the stop time of {self.stop_time:.12g} s: {PAST_STOP}")
        self.table["time"], self.table["step"] = time, size
        if size > self.longest_step * (1.0 + STEP_SLACK):
            self.longest_step = size
            if any(self.component.by_name[name].tunable for name in self.following):
                self._derive()
        self._take_parameters()
        self._check("input", warn=True)
        if size > 0.0:
            self.stepped = True
            self._behavior.advance(self, time, size)
        self.table["time"] = time + size
        self._compute_outputs()
        self._check("output", warn=True)

    def _inputs_unconnected(self) -> bool:
        """Some hosts feed 0.0 to every input at initialization or on the first step, kelvin included."""
        temperatures = (self.table[name] for name in self._inputs if self.component.by_name[name].unit == "K")
        return any(abs(value) < UNCONNECTED_BELOW for value in temperatures)

    def integrate(self, time: float, size: float) -> None:
        """Moves the continuous states on, with the inputs held."""
        table, names = self.table, self.component.states
        if not self._rates:
            equations = self.component, self.constants, table, self._inputs
            nominals = [self.component.by_name[name].nominal or 1.0 for name in names]
            linearization = partial(stepper.linearization, nominals=nominals, pattern=self._pattern)
            self._rates = [flat_rates(*equations), flat_rates(*equations, linearization)]
            self._results = flat_results(*equations)

        def valid(x: Sequence[float]) -> bool:
            table.update(zip(names, x, strict=True))
            return all(rule.holds(self.values) for rule in self._rules["state"])

        inputs = [table[name] for name in self._inputs]
        rates, linearized = (partial(function, *inputs) for function in self._rates)
        x: Sequence[float] = [table[name] for name in names]
        try:
            x, self.next_step = stepper.advance(
                rates, linearized, x, size, self.next_step, self.tolerance, self._error_scales, valid, self._pattern
            )
        except stepper.Stalled as stall:
            self.table.update(zip(names, stall.state, strict=True), time=time + stall.elapsed)
            self._check("state", warn=False)
            raise LhpError(self._describe(names[0], STALLED)) from None
        self.table.update(zip(names, x, strict=True))

    def evaluate(self) -> dict[str, float]:
        """The rates and the algebraic outputs. Once it has integrated with these parameters, that takes a fifth."""
        if not self._rates:
            return self.component.evaluate(self.constants, self.values)
        return self._results(*[self.table[name] for name in (*self._inputs, *self.component.states)])

    def _compute_outputs(self) -> None:
        self.assign(lambda: self._behavior.outputs(self))

    def assign(self, compute: Callable[[], dict[str, float]]) -> None:
        """Stores its results, which must be finite."""
        try:
            results = compute()
        except (ArithmeticError, ValueError):  # where C yields inf or NaN
            results = {self.component.names("output")[0]: nan}
        self.table.update(results)
        if not isfinite(sum(results.values())):
            name = next((name for name, value in results.items() if not isfinite(value)), next(iter(results)))
            raise LhpError(self._describe(name, NOT_FINITE))

    def _check(self, stage: RuleStage, warn: bool) -> None:
        for rule in self._rules[stage]:
            if not rule.holds(self.values):
                self._report(rule, warn)

    def _report(self, rule: Rule, warn: bool) -> None:
        if rule.fatal:
            raise LhpError(self._describe(rule.variable, rule.text))
        if warn:
            self._rules[rule.stage] = [other for other in self._rules[rule.stage] if other is not rule]
            self._warn(self._describe(rule.variable, rule.text))

    def _describe(self, name: str, text: str) -> str:
        return message(name, self.table[name], self.component.by_name[name].unit, self.table["time"], text)
