"""Model-predictive control that knows the coming load and sink, as a spacecraft does from its timeline.

Before the run, the controller rehearses the timeline on the nonlinear equations. During the run it plans the
heater for the next minute on a linear model of the departure from that rehearsal, within the heater's limits.
A Kalman filter finds the departure from the one sensor on the CC.

`python examples/mpc.py` compares it with the built-in observer. It needs the `native` extra.
"""

import casadi
import numpy as np
from scipy.linalg import expm, toeplitz
from scipy.optimize import lsq_linear

import lhp_fmu

HORIZON = 60  # steps
MOVES = (0, 1, 2, 3, 5, 8, 12, 17, 24, 34, 46)  # the steps at which the plan may leave the rehearsal anew
DIFFERENCES = np.eye(len(MOVES)) - np.eye(len(MOVES), k=-1)
REHEARSALS = 3
BUSY_FOR = 90  # steps after a move of the load or the sink
HEATER_LIMITS = (0.0, 10.0)  # W


def jacobian_of(model):
    x, u = casadi.SX.sym("x", len(model.states)), casadi.SX.sym("u", len(model.inputs))
    return casadi.Function("jacobian", [x, u], [casadi.jacobian(model.rates(x, u), casadi.vertcat(x, u))])


def linear_model(jacobian, heater, step):
    """x' = A x + B q for the heater power q, where x ends with an unknown heat flow into the CC and its rate."""
    count = len(jacobian)
    continuous = np.zeros((count + 3, count + 3))
    continuous[:count, :count] = jacobian[:, :count]
    continuous[:count, count] = continuous[:count, -1] = jacobian[:, count + heater]
    continuous[count, count + 1] = 1.0
    continuous[count + 1, count + 1] = -1.0 / 30.0  # a drift is taken to fade within half a minute
    discrete = expm(continuous * step)
    return discrete[:-1, :-1], discrete[:-1, -1]


def nonlinear_step(model, step):
    """x' = f(x, u) by a Rosenbrock method of second order, since the equations are stiff."""
    x, u = casadi.MX.sym("x", len(model.states)), casadi.MX.sym("u", len(model.inputs))
    jacobian, size, state = jacobian_of(model), step / 2, x
    for _ in range(2):
        matrix = casadi.MX.eye(x.numel()) - (1 - 0.5**0.5) * size * jacobian(state, u)[:, : x.numel()]
        first = casadi.solve(matrix, model.rates(state, u), "qr")
        second = casadi.solve(matrix, model.rates(state + size * first, u) - 2 * first, "qr")
        state = state + size * (1.5 * first + 0.5 * second)
    return casadi.Function("step", [x, u], [state])


