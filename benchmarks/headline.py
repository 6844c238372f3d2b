"""The README's table: each law tuned by `tune` on one profile, and scored on another with other plants and noise.

python benchmarks/headline.py [paper|rig] [LAW ...]
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import lhp_fmu
from lhp_fmu.control import CONTROLLERS

EXAMPLES = Path(__file__).parents[1] / "examples"
BENCH: dict[str, Any] = {
    "model": "detailed",
    "native": True,
    "step": 1.0,
    "delay": True,
    "noise": 0.005,
    "mismatch": 0.2,
}
# name: parameters, the profile to tune on, the profiles to score on
LOOPS: dict[str, tuple[str | None, str | Path, list[str | Path]]] = {
    "paper": (None, "ramps", ["duty", "orbit"]),
    "rig": ("ogawa-odagiri", EXAMPLES / "rig_ramps.csv", [EXAMPLES / "rig_duty.csv"]),
}
SAMPLES = 40


def main() -> None:
    loop, *laws = sys.argv[1:] or ["paper"]
    params, seen, unseen = LOOPS[loop]
    for law in laws or CONTROLLERS:
        with tempfile.TemporaryDirectory() as out:
            started = time.perf_counter()
            tuning = lhp_fmu.tune(out, controller=law, scenario=seen, params=params, **BENCH)
            print(f"{law}: tuned in {time.perf_counter() - started:.0f} s to {tuning.values}")
            print(f"  margins: {tuning.margins['after']}")
            scored = lhp_fmu.compare(
                out, controllers=[law], scenarios=unseen, params=tuning.path, samples=SAMPLES, seed=1, **BENCH
            )
        heading, *lines = scored.table
        for line in lines:
            print("  " + ", ".join(f"{name} {cell}" for name, cell in zip(heading, line, strict=True)), flush=True)


if __name__ == "__main__":
    main()
