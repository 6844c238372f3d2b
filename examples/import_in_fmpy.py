"""Wires the plant and the controller in my-fmus/ with FMPy alone, as any importing tool would."""

import tempfile

import fmpy
from fmpy.simulation import instantiate_fmu

STEP = 0.5  # s
T_SET = 300.15  # K


class Block:
    """One FMU, with its variables by name."""

    def __init__(self, path, folder, **parameters):
        description = fmpy.read_model_description(path)
        self.references = {variable.name: variable.valueReference for variable in description.modelVariables}
        self.fmu = instantiate_fmu(fmpy.extract(path, folder), description, "CoSimulation")
        self.set(**parameters)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def set(self, **values):
        self.fmu.setReal([self.references[name] for name in values], list(values.values()))

    def get(self, name):
        return self.fmu.getReal([self.references[name]])[0]


with tempfile.TemporaryDirectory() as folder:
    plant = Block("my-fmus/LhpPlant.fmu", f"{folder}/plant", T_cc_start=T_SET)
    law = Block("my-fmus/LhpController.fmu", f"{folder}/law")
    for step in range(400):
        time = step * STEP
        load = 60.0 if time < 50 else 80.0
        law.set(T_set=T_SET, T_cc=plant.get("T_cc"), Q_evap=load)
        law.fmu.doStep(time, STEP)
        plant.set(Q_cc=law.get("Q_cc"), Q_evap=load)
        plant.fmu.doStep(time, STEP)
    print(f"At 80 W the CC is at {plant.get('T_cc') - 273.15:.2f} degC, with the heater at {law.get('Q_cc'):.1f} W.")
    plant.fmu.freeInstance()
    law.fmu.freeInstance()