class Mpc:
    """For a step of 1 s, and a power that acts one step late, as with delay=True."""

    move_price = 0.01  # K of error that cost as much as a move of 1 W
    sensor_noise = 0.005  # K
    quiet_drift = 3e-4  # W/s in each step, of the unknown heat flow
    busy_drift = 1e-3  # the same while the timeline moves, when the model is most in doubt

    def __init__(self, timeline, params=None):
        """`timeline` has the columns time, Q_evap, T_sink, T_amb and T_set, with a row for each step."""
        model = lhp_fmu.equations(model="detailed", params=params)
        first = {name: float(timeline[name][0]) for name in ("Q_evap", "T_sink", "T_amb", "T_set")}
        rest = lhp_fmu.linearize(None, model="detailed", params=params, **first)
        step = float(timeline["time"][1] - timeline["time"][0])
        self.x = np.zeros(len(model.states) + 2)
        self.models = {}  # by the row from which each holds
        self.places = [model.states.index(name) for name in ("T_cc", "T_cc_sensor")]
        moving = np.abs(np.diff(timeline["Q_evap"], append=timeline["Q_evap"][-1])) > 0.01 * step
        moving |= np.abs(np.gradient(timeline["T_sink"])) > 0.02 * step
        self.busy = np.convolve(moving, np.ones(BUSY_FOR)) > 0

        # The first rehearsal knows nothing but the start. Each next one follows the one before it.
        self.T_set = np.pad(timeline["T_set"], (0, HORIZON + 2), "edge")
        at_rest = [rest.u0[model.inputs.index("Q_cc")], *rest.x0[self.places]]
        self.follow(np.tile(at_rest, (len(timeline["time"]), 1)))
        for _ in range(REHEARSALS):
            self.follow(self.rehearse(timeline, model, rest.x0, step))

    def take_model(self, A, B):
        """T_cc over the horizon is free @ x + forced @ moves, apart from the rehearsal."""
        self.A, self.B = A, B
        rows = [np.eye(len(self.A))[self.places[0]]]
        for _ in range(HORIZON):
            rows.append(rows[-1] @ self.A)
        self.free = np.array(rows[1:])
        impulse = np.array(rows[:-1]) @ self.B
        self.forced = np.add.reduceat(toeplitz(impulse, np.zeros(HORIZON)), MOVES, axis=1)

    def follow(self, rehearsal):
        """Start anew along these rows of heater power, T_cc and its sensor."""
        self.power, self.T_cc, self.sensor = np.pad(rehearsal, ((0, HORIZON + 2), (0, 0)), "edge").T
        self.x = np.zeros_like(self.x)
        self.covariance = np.zeros((len(self.x), len(self.x)))
        self.covariance[-2, -2] = 0.5**2  # the real loop may need half a watt more or less
        self.departure = 0.0  # of the power that is on its way to the heater
        self.row = 0

    def rehearse(self, timeline, model, x, step):
        advance, jacobian = nonlinear_step(model, step), jacobian_of(model)
        rows, power = [], self.power[0]
        for row in range(len(timeline["time"])):
            T_cc, sensor = x[self.places]
            rows.append([power, T_cc, sensor])
            u = [power if name == "Q_cc" else timeline[name][row] for name in model.inputs]
            if row % (5 if self.busy[row] else 200) == 0:  # the heater's effect can double in a transient
                self.models[row] = linear_model(jacobian(x, u).full(), model.inputs.index("Q_cc"), step)
            x = advance(x, u).full().ravel()
            power = self.step(sensor)
        return np.array(rows)

    def estimate(self, reading):
        """Correct the departure by the reading, and carry it on to the next step."""
        sensor, covariance = self.places[1], self.covariance
        gain = covariance[sensor] / (covariance[sensor, sensor] + self.sensor_noise**2)
        x = self.x + gain * (reading - self.sensor[self.row] - self.x[sensor])
        self.x = self.A @ x + self.B * self.departure
        covariance = self.A @ (covariance - np.outer(gain, covariance[sensor])) @ self.A.T
        self.covariance = (covariance + covariance.T) / 2
        self.covariance[-1, -1] += (self.busy_drift if self.busy[self.row] else self.quiet_drift) ** 2

    def plan(self):
        """The first of the moves that best trade the error against the heater's travel."""
        ahead = slice(self.row + 1, self.row + 1 + HORIZON)
        error = self.T_set[ahead] - self.T_cc[ahead] - self.free @ self.x
        last = np.eye(len(MOVES))[0] * self.departure
        matrix = np.vstack([self.forced, self.move_price * DIFFERENCES])
        wanted = np.concatenate([error, self.move_price * last])
        rehearsed = self.power[self.row + np.array(MOVES)]
        bounds = HEATER_LIMITS[0] - rehearsed, HEATER_LIMITS[1] - rehearsed
        moves = np.linalg.solve(matrix.T @ matrix, matrix.T @ wanted)
        if np.any((moves < bounds[0]) | (moves > bounds[1])):
            moves = lsq_linear(matrix, wanted, bounds, "bvls").x
        return moves[0]

    def step(self, T_cc):
        if self.row in self.models:
            self.take_model(*self.models[self.row])
        self.estimate(T_cc)
        self.row += 1
        self.departure = self.plan()
        return self.power[self.row] + self.departure


if __name__ == "__main__":
    bench = {"model": "detailed", "step": 1.0, "delay": True, "native": True}
    timeline = lhp_fmu.run(None, scenario="duty", controller="observer", check=False, **bench).columns
    comparison = lhp_fmu.compare(None, scenarios="duty", controllers=["observer", Mpc(timeline)], **bench)
    for row in comparison.rows:
        print(f"{row['controller']}: largest error {row['max_error_K']:.3f} K, RMS {row['rms_error_K']:.4f} K")
