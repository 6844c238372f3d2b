"""Gain, phase and delay margins at an operating point.

The loop gain is the plant's linear model, times the hardware's dead times, times the controller's response to small
steps. A controller that answers two steps out of proportion has no margins.
"""

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from itertools import cycle

import numpy as np

from ..plants.signals import HEATER, SENSOR, SIGNALS
from ..system.assembly import controller_start
from ..system.loop_gain import LoopGain, Margins, NoMargins, delayed, frequencies_for, integrator
from ..system.specification import Condition, as_table
from ..system.steady_state.operating_point import OperatingPoint
from .devices import draw
from .master import Setup
from .monte_carlo import Job, Outcome
from .plan import Plan
from .probing import Probe
from .staging import Stage

# K, or as much of another signal's nominal value as that is of 300 K
_OWN_STEP = 1e-5  # small, so that no gain drives the heater to a limit
_OTHERS_STEPS = (0.002, 0.05)  # an FMU's own solver, or single precision, may blur a millikelvin
_OUT_OF_PROPORTION = 0.2
_UNSETTLED = 0.02  # of the response's peak, by which its last tenth may still move
_FEWEST_SAMPLES = 60
_FADED = 1e-7  # of that peak, from where the response is left out
_NO_INTEGRATOR = 1e-5  # of that peak, below which what remains is rounding


@dataclass(frozen=True)
class LinearLoop:
    """The control loop, linearized at one operating point."""

    at: Condition
    point: OperatingPoint
    # Cut at the heater, which every path passes through. With several paths, also at the controlled temperature.
    cuts: tuple[LoopGain, ...] = ()
    obstacle: NoMargins | None = None  # why it has no cuts

    @cached_property
    def margins(self) -> Margins | NoMargins:
        """The smaller of the cuts."""
        if self.obstacle or not self.cuts[0].is_stable():
            return self.obstacle or NoMargins.UNSTABLE
        return smallest([cut.margins() for cut in self.cuts])

    @property
    def distance_from_instability(self) -> float:
        """The least |1 + L|, which is negative for an unstable loop."""
        distance = float(np.abs(1.0 + self.cuts[0].response).min())
        return distance if isinstance(self.margins, Margins) else -distance


