"""Runs in PyFMI's own Python: simulates an FMU under a load ramp, and prints JSON."""

import json
import sys

import numpy as np
from pyfmi import load_fmu

path, kind, task = sys.argv[1:]
fmu = load_fmu(path, kind=kind)
if task == "ramp":
    options = fmu.simulate_options()
    options["ncp"] = 200
    if kind == "ME":
        options["CVode_options"]["rtol"] = 1e-7
    load = "Q_evap", np.array([[0.0, 60.0], [70.0, 110.0], [200.0, 110.0]])
    result = fmu.simulate(0.0, 200.0, input=load, options=options)
    found = {"time": result["time"][-1], "T_cc": result["T_cc"][-1]}
elif task == "alone":
    found = {"time": fmu.simulate(0.0, 5.0)["time"][-1]}
else:  # the Jacobian, in the way that the manual gives
    fmu.initialize()
    fmu.event_update()
    fmu.enter_continuous_time_mode()
    outputs = fmu.get_version() == "3.0"
    found = {"A": fmu.get_state_space_representation(C=outputs, D=outputs)[0].toarray().tolist()}
print(json.dumps(found))
