"""Describes each argument of the public API once, and writes it into the docstring of every function that has it."""

import re
import textwrap
from collections.abc import Iterable

_FROM_THE_FILE = "The default is that of the parameter file, or else"
_TABLE = "a file's path, a dict of arrays or a DataFrame"
ARGUMENTS = {
    "out": "Folder for the output files, or None to write nothing.",
    "model": f'The plant: "paper", "extended", "detailed" or "fixed-flow". {_FROM_THE_FILE} "paper".',
    "controller": (
        "A built-in name, the path of a .py, .fmu, .mat or .json file, a class or an object with a method step, a "
        f'function, or a linear system. {_FROM_THE_FILE} "lyapunov".'
    ),
    "controllers": "A list with one controller, in place of `controller`.",
    "scenario": (
        f'A built-in name, or {_TABLE} with time, Q_evap and so on. The default is "steps", or "operating-range" if '
        "that leaves the parameter file's range."
    ),
    "scenarios": "A list of scenarios, in place of `scenario`.",
    "step": f"Communication step, in s. {_FROM_THE_FILE} that of the scenario.",
    "params": "A parameter file, a shipped set's name, a dict in SI units, or the result of design, calibrate or tune.",
    "settings": "Parameters by name, in SI units. They win over `params`.",
    "connect": "For a controller FMU, our signal for each of its variables, as {'measured': 'T_cc'}.",
    "columns": "Our name for a table's column, formula or constant, as {'Heat Load': 'Q_evap [kW]'}.",
    "sheet": "Which table to read from a file that holds several.",
    "encoding": "Of text files that are neither UTF-8 nor Windows-1252 and have no byte-order mark, as `shift_jis`.",
    "start": "Start of the part of a log to use, in s.",
    "stop": "End of that part, in s.",
    "max_gap": "Longest gap in an input that is bridged, in s. The default is 60 s, or a few sampling intervals.",
    "native": "True for compiled FMUs, and False for Python FMUs. The default is Python wherever those run.",
    "fmi": "FMI version: 2, or 3 for native FMUs.",
    "platforms": 'For native FMUs: any of "host", "linux", "windows" and "macos". The default is all.',
    "delay": "True adds one step of dead time to the heater, as most importing tools do.",
    "interface": 'For a controller FMU that has both: "co-simulation" or "model-exchange".',
    "hardware": f'Sensors and heater: "laboratory", "flight", a TOML file or a dict. {_FROM_THE_FILE} "ideal".',
    "controlled": f'What T_set applies to: "T_cc", or "T_source" for the payload. {_FROM_THE_FILE} "T_cc".',
    "mismatch": "Largest relative error of the plant's uncertain parameters, dimensionless: 0.2 is 20 %.",
    "noise": "Standard deviation of the noise on each temperature that the controller reads, in K.",
    "samples": "Number of Monte Carlo runs for each controller and scenario.",
    "seed": "Seed of everything that is drawn at random.",
    "jobs": "Number of parallel processes. The default is one for each core.",
    "loads": f"Lowest and highest load, in W. {_FROM_THE_FILE} 20 and 100 W.",
    "sinks": f"Lowest and highest sink temperature, in K. {_FROM_THE_FILE} 258.15 and 288.15 K.",
    "requirements": (
        'Bounds on outputs or scores, in SI units or as text with a unit: {"T_source": ("19 degC", "21 degC")}. '
        "A list of the texts that --require takes works too. Each replaces the parameter file's entry of that name."
    ),
    "ramp_time": f"Duration of the ramps between the ends of the operating range, in s. {_FROM_THE_FILE} 600 s.",
    "T_amb": f"Ambient temperature, in K. {_FROM_THE_FILE} 298.15 K.",
    "progress": "True shows progress bars.",
}
_WIDTH = 116
_OWN_ARGUMENTS = re.compile(r"^Args:\n((?: {4}.*\n)+)\n", re.MULTILINE)


def completed(text: str, arguments: Iterable[str]) -> str:
    """The docstring with a section Args for these arguments. An entry that is already there wins."""
    section = _OWN_ARGUMENTS.search(text)
    own = dict(re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", section[1], re.MULTILINE)) if section else {}
    described = ARGUMENTS | {name: " ".join(words.split()) for name, words in own.items()}
    names = [name for name in arguments if name in described]
    entries = (f"{name}: {described[name]}" for name in names)
    lines = [textwrap.fill(entry, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8) for entry in entries]
    head, heading, rest = _OWN_ARGUMENTS.sub("", text).partition("Returns:" if "Returns:" in text else "Raises:")
    return head + "Args:\n" + "\n".join(lines) + "\n\n" + heading + rest
