"""The controllers. Standard library only, because it ships inside the Python FMUs.

Each name leads to the module whose function `component` makes that controller. An FMU holds only the one that it uses.
"""

from .laws import observer

OBSERVER = "observer"  # chooses among the three observers
PASSIVE = "none"  # of a loop that has no heater
LYAPUNOV_SENSORS = "lyapunov-sensors"
FOR_HARDWARE = (observer.SENSORS, LYAPUNOV_SENSORS)  # these are set up for the sensors that there are
FOR_LAGS = ("pi", "adaptive", "predictive", observer.IDEAL)  # these are told whether the plant has lags
LAWS = {
    "lyapunov": "controllers.laws.lyapunov",
    "thermostat": "controllers.laws.thermostat",
    "pi": "controllers.laws.pi",
    "adaptive": "controllers.laws.adaptive",
    "predictive": "controllers.laws.predictive",
    observer.IDEAL: "controllers.laws.observer.ideal",
    observer.LAGGED: "controllers.laws.observer.lagged",
    observer.SENSORS: "controllers.laws.observer.sensors",
    LYAPUNOV_SENSORS: "controllers.laws.lyapunov_sensors",
}
# What `compare` runs unless told otherwise, and what the Modelica library holds
CONTROLLERS = tuple(dict.fromkeys(OBSERVER if name.startswith(OBSERVER) else name for name in LAWS))
CONTROLLER_NAMES = tuple(dict.fromkeys((*CONTROLLERS, *LAWS, PASSIVE)))
