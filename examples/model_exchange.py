"""Model Exchange in FMPy with inputs that ramp: python examples/model_exchange.py out/LhpPlant.fmu

FMPy's solver sets the inputs only between its steps, and gives up after 500 of them. This mends both.
"""

import ctypes
import sys
from unittest import mock

import fmpy
import numpy as np
from fmpy.sundials import CVodeSolver


class Solver(CVodeSolver):
    def __init__(self, **options):
        super().__init__(maxNumSteps=100_000, **options)

    def f(self, time, *arguments):
        self.input.apply(time, discrete=False)
        return super().f(time, *arguments)

    def step(self, time, end):
        """CVode now and then loses its way at a kink, and finds it again after a restart."""
        states = (ctypes.c_double * self.nx)()
        self.get_x(states, self.nx)
        try:
            return super().step(time, end)
        except RuntimeError:
            self.set_x(states, self.nx)
            self.reset(time)
            return super().step(time, end)


def simulate(path, **options):
    with mock.patch("fmpy.sundials.CVodeSolver", Solver):
        return fmpy.simulate_fmu(path, fmi_type="ModelExchange", relative_tolerance=1e-7, **options)


if __name__ == "__main__":
    ramp = np.array([(0, 60), (100, 60), (160, 90), (600, 90)], [("time", float), ("Q_evap", float)])
    print(f"T_cc ends at {simulate(sys.argv[1], input=ramp, stop_time=600)['T_cc'][-1]:.2f} K")
