"""PI control with feedforward of the load and the sink: lhp-fmu run --controller examples/my_law.py"""


class Controller:
    gain = 10.0  # W/K. Class attributes become FMU parameters.
    integral_time = 8.0  # s

    def __init__(self):
        self.integral = 0.0  # Attributes of self are the saved state.

    def step(self, dt, T_set, T_cc, Q_evap, T_sink, Q_cc_max):  # Arguments are wired by name.
        error = T_set - T_cc
        feedforward = 0.004 * Q_evap * (T_set - T_sink) - 1.8
        power = feedforward + self.gain * error + self.integral
        if 0.0 < power < Q_cc_max:
            self.integral += self.gain * error * dt / self.integral_time
        return power
