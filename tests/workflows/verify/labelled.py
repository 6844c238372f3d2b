"""Controllers and loops that are faulty or sound by construction. The labels are model-labelled, not `verify`'s.

Unless an entry says otherwise, it is the paper's plant at a step of 1 s, from 40 to 70 W and -5 to 5 degC. That CC
holds 18 J/K and needs 2.3 to 6.7 W, so a proportional gain of 36 W/K is its limit of stability.
"""

import numpy as np
from support import C0, ROOT

FLAWED = ROOT / "tests" / "data" / "verdicts" / "flawed.py"
RANGE = {"loads": (40, 70), "sinks": (C0 - 5, C0 + 5), "step": 1.0}


def law(name="pi", settings=None, **options):
    return {"controller": name, "settings": settings or {}} | options


def own(hardware=None, **settings):
    return law(FLAWED, settings, hardware=hardware)


def linear(A, B, C, D):
    return {"A": [[A]], "B": [[B]], "C": [[C]], "D": [[D]], "inputs": ["error"]}


def profile(load):
    times = np.arange(0.0, 6001.0, 10.0)
    return {"time": times, "Q_evap": load(times), "T_sink": np.full(len(times), C0)}


def noisy(share):
    return profile(lambda times: 55.0 * (1.0 + share * np.random.default_rng(1).normal(size=len(times))))


GENTLE = {"gain": 3, "integral_time": 40}
FAULTY = {
    "ignores its set point": own(following=0),
    "hunts by 0.8 K every 15 minutes": own(wobble=0.4),
    "hunts by 0.6 K every 50 minutes": own(wobble=0.3, period=3000),
    "is unstable from 57 to 60 W": own(scheduled=8, loads_from=57, loads_to=60),
    "rings the heater by 1 W": own(dither=0.5, period=4),
    "is unstable under a sink of 2 to 3 degC": own(scheduled=8, sinks_from=C0 + 2, sinks_to=C0 + 3),
    "aims 1.5 K too high": own(bias=1.5),
    "has a leaky integrator": own(gain=1, leak=0.05),
    "stops after 45 minutes": own(dies_at=2700),
    "drops out for 10 s in each 10 minutes": own(dropout=10, period=600),
    "drifts by 2 K an hour": own(drift=2),
    "acts three steps late": own(lag=3),
    "gives at most 5 W": own(ceiling=5),
    "stops heating while load and sink rise": own(balks=1),
    "gives at least 4 W": own(floor=4),
    "never lowers its set point": own(ratchet=1),
    "has a dead band of 1.6 K": own(dead_band=1.6),
    "doubles each change of its set point": own(following=2),
    "has an output in steps of 5 W": own(grain=5),
    "feeds the load forward with the wrong sign": own(gain=0.3, reset=100, forward=-0.1),
    "rings the heater by 6 W behind noise": own("flight", gain=3, reset=30, dither=3, period=6),
    "hunts by 1.2 K behind noise": own("flight", gain=3, reset=30, wobble=0.6, period=400),
    "has a gain margin of 1.3": law(settings={"gain": 27}),
    "has next to no phase margin": law(settings={"gain": 2, "integral_time": 1.5}),
    "decays at the limit of its step": law("lyapunov", {"decay_rate": 1.9}),
    "switches in a band of 5 K": law("thermostat", {"dead_band": 5}),
    "meets 4 s of dead time": law(settings={"gain": 9}, hardware={"heater": {"late": "4 s"}}),
    "has an integrator of the wrong sign": law(linear(0, 1, -0.01, 10)),
    "lacks power at its heater's weak end": law(settings={"Q_cc_max": 7.2}, hardware={"heater": {"gain_error": 0.25}}),
    "would need cooling": law(settings={"T_set": C0 + 7}),
    "may read 1.5 K off": law(hardware={"T_cc": {"offset": "1.5 K"}}),
    "has a drifting sensor": law(hardware={"T_cc": {"drift": "3 K/h"}}),
    "lifts its liquid too high": law(settings=GENTLE | {"elevation": 8.0}, model="extended"),
    "overheats its payload": law(settings=GENTLE, model="detailed", requirements="T_source=:38 degC"),
    "lacks power with parameter errors": law(
        settings={"Q_cc_max": 6.75}, mismatch=0.5, requirements="max_error_K=:0.1"
    ),
    "hunts only on a noisy profile's low load": own(scheduled=8, loads_to=35)
    | {"scenario": {"time": noisy(0.01)["time"], "Q_evap": noisy(0.01)["Q_evap"] - 25.0}},
}
SOUND = {
    "a plain PI law": own(),
    "a slow PI law": own(gain=2, reset=40),
    "a bias of 0.2 K": own(bias=0.2),
    "a dead band of 0.02 K": own(dead_band=0.02),
    "a mild gain schedule": own(scheduled=1.4, loads_from=50, loads_to=60),
    "feedforward of the load": own(forward=0.08),
    "one step late, with a low gain": own(gain=4, reset=20, lag=1),
    "an output in steps of 10 mW": own(grain=0.01),
    "a slightly leaky integrator": own(leak=0.01),
    "a user's PI law in flight": own("flight", gain=3, reset=30),
    "a user's PI law in the laboratory": own("laboratory", gain=3, reset=30),
    "a linear PI law": law(linear(0, 1, 0.5, 6)),
    **{name: law(name) for name in ("pi", "lyapunov", "thermostat", "observer", "adaptive", "predictive")},
    "pi at a long step": law(step=5.0),
    "pi behind a delay": law(settings={"gain": 4, "integral_time": 20}, delay=True),
    "pi under 50 mK of noise": law(settings=GENTLE, noise=0.05),
    "pi with a coarse sensor": law(settings=GENTLE, hardware={"T_cc": {"resolution": "0.25 K"}}),
    "pi with a switched heater": law(settings={"gain": 1.5, "integral_time": 60}, hardware={"heater": {"period": 8}}),
    "pi with a coarse heater": law(settings=GENTLE, hardware={"heater": {"resolution": "1 W"}}),
    "pi on a noisy profile": law(scenario=noisy(0.03)),
    "pi under a periodic load": law(settings=GENTLE, scenario=profile(lambda t: 55.0 + 3.0 * np.sin(t / 200.0))),
    "pi with large steps of the set point": law(scenario="setpoints"),
    "pi with a tight bound on its error": law(requirements="max_error_K=:0.05"),
    "pi with parameter errors": law(mismatch=0.2),
    "pi on the extended plant": law(settings=GENTLE, model="extended"),
    "pi on the detailed plant in flight": law(settings={"gain": 1.5, "integral_time": 60}, model="detailed")
    | {"hardware": "flight"},
    "the observer in flight": law("observer", hardware="flight"),
    "the observer on the detailed plant": law("observer", model="detailed"),
    "lyapunov on sensors in the laboratory": law("lyapunov-sensors", hardware="laboratory"),
    "a passive loop": law("none", model="detailed"),
    "pi at a single operating point": law(loads=(60, 60), sinks=(C0, C0), requirements="max_error_K=:0.001"),
}


def held_back(labelled):
    """Every third. The criteria were developed without these."""
    return list(labelled)[2::3]
