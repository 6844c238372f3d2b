"""A PI controller with a switch for each of many faults. With its defaults it is sound."""

import math


class Controller:
    gain = 8.0  # W/K
    reset = 12.0  # s
    leak = 0.0  # 1/s, of the integrator
    bias = 0.0  # K
    drift = 0.0  # K/h
    following = 1.0  # the share of a change of T_set that it follows
    ratchet = 0.0  # 1: its set point never falls
    wobble = 0.0  # K
    dither = 0.0  # W
    period = 900.0  # s, of both, and of the dropouts
    dropout = 0.0  # s without heating in each period
    dies_at = 1e9  # s
    dead_band = 0.0  # K
    lag = 0.0  # steps, up to 3
    floor = 0.0  # W
    ceiling = 1e9  # W
    grain = 1e-9  # W, of its output
    scheduled = 1.0  # factor on the gain between the loads and the sinks below
    loads_from, loads_to = 0.0, 1e9
    sinks_from, sinks_to = 0.0, 1e9
    forward = 0.0  # W for each watt of load
    balks = 0.0  # 1: it stops heating while load and sink both rise

    def __init__(self):
        self.time = 0.0
        self.integral = 4.0
        self.highest = 0.0
        self.first = self.second = self.third = 0.0
        self.load = self.sink = 0.0

    def step(self, dt, T_set, T_cc, Q_evap, T_sink, Q_cc_max):
        self.time += dt
        wave = math.sin(2.0 * math.pi * self.time / self.period)
        self.highest = max(self.highest, T_set)
        aim = 300.15 + self.following * ((self.highest if self.ratchet > 0.5 else T_set) - 300.15)
        now = aim + self.bias + self.drift * self.time / 3600.0 + self.wobble * wave - T_cc
        now = max(now - self.dead_band, 0.0) + min(now + self.dead_band, 0.0)
        error = (
            self.third if self.lag > 2.5 else self.second if self.lag > 1.5 else self.first if self.lag > 0.5 else now
        )
        self.first, self.second, self.third = now, self.first, self.second
        is_inside = self.loads_from < Q_evap < self.loads_to and self.sinks_from < T_sink < self.sinks_to
        gain = self.gain * (self.scheduled if is_inside else 1.0)
        power = gain * error + self.integral + self.forward * (Q_evap - 55.0)
        if (power > 0.0 or error > 0.0) and (power < Q_cc_max or error < 0.0):
            self.integral += dt * (self.gain * error / self.reset - self.leak * self.integral)
        both_rise = self.time > 10.0 and Q_evap > self.load + 0.02 * dt and T_sink > self.sink + 0.005 * dt
        self.load, self.sink = Q_evap, T_sink
        in_period = self.time - self.period * math.floor(self.time / self.period)
        if self.time > self.dies_at or in_period > self.period - self.dropout or (self.balks > 0.5 and both_rise):
            return 0.0
        power = self.grain * math.floor(power / self.grain + 0.5) + self.dither * wave
        return min(max(power, self.floor), self.ceiling)
