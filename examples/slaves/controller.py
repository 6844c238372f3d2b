"""The paper's Lyapunov controller as a plain pythonfmu slave. Build it with: pythonfmu build -f controller.py

Its host needs a Python with lhp-fmu installed. All values are in SI and kelvin.
"""

from pythonfmu import Boolean, Fmi2Causality, Fmi2Initial, Fmi2Slave, Fmi2Variability, Real
from pythonfmu.enums import Fmi2Status

from lhp_fmu import paper

STATES = {"T_cc": 300.01, "eta": 0.3268, "V_cc_l": 6.276e-6, "mdot_l": 50.85e-6}
INPUTS = {"T_set": 300.15, **STATES, "Q_evap": 60.0, "T_sink": 273.15, "T_amb": 298.15}
PARAMETERS = {"Q_cc_min": 0.0, "Q_cc_max": 10.0, "decay_rate": 1.0, **paper.PARAMETERS}


class LhpController(Fmi2Slave):
    description = "The Lyapunov controller of Gellrich et al."

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        vars(self).update(INPUTS | PARAMETERS)
        self.exit_initialization_mode()  # which gives the outputs their first values

        output = {"causality": Fmi2Causality.output, "initial": Fmi2Initial.exact}
        self.register_variable(Real("Q_cc", **output))
        self.register_variable(Boolean("saturated", variability=Fmi2Variability.discrete, **output))
        for name in INPUTS:
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        for name in PARAMETERS:
            self.register_variable(Real(name, causality=Fmi2Causality.parameter, variability=Fmi2Variability.fixed))

    def to_xml(self, model_options=None):
        return paper.with_units(super().to_xml(model_options or {}))

    def exit_initialization_mode(self):
        self.loop = paper.Loop(self)
        self.control()

    def control(self):
        """Change the control law here."""
        demand = self.loop.lyapunov_power(self, self.decay_rate)
        self.Q_cc = min(max(demand, self.Q_cc_min), self.Q_cc_max)
        self.saturated = self.Q_cc != demand

    def do_step(self, current_time, step_size):
        try:
            self.control()
        except (ArithmeticError, ValueError) as error:  # an exception would crash the host
            self.log(f"the readings give no heater power ({error}). Check their units.", Fmi2Status.error)
            return False
        return True
