"""What a designed loop can do: its limits, its operating curve, its charge and its heater.

All of it comes from the detailed plant's own equations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.stats import qmc

from ..analysis import survey
from ..core.component import Values
from ..inputs.entries import Span
from ..model.detailed import evaporator, front, pressure, wick
from ..model.detailed.shared import Saturated
from ..steady_state.steady import Point, SteadyPlant

SAMPLES = 64
PERCENTILES = (5, 95)
_LOADS, _LOADS_OF_THE_BAND = 14, 5
_MOST = 1e5  # W
PARTS = ("vapor line", "two-phase length", "subcooled length", "liquid line", "wick", "vapor in the wick", "gravity")


@dataclass(frozen=True)
class Budget:
    losses: dict[str, float]  # Pa, by part
    capillary: float
    overload: float  # the wick dries above zero


def budget(plant: SteadyPlant, load: float, T_cc: float, elevation: float) -> Budget:
    """In the worst case, with the whole condenser open."""
    v = Values(**vars(plant.values) | {"elevation": elevation})
    c = plant.constants
    sat = Saturated.at(c.fluid, T_cc)
    ahead = front.locate(
        c, front.LINE_CELLS * c.V_line_cell + front.FULL_FROM * front.CONDENSER_CELLS * c.V_two_phase_cell
    )
    mdot = pressure.steady_flow(sat, load)
    column = pressure.column(c, v, Values(**dict.fromkeys(plant.component.states, T_cc)), sat, ahead, mdot)
    around = pressure.around(c, v, sat, T_cc, pressure.column_at_rest(c, sat, column), mdot, ahead.eta)
    venting = wick.vent_loss(v, sat, load)
    losses = around.vapor_line, around.two_phase, column.subcooled, column.line, around.wick, venting, column.head
    return Budget(dict(zip(PARTS, losses, strict=True)), around.capillary, wick.overload(v, sat, load, around))


def transport_limit(plant: SteadyPlant, T_cc: float, elevation: float) -> float:
    """The load at which the wick starts to dry."""

    def overload(load: float) -> float:
        return budget(plant, load, T_cc, elevation).overload

    if overload(0.0) >= 0.0:
        return 0.0
    high = 1.0
    while overload(high) < 0.0:
        high *= 2.0
        if high > _MOST:
            return _MOST
    return brentq(overload, 0.0, high, rtol=1e-6)


@dataclass(frozen=True)
class Limit:
    load: float  # up to which the wick stays wet in steady state
    dries: bool  # beyond that. If not, the load is only the highest that has such a steady state.
    T_cc: float


def _at_loads(plant: SteadyPlant, inputs: Mapping[str, np.ndarray], T_set: float | None) -> list[Point | None]:
    if T_set is None:
        roots = plant.coldest_states({**inputs, "Q_cc": 0.0})
    else:
        roots = plant.held({**inputs, "T_set": T_set}, retries=False)
    return [point if is_found else None for point, is_found in zip(plant.points(roots), roots.found, strict=True)]


def _limit_in(plant: SteadyPlant, case: Span, T_set: float | None, span: Span) -> Limit:
    loads = np.geomspace(*span, _LOADS)
    for _ in range(2):  # a coarse search, and a fine one
        points = _at_loads(plant, inputs_of(loads, *case), T_set)
        wet = {
            index: point
            for index, point in enumerate(points)
            if point and point["Q_cc"] >= 0.0 and not survey.is_dry(point)
        }
        last = max(wet, default=-1)
        beyond = points[last + 1 : last + 2]
        dries = any(point and survey.is_dry(point) for point in beyond)
        if not wet:
            return Limit(0.0, dries, T_set or case[0])
        limit = Limit(float(loads[last]), dries, wet[last]["T_cc"])
        if not beyond:
            break
        loads = np.linspace(loads[last], loads[last + 1], _LOADS)
    return limit


def operating_limit(plant: SteadyPlant, cases: Sequence[Span], T_set: float | None, span: Span) -> Limit:
    """The least under each sink and ambient of `cases`, among the loads of `span`. Without T_set the heater is off."""
    found = [_limit_in(plant, case, T_set, span) for case in cases]
    drying = [limit for limit in found if limit.dries]
    return min(drying, key=lambda limit: limit.load) if drying else max(found, key=lambda limit: limit.load)


def limit_band(plant: SteadyPlant, limit: Limit, spans: Mapping[str, Span]) -> Span:
    """Each sample moves the limit by the factor by which it moves that of an open condenser, at the same T_cc."""
    T_cc, drawn = plant.constants.fluid.within_range(limit.T_cc), draws(spans)
    samples = (plant.with_values({name: float(values[n]) for name, values in drawn.items()}) for n in range(SAMPLES))
    nominal, *others = (transport_limit(each, T_cc, each.values.elevation) for each in (plant, *samples))
    low, high = np.percentile(others, PERCENTILES) * (limit.load / nominal if nominal else 1.0)
    return float(low), float(high)


def draws(spans: Mapping[str, Span]) -> dict[str, np.ndarray]:
    """Each parameter evenly over the logarithm of its range, independent of the others."""
    shares = qmc.LatinHypercube(max(len(spans), 1), seed=0).random(SAMPLES).T
    return {
        name: low * (high / low) ** share for (name, (low, high)), share in zip(spans.items(), shares, strict=False)
    }


def _column(points: Sequence[Point | None], name: str) -> np.ndarray:
    return np.array([point[name] if point else np.nan for point in points])


def natural_band(
    plant: SteadyPlant, inputs: Mapping[str, np.ndarray], nominal: np.ndarray, spans: Mapping[str, Span]
) -> dict[str, np.ndarray]:
    """Of T_cc and T_source in steady state, with the heater off. NaN where too few samples have one.

    `nominal` is T_cc of the plant itself.
    """
    count = len(inputs["Q_evap"])
    given = {name: np.tile(column, SAMPLES) for name, column in inputs.items()} | {"Q_cc": 0.0}
    given |= {name: np.repeat(values, count) for name, values in draws(spans).items()}
    roots = plant.settled_near(given, np.tile(nominal, SAMPLES))
    points = plant.points(roots)
    # A sample that leaves the fluid's range counts as infinitely cold or hot.
    # Any other that was not found is left out.
    T_cc = _column(points, "T_cc")
    outside = np.select([T_cc < plant.T_min, T_cc > plant.T_max], [-np.inf, np.inf], np.nan)
    if len(lost := np.flatnonzero(~roots.found & np.isnan(outside))):
        of_the_lost = {name: np.broadcast_to(values, T_cc.shape)[lost] for name, values in given.items()}
        outside[lost[plant.too_hot(of_the_lost)]] = np.inf
    bands = {}
    for name in ("T_cc", "T_source"):
        values = np.where(roots.found & np.isnan(outside), _column(points, name), outside).reshape(SAMPLES, count)
        is_known = np.isnan(values).mean(axis=0) < 0.5
        bands[name] = np.full((len(PERCENTILES), count), np.nan)
        if is_known.any():
            bands[name][:, is_known] = np.nanpercentile(values[:, is_known], PERCENTILES, axis=0, method="nearest")
    return bands


@dataclass(frozen=True)
class Curve:
    """Over the load, with the heater off. NaN where the loop does not run."""

    T_sink: float
    T_amb: float
    loads: np.ndarray
    findings: list[survey.Finding]
    bands: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return _column([finding.point for finding in self.findings], name)

    @property
    def conductance(self) -> np.ndarray:
        """From the source to a cold plate, or to the radiator's own plate."""
        return self.loads / (self["T_source"] - np.where(self["A_radiator"] > 0.0, self["T_plate"], self.T_sink))


