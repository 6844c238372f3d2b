"""The heat source on its mount: two lumped masses, and a load that lags as a cartridge heater's does.

    tau_load dQ_load/dt = Q_evap - Q_load
    C_source dT_source/dt = Q_load - Q_in - G_mount (T_source - T_mount) - G_case (T_source - T_wall)
    C_mount dT_mount/dt = G_mount (T_source - T_mount) + G_mount_amb (T_amb - T_mount)

Source: heat conduction between lumped bodies. Range: a block that is nearly isothermal, with a Biot number below 0.1.
"""

from ...core.component import Values, Variable
from ...core.ops import Num
from .. import signals
from .shared import Rates, assumed, hidden_temperature, in_series, weighted

PARAMETERS = (
    assumed("tau_load", "s", 1.0, (1e-3, 1e3), "Lag of the load on its way into the source"),
    assumed("G_case", "W/K", 0.002, (0.0, 100.0), "Conductance from the source to the CC's wall"),
    assumed("C_mount", "J/K", 20.0, (1e-2, 1e7), "Heat capacity of the source's mount"),
    assumed("G_mount", "W/K", 0.05, (1e-6, 1e3), "Conductance from the source to its mount"),
    assumed("G_mount_amb", "W/K", 0.005, (0.0, 1e3), "Conductance from the mount to the ambient"),
    assumed(
        "dT_source_start", "K", 0.0, (-200.0, 200.0), "Initial excess of the source's temperature over its steady state"
    ),
)
STATES = (
    Variable("Q_load", "local", "W", "Load after its first-order lag", nominal=100.0, error_scale=1e4),
    signals.SIGNALS["T_source"],
    hidden_temperature("T_mount", "Temperature of the source's mount"),
)


def case_heat(v: Values, s: Values) -> Num:
    return v.G_case * (s.T_source - s.T_wall)


def from_ambient(v: Values, s: Values) -> Num:
    return v.G_mount_amb * (v.T_amb - s.T_mount)


def rates(v: Values, s: Values, Q_in: Num) -> Rates:
    """`Q_in` goes on into the evaporator, or through the dry part of its wick."""
    to_mount = v.G_mount * (s.T_source - s.T_mount)
    return {
        "Q_load": (v.Q_evap - s.Q_load) / v.tau_load,
        "T_source": (s.Q_load - Q_in - to_mount - case_heat(v, s)) / v.C_source,
        "T_mount": (to_mount + from_ambient(v, s)) / v.C_mount,
    }


def steady_supply(v: Values, load: Num, T_face: Num, resistance: Num, *leaks: tuple[Num, Num]) -> tuple[Num, Num]:
    """The heat that reaches an evaporator at T_face, and how much less does for each kelvin more."""
    paths = (*leaks, (in_series(v.G_mount, v.G_mount_amb), v.T_amb))  # conductance, and where it leads
    losses, lost = sum(G for G, _ in paths), sum(G * (T_face - T) for G, T in paths)
    return (load - lost) / (1.0 + losses * resistance), losses / (1.0 + losses * resistance)


def steady_values(v: Values, load: Num, T_source: Num) -> Rates:
    T_mount = weighted((v.G_mount, T_source), (v.G_mount_amb, v.T_amb))
    return {"Q_load": load, "T_source": T_source, "T_mount": T_mount}
