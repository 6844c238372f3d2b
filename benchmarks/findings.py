"""Tests the paper's two findings, with the detailed plant in place of its own simulation.

Run with `python benchmarks/findings.py`. It also redraws docs/images/findings.png.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import lhp_fmu
from lhp_fmu.core.component import ZERO_CELSIUS
from lhp_fmu.io.figures import write_figure
from lhp_fmu.io.scratch import scratch_folder

PHASES = {"heater": (0, 3200), "load": (3200, 5600), "sink": (5600, 7980)}


def models(scratch: Path) -> None:
    names = ("detailed", "paper", "fixed-flow")
    runs = {
        name: lhp_fmu.run(scratch, model=name, scenario="open-loop", native=True, check=False).columns for name in names
    }
    times = runs["detailed"]["time"]
    figure = Figure(figsize=(10, 4), layout="constrained")
    plot = figure.subplots()
    for (name, columns), style in zip(runs.items(), ("-", "--", ":"), strict=True):
        plot.plot(times / 60, columns["T_cc"] - ZERO_CELSIUS, style, label=name)
        gap = np.abs(columns["T_cc"] - runs["detailed"]["T_cc"])
        for phase, (start, stop) in PHASES.items() if name != "detailed" else ():
            inside = gap[(times > start) & (times <= stop)]
            print(f"{name:10} {phase:6} steps: largest {inside.max():.2f} K, RMS {np.sqrt(np.mean(inside**2)):.2f} K")
    for phase, (start, stop) in PHASES.items():
        plot.axvline(stop / 60, color="0.7", linewidth=0.8)
        plot.text((start + stop) / 120, 1.01, f"{phase} steps", ha="center", transform=plot.get_xaxis_transform())
    plot.set(xlabel="Time [min]", ylabel="CC temperature [°C]", xlim=(0, times[-1] / 60))
    plot.legend()
    write_figure(Path(__file__).parents[1] / "docs" / "images" / "findings.png", figure, "Three plants on open-loop")


def controllers(scratch: Path) -> None:
    # open-loop drives the heater itself, so a controller meets its load and sink alone.
    profile = lhp_fmu.run(scratch, scenario="open-loop", check=False).columns
    path = scratch / "open-loop-disturbances.csv"
    table = np.column_stack([profile[name] for name in ("time", "Q_evap", "T_sink")])
    changes = np.flatnonzero(np.diff(table[:, 1:], axis=0).any(axis=1))
    rows = [table[0], *(row for k in changes for row in ([table[k + 1, 0], *table[k, 1:]], table[k + 1])), table[-1]]
    np.savetxt(path, rows, delimiter=",", header="time,Q_evap,T_sink", comments="")
    for model in ("detailed", "paper"):
        for name, rate in (("lyapunov", 1), ("adaptive", 1), ("adaptive", 3)):
            options = {"scenarios": [path, "steps", "ramps"], "step": 0.1, "settings": {"decay_rate": rate}}
            for row in lhp_fmu.compare(scratch, model=model, controllers=[name], native=True, **options).rows:
                errors = f"largest {row['max_error_K']:.3f} K, RMS {row['rms_error_K']:.4f} K"
                print(f"{model:8} {name} at {rate}/s on {row['scenario']}: {errors}")


if __name__ == "__main__":
    with scratch_folder() as folder:
        models(folder)
        controllers(folder)
