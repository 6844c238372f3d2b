"""Gain, phase and delay margins at an operating point.

The loop gain is the plant's linear model, times the hardware's dead times, times the controller's response to small
steps. A controller that answers two steps out of proportion has no margins.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from ..plants.signals import HEATER, SENSOR, SIGNALS
from ..system.assembly import controller_start
from ..system.loop_gain import LoopGain, Margins, delayed, frequencies_for, integrator
from ..system.steady_state import survey
from ..system.steady_state.linearization import LinearPlant
from ..system.steady_state.plant import Point
from .devices import draw
from .master import Setup
from .monte_carlo import Job, Outcome
from .plan import Plan
from .pool import Pool
from .probing import Probe

# K, or as much of another signal's nominal value as that is of 300 K
_OWN_STEP = 1e-5  # small, so that no gain drives the heater to a limit
_OTHERS_STEPS = (0.002, 0.05)  # an FMU's own solver, or single precision, may blur a millikelvin
_OUT_OF_PROPORTION = 0.2
_UNSETTLED = 0.02  # of the response's peak, by which its last tenth may still move
_FEWEST_SAMPLES = 60
_FADED = 1e-7  # of that peak, from where the response is left out
_NO_INTEGRATOR = 1e-5  # of that peak, below which what remains is rounding
FAILS, UNSTABLE = "the controller fails in steady state", "the closed loop is unstable"
NOT_LINEAR, ON_OFF = (
    "the controller is not linear there, or the heater is at a limit",
    "the controller switches on and off",
)
NO_STEADY_STATE = "the heater cannot hold the set point there"
UNSETTLED = "the controller's own response does not settle"


@dataclass(frozen=True)
class OperatingPoint:
    """All of the loop but the controller, at one steady state."""

    step: float
    probe: Probe  # without its steps
    sizes: dict[str, float]  # of each reading that closes a loop: a change like one kelvin, in the controller's units
    frequencies: np.ndarray
    responses: np.ndarray  # from the controller's output to each of those readings
    growing_modes: int
    main: int | None  # the position of the controlled temperature among them
    limits: tuple[float, float]
    poles: np.ndarray  # of the plant

    @classmethod
    def of(cls, setup: Setup, point: Point, plant: LinearPlant) -> "OperatingPoint":
        """`point` holds every signal of the steady state, and T_set."""
        system, step = setup.system, setup.system.experiment.step
        plan, limits = Plan(system, setup.delay), system.controller.heater_limits
        absent = system.constants
        wires = [wire for wire in system.wires() if wire.target[0] == "controller"]
        values = point | absent
        readings = {wire.target[1]: wire.factor * values[wire.source[1]] + wire.offset for wire in wires}
        idle = absent.keys() | system.controller.only_watched
        closing = [
            w for w in wires if w.source[0] == "plant" and w.source[1] in plant.outputs and w.source[1] not in idle
        ]
        sources = [wire.source[1] for wire in closing]
        poles = np.linalg.eigvals(plant.A)
        frequencies = frequencies_for(step, poles)
        responses = plant.sampled_response(HEATER, sources, step, frequencies)
        devices = draw(system, plan, limits, None)
        late = {plan.columns[channel.column]: channel.late for channel in devices.channels} if devices else {}
        responses *= delayed(devices.drive.late if devices else float(setup.delay), step, frequencies)
        for response, wire in zip(responses, closing, strict=True):
            response *= wire.factor * delayed(late.get(wire.source[1], 0.0), step, frequencies)
        sizes = {wire.target[1]: wire.factor * (SIGNALS[wire.source[1]].nominal or 1.0) / 300.0 for wire in closing}
        controlled = ("T_cc", SENSOR) if system.controlled == "T_cc" else (system.controlled,)
        main = next((index for index, name in enumerate(sources) if name in controlled), None)
        probe = Probe(readings, controller_start(system.controller, point[HEATER]), ())
        return cls(step, probe, sizes, frequencies, responses, plant.growing_modes, main, limits, poles)

    def job(self, settings: Mapping[str, float], heights: Sequence[float]) -> Job:
        on_readings = tuple((name, height * size) for height in heights for name, size in self.sizes.items())
        return Job(0, 0, settings, probe=replace(self.probe, steps=on_readings))

    def _controller(self, job: Job, outcome: Outcome) -> np.ndarray | str:
        """Its frequency response from each reading."""
        if outcome.powers is None or not job.probe:
            return FAILS
        usual, *stepped = outcome.powers
        if np.isin(usual, self.limits).all():
            return ON_OFF if np.isin(outcome.powers, self.limits).all() and np.ptp(outcome.powers) else NOT_LINEAR
        heights = np.array([size for _, size in job.probe.steps])
        if not len(heights):
            return NOT_LINEAR
        # An integrator may reach a limit, and only what comes before that is linear.
        is_inside = ((outcome.powers > self.limits[0]) & (outcome.powers < self.limits[1])).all(axis=0)
        length = len(usual) if is_inside.all() else int(is_inside.argmin())
        if length < _FEWEST_SAMPLES:
            return NOT_LINEAR
        # The pulse response. An FMU's own solver would blur a real pulse, and with it the gain at low frequencies.
        answers = np.diff((np.array(stepped) - usual)[:, :length] / heights[:, None], prepend=0.0)
        answers = answers.reshape(-1, len(self.sizes), length)
        weights = np.abs(list(self.sizes.values()))[:, None]
        first, size = answers[0] * weights, np.linalg.norm(answers[0] * weights)
        if not size or any(
            np.linalg.norm(other * weights - first) > _OUT_OF_PROPORTION * size for other in answers[1:]
        ):
            return NOT_LINEAR
        if np.ptp(first[:, -length // 10 :], axis=1).max() > _UNSETTLED * np.abs(first).max():
            return UNSETTLED
        answer = answers.mean(axis=0)
        # What remains at the end is an integrator's, and goes on for ever.
        last = answer[:, -length // 10 :].mean(axis=1)
        remaining = last * (np.abs(last) > _NO_INTEGRATOR * np.abs(answer).max(axis=1))
        fading = answer - last[:, None]
        length = 1 + np.flatnonzero((np.abs(fading) > _FADED * np.abs(fading).max()).any(axis=0)).max(initial=0)
        decaying = np.polynomial.polynomial.polyval(np.exp(-1j * self.frequencies * self.step), fading[:, :length].T)
        return decaying + remaining[:, None] * integrator(self.step, self.frequencies)

    def loop(self, job: Job, outcome: Outcome) -> "Loop | str":
        controller = self._controller(job, outcome)
        if isinstance(controller, str):
            return controller
        paths = -controller * self.responses
        at_the_heater = LoopGain(self.frequencies, paths.sum(axis=0), self.growing_modes)
        if self.main is None or len(paths) == 1:
            return Loop(at_the_heater, None)
        others = at_the_heater.response - paths[self.main]
        return Loop(at_the_heater, replace(at_the_heater, response=paths[self.main] / (1.0 + others)))


@dataclass(frozen=True)
class Loop:
    at_the_heater: LoopGain  # which every path passes through
    # Of the controlled temperature, with the other paths closed; None if there are none
    at_the_reading: LoopGain | None

    def margins(self) -> Margins | str:
        """The smaller of the two cuts."""
        if not self.at_the_heater.is_stable():
            return UNSTABLE
        return smallest([cut.margins() for cut in (self.at_the_heater, self.at_the_reading) if cut])


def smallest(margins: Sequence[Margins]) -> Margins:
    gains, phases, delays, lower_gains = (
        [value for value in kind if value is not None] for kind in zip(*map(astuple, margins), strict=True)
    )
    gain, phase, delay = (min(kind, default=None) for kind in (gains, phases, delays))
    return Margins(gain, phase, delay, max(lower_gains, default=None))


def over_all_points(loops: Sequence[Loop | str]) -> Margins | str:
    """The smallest margins, or why there are none. A point that has no linear loop is passed over."""
    found = [loop if isinstance(loop, str) else loop.margins() for loop in loops]
    margins = [entry for entry in found if isinstance(entry, Margins)]
    reasons = [entry for entry in found if isinstance(entry, str) and entry != NO_STEADY_STATE]
    for reason in (UNSTABLE, FAILS):
        if reason in reasons:
            return reason
    return smallest(margins) if margins else next(iter(reasons), NO_STEADY_STATE)


class Prober:
    """Finds the loops of the pool's first case at some operating points, for one set of gains after another."""

    def __init__(self, pool: Pool, setup: Setup, points: Sequence[Mapping[str, float]]) -> None:
        self._pool = pool
        steady, (low, high) = setup.system.steady_plant(), setup.system.controller.heater_limits
        roots = steady.held({name: np.array([signals[name] for signals in points]) for name in points[0]})
        self.findings = survey.judged(steady, roots)
        models = steady.minimal_models(roots)
        self.points = [
            OperatingPoint.of(setup, finding.point | dict(signals), plant)
            if finding.point and low < finding.point[HEATER] < high
            else NO_STEADY_STATE
            for signals, finding, plant in zip(points, self.findings, models, strict=True)
        ]
        self.plants = [plant for plant, point in zip(models, self.points, strict=True) if not isinstance(point, str)]
        self._heights = _OTHERS_STEPS if setup.system.controller.runs_guest_code else (_OWN_STEP,)
        # A controller that reads only the set point and the temperatures that it holds is taken to answer alike
        # under every load and sink.
        controller = setup.system.controller
        reads = {wire.source[1] for wire in setup.system.wires() if wire.target[0] == "controller"}
        is_plain = reads - controller.only_watched <= {"T_set", "T_cc", SENSOR, controller.controlled}
        self.is_alike = is_plain and not controller.runs_guest_code

    def only_at(self, positions: Sequence[int]) -> "Prober":
        fewer = copy.copy(self)
        fewer.points, fewer.findings = [self.points[n] for n in positions], [self.findings[n] for n in positions]
        return fewer

    def _with(self, settings: Mapping[str, float], heights: Sequence[float]) -> list[Loop | str]:
        points = [point for point in self.points if isinstance(point, OperatingPoint)]
        jobs = [point.job(settings, heights) for point in (points[:1] if self.is_alike else points)]
        probed = list(zip(jobs, self._pool.run(jobs), strict=True)) * (len(points) if self.is_alike else 1)
        loops = iter(point.loop(*pair) for point, pair in zip(points, probed, strict=True))
        return [point if isinstance(point, str) else next(loops) for point in self.points]

    def loops(self, settings: Mapping[str, float], thorough: bool = True) -> list[Loop | str]:
        """Only a `thorough` test notices a controller that is not linear. The first height that works is kept."""
        for height in self._heights:
            found = self._with(settings, (height, -0.5 * height) if thorough else (height,))
            if any(isinstance(loop, Loop) for loop in found):
                self._heights = (height,)
                break
        return found
