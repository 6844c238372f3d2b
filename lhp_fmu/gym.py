"""The plant as a Gymnasium environment: gymnasium.make("lhp_fmu.gym:Lhp-v0")."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from .core.errors import LhpError
from .export.wiring import Port, readable
from .io.entries import spelled_as
from .io.in_memory import ParamsLike, TableLike, TomlLike, kind_of
from .io.notes import collected, noted
from .plants import STRUCTURAL
from .plants.signals import SIGNALS
from .simulation.devices import draw
from .simulation.live_plant import Plant
from .simulation.master import start_with
from .simulation.monte_carlo import MonteCarlo, drawn_parameters, varied_variables
from .simulation.plan import Plan
from .simulation.python_loop import Rows, as_seen, readings
from .simulation.record import Record
from .simulation.scores import ready_to_score, score
from .slaves.recipe import Recipe
from .system.assembly import scenarios_for, system_of
from .system.names import check_names
from .system.options import Options
from .system.parameters import FLUID_KEYS, Settings
from .system.public import public
from .system.system import System

try:
    import gymnasium
except ImportError:
    raise LhpError('the environment needs Gymnasium. Install the extra: pip install ".[gym]"') from None

__all__ = ["LhpEnv"]

_OBSERVED = ("T_set", "T_cc", "Q_evap", "T_sink", "T_amb", "T_cc_in", "T_evap", "T_source")
_HALF_REWARD_AT = 0.1  # K of error


def _observing(system: System) -> System:
    """Wired for what a real loop measures, and for any other sensor of the hardware."""
    offered = readable(system.plant.component())
    plate = [port.ours for port in system.controller.ports.inputs if port.ours == "T_plate"]
    hardware = system.hardware
    others = [name for name in hardware.sensors if not hardware.lacks(name)] if hardware else []
    ports = tuple(Port(name, name) for name in dict.fromkeys([*_OBSERVED, *plate, *others]) if name in offered)
    bare = Recipe("pi", fluid=system.plant.fluid)  # the agent has no outer loop and no protection
    agent = replace(system.controller, source=bare, ports=replace(system.controller.ports, inputs=ports))
    return replace(system, controller=agent)


class LhpEnv(gymnasium.Env):
    """An episode is one run of the scenario, with the agent as its controller.

    The action is the heater power in W, and `observation_names` names the readings. After reset(seed=s),
    the episodes have the same plants and sensors as the Monte Carlo runs of compare(seed=s), in their order.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    @public
    def __init__(
        self,
        model: str | None = None,
        params: ParamsLike | None = None,
        scenario: TableLike = None,
        hardware: TomlLike | None = None,
        mismatch: float = 0.0,
        *,
        step: float | None = None,
        settings: Settings | None = None,
        native: bool | None = None,
        controlled: str | None = None,
        render_mode: str | None = None,
    ) -> None:
        """Build the plant, and wire the agent to its sensors and its heater.

        Args:
            native: True for the compiled plant, and False for Python. The default is compiled where the native extra is
                installed.
            render_mode: Must be None, since the environment draws nothing.

        Raises:
            LhpError: For bad input.

        Example:
            >>> env = lhp_fmu.gym.LhpEnv(hardware="laboratory", step=1.0)
            >>> env.observation_names[:2]
            ['T_set', 'T_cc']
        """
        if render_mode is not None:
            raise LhpError(f"render_mode is {render_mode!r}, but the environment draws nothing. Give None.")
        # pi only brings the heater's limits, so the notes on its gains are dropped.
        options = Options(model, params, settings, "pi", step, hardware=hardware, controlled=controlled)
        self._mismatch, self._first_notes = MonteCarlo(mismatch).mismatch, noted()
        (played,) = scenarios_for(options, [scenario])
        with collected():
            system = system_of(options, "pi", played)
        check_names(system.parameters, system.plant, [system.controller])
        self._system = _observing(system)
        if self._system.scenario.open_loop:
            raise LhpError(f"{self._system.scenario.name} drives the heater itself. Give a scenario without Q_cc.")
        self._plan = Plan(self._system, delay=False)
        self._nominal = varied_variables(self._system.plant)
        self._limits = self._system.controller.heater_limits
        # Each reset gives the plant all of its parameters, so only what chooses its equations matters here.
        of_fluid = {name: value for name, value in (settings or {}).items() if spelled_as(name, FLUID_KEYS)}
        structural = {
            name: self._system.plant.settings[name] for name in STRUCTURAL if name in self._system.plant.settings
        }
        self._plant = Plant(options.plant.name, params, settings=of_fluid | structural, native=native)
        self._seed: int | None = None
        self._sample = 0
        self._running = False

        self.observation_names = [tap.name for tap in self._plan.taps]
        signals = [SIGNALS[name] for name in self.observation_names]
        self._lowest = np.array([max(signal.low, -1e6) for signal in signals])
        self._highest = np.array([min(signal.high, 1e6) for signal in signals])
        self.observation_space = gymnasium.spaces.Box(self._lowest, self._highest, dtype=np.float64)
        self.action_space = gymnasium.spaces.Box(*self._limits, shape=(1,), dtype=np.float64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode in steady state.

        Args:
            seed: Seed of the plant's and the sensors' errors, for this episode and those after it.
            options: Not used. Gymnasium's interface has it.

        Returns:
            The first readings in SI units, and a dict of the true values.

        Raises:
            LhpError: If the plant cannot start.

        Example:
            >>> observation, info = lhp_fmu.gym.LhpEnv().reset(seed=0)
            >>> info["time"]
            0.0
        """
        super().reset(seed=seed)
        self._running = False
        self._sample += 1
        if seed is not None or self._seed is None:
            self._seed = int(self.np_random.integers(2**32)) if seed is None else seed
            self._sample = 0
        system, plan, sample = self._system, self._plan, (self._seed, self._sample)
        changes = drawn_parameters(self._nominal, self._mismatch, np.random.default_rng(sample))
        self._devices = draw(system, plan, self._limits, sample)
        start = start_with(system, changes, self._devices.drive.gain if self._devices else 1.0)
        self._record, self._row = Record(plan), 0
        self._outputs = self._plant.reset(**start.plant, **start.inputs)
        self._running = True
        return self._observe()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Apply one heater power for one step.

        Args:
            action: The heater power, in W. It is clipped to the heater's limits.

        Returns:
            The readings in SI units, the reward from 0 to 1, whether the plant has failed, whether the scenario has
            ended, and a dict of the true values.

        Raises:
            LhpError: If no episode is running, or the action is not one finite number.

        Example:
            >>> env = lhp_fmu.gym.LhpEnv(step=1.0)
            >>> observation, info = env.reset(seed=0)
            >>> env.step([4.7])[1] > 0.99
            True
        """
        if not self._running:
            raise LhpError("no episode is running. Call reset.")
        power, times = self._as_power(action), self._plan.times
        if not self._row:
            self._rows = Rows(self._plan, self._devices, self._record, [power])
        inputs = self._rows.add(self._signals, self._seen, [power], [power])
        try:
            size = float(times[self._row + 1] - times[self._row])
            self._outputs = self._plant.step(size, **dict(zip(self._plan.inputs, inputs, strict=True)))
        except LhpError as error:
            self._running = False
            observation, info = self._observe()
            return observation, 0.0, True, False, info | {"failure": str(error)}
        self._row += 1
        observation, info = self._observe()
        # Positive, so that an agent gains nothing by breaking the plant early
        reward = 1.0 / (1.0 + ((info[self._system.controlled] - info["T_set"]) / _HALF_REWARD_AT) ** 2)
        self._running = self._row + 1 < len(times)
        if not self._running:
            self._rows.add(self._signals, self._seen, [power], [power])
            columns = ready_to_score(self._record.columns(), None, self._system.controlled)
            with collected() as notes:
                self._system.note_limits(columns)
            info |= {"scores": score(columns, self._limits), "notes": self._first_notes + notes}
        return observation, reward, False, not self._running, info

    def close(self) -> None:
        """Unload the plant.

        Example:
            >>> lhp_fmu.gym.LhpEnv().close()
        """
        self._running = False
        self._plant.close()

    def _as_power(self, action: Any) -> float:
        try:
            power = np.asarray(action, float).item()
        except (TypeError, ValueError):
            power = np.nan
        if not np.isfinite(power):
            raise LhpError(f"the action is {kind_of(action)}. Give the heater power: one finite number, in W.")
        return min(max(power, self._limits[0]), self._limits[1])

    def _observe(self) -> tuple[np.ndarray, dict[str, Any]]:
        """The readings, and the true values by name."""
        plan, time = self._plan, float(self._plan.times[self._row])
        played = self._system.scenario.profile.at(time)
        self._signals = played + [self._outputs[name] for name in plan.measured]
        self._seen = as_seen(self._devices, self._record.rows, self._row, time, self._signals)
        observation = np.clip(readings(plan, self._seen, {}, self._row), self._lowest, self._highest)
        return observation, {"time": time, **dict(zip(plan.played, played, strict=True)), **self._outputs}


gymnasium.register("Lhp-v0", entry_point="lhp_fmu.gym:LhpEnv")
