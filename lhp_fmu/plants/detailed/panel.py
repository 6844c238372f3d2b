"""A plate or radiator whose temperature varies over its face, with the condenser winding across it.

    rho c t dT/dt = k t (d2T/dx2 + d2T/dy2) + (flux from the tube) + (flux of Q_plate) - (flux to the sink)

Each pass of the tube has a row of quadratic finite elements, and the rows conduct into each other. A node's temperature
is the mean across its row, so the resistance from the tube into its own row belongs in k_plate.
The tube's heat is placed as it would be in steady state (element.py). What the tube gives beyond that in a transient is
spread evenly. Range: a rectangular plate with evenly spaced passes, which sees the same sink everywhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

from ...core.component import Values, Variable
from ...core.ops import Num, clip, exp, maximum, minimum, sqrt, where
from . import condenser, element, plate
from .element import Element
from .front import Front
from .numerics import CONDENSER_CELLS, LINE_CELLS, PANEL_LAG
from .shared import Rates, assumed, cells, heat_capacity, hidden_temperature

_REACH = (1e-5, 50.0)  # in elements; outside these bounds the closed form loses its digits
_BISECTION = [1e-4 ** (0.5**step) for step in range(1, 12)]  # factors, which find a length from 1e-4 to 1
# K. The plate and the condenser's walls follow each step of the sink at once, and their errors die out as quickly.
ERROR_SCALE = 3e4
_SLIVER = 1e-6  # keeps a mean finite as its length goes to 0
_NEAR_THE_TUBE = 0.2  # of a strip's heat capacity, gives the mean delay of diffusion from its middle line
_DAMPING = 4.0  # times the lag, with which the nodes follow the plate's heat balance without overshoot

PARAMETERS = (
    assumed("R_along", "K/W", 1.0, (1e-6, 1e7), "Resistance of the whole plate along the condenser's passes"),
    assumed("R_across", "K/W", 1.0, (1e-6, 1e7), "Resistance of the whole plate across the condenser's passes"),
    assumed("spreading_share", "1", 0.0, (0.0, 1.0), "Fraction of the resistance 1/k_plate that lies within the plate"),
    assumed("plate_rows", "1", 0.0, (0.0, 12.0), "Passes of the condenser over the plate; 0 is an isothermal plate"),
    assumed("plate_columns", "1", 3.0, (1.0, 16.0), "Finite elements of the plate along each pass"),
)
_SUMS = {
    "T_panel_warm": "Mean of the plate under the two-phase length",
    "T_panel_cold": "An isothermal plate that would subcool the liquid as much as the real one",
    "T_panel_mean": "Mean of the plate's nodes",
}
_SPREADING = Variable(
    "Q_spreading",
    "local",
    "W",
    "Heat of condensation that has spread sideways from the tube",
    nominal=100.0,
    error_scale=3e5,
)


@dataclass(frozen=True)
class Panel:
    rows: int
    columns: int

    @cached_property
    def _nodes(self) -> list[tuple[str, ...]]:
        """By row. Each row is numbered from the same edge."""
        return [cells(f"T_panel_{row}", 2 * self.columns + 1) for row in range(1, self.rows + 1)]

    @cached_property
    def _passes(self) -> list[list[tuple[str, ...]]]:
        """The nodes of each element of each pass, in the order of the flow."""
        winding = [row[::-1] if number % 2 else row for number, row in enumerate(self._nodes)]
        return [[row[first : first + 3] for first in range(0, len(row) - 1, 2)] for row in winding]

    @cached_property
    def _turns(self) -> tuple[str, ...]:
        return cells("T_c_turn", self.rows - 1)

    @cached_property
    def _shares(self) -> dict[str, float]:
        """Of the plate's area, by node."""
        shares = {name: 0.0 for row in self._nodes for name in row}
        for nodes in self._elements():
            for name, weight in zip(nodes, element.WEIGHTS, strict=True):
                shares[name] += weight / (self.rows * self.columns)
        return shares

    @cached_property
    def states(self) -> tuple[Variable, ...]:
        described = dict.fromkeys(self._shares, "A node of the plate") | _SUMS
        described |= dict.fromkeys(self._turns, "Liquid at a turn of the condenser, as in steady state")
        return (*(hidden_temperature(name, text, ERROR_SCALE) for name, text in described.items()), _SPREADING)

    def _elements(self) -> Iterator[tuple[str, ...]]:
        return (nodes for elements in self._passes for nodes in elements)

    def guess(self, c: Values, v: Values, from_tube: Num, condensing: Num, T_cond: Num) -> plate.Guess:
        """A warm zone under the two-phase length, beyond which the flux to the sink fades exponentially."""
        G_sink = plate.rejected(v, plate.steady_values(v, from_tube) + 1.0) - plate.rejected(
            v, plate.steady_values(v, from_tube)
        )
        fading = 1.0 / sqrt(G_sink * (v.R_across if self.rows > 1 else v.R_along))  # as a share of the plate

        def plate_at(place: Num, covered: Num) -> Num:
            """Both are shares of the condenser."""
            rejecting = covered + fading * (1.0 - exp((covered - 1.0) / fading))
            return plate.steady_values(v, from_tube / rejecting * exp(-maximum(place - covered, 0.0) / fading))

        covered = 1.0
        for factor in _BISECTION:
            shorter = covered * factor
            taken = shorter * CONDENSER_CELLS * c.G_condensing_cell * (T_cond - plate_at(0.0, shorter))
            covered = where(taken > condensing, shorter, covered)
        states: Rates = {}
        for row, elements in enumerate(self._passes):
            nodes = list(dict.fromkeys(name for three in elements for name in three))
            states |= {
                name: plate_at((row + n / (len(nodes) - 1)) / self.rows, covered) for n, name in enumerate(nodes)
            }
        states |= {name: plate_at(row / self.rows, covered) for row, name in enumerate(self._turns, 1)}
        mean = sum(share * states[name] for name, share in self._shares.items())
        warm, cold = plate_at(0.0, covered), plate_at(1.0, covered)
        states |= {"T_plate": mean, "T_panel_mean": mean, "T_panel_warm": warm, "T_panel_cold": cold}
        return plate.Guess(warm, cold, states | {_SPREADING.name: condensing})

    def contact(self, c: Values, v: Values, s: Values, front: Front, fluid: condenser.Stream) -> condenser.Contact:
        count = self.rows * self.columns
        G_condensing, G_cooling = (G * CONDENSER_CELLS / count for G in (c.G_condensing_cell, c.G_cooling_cell))
        capacity = fluid.mdot * heat_capacity(c, 0.5 * (fluid.T_condensate + s.T_plate))
        reach = minimum(capacity / G_cooling, _REACH[1]) + _REACH[0]
        covered = front.eta * (count / c.L_cond)

        heats = dict.fromkeys(self._shares, 0.0)
        tube: list[Element] = []
        outlets = []  # the liquid's temperature at the end of each pass
        inlets = [fluid.T_condensate, *(getattr(s, name) for name in self._turns)]
        for elements, T_inlet in zip(self._passes, inlets, strict=True):
            subcooling = fluid.T_cond - T_inlet
            for nodes in elements:
                depths = [fluid.T_cond - getattr(s, name) for name in nodes]
                tube.append(Element.through(depths, clip(covered - len(tube), 0.0, 1.0), subcooling, reach))
                subcooling = tube[-1].subcooling(1.0)
                for name, heat in zip(nodes, tube[-1].heats(G_condensing, G_cooling, subcooling), strict=True):
                    heats[name] += heat
            outlets.append(fluid.T_cond - subcooling)

        lagged = dict(zip(self._turns, outlets, strict=False))
        lagged["T_panel_warm"] = fluid.T_cond - _mean_depth_of_the_vapor(tube)
        lagged["T_panel_cold"] = _equivalent_plate(front, fluid, tube[-1], outlets[-1], reach * CONDENSER_CELLS / count)
        deepest = reduce(maximum, (piece.subcooling(x) for piece in tube for x in (0.5, 1.0)))
        return condenser.Contact(
            *condenser.exchange_with(
                c, s, front, _condensing(c, v, s, front, fluid.T_cond), s.T_panel_warm, s.T_panel_cold
            ),
            at_sensors=[_at(tube, place, fluid.T_cond) for place in condenser.SENSOR_PLACES],
            coldest=minimum(fluid.T_cond - deepest, getattr(s, condenser.LIQUIDS[-1])),
            into_nodes=heats,
            lagged=lagged,
        )

    def to_sink(self, v: Values, s: Values) -> Num:
        return sum(share * plate.rejected(v, getattr(s, name)) for name, share in self._shares.items())

    def _conducted(self, v: Values, s: Values) -> Rates:
        gains = dict.fromkeys(self._shares, 0.0)
        along = self.columns / (self.rows * v.R_along)
        for nodes in self._elements():
            for name, gain in zip(nodes, element.conducted([getattr(s, node) for node in nodes], along), strict=True):
                gains[name] += gain
        for row, next_row in pairwise(self._nodes):
            for name, neighbor in zip(row, next_row, strict=True):
                across = self._shares[name] * self.rows**2 / v.R_across * (getattr(s, neighbor) - getattr(s, name))
                gains[name] += across
                gains[neighbor] -= across
        return gains

    def rates(self, c: Values, v: Values, s: Values, contact: condenser.Contact, from_tube: Num) -> Rates:
        """T_plate keeps the exact heat balance, and the mean of the nodes follows it."""
        mean = sum(share * getattr(s, name) for name, share in self._shares.items())
        lagged = contact.lagged | {"T_panel_mean": mean}
        rates = {name: (value - getattr(s, name)) / PANEL_LAG for name, value in lagged.items()}
        rates["T_plate"] = (from_tube + plate.absorbed(v) - self.to_sink(v, s)) / v.C_plate
        rates[_SPREADING.name] = (sum(contact.condensing) - s.Q_spreading) / c.tau_spreading
        evenly = plate.absorbed(v) / v.C_plate + (s.T_plate - s.T_panel_mean) / (_DAMPING * PANEL_LAG)
        for name, conducted in self._conducted(v, s).items():
            gain = (contact.into_nodes[name] + conducted) / self._shares[name] - plate.rejected(v, getattr(s, name))
            rates[name] = gain / v.C_plate + evenly
        return rates


