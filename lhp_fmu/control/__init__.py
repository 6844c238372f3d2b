"""The controllers. Standard library only, because it ships inside the Python FMUs."""

from .laws import adaptive, lag_observer, lyapunov, observer, pi, predictive, thermostat

CONTROLLERS = {
    "lyapunov": lyapunov.component,
    "thermostat": thermostat.component,
    "pi": pi.component,
    "adaptive": adaptive.component,
    "predictive": predictive.component,
    "observer": observer.component,
}
# The form that a law takes for a plant with lags, where it has another
FOR_LAGS = {"observer": lag_observer.component}
