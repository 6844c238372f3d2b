"""A user's Python file as a sampled controller. docs/how-to/own-controller.md describes the interface.

On floats it runs as the object that its author wrote. On symbols, for a native FMU, all of its state must be
numbers, which the FMU keeps as variables.
"""

import re
from collections import deque
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any

from ...core.component import TIME, Component, Values, Variable, resolve, start_values
from ...core.errors import LhpError
from ...core.ops import Num, Symbol
from ...plants import signals
from ...plants.fluid import Fluid
from ..parts import heater
from .code import Scope, UserCode
from .live_object import LawClass, LiveLaw, as_signal, like

_SENSORS = signals.OTHER_READINGS
_RESERVED = {"dt", "time", *signals.CONTROLLER_INPUTS, "Q_cc", "saturated"}
_ARGUMENTS = ("dt", "time", *signals.CONTROLLER_INPUTS, *heater.LIMIT_NAMES, *_SENSORS)
_SEQUENCES = (list, tuple, deque)


def _entries(name: str, value: Any) -> dict[str, Num | None]:
    """An attribute under the names of its variables. None stands for what is not a number."""
    parts = {f"[{i}]": entry for i, entry in enumerate(value, 1)} if type(value) in _SEQUENCES else {"": value}
    return {
        f"state.{name}{index}": as_signal(part) if isinstance(part, Real | Symbol) else None
        for index, part in parts.items()
    }


def _is_numeric(value: Any) -> bool:
    return all(entry is not None for entry in _entries("", value).values())


def _own_attributes(target: Any, tuned: Mapping[str, Num]) -> dict[str, Any]:
    return {name: value for name, value in vars(target).items() if name not in tuned or value is not tuned[name]}


class _UserLaw:
    def __init__(self, code: UserCode) -> None:
        self.code = code
        self.trial = LawClass(Scope(code), _ARGUMENTS)
        self.layout: dict[str, Any] = {}  # the attributes after __init__
        self.shown: list[str] = []  # the variables for those that are numbers

    @cached_property
    def _symbolic(self) -> LawClass:
        return LawClass(Scope(self.code, for_symbols=True), _ARGUMENTS)

    def lay_out(self, v: Values) -> None:
        target = self.trial.blank(tuned := self.trial.tuned(v))
        self.trial.call(target, "__init__", v)
        self.layout = _own_attributes(target, tuned)
        self.shown = [
            entry for name, value in self.layout.items() if _is_numeric(value) for entry in _entries(name, value)
        ]

    def _numbers(self, target: Any) -> dict[str, Num]:
        found: dict[str, Num] = {}
        for name, first in self.layout.items():
            value = vars(target).get(name)
            if type(value) not in _SEQUENCES or (type(first) in _SEQUENCES and len(value) == len(first)):
                found |= _entries(name, value)
        return {name: found[name] for name in self.shown if found.get(name) is not None}

    def _traced(self, method: str, v: Values) -> dict[str, Num]:
        """Runs the method on an object that is rebuilt from the FMU's variables, along all of its branches."""
        law = self._symbolic

        def run() -> dict[str, Num]:
            target = law.blank((tuned := law.tuned(v)) | (self._rebuilt(v) if method == "step" else {}))
            result = {"demand": law.demand(target, v)} if method == "step" else law.call(target, method, v) or {}
            for name, value in _own_attributes(target, tuned).items():
                self._refuse_unless_numbers(name, value)
            return result | self._numbers(target)

        return v.Q_cc_max.explore(run)

    def _refuse_unless_numbers(self, name: str, value: Any) -> None:
        if isinstance(getattr(self.trial.law, name, None), cached_property) and name not in self.layout:
            cause = "is a cached_property, which compiled code cannot keep. Make it a property, or set it in __init__"
        elif name not in self.layout:
            cause = "is first set in step. Give it a first value in __init__"
        elif not (_is_numeric(value) and _is_numeric(self.layout[name])):
            cause = "holds something other than finite numbers or a list of them"
        elif _entries(name, value).keys() != _entries(name, self.layout[name]).keys():
            cause = "does not keep the length that __init__ gives it"
        else:
            return
        use = re.search(rf"\.{re.escape(name)}\b", self.code.source)
        line = f", line {self.code.source.count(chr(10), 0, use.start()) + 1}" if use else ""
        raise LhpError(f"{self.code.filename}{line}: self.{name} {cause}")

    def _rebuilt(self, v: Values) -> dict[str, Any]:
        attributes: dict[str, Any] = {}
        for name, first in self.layout.items():
            values = [getattr(v, variable) for variable in _entries(name, first)]
            if type(first) in _SEQUENCES:
                attributes[name] = deque(values, first.maxlen) if isinstance(first, deque) else type(first)(values)
            else:
                attributes[name] = like(first, values[0])
        return attributes

    def initial(self, live: LiveLaw, v: Values) -> dict[str, Num]:
        """The output at initialization comes from a step of a throwaway object."""
        nominal = Values(**vars(v) | {"step": heater.NOMINAL_STEP})
        if isinstance(v.Q_cc_max, Symbol):
            state = self._traced("__init__", nominal)
            return state | heater.limited(v, self._traced("step", Values(**vars(nominal) | state))["demand"])
        live.at_start = vars(nominal)
        target = self.trial.create(nominal)
        return self._numbers(target) | heater.limited(v, self.trial.demand(target, nominal))

    def update(self, live: LiveLaw, v: Values) -> dict[str, Num]:
        if isinstance(v.Q_cc_max, Symbol):
            results = self._traced("step", v)
            return heater.limited(v, results.pop("demand")) | results
        return heater.limited(v, live.step(v)) | self._numbers(live.target)


def component(fluid: Fluid, settings: Mapping[str, float], code: UserCode) -> Component:
    law, filename = _UserLaw(code), code.filename
    parameters = law.trial.parameters
    for name in parameters.keys() & _RESERVED:
        raise LhpError(f"{filename}: '{name}' names a signal. Rename the class attribute.")
    asked = {name for names in law.trial.arguments.values() for name in names} - parameters.keys()
    reads, sensors = (tuple(name for name in names if name in asked) for names in (signals.CONTROLLER_INPUTS, _SENSORS))
    settings = {name: parameters[name] for name in heater.LIMIT_NAMES if name in parameters} | dict(settings)
    own = [
        Variable(
            name,
            "parameter",
            "",
            f"Parameter of {filename}",
            default,
            source="user",
            tunable=name != heater.SAMPLE_TIME.name,
        )
        for name, default in parameters.items()
        if name not in heater.LIMIT_NAMES
    ]
    first = start_values(resolve((TIME, *heater.LIMITS, *signals.inputs(reads + sensors, fluid), *own), settings))
    first.step = heater.NOMINAL_STEP
    law.lay_out(first)
    own += [*(heater.memory(name, "", f"State of {filename}") for name in law.shown), *signals.inputs(sensors, fluid)]
    return heater.controller(
        f"The controller in {filename}",
        reads,
        own,
        fluid,
        settings,
        prepare=lambda v: LiveLaw(law.trial, _ARGUMENTS),
        initial=law.initial,
        update=law.update,
        opaque=True,
        can_save=code.can_save,
        can_serialize=code.can_serialize,
    )