def constants(c: Values, p: Values) -> dict[str, Num]:
    """The plate right beside the tube warms within tau_spreading. Until it has, the tube condenses more."""
    R_spreading = p.spreading_share / c.G_contact  # for one cell
    return {
        "R_spreading": R_spreading,
        "G_prompt_cell": 1.0 / (1.0 / c.G_condensing_cell - R_spreading),
        "tau_spreading": _NEAR_THE_TUBE * p.C_plate / CONDENSER_CELLS * R_spreading + PANEL_LAG,
    }


def _condensing(c: Values, v: Values, s: Values, front: Front, T_cond: Num) -> Num:
    """The heat that a whole cell of the two-phase length gives. In steady state both forms are the same."""
    beside_the_tube = c.R_spreading * s.Q_spreading / maximum(sum(front.covered[LINE_CELLS:]), _SLIVER)
    moving = c.G_prompt_cell * (T_cond - s.T_panel_warm - beside_the_tube)
    return maximum(where(v.seeking_rest > 0.0, c.G_condensing_cell * (T_cond - s.T_panel_warm), moving), 0.0)


def _mean_depth_of_the_vapor(tube: list[Element]) -> Num:
    """By how much the plate under the two-phase length is colder than the vapor."""
    integral = sum(piece.moment(0, piece.front) for piece in tube) + _SLIVER * tube[0].depth(0.0)
    return integral / (sum(piece.front for piece in tube) + _SLIVER)


def _equivalent_plate(front: Front, fluid: condenser.Stream, last: Element, T_outlet: Num, reach: Num) -> Num:
    """The temperature toward which the condenser's cells must cool, to reach T_outlet. `reach` is in cells."""
    remaining = 1.0  # the share of the difference to that temperature which the cells leave
    for share in front.covered[LINE_CELLS:]:
        remaining = remaining * reach / (reach + maximum(1.0 - share, 0.0))
    cooled = fluid.T_condensate - T_outlet + _SLIVER * last.depth(1.0)
    return fluid.T_condensate - cooled / (1.0 - remaining + _SLIVER)


def _at(tube: list[Element], place: float, T_cond: Num) -> tuple[Num, Num]:
    """The liquid and the plate at this share of the condenser."""
    index = min(int(place * len(tube)), len(tube) - 1)
    x = place * len(tube) - index
    return T_cond - tube[index].subcooling(x), T_cond - tube[index].depth(x)
