"""A designed loop's operating curves, and the bands in which its parameters' ranges leave them and its limit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...io.entries import Span
from ...system.steady_state.operating_point import OperatingPoint, values_over
from ...system.steady_state.plant import SteadyPlant
from .limits import Limit, inputs_of, transport_limit

SAMPLES = 64
PERCENTILES = (5, 95)
_LOADS_OF_THE_BAND = 5


def draws(spans: Mapping[str, Span]) -> dict[str, np.ndarray]:
    """Each parameter evenly over the logarithm of its range, independent of the others: a Latin hypercube."""
    shares = np.random.default_rng(0).permuted(np.tile((np.arange(SAMPLES) + 0.5) / SAMPLES, (len(spans), 1)), axis=1)
    return {
        name: low * (high / low) ** share for (name, (low, high)), share in zip(spans.items(), shares, strict=False)
    }


def natural_band(
    plant: SteadyPlant, inputs: Mapping[str, np.ndarray], nominal: np.ndarray, spans: Mapping[str, Span]
) -> dict[str, np.ndarray]:
    """Of T_cc and T_source in steady state, with the heater off. NaN where too few samples have one.

    `nominal` is T_cc of the plant itself.
    """
    count = len(inputs["Q_evap"])
    given = {name: np.tile(column, SAMPLES) for name, column in inputs.items()} | {"Q_cc": 0.0}
    given |= {name: np.repeat(values, count) for name, values in draws(spans).items()}
    points = plant.settled_near(given, np.tile(nominal, SAMPLES))
    # A sample that leaves the fluid's range counts as infinitely cold or hot.
    # Any other that was not found is left out.
    T_cc = np.array([point.values["T_cc"] for point in points])
    outside = np.select([T_cc < plant.T_min, T_cc > plant.T_max], [-np.inf, np.inf], np.nan)
    if len(lost := np.flatnonzero(np.isnan(values_over(points, "T_cc")) & np.isnan(outside))):
        of_the_lost = {name: np.broadcast_to(values, T_cc.shape)[lost] for name, values in given.items()}
        outside[lost[plant.too_hot(of_the_lost)]] = np.inf
    bands = {}
    for name in ("T_cc", "T_source"):
        values = np.where(np.isnan(outside), values_over(points, name), outside).reshape(SAMPLES, count)
        is_known = np.isnan(values).mean(axis=0) < 0.5
        bands[name] = np.full((len(PERCENTILES), count), np.nan)
        if is_known.any():
            bands[name][:, is_known] = np.nanpercentile(values[:, is_known], PERCENTILES, axis=0, method="nearest")
    return bands


@dataclass(frozen=True)
class OperatingCurve:
    """Over the load, with the heater off. NaN where the loop does not run."""

    T_sink: float
    T_amb: float
    loads: np.ndarray
    points: list[OperatingPoint]
    bands: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return values_over(self.points, name)

    @property
    def conductance(self) -> np.ndarray:
        """From the source to a cold plate, or to the radiator's own plate."""
        return self.loads / (self["T_source"] - np.where(self["A_radiator"] > 0.0, self["T_plate"], self.T_sink))


def _along(curve: np.ndarray, sampled: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """A band's edge at all points of a curve, from its distance to the curve at those that were sampled."""
    distances, places = edge - curve[sampled], np.arange(len(curve))
    nearest = distances[np.abs(places[:, None] - sampled).argmin(axis=1)]
    if not (known := np.isfinite(distances)).any():
        return curve + nearest
    return curve + np.where(np.isfinite(nearest), np.interp(places, sampled[known], distances[known]), nearest)


def operating_curve(
    plant: SteadyPlant, loads: np.ndarray, T_sink: float, T_amb: float, spans: Mapping[str, Span]
) -> OperatingCurve:
    inputs = inputs_of(loads, T_sink, T_amb)
    points = plant.natural(inputs)
    nominal = values_over(points, "T_cc")
    sampled = np.unique(np.linspace(0, len(loads) - 1, _LOADS_OF_THE_BAND).round().astype(int))
    found = natural_band(plant, {name: column[sampled] for name, column in inputs.items()}, nominal[sampled], spans)
    curve = OperatingCurve(T_sink, T_amb, loads, points, {})
    bands = {name: np.array([_along(curve[name], sampled, edge) for edge in band]) for name, band in found.items()}
    return replace(curve, bands=bands)


def held_curve(plant: SteadyPlant, curve: OperatingCurve, T_set: float) -> OperatingCurve:
    """The same under the heater that holds T_set."""
    held = plant.held(inputs_of(curve.loads, curve.T_sink, curve.T_amb) | {"T_set": T_set})
    return replace(curve, points=plant.examined(held), bands={})


def limit_band(plant: SteadyPlant, limit: Limit, spans: Mapping[str, Span]) -> Span:
    """Each sample moves the limit by the factor by which it moves that of an open condenser, at the same T_cc."""
    T_cc, drawn = plant.constants.fluid.within_range(limit.T_cc), draws(spans)
    samples = (plant.with_values({name: float(values[n]) for name, values in drawn.items()}) for n in range(SAMPLES))
    nominal, *others = (transport_limit(each, T_cc, each.values.elevation) for each in (plant, *samples))
    low, high = np.percentile(others, PERCENTILES) * (limit.load / nominal if nominal else 1.0)
    return float(low), float(high)
