"""Chooses the gains of `pi` and its outer loop together, on the plant's linear models.

The best cascade lies far from the best controller of the CC alone: the outer loop takes over the integral action, and
needs a slow inner integral for its margins. A search in simulation seldom gets there from the CC's gains.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...controllers.laws import pi
from ...core.component import Bounds, Values
from ...plants.signals import HEATER, PAYLOAD, SENSOR
from ...system.loop_gain import LoopGain, delayed, frequencies_for, integrator
from ...system.steady_state.linearization import LinearPlant

GAINS = (
    *("gain", "integral_time", "derivative_time", "filter_ratio", "setpoint_weight"),
    *("payload_gain", "payload_reset_time", "payload_filter_time"),
)
_RAMP_TIME = 60.0  # s, of the change of the load whose error is minimized
_SLOWEST = 1e-5  # rad/s, from which that error is summed
_NOISE = 0.02  # K, of each reading
_TRAVEL_PRICE = 10.0  # s, as in `tune`
_SHORTFALL_PRICE = 10.0  # a margin that is missed by 1 % costs as much as 10 % of the error
_UNSTABLE = 1e3
_LEAST_STABLE = 3  # points that the search looks at, beside the first and the last
_GENERATIONS, _POPULATION = 35, 8  # the latter for each free gain


@dataclass(frozen=True)
class Conditions:
    step: float
    dead_time: float
    heater_range: float  # W
    gain_margin: float  # both up and down
    phase_margin: float  # degrees


class _Point:
    """The plant at one operating point."""

    def __init__(self, plant: LinearPlant, conditions: Conditions) -> None:
        self._conditions, self._growing_modes, step = conditions, plant.growing_modes, conditions.step
        self._frequencies = frequencies = frequencies_for(step, np.linalg.eigvals(plant.A))
        self._unit_delay, self._summed = delayed(1.0, step, frequencies), integrator(step, frequencies)
        self._of_the_heater = plant.sampled_response(HEATER, [SENSOR, PAYLOAD], step, frequencies)
        self._of_the_heater *= delayed(conditions.dead_time / step, step, frequencies)
        self._of_the_load = plant.sampled_response("Q_evap", [SENSOR, PAYLOAD], step, frequencies)

    def _lag(self, tau: float) -> np.ndarray:
        left = np.exp(-self._conditions.step / tau)
        return (1.0 - left) / (1.0 - left * self._unit_delay)

    def _controller(self, g: Values) -> np.ndarray:
        """From -T_cc and from -T_source to Q_cc."""
        sampling = self._conditions.step, self._unit_delay, self._summed
        feedback = pi.frequency_response(g.integral_time, g.derivative_time, g.filter_ratio, *sampling)
        following = pi.set_point_response(g.integral_time, g.setpoint_weight, *sampling)
        reset, filtered = self._lag(g.payload_reset_time), self._lag(g.payload_filter_time)
        return g.gain * np.array([feedback - following * reset, following * (reset + g.payload_gain * filtered)])

    def margins(self, g: Values) -> np.ndarray | None:
        """Up, down and in phase, as shares of those wanted, or None if it is unstable. The lesser of two cuts."""
        chamber, payload = self._controller(g) * self._of_the_heater
        at_the_heater = LoopGain(self._frequencies, chamber + payload, self._growing_modes)
        if not at_the_heater.is_stable():
            return None
        at_the_payload = LoopGain(self._frequencies, payload / (1.0 + chamber), self._growing_modes)
        found = [
            (margins.gain or np.inf, 1.0 / (margins.lower_gain or 1e-9), margins.phase_deg or np.inf)
            for margins in (at_the_heater.margins(), at_the_payload.margins())
        ]
        wanted = self._conditions.gain_margin, self._conditions.gain_margin, self._conditions.phase_margin
        return np.min(found, axis=0) / np.maximum(wanted, 1.0)

    def cost(self, g: Values) -> float:
        """The payload's squared error after a ramp of 1 W, with the price of the heater's travel under noise."""
        controller, frequencies = self._controller(g), self._frequencies
        power = -(controller * self._of_the_load).sum(axis=0) / (1.0 + (controller * self._of_the_heater).sum(axis=0))
        counted = frequencies > _SLOWEST
        ramp = np.sinc(frequencies[counted] * _RAMP_TIME / (2.0 * np.pi)) / frequencies[counted]
        error = (self._of_the_load[1] + self._of_the_heater[1] * power)[counted] * ramp
        changes = (np.abs(controller * (1.0 - self._unit_delay)) ** 2).sum(axis=0)
        travel = _NOISE * np.sqrt(np.trapezoid(changes, frequencies) / np.pi / self._conditions.step)
        price = 1.0 + _TRAVEL_PRICE * travel / self._conditions.heater_range
        return float(np.trapezoid(np.abs(error) ** 2, frequencies[counted]) * price**2)


def choose_cascade(
    plants: Sequence[LinearPlant], start: Mapping[str, float], free: Mapping[str, Bounds], conditions: Conditions
) -> dict[str, float]:
    """The `free` gains. `start` holds all of GAINS. A margin that the inner loop alone lacks is not asked for."""
    from scipy.optimize import differential_evolution  # here, since it takes a second to import

    inner_alone = Values(**{**start, "payload_gain": 0.0, "payload_reset_time": 1e4 * start["integral_time"]})
    points = [_Point(plant, conditions) for plant in plants]
    stable = [(point, margins) for point in points if (margins := point.margins(inner_alone)) is not None]
    if not stable or not free:
        return {}
    by_margin = sorted(stable, key=lambda entry: entry[1].min())
    chosen = {point: np.minimum(margins, 1.0) for point, margins in (*by_margin[:_LEAST_STABLE], stable[0], stable[-1])}

    def gains_at(shares: np.ndarray) -> dict[str, float]:
        pairs = zip(free.items(), shares.tolist(), strict=True)
        return {name: low * (high / low) ** x if low else high * x * x for (name, (low, high)), x in pairs}

    def cost(shares: np.ndarray) -> float:
        gains, shortfall = Values(**{**start, **gains_at(shares)}), 0.0
        for point, needed in chosen.items():
            if (margins := point.margins(gains)) is None:
                return _UNSTABLE
            shortfall = max(shortfall, float(np.log(needed / margins).max()))
        return 0.5 * np.log(sum(point.cost(gains) for point in chosen)) + _SHORTFALL_PRICE * shortfall

    cube = [(0.0, 1.0)] * len(free)
    best = differential_evolution(cost, cube, seed=0, maxiter=_GENERATIONS, popsize=_POPULATION, polish=False)
    return {name: float(f"{value:.4g}") for name, value in gains_at(best.x).items()} if best.fun < _UNSTABLE else {}
