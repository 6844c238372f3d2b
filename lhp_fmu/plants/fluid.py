"""Saturation properties of the working fluid. Every temperature is in kelvin."""

import math
from dataclasses import dataclass
from typing import Any

from ..core.component import ZERO_CELSIUS
from ..core.ops import Num, clip, exp, log, power

_LN_10 = math.log(10.0)


@dataclass(frozen=True)
class Curve:
    """A polynomial in T - origin, highest power first, or the exponential of one."""

    coefficients: tuple[float, ...]
    origin: float = ZERO_CELSIUS
    exponential: bool = False

    def __call__(self, T: Num) -> Num:
        offset, value = T - self.origin, 0.0
        for coefficient in self.coefficients:
            value = value * offset + coefficient
        return exp(value) if self.exponential else value

    def slope(self, T: Num) -> Num:
        offset, value, slope = T - self.origin, 0.0, 0.0
        for coefficient in self.coefficients:
            slope = slope * offset + value
            value = value * offset + coefficient
        return slope * exp(value) if self.exponential else slope


@dataclass(frozen=True)
class Fluid:
    name: str
    T_min: float  # the curves hold from T_min to T_max
    T_max: float
    T_freeze: float
    gas_constant: float
    rho_l: Curve
    rho_v: Curve
    cp_l: Curve
    dh_v: Curve
    mu_l: Curve
    mu_v: Curve
    antoine: tuple[float, float, float]  # log10(p / Pa) = A - B / (C + T)
    tension: tuple[float, float, float]  # sigma = factor * (1 - T / T_critical) ** exponent

    def pressure(self, T: Num) -> Num:
        A, B, C = self.antoine
        return exp(_LN_10 * A - _LN_10 * B / (C + T))

    def pressure_slope(self, T: Num) -> Num:
        _, B, C = self.antoine
        return self.pressure(T) * _LN_10 * B / ((C + T) * (C + T))

    def saturation_temperature(self, pressure: Num) -> Num:
        A, B, C = self.antoine
        return _LN_10 * B / (_LN_10 * A - log(pressure)) - C

    def sigma(self, T: Num) -> Num:
        factor, T_critical, exponent = self.tension
        return factor * power(1.0 - T / T_critical, exponent)

    def within_range(self, T: Num) -> Num:
        return clip(T, self.T_min, self.T_max)

    def mean_cp(self, T_a: Num, T_b: Num) -> Num:
        return 0.5 * (self.cp_l(T_a) + self.cp_l(T_b))

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Fluid":
        """The inverse of `dataclasses.asdict`, after a trip through JSON."""

        def rebuilt(value: Any) -> Any:
            if isinstance(value, dict):
                return Curve(**{key: rebuilt(entry) for key, entry in value.items()})
            return tuple(value) if isinstance(value, list) else value

        return cls(**{key: rebuilt(value) for key, value in fields.items()})


# The paper's appendix, with the square terms of rho_v and cp_l corrected (docs/theory/lumped-models.md).
AMMONIA = Fluid(
    name="ammonia",
    T_min=ZERO_CELSIUS - 40.0,
    T_max=ZERO_CELSIUS + 60.0,
    T_freeze=195.5,
    gas_constant=488.2,
    rho_l=Curve((-4e-5, -0.0027, -1.3522, 638.57)),
    rho_v=Curve((1e-5, 0.0017, 0.1229, 3.4553)),
    cp_l=Curve((5e-4, 0.03, 5.6, 4616.5)),
    dh_v=Curve((-3e-2, -11.5, -3572.3, 1262300.0)),
    mu_l=Curve((-2e-14, 1e-12, -1e-10, 0.0151e-6, -1.8665e-6, 170.1e-6)),
    mu_v=Curve((3.1e-8, 9.07e-6)),  # not in the paper: a line through CoolProp's values
    antoine=(9.394997, 879.9236, -38.15),
    tension=(0.10175, 405.50, 1.21703),
)
