"""The library's examples, around an operating point that the loop can hold."""

from dataclasses import dataclass

from ...core.component import Component
from ..wiring import source_of
from .code import filled, number

_TOLERANCE = 1e-7
_COLD_BY = 8.0  # K below the set point


@dataclass(frozen=True)
class Sizing:
    Q_evap: float
    T_sink: float
    T_amb: float
    T_set: float  # of the CC
    Q_cc: float  # that holds it
    heater_limits: tuple[float, float]
    gain: float
    integral_time: float
    laws_set_point: float  # for the library's PI, which holds the payload in a build that does
    further_readings: tuple[str, ...]  # that its outer loop and its protection need


def examples(plant: Component, sizing: Sizing) -> str:
    def short(value: float) -> str:
        return number(float(f"{value:.6g}"))

    low, high = map(short, sizing.heater_limits)
    gain, integral_time = short(sizing.gain), short(sizing.integral_time)
    own_radiator = ["A_radiator = 0"] * ("A_radiator" in plant.by_name)  # the examples bring theirs
    cold = max(sizing.T_set - _COLD_BY, 0.5 * (sizing.T_set + sizing.T_sink), plant.by_name["T_cc_start"].low + 1.0)
    flooded = ["flooded_start = 1"] * ("flooded_start" in plant.by_name)
    pid = (
        f"controllerType = Modelica.Blocks.Types.SimpleController.PI, k = {gain}, Ti = {integral_time}, yMin = {low}, "
        f"yMax = {high}, initType = Modelica.Blocks.Types.Init.InitialState, "
        f"xi_start = {short(sizing.Q_cc / sizing.gain)}"
    )
    return filled(
        "examples.mo",
        **{name: short(getattr(sizing, name)) for name in ("Q_evap", "T_sink", "T_amb", "T_set", "Q_cc")},
        laws_set_point=short(sizing.laws_set_point),
        further_readings=[f"connect(plant.{name}, controller.{name});" for name in sizing.further_readings],
        modifiers=", ".join([f"T_cc_start = {short(sizing.T_set)}", *own_radiator]),
        following=", ".join(["T_cc_start = T_set", *own_radiator]),
        cold_modifiers=", ".join([f"T_cc_start = {short(cold)}", *own_radiator, *flooded]),
        pid=pid,
        law=f"gain = {gain}, integral_time = {integral_time}, derivative_time = 0",
        sensor=source_of("T_cc", plant)[1],
        tolerance=str(_TOLERANCE),
    )