def loads_over(span: Span) -> np.ndarray:
    """Denser at the low end, where the curve is steep."""
    return span[0] + (span[1] - span[0]) * np.linspace(0.0, 1.0, _LOADS) ** 1.5


def inputs_of(loads: np.ndarray, T_sink: float, T_amb: float) -> dict[str, np.ndarray]:
    return {"Q_evap": loads, "T_sink": np.full(len(loads), T_sink), "T_amb": np.full(len(loads), T_amb)}


def _along(curve: np.ndarray, sampled: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """A band's edge at all points of a curve, from its distance to the curve at those that were sampled."""
    distances, places = edge - curve[sampled], np.arange(len(curve))
    nearest = distances[np.abs(places[:, None] - sampled).argmin(axis=1)]
    if not (known := np.isfinite(distances)).any():
        return curve + nearest
    return curve + np.where(np.isfinite(nearest), np.interp(places, sampled[known], distances[known]), nearest)


def operating_curve(
    plant: SteadyPlant, loads: np.ndarray, T_sink: float, T_amb: float, spans: Mapping[str, Span]
) -> Curve:
    inputs = inputs_of(loads, T_sink, T_amb)
    findings = survey.natural(plant, inputs)
    nominal = _column([finding.point for finding in findings], "T_cc")
    sampled = np.unique(np.linspace(0, len(loads) - 1, _LOADS_OF_THE_BAND).round().astype(int))
    found = natural_band(plant, {name: column[sampled] for name, column in inputs.items()}, nominal[sampled], spans)
    curve = Curve(T_sink, T_amb, loads, findings, {})
    bands = {name: np.array([_along(curve[name], sampled, edge) for edge in band]) for name, band in found.items()}
    return replace(curve, bands=bands)


def held_curve(plant: SteadyPlant, curve: Curve, T_set: float) -> Curve:
    """The same under the heater that holds T_set."""
    return replace(
        curve, findings=survey.held(plant, inputs_of(curve.loads, curve.T_sink, curve.T_amb), T_set), bands={}
    )


@dataclass(frozen=True)
class Extreme:
    """A state that the charge must allow."""

    T_cc: float
    T_tubes: float
    is_open: bool  # vapor fills the vapor line and the condenser; else they are flooded

    def masses(self, plant: SteadyPlant) -> tuple[float, float]:
        """The fluid in CC and tubes, with the CC empty and with it full."""
        c, v = plant.constants, plant.values
        vapor = (front.LINE_CELLS * c.V_line_cell + front.CONDENSER_CELLS * c.V_two_phase_cell) * self.is_open
        tubes = c.fluid.rho_l(self.T_tubes) * (c.V_tubes - vapor) + c.fluid.rho_v(self.T_cc) * vapor
        return tubes + c.fluid.rho_v(self.T_cc) * v.V_cc, tubes + c.fluid.rho_l(self.T_cc) * v.V_cc

    def fill(self, plant: SteadyPlant, mass: float) -> float:
        empty, full = self.masses(plant)
        return (mass - empty) / (full - empty)


@dataclass(frozen=True)
class StartUp:
    """From flooded grooves, with the CC at T_cc."""

    T_cc: float
    nucleation: float  # K of superheat
    gravity: float  # K, by which the vapor must be warmer than the CC to lift the liquid
    least_load: float  # W; below it the CC warms along with the evaporator, and that superheat does not build up


def start_up(plant: SteadyPlant, T: float) -> StartUp:
    v, fluid = plant.values, plant.constants.fluid
    head = max(budget(plant, 0.0, T, v.elevation).losses["gravity"], 0.0)
    gravity = fluid.saturation_temperature(fluid.pressure(T) + head) - T
    nucleation = evaporator.nucleation(plant.constants, v, Saturated.at(fluid, T))
    leak = (nucleation + gravity) * (v.G_casing + v.G_case) + gravity / wick.resistance(v)
    chamber = v.C_wall + fluid.rho_l(T) * v.V_cc_l_start * fluid.cp_l(T)
    return StartUp(T, nucleation, gravity, leak * (chamber + v.C_source + v.C_evap) / chamber)


def start_at(plant: SteadyPlant, load: float, T_cold: float) -> StartUp | None:
    """A warmer CC needs less superheat, so a small load starts the loop later. None if it never does."""
    starts = (start_up(plant, T) for T in np.arange(T_cold, plant.T_max, 1.0).tolist())
    return next((start for start in starts if start.least_load <= load), None)
