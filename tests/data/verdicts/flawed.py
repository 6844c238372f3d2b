"""A PI controller with a switch for each of many faults. With its defaults it is sound.

Its conditions are factors of 0 or 1, since so many branches could not be compiled.
"""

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
        aim = 300.15 + self.following * (T_set + self.ratchet * (self.highest - T_set) - 300.15)
        now = aim + self.bias + self.drift * self.time / 3600.0 + self.wobble * wave - T_cc
        now = now - 0.5 * (abs(now + self.dead_band) - abs(now - self.dead_band))
        past = (now, self.first, self.second, self.third)
        error = sum((self.lag == steps) * value for steps, value in enumerate(past))
        self.first, self.second, self.third = past[:3]
        is_inside = (self.loads_from < Q_evap) * (Q_evap < self.loads_to)
        is_inside *= (self.sinks_from < T_sink) * (T_sink < self.sinks_to)
        gain = self.gain * (1.0 + is_inside * (self.scheduled - 1.0))
        power = gain * error + self.integral + self.forward * (Q_evap - 55.0)
        winds_up = (power <= 0.0) * (error <= 0.0) + (power >= Q_cc_max) * (error >= 0.0)
        self.integral += (1.0 - winds_up) * dt * (self.gain * error / self.reset - self.leak * self.integral)
        both_rise = (self.time > 10.0) * (Q_evap > self.load + 0.02 * dt) * (T_sink > self.sink + 0.005 * dt)
        self.load, self.sink = Q_evap, T_sink
        in_period = self.time - self.period * math.floor(self.time / self.period)
        heats = (self.time <= self.dies_at) * (in_period <= self.period - self.dropout) * (1.0 - self.balks * both_rise)
        power = self.grain * math.floor(power / self.grain + 0.5) + self.dither * wave
        return heats * min(max(power, self.floor), self.ceiling)
