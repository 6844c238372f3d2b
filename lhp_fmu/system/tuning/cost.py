"""The RMS error and the heater's activity that a linear loop would have on some scenarios, by Parseval's theorem."""

import math
from collections.abc import Sequence

import numpy as np

from ...plants.signals import HEATER, SCENARIO_OUTPUTS
from ..scenarios import Scenario
from .open_loop import OpenLoop

_USUAL_NOISE = 0.02  # K, of a sensor that has none: without any, the best derivative would be unfiltered
_MOST_SAMPLES = 20_000  # of a scenario


class Spectra:
    """Of the scenarios' signals: the mean square of each that lies below each frequency."""

    def __init__(self, scenarios: Sequence[Scenario], step: float) -> None:
        self._parts: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}
        for scenario in scenarios:
            first, last = scenario.profile.times[0], scenario.profile.times[-1]
            times, spacing = np.linspace(
                first, last, min(round((last - first) / step), _MOST_SAMPLES) + 2, retstep=True
            )
            frequencies = 2.0 * np.pi * np.fft.rfftfreq(count := 4 * len(times), spacing)
            # The changes have a finite spectrum. A level lasts no longer than the run.
            summed = np.maximum(2.0 * np.sin(0.5 * frequencies * spacing), np.pi / len(times)) ** -2.0
            for name in SCENARIO_OUTPUTS:
                if (changes := np.diff(np.interp(times, scenario.profile.times, scenario.signals[name]))).any():
                    power = 2.0 * np.abs(np.fft.rfft(changes, count)) ** 2 * summed / (count * len(times))
                    self._parts.setdefault(name, []).append((frequencies, np.cumsum(power) / len(scenarios)))

    def between(self, edges: np.ndarray) -> dict[str, np.ndarray]:
        """By signal. One that stays constant is left out."""
        return {name: np.diff(sum(np.interp(edges, *part) for part in parts)) for name, parts in self._parts.items()}


class Prediction:
    """At one operating point. `noise` is added to that of each temperature's sensor."""

    def __init__(self, loop: OpenLoop, controlled: str, spectra: Spectra, noise: float) -> None:
        frequencies, self._step = loop.frequencies, loop.step
        edges = np.concatenate([[0.0], 0.5 * (frequencies[1:] + frequencies[:-1]), frequencies[-1:]])
        powers = spectra.between(edges)
        self._powers = np.reshape(list(powers.values()), (-1, len(frequencies)))
        self._seen = np.reshape([loop.seen(n, loop.live) for n in powers], (-1, len(loop.live), len(frequencies)))
        self._errors = np.reshape([loop.true(n, [controlled])[0] - (n == "T_set") for n in powers], self._powers.shape)
        self._of_the_heater = loop.drive * loop.true(HEATER, [controlled])[0]
        variances = []
        for wire in loop.live:
            sensor, reading = loop.sensors.get(wire.source), loop.readings[wire.target[1]]
            own = math.hypot(sensor.noise, sensor.noise_share * reading, sensor.resolution / 12**0.5) if sensor else 0.0
            is_a_thermometer = wire.source[0] == "plant" and wire.unit == "K"
            variances.append((math.hypot(own, noise) or _USUAL_NOISE) ** 2 if is_a_thermometer else own**2)
        self._variances, self._white = np.array(variances), np.diff(edges) / edges[-1]
        self._of_the_changes = self._white * (2.0 * np.sin(0.5 * frequencies * loop.step)) ** 2

    def __call__(self, controller: np.ndarray, loop_gain: np.ndarray, factors: np.ndarray) -> tuple[float, float]:
        """The mean square error, and the heater's activity in W/s, as means over these factors on the heater's gain.

        `controller` is its frequency response from each of the live wires.
        """
        sensitivity = 1.0 / (1.0 + factors[:, None] * loop_gain)
        acting = factors[:, None] * self._of_the_heater * sensitivity
        errors = self._errors + acting[:, None] * (controller * self._seen).sum(axis=1)
        noise = self._variances @ _squared(controller)
        square = (_squared(errors) * self._powers).sum() + (_squared(acting) @ (noise * self._white)).sum()
        activity = np.sqrt(2.0 / np.pi * _squared(sensitivity) @ (noise * self._of_the_changes)) / self._step
        return float(square) / len(factors), float(activity.sum()) / len(factors)


def _squared(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2
