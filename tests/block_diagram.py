"""A master that treats FMUs as Simulink does. It uses FMPy alone, and knows nothing of the package that made them.

It writes every parameter before the initialization, with six digits, and the tunable ones again before each step. It
feeds 0 to an open input, and reads all outputs before it steps any block, which delays the loop by one step.
"""

import itertools
from pathlib import Path

import fmpy
import numpy as np
from fmpy.simulation import instantiate_fmu


class Block:
    def __init__(self, path, **typed):
        """`typed` are the values that a user has entered in the block's dialog."""
        folder = Path(path).with_suffix("")
        if not folder.exists():
            fmpy.extract(str(path), str(folder))
        description = fmpy.read_model_description(str(folder), validate=False)
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.inputs, self.outputs, parameters = (
            [name for name, variable in self.variables.items() if variable.causality == causality]
            for causality in ("input", "output", "parameter")
        )
        self.dialog = {name: float(f"{float(self.variables[name].start):.6g}") for name in parameters} | typed
        self._tunable = {
            name: self.dialog[name] for name in parameters if self.variables[name].variability == "tunable"
        }
        self._is_fmi2 = description.fmiVersion == "2.0"
        self.fmu = instantiate_fmu(str(folder), description, "CoSimulation")

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def set(self, values):
        write = self.fmu.setReal if self._is_fmi2 else self.fmu.setFloat64
        write([self.variables[name].valueReference for name in values], list(values.values()))

    def _feed(self, signals):
        self.set({name: signals.get(name, 0.0) for name in self.inputs})

    def start(self, signals=None):
        """Without signals, the inputs keep their start values."""
        self.set(self.dialog)
        if self._is_fmi2:
            self.fmu.setupExperiment(startTime=0.0)
        self.fmu.enterInitializationMode()
        if signals is not None:
            self._feed(signals)
        self.fmu.exitInitializationMode()
        return self

    def step(self, time, size, signals):
        self.set(self._tunable)
        self._feed(signals)
        self.fmu.doStep(time, size)


def readings(read, outputs, wanted, open_inputs=()):
    """The controller's inputs that the plant gives. T_cc comes from the sensor if there is one."""
    sources = {name: name for name in outputs} | ({"T_cc": "T_cc_sensor"} if "T_cc_sensor" in outputs else {})
    return {name: read(sources[name]) for name in wanted if name in sources and name not in open_inputs}


def simulate(plant, controller, sources, steps, stop, delay=True, open_inputs=()):
    """`sources(time)` gives the disturbances and T_set. `steps` repeat. Without a controller, the heater is off."""

    def seen(time):
        given = {name: value for name, value in sources(time).items() if name not in open_inputs}
        return given | readings(plant.__getitem__, plant.outputs, controller.inputs, open_inputs)

    plant.start(sources(0.0) | {"Q_cc": float(plant.variables["Q_cc"].start) if controller else 0.0})
    if controller:
        controller.start(seen(0.0))
    time, power, rows = 0.0, 0.0, []
    for size in itertools.cycle(steps):
        if controller:
            power = controller["Q_cc"]
            controller.step(time, size, seen(time))
            power = power if delay else controller["Q_cc"]
        rows.append((time, plant["T_cc"], power, plant["regime"], plant["mdot_l"]))
        if time >= stop:
            break
        plant.step(time, size, sources(time) | {"Q_cc": power})
        time += size
    return dict(zip(("time", "T_cc", "Q_cc", "regime", "mdot_l"), np.array(rows).T, strict=True))
