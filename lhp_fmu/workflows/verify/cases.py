"""The cases that an operating range is verified on. docs/how-to/verification.md lists them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from ...core.profile import Profile
from ...io.hardware import Hardware
from ...io.notes import collected
from ...system.requirements import COLD_START, LOAD_OFF, SENSOR_LOST, SENSOR_STUCK, SURVIVAL
from ...system.scenarios import DEFAULT_STEP, Scenario, load_scenario
from ...system.specification import Condition, Specification, celsius

HOLD, LOAD_RAMP, SINK_RAMP, SET_POINT_STEP, SCENARIO = "hold", "load-ramp", "sink-ramp", "set-point-step", "scenario"
JOINT_RAMP, SWEEP, ORBIT = "joint-ramp", "sweep", "orbit"
_RAMPS = (LOAD_RAMP, SINK_RAMP, JOINT_RAMP, SWEEP)
_LEAD = 120.0  # s in steady state, before anything changes
_PULSE = 0.02  # of the load, unless the specified ramps cover less in the time of its rise
_SWEEP_RATE = 0.5 / 60.0  # K/s, the fastest of the sink and the ambient
_PULSE_TIMES = (0.0, 30.0, 60.0, 90.0)  # s, at which it starts, is full, starts to fall and ends
_OFF_TIME, _SWITCHING_TIME = 1800.0, 10.0  # s
SURVIVAL_TIME = 4 * 3600.0  # s
SURVIVAL_SPAN = (_LEAD + _SWITCHING_TIME, _LEAD + SURVIVAL_TIME)  # in which the load is off
_LOADS, _SINKS = {0.0: "low-load", 1.0: "high-load"}, {0.0: "cold-sink", 1.0: "hot-sink"}
_AMBIENTS = {0.0: "cold-ambient", 1.0: "hot-ambient"}


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    description: str
    scenario: Scenario
    through: tuple[Condition, ...]  # the points of the range that it passes, with the last one last
    plant_settings: Mapping[str, float] = field(default_factory=dict)
    fault: tuple[str, str, float] | None = None  # a sensor, its entry in a hardware file, and the time

    @property
    def leaves_the_range(self) -> bool:
        """For a while it has no load, or is cold. Only its end must be at the set point."""
        return self.kind in (LOAD_OFF, SURVIVAL, COLD_START)

    def hardware_from(self, hardware: Hardware | None) -> Hardware | None:
        return (hardware or Hardware()).changed(f"a faulty {self.fault[0]}", [self.fault]) if self.fault else hardware


def _scenario(name: str, points: Sequence[tuple[float, Condition]]) -> Scenario:
    columns = tuple(list(column) for column in zip(*(condition for _, condition in points), strict=True))
    return Scenario(name, Profile(Condition._fields, [time for time, _ in points], columns), DEFAULT_STEP)


def each_once(cases: Iterable[Case]) -> list[Case]:
    """Where a range is a single value, some cases are the same, and a ramp is none."""
    distinct: dict[object, Case] = {}
    for case in cases:
        profile = case.scenario.profile
        if case.kind not in _RAMPS or case.through[0] != case.through[-1]:
            kind = LOAD_RAMP if case.kind in _RAMPS else case.kind
            distinct.setdefault((repr((profile.times, profile.columns)), kind, case.fault), case)
    return list(distinct.values())


@dataclass(frozen=True)
class Cases:
    specification: Specification
    settling: float  # s, that the loop is given after a change; a hold is twice as long

    def hold(self, name: str, at: Condition) -> Case:
        """Its pulse stays within the specification, so that no requirement fails on it alone."""
        (low, high), share = self.specification.span("Q_evap"), _PULSE_TIMES[1] / self.specification.ramp_time
        size = min(_PULSE * at.Q_evap, min(share, 0.5) * (high - low))
        pulsed = at._replace(Q_evap=at.Q_evap + (size if at.Q_evap + size <= high else -size))
        pulse = [(_LEAD + time, level) for time, level in zip(_PULSE_TIMES, (at, pulsed, pulsed, at), strict=True)]
        points = [(0.0, at), *pulse, (_LEAD + 2.0 * self.settling, at)]
        return Case(f"hold-{name}", HOLD, f"Held at {at}", _scenario(f"hold-{name}", points), (at,))

    def holds(self) -> Iterator[Case]:
        yield self.hold("centre", self.specification.at(0.5, 0.5))
        coldest, hottest = self.specification.span("T_amb")
        for load, sink, ambient in product(_LOADS, _SINKS, _AMBIENTS):
            words = _LOADS[load], _SINKS[sink], *([_AMBIENTS[ambient]] if coldest < hottest else [])
            yield self.hold("-".join(words), self.specification.at(load, sink, ambient))

    def _ramp(self, name: str, kind: str, text: str, through: Sequence[Condition], time: float) -> Case:
        first, last = through[0], through[-1]
        points = [(0.0, first), (_LEAD, first), (_LEAD + time, last), (_LEAD + time + self.settling, last)]
        return Case(name, kind, f"{text} in {time:g} s", _scenario(name, points), tuple(through))

    def load_ramps(self, time: float) -> Iterator[Case]:
        suffix = "" if time == self.specification.ramp_time else f"-{time:g}s"
        for sink, (direction, order) in product(_SINKS, (("up", 1), ("down", -1))):
            start = self.specification.at(0.0, sink)
            through = [at for at in self.specification.grid if at._replace(Q_evap=start.Q_evap) == start]
            through = sorted(through)[::order]
            text = f"Sink {celsius(start.T_sink)}, load from {through[0].Q_evap:g} to {through[-1].Q_evap:g} W"
            yield self._ramp(f"load-{direction}-{_SINKS[sink]}{suffix}", LOAD_RAMP, text, through, time)

    def sink_ramps(self) -> Iterator[Case]:
        for load, (direction, order) in product(_LOADS, (("up", 1), ("down", -1))):
            through = [self.specification.at(load, sink) for sink in (0.0, 0.5, 1.0)][::order]
            first, last = through[0], through[-1]
            text = f"{first.Q_evap:g} W, sink from {celsius(first.T_sink)} to {celsius(last.T_sink)}"
            yield self._ramp(f"sink-{direction}-{_LOADS[load]}", SINK_RAMP, text, through, self.specification.ramp_time)

    def _diagonal(self, name: str, kind: str, loads: int, sinks: int, time: float) -> Case:
        """From one corner to the opposite one. `loads` and `sinks` are 1 for a rise, and -1 for a fall."""
        shares = (0.0, 0.5, 1.0)
        through = [self.specification.at(*both) for both in zip(shares[::loads], shares[::sinks], strict=True)]
        first, last = through[0], through[-1]
        text = (
            f"From {first.Q_evap:g} W and sink {celsius(first.T_sink)} to {last.Q_evap:g} W and {celsius(last.T_sink)}"
        )
        return self._ramp(name, kind, text, through, time)

    def joint_ramps(self) -> Iterator[Case]:
        for (load, loads), (sink, sinks) in product((("up", 1), ("down", -1)), repeat=2):
            yield self._diagonal(f"load-{load}-sink-{sink}", JOINT_RAMP, loads, sinks, self.specification.ramp_time)

    def sweeps(self) -> Iterator[Case]:
        """So slow that the loop is judged all the way, at every load and every sink."""
        widest = max(high - low for low, high in map(self.specification.span, ("T_sink", "T_amb")))
        time = max(2.0 * self.settling, self.specification.ramp_time, round(widest / _SWEEP_RATE))
        yield self._diagonal("sweep-up", SWEEP, 1, 1, time)
        yield self._diagonal("sweep-down", SWEEP, -1, 1, time)

    def set_point_steps(self, size: float) -> Iterator[Case]:
        for load, word in _LOADS.items():
            at, name = self.specification.at(load, 0.5), f"set-point-{word}"
            stepped, back = at._replace(T_set=at.T_set + size), _LEAD + self.settling
            points = [(0.0, at), (_LEAD, at), (_LEAD, stepped), (back, stepped), (back, at), (back + self.settling, at)]
            text = f"Set point changed by {size:+.2g} K and back, at {at}"
            yield Case(name, SET_POINT_STEP, text, _scenario(name, points), (stepped, at))

    def _off_and_on(self, kind: str, at: Condition, duration: float) -> Case:
        off, restart = at._replace(Q_evap=0.0), _LEAD + duration
        points = [(0.0, at), (_LEAD, at), (_LEAD + _SWITCHING_TIME, off), (restart, off)]
        points += [(restart + _SWITCHING_TIME, at), (restart + self.settling, at)]
        text = f"Load off for {duration:g} s and on again, at {at}"
        return Case(kind, kind, text, _scenario(kind, points), (at,))

    def load_off(self) -> Case:
        return self._off_and_on(LOAD_OFF, self.specification.at(0.5, 0.5), _OFF_TIME)

    def survival(self, Q_plate: float) -> Case:
        """With Q_plate from a survival heater on the plate. It fades after the restart, as the loop warms the plate."""
        case = self._off_and_on(SURVIVAL, self.specification.at(0.5, 0.0), SURVIVAL_TIME)
        if not Q_plate:
            return case
        powers = [0.0, 0.0, Q_plate, Q_plate, Q_plate, 0.0]  # at the times of _off_and_on
        text = f"{case.description}, with {Q_plate:.3g} W into the plate meanwhile"
        return replace(case, scenario=case.scenario.with_input("Q_plate", powers), description=text)

    def orbit(self) -> Case:
        """The built-in scenario, within the range."""
        with collected():  # that it is scaled goes without saying
            scenario = load_scenario(ORBIT, specification=self.specification)
        return Case(ORBIT, ORBIT, "Two orbits of 90 minutes, within the range", scenario, extreme_levels(scenario))

    def cold_start(self, plant_settings: Mapping[str, float]) -> Case:
        at = self.specification.at(0.0, 0.0)
        scenario = _scenario(COLD_START, [(0.0, at), (2.0 * self.settling, at)])
        text = f"Started from {celsius(plant_settings['T_cc_start'])}, at {at}"
        return Case(COLD_START, COLD_START, text, scenario, (at,), plant_settings)

    def sensor_faults(self, sensors: Iterable[str]) -> Iterator[Case]:
        through = self.specification.at(0.5, 0.5), self.specification.at(1.0, 0.5)
        faults = (SENSOR_STUCK, "stuck"), (SENSOR_LOST, "lost")
        for sensor, (kind, word) in product(sensors, faults):
            text = f"{sensor} {word}, and load from {through[0].Q_evap:g} to {through[1].Q_evap:g} W"
            ramp = self._ramp(f"{kind}-{sensor}", kind, text, through, self.specification.ramp_time)
            yield Case(ramp.name, kind, ramp.description, ramp.scenario, through, fault=(sensor, f"{word}_at", _LEAD))


def users_case(number: int, scenario: Scenario) -> Case:
    return Case(f"{SCENARIO}-{number}", SCENARIO, scenario.name, scenario, extreme_levels(scenario))


def extreme_levels(scenario: Scenario) -> tuple[Condition, ...]:
    """The rows of a scenario with its lowest and highest load and sink, and its first row."""
    rows = [Condition(*row) for row in zip(*(scenario.signals[name] for name in Condition._fields), strict=True)]
    ends = (pick(rows, key=lambda row: row[column]) for column in (0, 1) for pick in (min, max))
    return tuple(dict.fromkeys([rows[0], *ends]))
