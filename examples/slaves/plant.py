"""The paper's loop heat pipe as a plain pythonfmu slave. Build it with: pythonfmu build -f plant.py

Its host needs a Python with lhp-fmu installed. All values are in SI and kelvin.
"""

from pythonfmu import Fmi2Causality, Fmi2Initial, Fmi2Slave, Fmi2Variability, Integer, Real
from pythonfmu.enums import Fmi2Status

from lhp_fmu import LhpError, paper

INPUTS = {"Q_evap": 60.0, "T_sink": 273.15, "T_amb": 298.15, "Q_cc": 4.653}
PARAMETERS = {**paper.PARAMETERS, "T_cc_start": 300.01, "V_cc_l_start": 6.276e-6}


class LhpPlant(Fmi2Slave):
    description = "Loop heat pipe with ammonia: the four-state model of Gellrich et al."

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        vars(self).update(INPUTS | PARAMETERS)
        self.exit_initialization_mode()  # which gives the outputs their first values

        for name in INPUTS:
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        for name in self.loop.outputs(self, self.state):
            kind = Integer if name == "regime" else Real
            variability = Fmi2Variability.discrete if kind is Integer else Fmi2Variability.continuous
            output = kind(name, causality=Fmi2Causality.output, variability=variability, initial=Fmi2Initial.exact)
            self.register_variable(output)
        for name in PARAMETERS:
            self.register_variable(Real(name, causality=Fmi2Causality.parameter, variability=Fmi2Variability.fixed))

    def to_xml(self, model_options=None):
        return paper.with_units(super().to_xml(model_options or {}))

    def exit_initialization_mode(self):
        self.loop = paper.Loop(self)
        self.state = self.loop.initial_state(self)
        vars(self).update(self.loop.outputs(self, self.state))

    def derivatives(self, state):
        """Change the physics here. You may add states of your own to self.state."""
        return self.loop.derivatives(self, state)

    def do_step(self, current_time, step_size):
        try:
            self.state = paper.integrate(self.derivatives, self.state, step_size)
        except LhpError as error:  # an exception would crash the host
            self.log(str(error), Fmi2Status.error)
            return False
        vars(self).update(self.loop.outputs(self, self.state))
        return True
