"""The paper's parameter determination: the steady equations solved for the parameters at one point."""

from collections.abc import Mapping
from math import log, pi

from ...core.component import Values
from ...core.errors import LhpError
from ...plants import subsystems
from ...plants.fluid import Fluid
from ...plants.parameters import wick_friction

NEEDED = ("T_cc", "T_evap", "T_cond", "T_cond_out", "eta", "mdot_l")
_CLOSEST_OUTLET = 1e-4  # K above the sink; the paper does the same, since k_sc is infinite at the sink


def determine(fluid: Fluid, loop: Values, point: Mapping[str, float], place: str) -> dict[str, float]:
    """`loop` holds the geometry. Returns the lumped parameters and the temperatures of frozen properties."""
    m = Values(**point)

    def require(holds: bool, text: str) -> None:
        if not holds:
            raise LhpError(f"{place}: {text}")

    require(m.T_evap > m.T_cc, "T_evap equals T_cc, which leaves R_wick open. Give both with more digits.")
    T_out = max(m.T_cond_out, m.T_sink + _CLOSEST_OUTLET)
    require(m.T_cond > T_out, "the condenser is no warmer than its outlet or the sink. Check T_cond.")

    cp_evap = fluid.mean_cp(m.T_evap, m.T_cc)
    carried = m.mdot_l * subsystems.vapor_enthalpy(cp_evap, fluid.dh_v(m.T_evap), m.T_evap, m.T_cc)
    Q_wick = m.Q_evap - carried
    require(Q_wick > 0.0, f"the flow carries {carried:.5g} W, more than the load of {m.Q_evap:g} W. Check mdot_l.")

    T_in = T_out
    for _ in range(20):  # the CC's energy balance, in which cp depends a little on T_in
        T_in = m.T_cc - (m.Q_cc + Q_wick) / (m.mdot_l * fluid.mean_cp(fluid.within_range(T_in), m.T_cc))
    require(
        min(T_out, m.T_amb) < T_in < max(T_out, m.T_amb),
        f"the CC's energy balance needs liquid at {T_in:.5g} K, which is not between the condenser outlet "
        f"({T_out:.5g} K) and the ambient ({m.T_amb:.5g} K). Check Q_cc and mdot_l.",
    )
    dp_fri = wick_friction(fluid, loop.R_p, m.T_cc, m.T_evap)
    require(dp_fri >= 0.0, f"T_evap - T_cc needs more than the capillary pressure of R_p = {loop.R_p:g} m. Lower R_p.")

    subcooling = log((m.T_cond - m.T_sink) / (T_out - m.T_sink)) * m.mdot_l * fluid.mean_cp(m.T_cond, T_out)
    warming = log((m.T_amb - T_out) / (m.T_amb - T_in)) * m.mdot_l * fluid.mean_cp(T_in, T_out)
    frozen = {"T_cc": m.T_cc, "T_evap": m.T_evap, "T_cond": m.T_cond, "T_cond_out": T_out, "T_cc_in": T_in}
    return {
        "R_wick": (m.T_evap - m.T_cc) / Q_wick,
        "k_2phi": m.mdot_l * fluid.dh_v(m.T_cond) / (pi * loop.D_c * m.eta * (m.T_cond - m.T_sink)),
        "k_sc": subcooling / (pi * loop.D_c * (loop.L_cond - m.eta)),
        "k_ll": warming / (pi * loop.D_ll * loop.L_ll),
        "dp_fri": dp_fri,
    } | {f"{name}_ref": fluid.within_range(value) for name, value in frozen.items()}
