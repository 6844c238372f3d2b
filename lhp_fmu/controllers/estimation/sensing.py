"""From the sensors that there are to the load and the sink. Also what a controller must know of its hardware."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from ...core.component import Values, Variable
from ...core.ops import Num, clip, maximum, minimum
from ...plants import detailed
from ...plants.detailed import evaporator
from ...plants.fixed_flow import capacity_parameter
from ...plants.fluid import Fluid
from ...plants.parameters import ASSUMED, DERIVED, OPERATING_POINT, loop_parameters, parameter, start_parameters
from ..parts import filters, heater
from ..parts.filters import followed
from . import delay_line, disturbance, monitor, predictor, tracking
from .monitor import Readings
from .tracking import Track

AMBIENT_LAG = 100.0  # s
_NEAR = 1.0  # K
# The plants without lags, in the detailed plant's terms
LUMPED = {"tau_load": 1e-3, "tau_heater": 1e-3, "G_wall": 1e5, "surface_share": 0.99, "G_surface": 1e5, "k_plate": 1e6}
_WITHOUT_A_SOURCE = {"C_source": 0.1, "C_wall": 0.0, "tau_sensor": 1e-3, "G_cc_amb": 0.0}

# Of every controller that is built on these estimators
MEMORY = (
    heater.memory("T_cc_in_estimate", "K", "The inlet's temperature, smoothed"),
    heater.memory("T_amb_estimate", "K", "The ambient's temperature, smoothed"),
    heater.memory("Q_heater_estimate", "W", "Heater power after its first-order lag"),
    *delay_line.MEMORY,
    *disturbance.MEMORY,
    heater.LONGEST_STEP,
)


def gain(name: str, unit: str, start: object, bounds: tuple[float, float], description: str) -> Variable:
    return heater.tunable(name, unit, start, bounds, DERIVED if callable(start) else ASSUMED, description)


_OF_THE_HARDWARE = (
    heater.OPTIONAL_START_POWER,
    parameter("Q_evap_usual", "W", OPERATING_POINT.Q_evap, (0.0, 1e5), ASSUMED, "The load, if no sensor tells"),
    parameter("T_amb_usual", "K", OPERATING_POINT.T_amb, (1.0, 1e3), ASSUMED, "The ambient, if no sensor tells"),
    gain("dead_time", "s", 0.0, (0.0, 1e4), "Dead time of the heater plus that of the T_cc sensor"),
    gain("delay_steps", "1", 0.0, (0.0, 1.0), "1 if the host adds one further step of dead time"),
    gain("heater_doubt", "1", 0.0, (0.0, 1.0), "Relative uncertainty of the heater's gain"),
    gain("sensor_noise", "K", 0.005, (1e-6, 1e3), "Standard deviation of the T_cc reading"),
)


def loop_model(known: Iterable[str], fluid: Fluid, settings: Mapping[str, float]) -> tuple[Variable, ...]:
    """The paper's parameters, the `known` ones of the detailed plant, and those of the hardware."""
    paper = (*loop_parameters(fluid), start_parameters(fluid)[1], capacity_parameter(fluid))
    return (*paper, *detailed.parameters(known, fluid, settings), *_OF_THE_HARDWARE)


def rate(times: float, share: float) -> Callable[[Values], Num]:
    """A default: `times` over all lags, but at most `share` over the step."""
    return lambda p: heater.at_most(times / predictor.all_lags(p, p.step), share, p.step)


def capacity_gain(fluid: Fluid) -> Variable:
    text = "Effective heat capacity of the CC over the first few seconds"
    return gain("C_fast", "J/K", lambda p: predictor.fast_capacity(fluid, p), (1e-3, 1e7), text)


def bandwidth_gain(times: float) -> Variable:
    return gain(
        "bandwidth",
        "1/s",
        rate(times, 0.15),
        (1e-6, 1e3),
        "Steady-state bandwidth of the Kalman filter on T_cc",
    )


MODEL_GAINS = (
    gain(
        "surge_share",
        "1",
        1.0,
        (0.0, 10.0),
        "Gain on the feedforward's transient part, the liquid that the condensation front displaces",
    ),
    gain("model_doubt", "1", 0.12, (0.0, 10.0), "Relative uncertainty of a change in the feedforward"),
)


def _of_the_source(p: Values) -> Num:
    return minimum(1.0 / (p.R_source * p.C_source), 0.2)


BANDWIDTHS = (
    gain("load_bandwidth", "1/s", _of_the_source, (1e-12, 1e3), "Steady-state bandwidth of the load's Kalman filter"),
    gain("sink_bandwidth", "1/s", 0.05, (1e-5, 1e3), "Steady-state bandwidth of the sink's Kalman filter"),
)
INLET_LAG = gain("inlet_lag", "s", 4.0, (1e-3, 1e4), "Lag of the filter on T_cc_in")
ALERTNESS = gain("alertness", "1", 1.0, (0.0, 100.0), "Gain of the adaptive process noise in the load and sink filters")