@dataclass(frozen=True)
class _OpenLoop:
    """All of the loop but the controller, at one operating point."""

    step: float
    probe: Probe  # without its steps
    sizes: dict[str, float]  # of each reading that closes a loop: a change like one kelvin, in the controller's units
    frequencies: np.ndarray
    responses: np.ndarray  # from the controller's output to each of those readings
    growing_modes: int
    main: int | None  # the position of the controlled temperature among them
    limits: tuple[float, float]

    @classmethod
    def of(cls, setup: Setup, at: Condition, point: OperatingPoint) -> "_OpenLoop":
        plant = point.linear
        assert plant
        system, step = setup.system, setup.system.experiment.step
        plan, limits = Plan(system, setup.delay), system.controller.heater_limits
        absent = system.constants
        wires = [wire for wire in system.wires() if wire.target[0] == "controller"]
        values = point.values | at._asdict() | absent
        readings = {wire.target[1]: wire.factor * values[wire.source[1]] + wire.offset for wire in wires}
        idle = absent.keys() | system.controller.only_watched
        closing = [
            w for w in wires if w.source[0] == "plant" and w.source[1] in plant.outputs and w.source[1] not in idle
        ]
        sources = [wire.source[1] for wire in closing]
        frequencies = frequencies_for(step, np.linalg.eigvals(plant.A))
        responses = plant.sampled_response(HEATER, sources, step, frequencies)
        devices = draw(system, plan, limits, None)
        dead_time = {plan.columns[channel.column]: channel.dead_time for channel in devices.channels} if devices else {}
        responses *= delayed(devices.drive.dead_time if devices else float(setup.delay), step, frequencies)
        for response, wire in zip(responses, closing, strict=True):
            response *= wire.factor * delayed(dead_time.get(wire.source[1], 0.0), step, frequencies)
        sizes = {wire.target[1]: wire.factor * (SIGNALS[wire.source[1]].nominal or 1.0) / 300.0 for wire in closing}
        controlled = ("T_cc", SENSOR) if system.controlled == "T_cc" else (system.controlled,)
        main = next((index for index, name in enumerate(sources) if name in controlled), None)
        probe = Probe(readings, controller_start(system.controller, point[HEATER]), ())
        return cls(step, probe, sizes, frequencies, responses, plant.growing_modes, main, limits)

    def job(self, settings: Mapping[str, float], heights: Sequence[float]) -> Job:
        on_readings = tuple((name, height * size) for height in heights for name, size in self.sizes.items())
        return Job(0, 0, settings, probe=replace(self.probe, steps=on_readings))

    def _controller(self, job: Job, outcome: Outcome) -> np.ndarray | NoMargins:
        """Its frequency response from each reading."""
        if outcome.powers is None or not job.probe:
            return NoMargins.FAILS
        usual, *stepped = outcome.powers
        if np.isin(usual, self.limits).all():
            return (
                NoMargins.ON_OFF
                if np.isin(outcome.powers, self.limits).all() and np.ptp(outcome.powers)
                else NoMargins.NOT_LINEAR
            )
        heights = np.array([size for _, size in job.probe.steps])
        if not len(heights):
            return NoMargins.NOT_LINEAR
        # An integrator may reach a limit, and only what comes before that is linear.
        is_inside = ((outcome.powers > self.limits[0]) & (outcome.powers < self.limits[1])).all(axis=0)
        length = len(usual) if is_inside.all() else int(is_inside.argmin())
        if length < _FEWEST_SAMPLES:
            return NoMargins.NOT_LINEAR
        # The pulse response. An FMU's own solver would blur a real pulse, and with it the gain at low frequencies.
        answers = np.diff((np.array(stepped) - usual)[:, :length] / heights[:, None], prepend=0.0)
        answers = answers.reshape(-1, len(self.sizes), length)
        weights = np.abs(list(self.sizes.values()))[:, None]
        first, size = answers[0] * weights, np.linalg.norm(answers[0] * weights)
        if not size or any(
            np.linalg.norm(other * weights - first) > _OUT_OF_PROPORTION * size for other in answers[1:]
        ):
            return NoMargins.NOT_LINEAR
        if np.ptp(first[:, -length // 10 :], axis=1).max() > _UNSETTLED * np.abs(first).max():
            return NoMargins.UNSETTLED
        answer = answers.mean(axis=0)
        # What remains at the end is an integrator's, and goes on for ever.
        last = answer[:, -length // 10 :].mean(axis=1)
        remaining = last * (np.abs(last) > _NO_INTEGRATOR * np.abs(answer).max(axis=1))
        fading = answer - last[:, None]
        length = 1 + np.flatnonzero((np.abs(fading) > _FADED * np.abs(fading).max()).any(axis=0)).max(initial=0)
        decaying = np.polynomial.polynomial.polyval(np.exp(-1j * self.frequencies * self.step), fading[:, :length].T)
        return decaying + remaining[:, None] * integrator(self.step, self.frequencies)

    def closed(self, job: Job, outcome: Outcome, open_loop: LinearLoop) -> LinearLoop:
        controller = self._controller(job, outcome)
        if isinstance(controller, NoMargins):
            return replace(open_loop, obstacle=controller)
        paths = -controller * self.responses
        cuts = [LoopGain(self.frequencies, paths.sum(axis=0), self.growing_modes)]
        if self.main is not None and len(paths) > 1:
            others = cuts[0].response - paths[self.main]
            cuts.append(replace(cuts[0], response=paths[self.main] / (1.0 + others)))
        return replace(open_loop, cuts=tuple(cuts), obstacle=None)


def smallest(margins: Sequence[Margins]) -> Margins:
    gains, phases, delays, lower_gains = (
        [value for value in kind if value is not None] for kind in zip(*map(astuple, margins), strict=True)
    )
    gain, phase, delay = (min(kind, default=None) for kind in (gains, phases, delays))
    return Margins(gain, phase, delay, max(lower_gains, default=None))


def over_all_points(loops: Mapping[Condition, LinearLoop]) -> Margins | NoMargins:
    """The smallest margins, or why there are none. A point that has no linear loop is passed over."""
    found = [loop.margins for loop in loops.values()]
    margins = [entry for entry in found if isinstance(entry, Margins)]
    reasons = [entry for entry in found if isinstance(entry, NoMargins) and entry != NoMargins.NO_STEADY_STATE]
    for reason in (NoMargins.UNSTABLE, NoMargins.FAILS):
        if reason in reasons:
            return reason
    return smallest(margins) if margins else next(iter(reasons), NoMargins.NO_STEADY_STATE)


class Prober:
    """Finds the linear loops of a stage's first system. The plant's part is found once, and serves any gains."""

    def __init__(self, stage: Stage, conditions: Iterable[Condition]) -> None:
        self._pool, system, conditions = stage.pool, stage.system, list(dict.fromkeys(conditions))
        controller, steady, table = system.controller, system.steady_plant(), as_table(conditions)
        points = steady.natural(table) if controller.is_passive else steady.examined(steady.held(table))
        self.points = dict(zip(conditions, points, strict=True))
        self._obstacle = NoMargins.NO_CONTROLLER if controller.is_passive else NoMargins.NO_STEADY_STATE
        low, high = controller.heater_limits
        held = {at: point for at, point in self.points.items() if low < point[HEATER] < high}
        self._open_loops = {at: _OpenLoop.of(stage.tasks[0].setup, at, point) for at, point in held.items()}
        running = points if controller.is_passive else held.values()
        self.plants = [point.linear for point in running if point.found and point.linear]
        self._heights = _OTHERS_STEPS if controller.runs_user_code else (_OWN_STEP,)
        # A controller that reads only the set point and the temperatures that it holds is taken to answer alike
        # under every load and sink.
        reads = {wire.source[1] for wire in system.wires() if wire.target[0] == "controller"}
        is_plain = reads - controller.only_watched <= {"T_set", "T_cc", SENSOR, controller.controlled}
        self.is_alike = is_plain and not controller.runs_user_code

    def only_at(self, conditions: Collection[Condition]) -> "Prober":
        fewer = copy.copy(self)
        fewer.points = {at: point for at, point in self.points.items() if at in conditions}
        return fewer

    def _with(self, settings: Mapping[str, float], heights: Sequence[float]) -> dict[Condition, LinearLoop]:
        loops = {at: LinearLoop(at, point, obstacle=self._obstacle) for at, point in self.points.items()}
        held = [at for at in loops if at in self._open_loops]
        jobs = [self._open_loops[at].job(settings, heights) for at in (held[:1] if self.is_alike else held)]
        probed = cycle(list(zip(jobs, self._pool.run(jobs), strict=True)))
        return loops | {at: self._open_loops[at].closed(*next(probed), loops[at]) for at in held}

    def loops(self, settings: Mapping[str, float], thorough: bool = True) -> dict[Condition, LinearLoop]:
        """Only a `thorough` test notices a controller that is not linear. The first height that works is kept."""
        for height in self._heights:
            found = self._with(settings, (height, -0.5 * height) if thorough else (height,))
            if any(loop.cuts for loop in found.values()):
                self._heights = (height,)
                break
        return found
