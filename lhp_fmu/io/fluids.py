"""Fits a working fluid's property curves to CoolProp or to the user's values, so that the FMU needs no CoolProp."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ..core.errors import LhpError
from ..plants.fluid import AMMONIA, Curve, Fluid
from .properties import PREFIX, Given, Known, covered_range, values_of

_DEGREE = 6
_WORST_FIT = 0.03
_CURVES = {"rho_l": False, "rho_v": True, "cp_l": False, "dh_v": False, "mu_l": True, "mu_v": True}  # spans decades?
_NEEDED = (*_CURVES, "pressure", "sigma")
_AMMONIA_CONDUCTIVITY = Curve((-5.669e-6, -1.8903e-3, 0.52186))  # within 0.4 % of CoolProp over the paper's range


def _significant(values: object) -> tuple[float, ...]:
    """Fewer digits than a fit's rounding noise, so that the same inputs build the same bytes."""
    return tuple(float(f"{value:.9g}") for value in np.asarray(values))


def _curve(T: np.ndarray, values: np.ndarray, exponential: bool) -> Curve:
    origin = round(float(T.mean()))
    coefficients = np.polyfit(T - origin, np.log(values) if exponential else values, _DEGREE)
    return Curve(_significant(coefficients), float(origin), exponential)


def _antoine(T: np.ndarray, pressure: np.ndarray) -> tuple[float, float, float]:
    # y = A - B / (C + T) is linear as T y = A T + (A C - B) - C y.
    y = np.log10(pressure)
    A, constant, C = np.linalg.lstsq(np.column_stack([T, np.ones_like(T), -y]), T * y, rcond=None)[0]
    A, B, C = _significant([A, A * C - constant, C])
    return A, B, C


def _tension(T: np.ndarray, sigma: np.ndarray, critical: float) -> tuple[float, float, float]:
    """Polar fluids fit the power law only if its critical temperature is free too."""
    fits = []
    for T_critical in np.linspace(T[-1] + 0.5, 1.3 * critical, 400):
        (exponent, log_factor), misfit, *_ = np.polyfit(np.log(1.0 - T / T_critical), np.log(sigma), 1, full=True)
        fits.append((misfit[0], np.exp(log_factor), T_critical, exponent))
    factor, T_critical, exponent = _significant(min(fits)[1:])
    return factor, T_critical, exponent


def _range(
    T_min: float | None, T_max: float | None, given: Mapping[str, Given], known: Known | None
) -> tuple[float, float]:
    first, last = covered_range(given.values())
    low, high = first, last
    if known:
        triple, critical = known.constant("Ttriple"), known.constant("Tcrit")
        # Water is used down to its triple point, the others not where their pressure all but vanishes.
        low = max(first, round(max(triple + 1.0, min(0.55 * critical, 274.0)), 2))
        high = min(last, round(min(0.92 * critical, (low if T_min is None else T_min) + 180.0), 2))
    low, high = low if T_min is None else T_min, high if T_max is None else T_max
    if known and not triple <= low < high - 5.0 < critical - 6.0:
        raise LhpError(
            f"fluid_T_min = {low:g} K and fluid_T_max = {high:g} K must be at least 5 K apart, and lie between "
            f"the triple point ({triple:.2f} K) and the critical point ({critical:.2f} K) of {known.key}. "
            "The pairs of your own properties narrow them, and are in kelvin."
        )
    if not (first <= low < high - 5.0 and high <= last and math.isfinite(high)):
        raise LhpError(
            f"the fluid's range of {low:g} to {high:g} K must be 5 K wide, and lie within that of your properties, "
            f"{first:g} to {last:g} K. Give them over more temperatures, or change fluid_T_min and fluid_T_max."
        )
    return low, high


def _is_the_papers(name: str, T_min: float | None, T_max: float | None, given: Mapping[str, Given]) -> bool:
    return name.lower() in ("ammonia", "nh3") and T_min is None and T_max is None and not given.keys() & set(_NEEDED)


def _known(name: str, wanted: Sequence[str], given: Mapping[str, Given]) -> Known | None:
    lacking = [entry for entry in wanted if entry not in given]
    return Known.named(name.lower().removesuffix("-coolprop"), lacking) if lacking else None


@cache
def load_fluid(
    name: str, T_min: float | None = None, T_max: float | None = None, own: tuple[tuple[str, Given], ...] = ()
) -> Fluid:
    """Ammonia with no range is the paper's. Anything else is fitted, to the user's `own` properties and to CoolProp."""
    given = dict(own)
    if _is_the_papers(name, T_min, T_max, given):
        return AMMONIA
    known = _known(name, _NEEDED, given)
    low, high = _range(T_min, T_max, given, known)
    T = np.linspace(low, high, 60)
    data = values_of(_NEEDED, T, given, known)
    if not (np.diff(data["pressure"]) > 0).all() or not (data["rho_l"] > data["rho_v"]).all():
        raise LhpError(
            f"the pressure of {name} must rise with the temperature, and its liquid be denser than its vapor. "
            "Check fluid_pressure, fluid_rho_l and fluid_rho_v."
        )
    ideal_gas = float(data["pressure"][0] / (data["rho_v"][0] * low))
    fluid = Fluid(
        name=known.key.lower() if known else "".join(letter for letter in name if letter.isprintable()),
        T_min=low,
        T_max=high,
        T_freeze=known.constant("Ttriple") if known else low,
        gas_constant=known.constant("gas_constant") / known.constant("molar_mass") if known else ideal_gas,
        antoine=_antoine(T, data["pressure"]),
        tension=_tension(T, data["sigma"], known.constant("Tcrit") if known else 1.5 * high),
        **{field: _curve(T, data[field], exponential) for field, exponential in _CURVES.items()},
    )
    for field, exact in data.items():
        error = np.abs(np.array([getattr(fluid, field)(float(point)) for point in T]) / exact - 1.0).max()
        if not error <= _WORST_FIT:
            raise LhpError(
                f"the curve for {field} of {name} is {error:.1%} off from {low:g} to {high:g} K. "
                + (f"Check your values of {PREFIX}{field}. " if field in given else "")
                + "Narrow the range with fluid_T_min and fluid_T_max."
            )
    return fluid


def liquid_conductivity(name: str, fluid: Fluid, given: Mapping[str, Given], T: float) -> float:
    """No plant needs it, but `design` does."""
    if fluid == AMMONIA and "k_l" not in given:
        return _AMMONIA_CONDUCTIVITY(T)
    return float(values_of(["k_l"], np.array([T]), given, _known(name, ["k_l"], given))["k_l"][0])
