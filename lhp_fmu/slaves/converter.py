"""An FMU that converts units between two others in an SSP file."""

import json
from pathlib import Path

from ..core.component import Component
from ..plants import converter
from .instance import Instance
from .slave import Slave

CHANNELS_FILE = "channels.json"


class ConverterSlave(Slave):
    @staticmethod
    def describe(resources: Path) -> Component:
        return converter.component(json.loads((resources / CHANNELS_FILE).read_text(encoding="utf-8")))

    @staticmethod
    def outputs(channels: Instance) -> dict[str, float]:
        return channels.component.evaluate(None, channels.values)
