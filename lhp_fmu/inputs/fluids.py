"""Fits a working fluid's property curves to CoolProp, so that the FMU needs no CoolProp."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..core.errors import LhpError, suggestion
from ..model.fluid import AMMONIA, Curve, Fluid

_DEGREE = 6
_WORST_FIT = 0.03
# property: (CoolProp's key, vapor quality, whether it spans decades)
_CURVES = {
    "rho_l": ("D", 0, False),
    "rho_v": ("D", 1, True),
    "cp_l": ("C", 0, False),
    "mu_l": ("V", 0, True),
    "mu_v": ("V", 1, True),
}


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


@cache
def load_fluid(name: str, T_min: float | None = None, T_max: float | None = None) -> Fluid:
    """Ammonia with no range is the paper's. Anything else is fitted."""
    if name.lower() in ("ammonia", "nh3") and T_min is None and T_max is None:
        return AMMONIA
    try:
        from CoolProp import CoolProp
    except ImportError:
        raise LhpError(f'the fluid "{name}" needs CoolProp. Install the extra: pip install ".[fluids]"') from None
    known = {fluid.lower(): fluid for fluid in CoolProp.FluidsList()}
    try:
        key = known.get(name.lower()) or CoolProp.get_fluid_param_string(name, "name")
    except (ValueError, RuntimeError, TypeError):
        raise LhpError(f'CoolProp does not know the fluid "{name}". {suggestion(name, known)}') from None

    triple, critical = CoolProp.PropsSI("Ttriple", key), CoolProp.PropsSI("Tcrit", key)
    # Water is used down to its triple point, the others not where their pressure all but vanishes.
    low = T_min if T_min is not None else round(max(triple + 1.0, min(0.55 * critical, 274.0)), 2)
    high = T_max if T_max is not None else round(min(0.92 * critical, low + 180.0), 2)
    if not triple <= low < high - 5.0 < critical - 6.0:
        raise LhpError(
            f"fluid_T_min = {low:g} K and fluid_T_max = {high:g} K must be at least 5 K apart, and lie between "
            f"the triple point ({triple:.2f} K) and the critical point ({critical:.2f} K) of {key}."
        )
    T = np.linspace(low, high, 60)

    def saturated(output: str, quality: int) -> np.ndarray:
        try:
            return np.array([CoolProp.PropsSI(output, "T", point, "Q", quality, key) for point in T])
        except ValueError as error:
            raise LhpError(
                f"CoolProp lacks a property of {key} from {low:g} to {high:g} K ({error}). "
                "Narrow fluid_T_min and fluid_T_max, or choose another fluid."
            ) from None

    data = {field: saturated(output, quality) for field, (output, quality, _) in _CURVES.items()}
    data |= {"dh_v": saturated("H", 1) - saturated("H", 0), "pressure": saturated("P", 0), "sigma": saturated("I", 0)}
    fluid = replace(
        AMMONIA,
        name=key.lower(),
        T_min=low,
        T_max=high,
        T_freeze=triple,
        gas_constant=CoolProp.PropsSI("gas_constant", key) / CoolProp.PropsSI("molar_mass", key),
        dh_v=_curve(T, data["dh_v"], False),
        antoine=_antoine(T, data["pressure"]),
        tension=_tension(T, data["sigma"], critical),
    )
    curves: dict = {field: _curve(T, data[field], exponential) for field, (_, _, exponential) in _CURVES.items()}
    fluid = replace(fluid, **curves)
    for field, exact in data.items():
        error = np.abs(np.array([getattr(fluid, field)(float(point)) for point in T]) / exact - 1.0).max()
        if not error <= _WORST_FIT:
            raise LhpError(
                f"the curve for {field} of {key} is {error:.1%} off from {low:g} to {high:g} K. "
                "Narrow the range with fluid_T_min and fluid_T_max."
            )
    return fluid
