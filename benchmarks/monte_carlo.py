"""The cost of one more sample of a native Monte Carlo study, against a bare FMPy loop over the same FMUs.

Run with `python benchmarks/monte_carlo.py [SAMPLES]`. It needs the native extra, and Linux for the memory.
"""

import resource
import sys
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import fmpy
from fmpy.simulation import instantiate_fmu

import lhp_fmu
from lhp_fmu.export.unpacking import unpack
from lhp_fmu.io.scratch import scratch_folder
from lhp_fmu.simulation.master import PLANT_TOLERANCE

STEPS = 7980
SHARED = {"step": 1.0, "native": True}
DISTURBED = {"mismatch": 0.2, "noise": 0.005}


def bare_loop(folders: list[Path]) -> float:
    """It records nothing and scores nothing."""
    fmus, references = [], []
    for folder in folders:
        description = fmpy.read_model_description(str(folder))
        references.append({variable.name: variable.valueReference for variable in description.modelVariables})
        fmus.append(instantiate_fmu(str(folder), description, "CoSimulation"))
        fmus[-1].enterInitializationMode()
        fmus[-1].exitInitializationMode()
    scenario, law, plant = fmus
    played = [references[0][name] for name in ("Q_evap", "T_sink", "T_amb", "T_set")]
    read, heater = [references[1][name] for name in ("T_set", "T_cc")], [references[1]["Q_cc"]]
    driven, sensor = [references[2][name] for name in ("Q_evap", "T_sink", "T_amb", "Q_cc")], [references[2]["T_cc"]]
    began = time.perf_counter()
    for k in range(STEPS):
        *disturbances, T_set = scenario.getReal(played)
        law.setReal(read, [T_set, *plant.getReal(sensor)])
        law.doStep(k, 1.0)
        plant.setReal(driven, [*disturbances, *law.getReal(heater)])
        plant.doStep(k, 1.0)
        scenario.doStep(k, 1.0)
    return time.perf_counter() - began


def study(out: Path, samples: int, jobs: int | None = 1, **options: Any) -> float:
    began = time.perf_counter()
    lhp_fmu.compare(out, controllers=["pi"], scenarios=["ramps"], samples=samples, jobs=jobs, **SHARED, **options)
    return time.perf_counter() - began


def one_more_sample(out: Path, count: int, **options: Any) -> float:
    few, many = (min(study(out, samples, **options) for _ in range(3)) for samples in (2, 2 + count))
    return (many - few) / count


def against_the_bare_loop(out: Path, model: str, count: int) -> None:
    files = lhp_fmu.build(out, model=model, controller="pi", scenario="ramps", platforms=["host"], **SHARED)
    folders = [unpack(path, out / model / path.stem) for path in (files.scenario, files.controller, files.plant)]
    bare = min(bare_loop(folders) for _ in range(5))
    print(f"{model}, bare FMPy loop: {1e3 * bare:.1f} ms")
    for label, options in (("plain", {}), ("with mismatch and noise", DISTURBED)):
        each = one_more_sample(out, count, model=model, **options)
        print(f"  one more sample, {label}: {1e3 * each:.1f} ms, {bare / each:.1f} times as fast")
    if model == "detailed":
        with patch("lhp_fmu.simulation.monte_carlo._DETAILED_TOLERANCE", PLANT_TOLERANCE):
            strict = one_more_sample(out, count, model=model, **DISTURBED)
        print(f"  the same at the tolerance of `run`: {1e3 * strict:.1f} ms, {strict / each:.1f} times as long")


def main() -> None:
    with scratch_folder() as scratch:
        against_the_bare_loop(scratch, "paper", 100)
        against_the_bare_loop(scratch, "detailed", 12)
        for samples in map(int, sys.argv[1:]):
            before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            took = study(scratch, samples, **DISTURBED)
            growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
            print(f"{samples} samples: {took:.0f} s, and the peak memory grows by {growth / samples:.1f} kB for each")
            print(f"  on all cores: {study(scratch, samples, None, **DISTURBED):.0f} s")


if __name__ == "__main__":
    main()
