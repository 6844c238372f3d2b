"""The paper's operating point and the parameters of its loop, each with its source."""

from collections.abc import Mapping
from typing import Any

from ..core.component import ZERO_CELSIUS, Values, Variable, resolve, start_values
from ..core.ops import Num, maximum
from .fluid import AMMONIA, Fluid

PUBLISHED, INFERRED, ASSUMED, DERIVED = "published", "inferred", "assumed", "derived"

OPERATING_POINT = Values(
    Q_evap=60.0,
    Q_cc=4.653,
    T_sink=ZERO_CELSIUS,
    T_amb=298.15,
    T_set=300.15,
    T_cc=300.01,
    T_evap=300.10,
    T_cond=300.08,
    T_cond_out=ZERO_CELSIUS,
    T_cc_in=275.85,
    eta=0.3268,
    V_cc_l=6.276e-6,
    mdot_l=50.85e-6,
    mdot_v=50.85e-6,
)
PAPER_RANGE = {
    "Q_evap": (20.0, 100.0),
    "T_sink": (ZERO_CELSIUS - 15.0, ZERO_CELSIUS + 15.0),
    "T_amb": (OPERATING_POINT.T_amb, OPERATING_POINT.T_amb),
}
_PUBLISHED_DP_FRI = 36710.0
_PUBLISHED_R_P = 1e-6


def parameter(name: str, unit: str, start: Any, bounds: tuple[float, float], source: str, description: str) -> Variable:
    return Variable(name, "parameter", unit, description, start, *bounds, source=source)


_KNEE_TEXT = "Load below which the heat leak falls in proportion to it (the paper's lowest load)"
KNEE = parameter("Q_knee", "W", PAPER_RANGE["Q_evap"][0], (0.0, 1e5), ASSUMED, _KNEE_TEXT)


def knee_for(lowest_load: float) -> dict[str, float]:
    """The setting that keeps the paper's equations down to that load."""
    return {KNEE.name: lowest_load} if lowest_load < KNEE.start else {}


def wick_friction(fluid: Fluid, R_p: Num, T_cc: Num, T_evap: Num) -> Num:
    """The `dp_fri` that puts the evaporator at T_evap when the CC is at T_cc."""
    return 2.0 * fluid.sigma(T_cc) / R_p - (fluid.pressure(T_evap) - fluid.pressure(T_cc))


def loop_parameters(fluid: Fluid) -> tuple[Variable, ...]:
    """The four-state model's parameters, shared by the plant and the model-based controllers."""

    def for_the_papers_rise(R_p: Num, T_cc: Num) -> Num:
        return wick_friction(fluid, R_p, T_cc, T_cc + (OPERATING_POINT.T_evap - OPERATING_POINT.T_cc))

    def default_dp_fri(p: Values) -> Num:
        """The published value is nearly all of that wick's capillary pressure, so it must move with that."""
        friction = for_the_papers_rise(p.R_p, p.T_cc_ref)
        if fluid == AMMONIA:
            friction = _PUBLISHED_DP_FRI + (friction - for_the_papers_rise(_PUBLISHED_R_P, OPERATING_POINT.T_cc))
        return maximum(friction, 0.0)

    def frozen_at(name: str, source: str, place: str) -> Variable:
        start = fluid.within_range(getattr(OPERATING_POINT, name))
        text = f"Temperature at which the properties of the {place} are frozen"
        return parameter(f"{name}_ref", "K", start, (fluid.T_min, fluid.T_max), source, text)

    film, tube, length = "W/(m2.K)", (1e-5, 0.1), (1e-3, 50.0)
    return (
        parameter("R_wick", "K/W", 0.0772, (1e-4, 1e3), PUBLISHED, "Thermal resistance of the wicks"),
        parameter("k_2phi", film, 1064.0, (1.0, 1e6), PUBLISHED, "Heat transfer coefficient, two-phase region"),
        parameter("k_sc", film, 312.8, (0.1, 1e6), PUBLISHED, "Heat transfer coefficient, subcooled region"),
        parameter("k_ll", film, 4.804, (0.0, 1e4), PUBLISHED, "Heat transfer coefficient, liquid line to ambient"),
        parameter("R_p", "m", _PUBLISHED_R_P, (1e-8, 5e-4), PUBLISHED, "Pore radius of the primary wick"),
        parameter("alpha", "1", 0.82, (0.05, 0.999), PUBLISHED, "Mean void fraction, two-phase region"),
        parameter("D_c", "m", 2e-3, tube, INFERRED, "Inner diameter of the condenser"),
        parameter("D_ll", "m", lambda p: p.D_c, tube, DERIVED, "Inner diameter of the liquid line (D_c)"),
        parameter("L_cond", "m", 1.85, length, INFERRED, "Length of the condenser"),
        parameter("L_ll", "m", 0.89, length, INFERRED, "Length of the liquid line"),
        parameter("V_cc", "m3", 12.552e-6, (1e-8, 0.01), ASSUMED, "Volume of the CC"),
        frozen_at("T_cc", PUBLISHED, "CC"),
        frozen_at("T_evap", PUBLISHED, "evaporator"),
        frozen_at("T_cond", PUBLISHED, "condenser"),
        frozen_at("T_cond_out", PUBLISHED, "condenser outlet"),
        frozen_at("T_cc_in", INFERRED, "CC inlet"),
        parameter("dp_fri", "Pa", default_dp_fri, (0.0, 1e8), PUBLISHED, "Pressure loss in the wick"),
        KNEE,
    )


def start_parameters(fluid: Fluid) -> tuple[Variable, Variable]:
    T_cc, valid = fluid.within_range(OPERATING_POINT.T_cc), (fluid.T_min, fluid.T_max)
    half_full = "Liquid volume in the CC at the start (half of V_cc)"
    return (
        parameter("T_cc_start", "K", T_cc, valid, PUBLISHED, "CC temperature at the start"),
        parameter("V_cc_l_start", "m3", lambda p: p.V_cc / 2, (1e-10, 0.01), PUBLISHED, half_full),
    )


def loop_values(fluid: Fluid, settings: Mapping[str, float]) -> Values:
    """The loop's parameters as numbers, for defaults that derive from them."""
    return start_values(resolve(loop_parameters(fluid) + start_parameters(fluid), settings))
