"""Checks design's verdicts against runs that share none of verify's cases or measures.

python benchmarks/verdicts.py [SEED or DRAWING.toml ...]; by default the seeds 0 to 39 and the shipped drawings.
"""

import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from random_drawings import random_drawing

import lhp_fmu
from lhp_fmu.system.parameters import read_parameters
from lhp_fmu.system.scenarios import as_columns

UNSEEN = {"gain_margin", "phase_margin", "Bounded error"}  # these runs judge only how the loop ends
SHIPPED = sorted((Path(__file__).parents[1] / "examples" / "loops").glob("*.toml"))


def holds(design, scenario):
    """It ends within 1 K of the set point and moves by less than 0.5 K there, and the FMU has nothing to say."""
    run = lhp_fmu.run(None, params=design, scenario=scenario, native=True, check=False)
    if run.failure or any("dry-out" in text or "freezes" in text for text in run.warnings):
        return False
    error = (run.columns["T_cc"] - run.columns["T_set"])[-len(run.columns["time"]) // 4 :]
    return bool(np.abs(error).max() < 1.0 and np.ptp(error) < 0.5)


def scenario_through(times, loads, surroundings):
    sinks, ambients = zip(*surroundings, strict=True)
    return {"time": times, "Q_evap": loads, "T_sink [K]": sinks, "T_amb [K]": ambients}


def independent_runs(design):
    """Whether each corner holds for four hours after a dip of the load, and whether a tour of all corners ends well."""
    ranges = read_parameters(design).specification.ranges
    corners = list(product(ranges["Q_evap"], zip(ranges["T_sink"], ranges["T_amb"], strict=True)))
    held = [
        holds(design, scenario_through([0, 30, 90, 14400], [load, 0.98 * load, load, load], [around] * 4))
        for load, around in corners
    ]
    tour = [corners[number] for number in (3, 2, 0, 1, 3, 1, 0, 2, 0) for _ in range(2)]
    times = np.cumsum([0, *[1500, 600] * 8, 9000])
    return all(held), holds(design, scenario_through(times, *zip(*tour, strict=True)))


def main(words):
    contradicted, possible, held, passed = [], 0, 0, 0
    for word in words:
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            design = lhp_fmu.design(random_drawing(int(word)) if word.isdigit() else word, folder)
            seconds = time.perf_counter() - started
            corners, tour = independent_runs(design)
            # A failure in a case that the runs above lack is repeated by `run`, and judged as they are.
            failed = (as_columns(run.case.scenario.profile) for run in design.verification.failed)
            works = corners and tour and all(holds(design, scenario) for scenario in failed)
        powers = [row["Q_cc"] for row in design.verification.margins]
        has_steady_states = all(power and 0 < power < design.values["Q_cc_max"] for power in powers)
        possible, held = possible + has_steady_states, held + (has_steady_states and corners)
        passed += design.works
        broken = {row[0] for row in design.verification.requirements if row[-1] == "FAIL"}
        if works != design.works and not (broken and broken <= UNSEEN):
            contradicted.append(word)
        print(f"{Path(word).stem}: {seconds:.0f} s, design {design.works}, corners {corners}, tour {tour}, all {works}")
        print(f"    fails: {', '.join(sorted(broken))}\n" if broken else "", end="")
        print("".join(f"    {run.finding}\n" for run in design.verification.failed[:2]), end="", flush=True)
    print(f"design passes {passed} of {len(words)}. Contradicted: {', '.join(contradicted) or 'none'}.")
    print(f"Every corner holds on {held} of the {possible} that have steady states within the heater's limits.")


if __name__ == "__main__":
    main(sys.argv[1:] or [*map(str, range(40)), *map(str, SHIPPED)])
