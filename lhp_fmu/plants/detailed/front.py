"""The front between vapor and liquid, which runs through the vapor line and then the condenser.

    d(rho_v V_vapor)/dt = mdot_v - (vapor that condenses in the cells) - (vapor that blows through to the CC)

Source: the mass balance of the vapor behind it, with a mean void fraction in the condenser as in the paper. The liquid
ahead of it follows at once. Range: tubes narrow enough for one front, and a loop with one evaporator and one condenser.
"""

from dataclasses import dataclass

from ...core.component import Values, Variable
from ...core.ops import Num, clip, maximum
from .numerics import BLOW_BY, BLUR, CONDENSER_CELLS, END_BAND, END_MARGIN, INLET_BLUR, LINE_CELLS
from .shared import Saturated

FULL_FROM = 1.0 - END_MARGIN  # of the condenser

STATES = (
    Variable("V_vapor", "local", "m3", "Vapor in the vapor line and the condenser", nominal=1e-6, error_scale=1e-3),
)


@dataclass(frozen=True)
class Front:
    covered: list[Num]  # the share of each cell that lies behind the front
    passed: list[Num]  # 1 where the front is beyond a cell's outlet, 0 where it has not reached it
    eta: Num
    passing: Num  # the share of the vapor that blows through to the CC

    def liquid_volumes(self, c: Values) -> list[Num]:
        in_line = [c.V_line_cell * (1.0 - share) for share in self.covered[:LINE_CELLS]]
        return in_line + [c.V_c_cell - share * c.V_two_phase_cell for share in self.covered[LINE_CELLS:]]


def locate(c: Values, V_vapor: Num) -> Front:
    volumes = [c.V_line_cell] * LINE_CELLS + [c.V_two_phase_cell] * CONDENSER_CELLS
    beyond, passed, edge = [V_vapor], [], 0.0
    for number, volume in enumerate(volumes[:-1], 1):
        edge += volume
        blur = (INLET_BLUR if number == LINE_CELLS else BLUR) * c.V_smallest_cell
        share = clip(0.5 + (V_vapor - edge) / (2.0 * blur), 0.0, 1.0)
        beyond.append(blur * share * share + maximum(V_vapor - edge - blur, 0.0))
        passed.append(share)
    covered = [
        (behind - ahead) / volume for behind, ahead, volume in zip(beyond, [*beyond[1:], 0.0], volumes, strict=True)
    ]
    eta = beyond[LINE_CELLS] / c.V_two_phase_cell * c.L_cond / CONDENSER_CELLS
    depth = maximum(eta / c.L_cond - FULL_FROM, 0.0) / END_BAND
    return Front(covered, [*passed, 0.0], eta, depth * depth)


def blown_through(c: Values, sat: Saturated, front: Front, mdot_v: Num) -> Num:
    return front.passing * (mdot_v + sat.rho_v * c.A_c * BLOW_BY)


def liquid_flows(c: Values, front: Front, condensing: list[Num], displaced: Num, densifying: Num) -> list[Num]:
    """Out of each cell: the condensate so far and what the front displaces, less what a denser liquid keeps."""
    flows = []
    gained = 0.0
    for mdot, passed, volume in zip(condensing, front.passed, front.liquid_volumes(c), strict=True):
        gained += mdot - densifying * volume
        flows.append(gained + displaced * (1.0 - passed))
    return flows
