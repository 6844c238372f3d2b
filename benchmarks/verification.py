"""How long verify, design and tune take as commands, each against one `run` of the same loop.

Run with `python benchmarks/verification.py [DRAWING.toml ...]`. It needs the extras native and fluids.
"""

import subprocess
import sys
import time
from pathlib import Path

from lhp_fmu.io.scratch import scratch_folder

LOOPS = Path(__file__).parents[1] / "examples" / "loops"
VERDICTS = ("Verified", "NOT ", "With the proposed", "Control error")


def timed(*words: object) -> tuple[float, str]:
    started = time.perf_counter()
    command = [sys.executable, "-m", "lhp_fmu", *map(str, words), "--quiet"]
    printed = subprocess.run(command, capture_output=True, text=True).stdout
    verdict = next(line for line in printed.splitlines() if line.startswith(VERDICTS))
    return time.perf_counter() - started, verdict


def main() -> None:
    for drawing in map(Path, sys.argv[1:] or sorted(LOOPS.glob("*.toml"))):
        with scratch_folder() as folder:
            loop = "--params", folder / "params.toml", "--native", "--out", folder / "next"
            results = {"design": timed("design", drawing, "--out", folder)}
            one_run = timed("run", *loop, "--no-check")[0]
            results |= {"verify": timed("verify", *loop), "tune": timed("tune", *loop)}
        for command, (seconds, verdict) in results.items():
            print(
                f"{drawing.stem}, {command}: {seconds:.0f} s, {seconds / one_run:.1f} runs. {verdict[:70]}", flush=True
            )


if __name__ == "__main__":
    main()
