"""The protection against none under each single sensor fault, and its false alarms without one.

    python benchmarks/protection.py PARAMS [CONTROLLER] [--plants 100] [--seed 1]

PARAMS is a parameter file from `design`. Plants are drawn from its ranges, and the controller knows the nominal one.
"""

import argparse
from itertools import product
from typing import Any

import numpy as np

from lhp_fmu.controllers.protection import DISAGREEMENT, SENSOR_BITS, WITNESSES
from lhp_fmu.io.hardware import read_hardware
from lhp_fmu.io.in_memory import InMemory
from lhp_fmu.simulation.faults import ANY_SENSOR
from lhp_fmu.simulation.monte_carlo import Job, MonteCarlo
from lhp_fmu.simulation.staging import closed_loops, staged
from lhp_fmu.system.options import Options
from lhp_fmu.system.target import Target

SCENARIOS = ("operating-range", "orbit")
FLIGHT = {"based_on": "flight"}
# What the controller is built for, and what it then meets
SENSORS: dict[str, tuple[Any, Any]] = {
    "flight": (FLIGHT, FLIGHT),
    "no T_source": (FLIGHT | {"T_source": {"absent": True}},) * 2,
    "coarse, unannounced": (
        {"T_evap": {"offset": 0.3}},
        {name: {"resolution": 0.0625, "noise": 0.005} for name in SENSOR_BITS},
    ),
}
ONSETS = (300.0, 1500.0)  # s
DRIFTS = (-0.01, -0.001, 0.001, 0.01)  # K/s


def judged(columns: dict[str, np.ndarray], *_: object) -> tuple[float, int]:
    """The CC's largest error, and all bits of the fault that were ever set."""
    aim = next(columns[name] for name in ("T_cc_set", "T_set_limited", "T_set") if name in columns)
    return float(np.abs(columns["T_cc"] - aim).max()), int(np.bitwise_or.reduce(columns["fault"].astype(int)))


def faults(onset: float, T_set: float) -> dict[str, dict[str, float]]:
    drifting = {f"drift {rate:+g}": {"drift": rate, "drift_at": onset} for rate in DRIFTS}
    jumping = {f"jump {jump:+g}": {"lost_at": onset, "constant": T_set + jump} for jump in (-8.0, 8.0)}
    return {"stuck": {"stuck_at": onset}, "lost": {"lost_at": onset}, **jumping, **drifting}


def measure(params: str, controller: str | None, sensors: str, plants: int, seed: int) -> None:
    built_for, met = SENSORS[sensors]
    options = Options(params=params, controller=controller, hardware=built_for, native=True, jobs=1)
    ranges, random, loaded = options.parameters.ranges, np.random.default_rng(seed), closed_loops(options, SCENARIOS)
    with staged(options, Target.of(options), MonteCarlo(seed=seed), [options.chosen_controller], loaded) as stage:
        scenarios, pool = list(loaded.values()), stage.pool

        def case(scenario: int, plant: dict[str, float], entries: dict[str, Any]) -> int:
            return stage.add_case(scenarios[scenario], plant, read_hardware(InMemory(sensors, entries)))

        def drawn() -> dict[str, float]:
            return {name: low * (high / low) ** random.random() for name, (low, high) in ranges.items() if low > 0.0}

        healthy = [case(number % len(scenarios), drawn(), met) for number in range(plants)]
        broken = {
            (sensor, kind, scenario, onset): case(scenario, {}, met | {sensor: met.get(sensor, {}) | fault})
            for sensor, scenario, onset in product(SENSOR_BITS, range(len(scenarios)), ONSETS)
            for kind, fault in faults(onset, options.specification.set_point).items()
            if not met.get(sensor, {}).get("absent")
        }
        outcomes = [outcome.judgment for outcome in pool.run(Job(n, 0, judge=judged) for n in healthy)]
        alarms = [(n, found[1]) for n, found in enumerate(outcomes) if found and found[1] & ANY_SENSOR]
        on, off = (
            dict(zip(broken, (outcome.judgment for outcome in pool.run(jobs)), strict=True))
            for jobs in ([Job(n, 0, {"protection": p}, judge=judged) for n in broken.values()] for p in (1.0, 0.0))
        )
    worse = max((on[key][0] - off[key][0], key) for key in on if key[0] in WITNESSES)
    ridden = max((on[key][0], key) for key in on if key[0] == "T_cc" and "drift" not in key[1])
    drifts = {
        name: [bool(on[k][1] & DISAGREEMENT) for k in on if k[0] == name and "drift" in k[1]] for name in SENSOR_BITS
    }
    print(f"{sensors}: false alarms on {len(alarms)} of {plants} plants {alarms[:8]}")
    print(f"  T_evap or T_source fails: at most {worse[0]:.2f} K worse than no protection {worse[1]}")
    print(f"  T_cc is stuck or lost: at most {ridden[0]:.2f} K {ridden[1]}")
    print(
        "  drifts reported:",
        ", ".join(f"{name} {sum(found)} of {len(found)}" for name, found in drifts.items()),
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("params")
    parser.add_argument("controller", nargs="?")
    parser.add_argument("--plants", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sensors", choices=SENSORS, nargs="+", default=list(SENSORS))
    given = parser.parse_args()
    for name in given.sensors:
        measure(given.params, given.controller, name, given.plants, given.seed)
