"""The bench: each law tuned by `tune` on one profile, and scored on others with other plants, sensors and noise.

    python benchmarks/headline.py paper|rig|kilowatt laboratory|flight|ideal [LAW ...]

With hardware it also scores `observer` with each of its sensors stuck, and lost. The LAW `mpc` is examples/mpc.py,
which is not tuned, and is also scored on the exact plant.
"""

import runpy
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import lhp_fmu
from lhp_fmu.controllers import CONTROLLERS
from lhp_fmu.core.component import ZERO_CELSIUS
from lhp_fmu.io.hardware import read_hardware
from lhp_fmu.io.result_files import write_columns
from lhp_fmu.io.scratch import scratch_folder
from lhp_fmu.system.scenarios import load_scenario
from lhp_fmu.system.sensors import sensors_for_the_observer

EXAMPLES = Path(__file__).parents[1] / "examples"
BENCH: dict[str, Any] = {"model": "detailed", "native": True, "step": 1.0, "mismatch": 0.2}
IDEAL: dict[str, Any] = {"delay": True, "noise": 0.005}
SAMPLES, SAMPLES_OF_A_FAULT = 40, 12
FAULT_AT = 520.0  # s, in the middle of the first ramp of `duty`


def for_the_kilowatt_loop(name: str, folder: Path) -> Path:
    """A built-in profile with ten times the load, and its sink within the 190 to 200 K that the radiator faces."""
    profile = load_scenario(name).profile
    signals = dict(zip(profile.names, map(np.array, profile.columns), strict=True))
    columns = {
        "time [s]": np.array(profile.times),
        "Q_evap [W]": 10.0 * signals["Q_evap"],
        "T_sink [K]": 195.0 + 0.5 * (signals["T_sink"] - ZERO_CELSIUS),
    }
    return write_columns(folder / f"{name}.csv", columns)


def loop_named(name: str, folder: Path) -> tuple[str | Path | None, list[str | Path]]:
    """Its parameters, and its profiles. The first is that to tune on."""
    profiles = ("ramps", "duty", "orbit")
    if name == "kilowatt":
        params = lhp_fmu.design(EXAMPLES / "loops" / "ammonia-1kW.toml", folder / "designed").path
        return params, [for_the_kilowatt_loop(profile, folder) for profile in profiles]
    if name == "rig":
        return "ogawa-odagiri", [EXAMPLES / "rig_ramps.csv", EXAMPLES / "rig_duty.csv"]
    return None, list(profiles)


def show(title: str, table: list[list[str]]) -> None:
    heading, *lines = table
    for line in lines:
        cells = (f"{name} {cell}" for name, cell in zip(heading, line, strict=True) if "error" in name or "tr" in name)
        print(f"  {title}{line[0]}: {', '.join(cells)}, failed {line[-1]}", flush=True)


def faults(hardware: str, folder: Path, **scoring: Any) -> None:
    for sensor in sensors_for_the_observer(read_hardware(hardware)):
        for fault in ("stuck", "lost"):
            (path := folder / "faulty.toml").write_text(f'based_on = "{hardware}"\n[{sensor}]\n{fault}_at = {FAULT_AT}')
            show(
                f"{sensor} {fault}, ",
                lhp_fmu.compare(folder, hardware=path, samples=SAMPLES_OF_A_FAULT, **scoring).table,
            )


def mpc(profiles: list[str | Path], params: str | Path | None, bench: dict[str, Any]) -> None:
    Mpc = runpy.run_path(str(EXAMPLES / "mpc.py"))["Mpc"]
    for profile in profiles:
        timeline = lhp_fmu.run(None, scenario=profile, controller="pi", step=bench["step"], check=False).columns
        scoring = bench | {"scenarios": [profile], "params": params, "seed": 1}
        law = Mpc(timeline, params)
        show("", lhp_fmu.compare(None, controllers=[law], samples=SAMPLES, **scoring).table)
        exact = lhp_fmu.compare(None, controllers=[law, "observer"], **scoring | {"mismatch": 0.0})
        show("exact plant, ", exact.table)


def main() -> None:
    loop, hardware, *laws = sys.argv[1:]
    bench = BENCH | (IDEAL if hardware == "ideal" else {"hardware": hardware})
    with scratch_folder() as folder:
        params, (seen, *unseen) = loop_named(loop, folder)
        for law in laws or CONTROLLERS:
            if law == "mpc":
                mpc(unseen, params, bench)
                continue
            started = time.perf_counter()
            tuning = lhp_fmu.tune(
                folder, controller=law, scenario=seen, params=params, demands=hardware != "ideal", **bench
            )
            print(f"{law}: tuned in {time.perf_counter() - started:.0f} s to {tuning.values}")
            print(f"  safe: {tuning.safe}; margins: {tuning.margins['after']}")
            scoring = {"controllers": [law], "params": tuning.path, "seed": 1}
            show("", lhp_fmu.compare(folder, scenarios=unseen, samples=SAMPLES, **scoring, **bench).table)
            if law == "observer" and hardware != "ideal":
                faults(hardware, folder, scenarios=unseen[:1], **scoring, **BENCH)


if __name__ == "__main__":
    main()
