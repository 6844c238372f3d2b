"""Time and memory against simulated length, whole commands, and the table reader.

Run with `python benchmarks/scaling.py`. It needs the native extra, and Linux for the memory.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

import lhp_fmu
from lhp_fmu.export.ssp.system_description import FMU_NAMES
from lhp_fmu.export.unpacking import unpack
from lhp_fmu.io.scratch import scratch_folder
from lhp_fmu.plants.signals import COMMON_INPUTS
from lhp_fmu.simulation.c_loop import build_loop
from lhp_fmu.simulation.master import Setup
from lhp_fmu.simulation.unit import Unit, Unpacked
from lhp_fmu.simulation.worker import cosimulate
from lhp_fmu.system.assembly import assemble
from lhp_fmu.system.options import Options
from lhp_fmu.system.scenarios import load_scenario
from lhp_fmu.system.target import Target
from lhp_fmu.workflows.build.command import packed

RAMPS_LENGTH = 7980  # s


def seconds(action: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - began


def resident_kb() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4


def drive(plant: Unit, first: int, last: int) -> None:
    write, read = plant.writer(COMMON_INPUTS), plant.reader(["T_cc"])
    for k in range(first, last):
        write([60 + 20 * np.sin(k / 20), 273.15, 298.15, 4.6])
        plant.step(k, 1.0)
        read()


def length(scratch: Path, native: bool) -> None:
    kind = "native" if native else "Python"
    options = Options(step=1.0, native=native)
    system = assemble(options, "ramps")
    fmus = packed(system, Target.of(options))
    folders = {role: unpack(fmus[name], scratch / kind / role) for role, name in FMU_NAMES.items()}
    setup = Setup(system, folders, False, build_loop(scratch) if native else None)
    print(f"{kind}: closed loop on ramps at 1 s: {seconds(cosimulate, setup, scratch):.3f} s")
    with closing(Unit(Unpacked(folders["plant"]), "plant")) as plant:
        plant.initialize(0.0, {}, {})
        drive(plant, -100, 0)
        once, before = seconds(drive, plant, 0, RAMPS_LENGTH), resident_kb()
        ten_times = seconds(drive, plant, RAMPS_LENGTH, 11 * RAMPS_LENGTH)
        print(
            f"  ten times the length: {ten_times / once:.1f} times the time, {resident_kb() - before:+d} kB of memory"
        )


def reader(scratch: Path) -> None:
    costs = []
    for rows in (100_000, 1_000_000):
        k, path = np.arange(rows), scratch / "profile.csv"
        table = np.column_stack([k, 60 + 20 * np.sin(k / 20), 5 * np.sin(k / 50), 25 + 0 * k, 27 + 0 * k])
        np.savetxt(path, table, "%.4f", ",", header="time,Q_evap,T_sink,T_amb,T_set", comments="")
        costs.append(seconds(load_scenario, path))
    print(f"reading 1,000,000 rows: {costs[1]:.1f} s, {costs[1] / costs[0]:.1f} times the time of 100,000")


def long_log(scratch: Path) -> None:
    """A staircase of 15.6 h with a row each 2 s, and noise on the sink and the ambient."""
    times, noise = 2.0 * np.arange(28_000), np.random.default_rng(0).normal(size=(2, 28_000))
    loads = np.where(times < 52_000, 5 + 5 * (times // 4000), 0)
    table = np.column_stack([times, loads, 21 + 0.03 * noise[0], 21 + 0.2 * noise[1], 25 + 0 * times])
    np.savetxt(scratch / "log.csv", table, "%.2f", ",", header="time,Q_evap,T_sink,T_amb,T_cc", comments="")
    for _ in ("which may compile", "from the cache"):
        command(scratch, f"replay {scratch / 'log.csv'} --params ogawa-odagiri")


def command(scratch: Path, words: str) -> None:
    line = [sys.executable, "-m", lhp_fmu.__name__, *words.split(), "--out", str(scratch / "out")]
    print(f"lhp-fmu {words}: {seconds(lambda: subprocess.run(line, check=True, capture_output=True)):.1f} s")


def main() -> None:
    with scratch_folder() as scratch:
        length(scratch, native=False)
        length(scratch, native=True)
        reader(scratch)
        long_log(scratch)
        command(scratch, "run")
        command(scratch, "map")
        study = "--mismatch 0.2 --noise 0.005 --samples 100 --native"
        command(scratch, f"compare --controller observer --scenario ramps --step 1 {study}")


if __name__ == "__main__":
    main()
