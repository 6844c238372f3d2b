"""How long the commands around the main job make one wait, each against a related wait in the same run.

Run with `python benchmarks/waits.py`. It needs the native extra, and starts from empty caches, as on a new machine.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from lhp_fmu.io.scratch import scratch_folder


def seconds(command: str, scratch: Path, repeats: int = 3) -> float:
    """The best of some runs. `{}` in the command becomes the number of the run."""
    caches = {"LHP_FMU_CACHE": str(scratch / "ours"), "ZIG_GLOBAL_CACHE_DIR": str(scratch / "zig")}
    times = []
    for repeat in range(repeats):
        words = [sys.executable, "-m", "lhp_fmu", *command.format(repeat).split(), "--quiet", "--out", str(scratch)]
        began = time.perf_counter()
        subprocess.run(words, env=os.environ | caches, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def report(label: str, took: float, other: str, other_took: float) -> None:
    print(f"{label}: {took:.1f} s, {took / other_took:.2f} times {other} ({other_took:.1f} s)", flush=True)


def main() -> None:
    with scratch_folder() as scratch:
        first = seconds("build --native", scratch, 1)
        report("the first build", first, "the next", seconds("build --native", scratch))

        build = "build --native --model detailed"
        first = seconds(build, scratch, 1)
        unchanged = seconds(build, scratch)
        report("the first build of detailed", first, "the next", unchanged)
        report("with another parameter", seconds(build + " --set k_ll=6.{}", scratch), "an unchanged build", unchanged)

        run = "run --native --model detailed"
        unchecked = seconds(run + " --no-check", scratch)
        report("a run of detailed with its check", seconds(run, scratch), "the run alone", unchecked)


if __name__ == "__main__":
    main()
