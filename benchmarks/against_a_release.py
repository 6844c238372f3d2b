"""The cost of one more run of a Monte Carlo study on `detailed`, in this checkout against another one.

    python benchmarks/against_a_release.py OTHER_CHECKOUT [DRAWING ...]

Both take turns within one run. They use the default plant, and each drawing as each of them designs it.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import lhp_fmu

HERE = Path(__file__).parents[1]
ROUNDS, SAMPLES = 3, 10
OPTIONS = {"model": "detailed", "controllers": ["pi"], "step": 1.0, "native": True, "mismatch": 0.2, "noise": 0.005}


def one_more_sample(out: Path, drawing: str) -> float:
    """In the package that this process has imported, on the same scenario for every package."""
    options = {"scenarios": ["ramps"]}
    if drawing:
        if not (out / "params.toml").exists():
            lhp_fmu.design(drawing, out)
        options = {"params": out / "params.toml", "scenarios": [out.with_name("here") / "scenario.csv"]}
    durations = []
    for samples in (2, 2, 2 + SAMPLES):  # the first compiles
        began = time.perf_counter()
        lhp_fmu.compare(out / "compared", samples=samples, jobs=1, **OPTIONS, **options)
        durations.append(time.perf_counter() - began)
    return (durations[2] - durations[1]) / SAMPLES


def in_checkout(checkout: Path, out: Path, drawing: str) -> float:
    command = [sys.executable, __file__, "--one", out, drawing]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    from lhp_fmu.io.scratch import scratch_folder  # an older package lacks it

    checkouts = {"here": HERE, "there": Path(sys.argv[1])}
    for drawing in ("", *sys.argv[2:]):
        with scratch_folder() as scratch:
            rounds = [
                [in_checkout(path, scratch / name, drawing) for name, path in checkouts.items()] for _ in range(ROUNDS)
            ]
        here, there = (sorted(costs)[ROUNDS // 2] for costs in zip(*rounds, strict=True))
        name = Path(drawing).stem or "defaults"
        print(f"{name}: {1e3 * here:.0f} ms against {1e3 * there:.0f} ms, {here / there:.2f} times", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "--one":
        print(one_more_sample(Path(sys.argv[2]), sys.argv[3]))
    else:
        main()
