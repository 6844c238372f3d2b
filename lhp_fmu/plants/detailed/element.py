"""The condenser tube in steady state on one finite element of the panel, in closed form.

The place x runs from 0 to 1 along the flow, and temperatures are counted downward from the condensing temperature.
The plate lies `depth(x)` below that, a parabola through the element's three nodes. Up to the front the vapor gives

    q(x) = G_condensing depth(x)

and beyond it the liquid, with its subcooling u(x), gives

    q(x) = G_cooling (depth(x) - u(x)),    reach du/dx = depth(x) - u(x),    reach = mdot cp / G_cooling.

The integrals are exact, so the front may lie anywhere within the element.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.ops import Num, exp, maximum

WEIGHTS = (1 / 6, 4 / 6, 1 / 6)  # the share of the element that belongs to each node
_STIFFNESS = ((7 / 3, -8 / 3, 1 / 3), (-8 / 3, 16 / 3, -8 / 3), (1 / 3, -8 / 3, 7 / 3))


def conducted(temperatures: Sequence[Num], conductance: Num) -> list[Num]:
    """The heat that each node gains by conduction along the element."""
    middle = temperatures[1]
    first, last = (conductance * (middle - T) for T in temperatures[::2])
    return [row[0] * first + row[2] * last for row in _STIFFNESS]


@dataclass(frozen=True)
class Element:
    parabola: tuple[Num, Num, Num]  # the coefficients of depth(x), lowest power first
    front: Num  # from 0 to 1
    entering: Num  # the subcooling of the liquid at the front
    reach: Num

    @classmethod
    def through(cls, depths: Sequence[Num], front: Num, entering: Num, reach: Num) -> "Element":
        first, middle, last = depths
        curvature = 2.0 * (first + last) - 4.0 * middle
        return cls((first, last - first - curvature, curvature), front, entering, reach)

    def depth(self, x: Num) -> Num:
        constant, linear, square = self.parabola
        return constant + x * (linear + x * square)

    def moment(self, order: int, upto: Num) -> Num:
        """The integral of x**order depth(x) from 0."""
        constant, linear, square = (value / (order + power) for power, value in enumerate(self.parabola, 1))
        integral = constant + upto * (linear + upto * square)
        for _ in range(order + 1):
            integral = integral * upto
        return integral

    def _trailing(self, x: Num) -> Num:
        """The subcooling of liquid that has forgotten how it entered."""
        _, linear, square = self.parabola
        return self.depth(x) - self.reach * (linear + 2.0 * square * (x - self.reach))

    def subcooling(self, x: Num) -> Num:
        x = maximum(x, self.front)
        return self._trailing(x) + (self.entering - self._trailing(self.front)) * exp((self.front - x) / self.reach)

    def _cooling_moments(self, leaving: Num) -> list[Num]:
        """The integrals of x**order (depth - u) beyond the front. Integration by parts gives each from the last."""
        moments = [self.reach * (leaving - self.entering)]
        at_front = self.entering
        for order in (1, 2):
            at_front = at_front * self.front
            of_the_liquid = self.moment(order - 1, 1.0) - self.moment(order - 1, self.front) - moments[-1]
            moments.append(self.reach * (leaving - at_front - order * of_the_liquid))
        return moments

    def heats(self, G_condensing: Num, G_cooling: Num, leaving: Num) -> list[Num]:
        """Into each node: q(x) weighted with its shape function. `leaving` is the subcooling at x = 1."""
        total, first, second = (
            G_condensing * self.moment(order, self.front) + G_cooling * cooling
            for order, cooling in enumerate(self._cooling_moments(leaving))
        )
        return [total - 3.0 * first + 2.0 * second, 4.0 * (first - second), 2.0 * second - first]
