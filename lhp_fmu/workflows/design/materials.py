"""Solids, coolants, insulations and joints by name. All but the coolants are taken near room temperature."""

from dataclasses import dataclass
from math import exp

import ht


@dataclass(frozen=True)
class Solid:
    conductivity: float  # W/(m K)
    density: float  # kg/m3
    specific_heat: float  # J/(kg K)

    @property
    def per_volume(self) -> float:
        """Its heat capacity."""
        return self.density * self.specific_heat


def _from_ht(name: str) -> Solid:
    return Solid(ht.k_material(name), ht.rho_material(name), ht.Cp_material(name))


_STAINLESS = _from_ht("Metals, stainless steel")
_ALUMINIUM = _from_ht("Metals, aluminium alloys")
SOLIDS = {
    "stainless steel": _STAINLESS,
    "steel": _STAINLESS,  # loops are made of no other
    "aluminium": _ALUMINIUM,
    "aluminum": _ALUMINIUM,
    "copper": _from_ht("Metals, copper"),
    "brass": _from_ht("Metals, brass"),
    "ptfe": _from_ht("Plastics, polytetrafluoroethylene (PTFE)"),
    "polyethylene": _from_ht("Plastics, polyethylene / polythene, high density"),
    # ht lacks these, so they are round values that we assume.
    "nickel": Solid(90.0, 8900.0, 440.0),
    "titanium": Solid(20.0, 4500.0, 520.0),
    "peek": Solid(0.25, 1300.0, 1300.0),
    "g10": Solid(0.3, 1800.0, 1000.0),
}
# W/(m K). The blanket's value is assumed, and stands for an effective emissivity near 0.03 at 5 mm.
INSULATIONS = {"foam": ht.k_material("Sealant, elastomeric foam, flexible"), "mli": 8e-4}
# W/(m2 K), all assumed: a filler's conductivity over its thickness, such as 1 W/(m K) over 0.1 mm for grease
JOINTS = {"soldered": 1e5, "brazed": 1e5, "welded": 1e5, "grease": 1e4, "bonded": 5e3, "pad": 4e3, "dry": 1.5e3}


@dataclass(frozen=True)
class Coolant:
    conductivity: float  # W/(m K)
    density: float  # kg/m3
    specific_heat: float  # J/(kg K)
    viscosity: float  # Pa s

    @property
    def per_volume(self) -> float:
        return self.density * self.specific_heat

    @property
    def kinematic_viscosity(self) -> float:
        return self.viscosity / self.density

    @property
    def prandtl(self) -> float:
        return self.viscosity * self.specific_heat / self.conductivity


AIR = Coolant(0.026, 1.185, 1006.0, 1.837e-5)
# By the temperature, of which the viscosity alone depends much. "glycol" is half ethylene glycol and half water.
COOLANTS = {
    "water": lambda T: Coolant(0.61, 997.0, 4180.0, 2.94e-5 * exp(508.0 / (T - 149.3))),
    "glycol": lambda T: Coolant(0.39, 1065.0, 3320.0, 3.7e-3 * exp(1000.0 / (T - 118.0) - 5.71)),
}
FREEZING_POINTS = {"water": 273.15, "glycol": 236.0}  # K
