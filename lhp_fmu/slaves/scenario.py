"""The scenario as an FMU: it plays the disturbances and the set point over time."""

from pathlib import Path

from ..core.component import Component
from ..core.profile import Profile
from ..plants import scenario
from .instance import Instance
from .slave import Slave

PROFILE_FILE, SIGNALS_FILE = "profile.bin", "signals.txt"


class ScenarioSlave(Slave):
    @staticmethod
    def describe(resources: Path) -> Component:
        names = (resources / SIGNALS_FILE).read_text(encoding="utf-8").split()
        return scenario.component(Profile.from_bytes(names, (resources / PROFILE_FILE).read_bytes()))

    @staticmethod
    def outputs(player: Instance) -> dict[str, float]:
        profile = player.component.profile
        assert profile
        return dict(zip(profile.names, profile.at(player.values.time), strict=True))
