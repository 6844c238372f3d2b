"""params.toml of a designed loop."""

from pathlib import Path

from ...io.toml_files import toml_text
from ...plants.signals import PAYLOAD
from ...system.parameters import FORMAT, RANGE_SUFFIX
from ...system.specification import NO_CONTROLLER, Purpose
from .loop import ASSUMED, GIVEN
from .study import STEP, Study


def values_of(study: Study) -> dict[str, float]:
    """dp_fri is a small difference to the capillary pressure, so it keeps its digits."""
    return {
        key: entry.value if entry.source == GIVEN or key == "dp_fri" else float(f"{entry.value:.6g}")
        for key, entry in study.loop.entries.items()
    }


def sources_of(study: Study) -> dict[str, str]:
    return {key: f"{entry.source}: {entry.how}" for key, entry in study.loop.entries.items()}


def purpose_of(study: Study) -> Purpose:
    ranges = {"Q_evap": study.range.loads, "T_sink": study.range.sinks, "T_amb": study.range.ambients}
    if study.is_passive:
        return Purpose("detailed", NO_CONTROLLER, STEP, ranges=ranges)
    controlled = PAYLOAD if study.set_point.controlled == PAYLOAD else None
    return Purpose("detailed", "pi", STEP, T_set=study.set_point.value, ranges=ranges, controlled=controlled)


def parameter_file(name: str, study: Study) -> str:
    variables, given, sources = study.loop.variables, study.loop.drawing.parameters, sources_of(study)
    entries: dict[str, object] = {"format": FORMAT, **purpose_of(study).entries(Path()), **given.fluid_keys}
    comments = dict.fromkeys(given.fluid_keys, GIVEN)
    comments |= dict.fromkeys(study.widened, "K, derived: covers a loop with no load")
    for key, value in values_of(study).items():
        entries[key] = value
        comments[key] = f"{variables[key].unit}, {sources[key]}" if key in variables else sources[key]
    for key, (low, high) in study.spans.items():
        entries[key + RANGE_SUFFIX] = float(f"{low:.3g}"), float(f"{high:.3g}")
        comments[key + RANGE_SUFFIX] = GIVEN if key in given.ranges else ASSUMED
    return toml_text(f"{name}: predicted from its drawings", entries, comments)
