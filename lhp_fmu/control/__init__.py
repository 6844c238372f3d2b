"""One module for each control law. Standard library only, because it ships inside the Python FMUs."""

from . import adaptive, lyapunov, observer, pi, predictive, thermostat

CONTROLLERS = {
    "lyapunov": lyapunov.component,
    "thermostat": thermostat.component,
    "pi": pi.component,
    "adaptive": adaptive.component,
    "predictive": predictive.component,
    "observer": observer.component,
}
