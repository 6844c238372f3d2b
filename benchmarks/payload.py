"""The payload's error with the outer loop, against that with the CC held.

    python benchmarks/payload.py DRAWING [CONTROLLER]

Both controllers are tuned and verified by `tune` over the operating range, with `flight` and 20 % mismatch. They are
then scored on other profiles, plants and sensors. The payload's set point is the highest temperature that it has with
the CC held. That held CC is scored against the payload's mean in each run, which is its best case.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import lhp_fmu
from lhp_fmu.io.scratch import scratch_folder
from lhp_fmu.workflows.compare.report import PERCENTILE
from lhp_fmu.workflows.tune.files import Tuning

BENCH: dict[str, Any] = {"native": True, "hardware": "flight", "mismatch": 0.2}
CALIBRATED = {"based_on": "flight", "T_source": {"offset": 0.0}}
UNSEEN = ("duty", "orbit")
SAMPLES = 12


def tuned(folder: Path, label: str, **arguments: Any) -> Tuning:
    started = time.perf_counter()
    tuning = lhp_fmu.tune(folder / label, **BENCH, **arguments)
    print(f"{label}: tuned in {time.perf_counter() - started:.0f} s to {tuning.values}")
    print(f"  {tuning.claim}\n  safe: {tuning.safe}; margins: {tuning.margins['after']}")
    for line in [line for line in tuning.demands if line[-1] == "NOT met"] + tuning.verification.verdict[1:3]:
        print(f"  {line}", flush=True)
    return tuning


def with_the_chamber_held(params: Path, scenario: str) -> list[float]:
    """The RMS of the payload about its mean, on the plants that `compare` draws."""
    errors = []
    for row in lhp_fmu.compare(None, params=params, scenarios=[scenario], samples=SAMPLES, seed=1, **BENCH).rows:
        plant = {
            f"plant.{name}": value for name, value in row.items() if name.startswith(("R_", "k_", "C_", "c_", "tau_"))
        }
        run = lhp_fmu.run(
            None, params=params, scenario=scenario, settings=plant, seed=row["sample"], native=True, check=False
        )
        errors.append(float(run.columns["T_source"].std()))
    return errors


def with_the_outer_loop(params: Path, scenario: str, hardware: object) -> list[float]:
    arguments = BENCH | {"hardware": hardware, "samples": SAMPLES, "seed": 1}
    return [
        row.get("rms_error_K", np.inf)
        for row in lhp_fmu.compare(None, params=params, scenarios=[scenario], **arguments).rows
    ]


def main() -> None:
    drawing, controller = (*sys.argv[1:], "pi")[:2]
    with scratch_folder() as folder:
        params = lhp_fmu.design(drawing, folder / "designed").path
        hottest = lhp_fmu.run(None, params=params, native=True, check=False).columns["T_source"].max()
        held = tuned(folder, "CC held", params=params, controller=controller)
        payload = {"controlled": "T_source", "settings": {"T_set": round(float(hottest), 1)}}
        cascade = tuned(folder, "payload held", params=params, controller=controller, **payload)
        for scenario in UNSEEN:
            before = np.percentile(with_the_chamber_held(held.path, scenario), PERCENTILE)
            print(f"{scenario}: RMS error of the payload at the {PERCENTILE}th percentile, CC held: {before:.3f} K")
            for label, hardware in (("flight", "flight"), ("flight, T_source calibrated", CALIBRATED)):
                after = np.percentile(with_the_outer_loop(cascade.path, scenario, hardware), PERCENTILE)
                print(f"  {label}: {after:.3f} K, which is {after / before:.3f} of that", flush=True)


if __name__ == "__main__":
    main()
