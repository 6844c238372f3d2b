"""The protection under each single sensor fault, and its false alarms without one.

    python benchmarks/protection.py PARAMS|paper HARDWARE [CONTROLLER ...]

PARAMS is a parameter file, such as one from `design` or `tune`, and `paper` the paper's loop with the bench's gains.
The plant's parameters are 20 % off. Each fault begins on a plateau, and in the middle of a ramp.
"""

import sys
from itertools import product
from typing import Any

import numpy as np

import lhp_fmu
from lhp_fmu.bench.campaign import Campaign, Job
from lhp_fmu.bench.pool import Pool
from lhp_fmu.bench.staging import stage
from lhp_fmu.control.protection import SENSOR_BITS
from lhp_fmu.inputs.hardware import read_hardware
from lhp_fmu.inputs.in_memory import InMemory
from lhp_fmu.processes.scratch import scratch_folder
from lhp_fmu.simulation.faults import FIRST_FAULT
from lhp_fmu.system.options import Options

SAMPLES, HEALTHY_RUNS = 3, 200
BENCH_GAINS = {"gain": 2.0, "integral_time": 12.0, "derivative_time": 2.0, "filter_ratio": 2.0}
DRIFTS = (-0.01, -0.001, 0.001, 0.01)  # K/s
# By scenario: the times in s at which a fault begins
ONSETS = {"operating-range": (150.0, 1000.0, 1500.0), "duty": (300.0, 520.0, 2500.0)}


def chambers_error(columns: dict[str, np.ndarray], *_: object) -> tuple[float, int]:
    """The largest, against the CC's own set point. Also all bits of the fault that were ever set."""
    aim = next(columns[name] for name in ("T_cc_set", "T_set_limited", "T_set") if name in columns)
    return float(np.abs(columns["T_cc"] - aim).max()), int(np.bitwise_or.reduce(columns["fault"].astype(int)))


def faults(onset: float) -> dict[str, dict[str, float]]:
    drifting = {f"drift {rate:+g}": {"drift": rate, "drift_at": onset} for rate in DRIFTS}
    return {"stuck": {"stuck_at": onset}, "lost": {"lost_at": onset}, **drifting}


def under_faults(arguments: dict[str, Any], scenario: str) -> None:
    options = Options.among(arguments)
    with scratch_folder() as scratch:
        staged = stage(options, [options.controller], [scenario], scratch)
        system, entries = staged.cases[0].setup.system, read_hardware(arguments["hardware"]).entries
        with Pool(staged.cases, Campaign(False, 0.2, 0.0, SAMPLES, 1), 1, 1000, scratch) as pool:

            def largest(case: int) -> list[tuple[float, int]]:
                return [
                    outcome.judgment for outcome in pool.run(Job(case, n, judge=chambers_error) for n in range(SAMPLES))
                ]

            print(f"  no fault: {max(largest(0))[0]:.2f} K")
            for sensor, kind in product(SENSOR_BITS, faults(0.0)):
                cells = []
                for onset in ONSETS[scenario]:
                    broken = entries | {sensor: entries.get(sensor, {}) | faults(onset)[kind]}
                    runs = largest(staged.add_case(system.scenario, {}, read_hardware(InMemory(kind, broken))))
                    flagged = sum(bool(bits & SENSOR_BITS[sensor]) for _, bits in runs)
                    cells.append(f"{max(runs)[0]:6.2f} K, {flagged} of {SAMPLES} flagged")
                print(f"  {sensor:9}{kind:13}", " | ".join(cells), flush=True)


def main() -> None:
    params, hardware, *controllers = sys.argv[1:]
    loop = {"model": "detailed", "step": 1.0} if params == "paper" else {"params": params}
    settings = {"protection": 1.0}
    scenario = "duty" if params == "paper" else "operating-range"
    for controller in controllers or ["pi"]:
        gains = BENCH_GAINS if (params, controller) == ("paper", "pi") else {}
        arguments = loop | {"hardware": hardware, "native": True, "settings": settings | gains}
        print(f"{params}, {hardware}, {controller}: the CC's largest error, with a fault from {ONSETS[scenario]} s")
        under_faults(arguments | {"controller": controller}, scenario)
        scenarios = ["operating-range", "duty", "orbit", "setpoints"]
        healthy = {"mismatch": 0.2, "samples": HEALTHY_RUNS // len(scenarios), "seed": 2}
        rows = lhp_fmu.compare(None, controllers=[controller], scenarios=scenarios, **healthy, **arguments).rows
        alarms = [(row["scenario"], row["sample"], row[FIRST_FAULT]) for row in rows if row[FIRST_FAULT] is not None]
        print(f"  alarms in {len(rows)} runs without a fault: {len(alarms)} {alarms[:5]}", flush=True)


if __name__ == "__main__":
    main()