def _of_a_sensor(name: str, fluid: Fluid) -> list[Variable]:
    unit = "W" if name == "Q_evap" else "K"
    own = [gain(f"{name}_noise", unit, 0.005, (1e-6, 1e5), f"Standard deviation of the {name} reading")]
    if name == "Q_evap":
        own += [
            gain(
                "Q_evap_noise_share",
                "1",
                0.0,
                (0.0, 1.0),
                "Further noise of the Q_evap reading, as a fraction of the load",
            ),
            gain("Q_evap_late", "s", 0.0, (0.0, 1e4), "Dead time of the Q_evap reading"),
        ]
    return [*monitor.variables(name, fluid), *own]


def variables(sensors: tuple[str, ...], fluid: Fluid) -> tuple[Variable, ...]:
    return (*(variable for name in sensors for variable in _of_a_sensor(name, fluid)), *tracking.variables(sensors))


def for_the_plant(settings: Mapping[str, float], sensors: tuple[str, ...], has_lags: bool) -> Mapping[str, float]:
    return settings if has_lags else {**({} if "T_source" in sensors else _WITHOUT_A_SOURCE), **LUMPED, **settings}


def model_temperature(v: Values, T_cc: Num) -> Num:
    """The set point while the loop is near it, which keeps the sensor's noise out of the front.

    Over a long step, the model's heat at any other temperature is a feedback that overshoots. So the band widens.
    """
    near = _NEAR / filters.shortness(v.longest_step)
    return clip(v.T_set, T_cc - near, T_cc + near)


def _memory_of(readings: Readings) -> dict[str, Num]:
    return {name: value for reading in readings.values() for name, value in reading.memory.items()}


def _evaporator(v: Values, readings: Readings, load: Num) -> Num:
    if "T_evap" in readings:
        return readings["T_evap"].value
    return v.T_cc + evaporator.superheat(v, load, evaporator.resistance(v, load, 1.0))


def at_start(fluid: Fluid, sensors: tuple[str, ...], v: Values) -> tuple[Values, dict[str, Num]]:
    """`v` with a value for every signal, whether there is a sensor or not. Also the memory."""
    first = {"Q_evap": v.Q_evap_usual, "T_sink": v.T_cond_out_ref, "T_cc_in": v.T_cc_in_ref, "T_amb": v.T_amb_usual}
    readings = {name: monitor.first(v, name, fluid, first[name]) for name in first if name in sensors}
    first |= {name: reading.value for name, reading in readings.items()}
    load = first["Q_evap"]
    if "T_evap" in sensors:
        readings["T_evap"] = monitor.first(v, "T_evap", fluid, _evaporator(v, {}, load))
    T_evap = _evaporator(v, readings, load)
    T_source = T_evap + v.R_source * load
    if "T_source" in sensors:
        readings["T_source"] = monitor.first(v, "T_source", fluid, T_source)
        T_source = readings["T_source"].value
        load = (T_source - T_evap) / v.R_source
    known = Values(**vars(v) | first | {"Q_evap": maximum(load, 0.0), "T_cc": model_temperature(v, v.T_cc)})
    return known, _memory_of(readings) | tracking.start(readings, T_evap, T_source, load, first["T_sink"])


@dataclass(frozen=True)
class Sensed:
    readings: Readings
    load: Track
    sink: Track
    Q_boil: Num  # the heat that the source passes on, after this sample's correction
    T_amb: Num

    @classmethod
    def of(cls, fluid: Fluid, sensors: tuple[str, ...], v: Values) -> "Sensed":
        readings = {name: monitor.checked(v, name, fluid) for name in sensors}
        load, correction = tracking.load(v, readings, _evaporator(v, readings, v.Q_boil_estimate))
        T_amb = readings["T_amb"].value if "T_amb" in readings else v.T_amb_estimate
        return cls(
            readings,
            load,
            tracking.sink(v, readings),
            maximum(v.Q_boil_estimate + correction / v.R_source, 0.0),
            followed(v.T_amb_estimate, T_amb, AMBIENT_LAG, v.step),
        )

    @property
    def excitation(self) -> Num:
        """From 0 while the load and the sink show only noise, to 1 while one clearly changes."""
        most = maximum(self.load.excitation, self.sink.excitation)
        return most * most

    @property
    def memory(self) -> dict[str, Num]:
        return _memory_of(self.readings) | self.load.memory | self.sink.memory | {"T_amb_estimate": self.T_amb}
