"""The paper's equations, for a pythonfmu slave of your own. examples/slaves has a plant and a controller that use them.

This module imports nothing but the standard library, so it is safe in any host. All values are in SI and kelvin.
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from .controllers.laws import lyapunov
from .core.errors import LhpError
from .export.units import base_exponents
from .plants import paper as model
from .plants.fluid import AMMONIA
from .plants.parameters import loop_parameters, loop_values
from .plants.signals import SIGNALS
from .slaves import stepper

__all__ = ["PARAMETERS", "STATES", "Loop", "integrate", "with_units"]

State = Mapping[str, float]

STATES = ("T_cc", "eta", "V_cc_l", "mdot_l")
_DEFAULTS = loop_values(AMMONIA, {})
# The loop's parameters with their defaults. docs/reference/variables.md gives their units and sources.
PARAMETERS = MappingProxyType({v.name: getattr(_DEFAULTS, v.name) for v in loop_parameters(AMMONIA)})
_TOLERANCE = 1e-7


class Loop:
    """The ammonia loop of the paper. Wherever a method takes `signals`, that is any object with the signals as
    attributes, such as the slave itself.
    """

    def __init__(self, parameters: Any) -> None:
        """Compute the constants that follow from the parameters.

        Args:
            parameters: An object with an attribute for each name in PARAMETERS, in SI units.

        Example:
            >>> from types import SimpleNamespace
            >>> loop = lhp_fmu.paper.Loop(SimpleNamespace(**lhp_fmu.paper.PARAMETERS))
            >>> signals = SimpleNamespace(Q_evap=60.0, T_sink=273.15, T_amb=298.15, Q_cc=4.653)
            >>> signals.T_cc_start, signals.V_cc_l_start = 300.01, 6.276e-6
        """
        self._constants = model.prepare(AMMONIA, parameters)

    def initial_state(self, signals: Any) -> dict[str, float]:
        """The state at the start, with the condenser in steady state.

        Args:
            signals: An object with T_cc_start, V_cc_l_start, Q_evap and T_sink, in SI units.

        Returns:
            The four states by name, in SI units.

        Example:
            >>> state = loop.initial_state(signals)
            >>> round(state["eta"], 2)
            0.33
        """
        return model.initial(self._constants, signals)

    def derivatives(self, signals: Any, state: State) -> dict[str, float]:
        """The time derivatives of the states.

        Args:
            signals: An object with Q_evap, T_sink, T_amb and Q_cc, in SI units.
            state: The four states by name, in SI units.

        Returns:
            The derivative of each state, by the state's name, in SI units.

        Example:
            >>> abs(loop.derivatives(signals, state)["T_cc"]) < 1e-3
            True
        """
        rates, _ = model.equations(self._constants, signals, [state[name] for name in STATES])
        return dict(zip(STATES, rates, strict=True))

    def outputs(self, signals: Any, state: State) -> dict[str, float]:
        """The states and the plant's other outputs.

        Args:
            signals: An object with Q_evap, T_sink, T_amb and Q_cc, in SI units.
            state: The four states by name, in SI units.

        Returns:
            The outputs by name, in SI units.

        Example:
            >>> round(loop.outputs(signals, state)["T_evap"], 1)
            300.1
        """
        _, results = model.equations(self._constants, signals, [state[name] for name in STATES])
        return dict(state) | {name: value for name, value in results.items() if name in SIGNALS}

    def lyapunov_power(self, signals: Any, decay_rate: float) -> float:
        """The paper's control law, without the heater's limits.

        Args:
            signals: An object with T_set, the four states, Q_evap, T_sink and T_amb, in SI units.
            decay_rate: Rate at which T_set - T_cc is to decay, in 1/s.

        Returns:
            The heater power, in W.

        Example:
            >>> round(loop.lyapunov_power(SimpleNamespace(**vars(signals), **state, T_set=300.01), 1.0), 1)
            4.7
        """
        return lyapunov.power_for(self._constants, signals, decay_rate * (signals.T_set - signals.T_cc))


def integrate(derivatives: Callable[[State], State], state: State, duration: float) -> dict[str, float]:
    """Integrate over one communication step with an implicit method, since the plant is stiff.

    Args:
        derivatives: A function from a state to its derivatives, both by name and in SI units.
        state: The state at the start, in SI units. It may hold states of your own.
        duration: Length of the step, in s.

    Returns:
        The state at the end, by name and in SI units.

    Raises:
        LhpError: If the solution cannot be continued.

    Example:
        >>> round(lhp_fmu.paper.integrate(lambda state: {"x": -state["x"]}, {"x": 1.0}, 1.0)["x"], 4)
        0.3679
    """
    names = list(state)
    variables = [SIGNALS.get(name) for name in names]
    scales = tuple(variable.error_scale if variable else 1.0 for variable in variables)
    nominals = [(variable and variable.nominal) or 1.0 for variable in variables]

    def rates(*x: float) -> list[float]:
        found = derivatives(dict(zip(names, x, strict=True)))
        return [found[name] for name in names]

    def linearized(*x: float) -> list[float]:
        return stepper.linearization(rates, x, nominals)

    try:
        x, _ = stepper.advance(rates, linearized, list(state.values()), duration, duration, _TOLERANCE, scales, bool)
    except stepper.Stalled as stall:
        raise LhpError(f"the solution ends {stall.elapsed:g} s into the step. Check the inputs.") from None
    return dict(zip(names, x, strict=True))


def with_units(description: Element) -> Element:
    """Declare the units of the paper's signals and parameters, which pythonfmu cannot do.

    Args:
        description: The model description from a slave's method to_xml. Variables with other names stay as they are.

    Returns:
        The same description, with SI units.

    Example:
        >>> from xml.etree.ElementTree import fromstring
        >>> text = '<m><CoSimulation/><ScalarVariable name="T_cc"><Real/></ScalarVariable></m>'
        >>> lhp_fmu.paper.with_units(fromstring(text)).find(".//Real").get("unit")
        'K'
    """
    known = model.component(AMMONIA, {}).by_name | lyapunov.component(AMMONIA, {}).by_name
    used = set()
    for variable in description.iterfind(".//ScalarVariable[Real]"):
        if ours := known.get(variable.attrib["name"]):
            variable[0].set("unit", ours.unit)
            used.add(ours.unit)
    definitions = Element("UnitDefinitions")
    for unit in sorted(used):
        exponents = {base: str(exponent) for base, exponent in base_exponents(unit).items()}
        SubElement(SubElement(definitions, "Unit", name=unit), "BaseUnit", exponents)
    if used:
        description.insert(1, definitions)  # the schema wants it after CoSimulation
    return description
