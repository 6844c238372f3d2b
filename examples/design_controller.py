"""Designs a PI controller on the linearized plant with python-control, and tries it on the FMUs.

Run with `python examples/design_controller.py [OUT]` after `pip install control`.
"""

import json
import sys
from pathlib import Path

import control
import numpy as np

import lhp_fmu

CROSSOVER = 0.4  # rad/s
STEP = 0.5  # s

out = sys.argv[1] if len(sys.argv) > 1 else "out"
linear = lhp_fmu.linearize(out, T_set=300.15)
plant = control.ss(linear.A, linear.B, linear.C, linear.D, inputs=linear.inputs, outputs=linear.outputs)

# Holding the heater for a step, and one more step of delay in the importing tool
delay = control.tf(*control.pade(1.5 * STEP, 3))
heater_to_T_cc = plant["T_cc", "Q_cc"] * delay
integral_time = 5.0 / CROSSOVER
shape = control.tf([integral_time, 1.0], [integral_time, 0.0])
gain = 1.0 / abs((shape * heater_to_T_cc)(1j * CROSSOVER))

response = control.frequency_response(gain * shape * heater_to_T_cc, np.logspace(-2, 1, 400))
gain_margin, phase_margin, *_ = control.stability_margins(response)
print(f"gain {gain:.2f} W/K, integral time {integral_time:.1f} s")
print(f"gain margin {gain_margin:.1f}, phase margin {phase_margin:.0f} degrees")

# The layout that linearize writes. `error` is T_set - T_cc, and y0 the heater power at the operating point.
law = control.ss(gain * shape)
matrices = {name: getattr(law, name).tolist() for name in "ABCD"}
path = Path(out, "law.json")
path.write_text(json.dumps(matrices | {"inputs": ["error"], "y0": [linear.u0[linear.inputs.index("Q_cc")]]}))

result = lhp_fmu.run(out, controller=path, step=STEP, delay=True)
print(f"largest error on steps {result.kpis['max_error_K']:.3f} K")
