"""params.toml of a designed loop."""

from dataclasses import replace
from pathlib import Path

from ...controllers import PASSIVE
from ...io.toml_files import toml_text
from ...system.options import Options
from ...system.parameters import RANGE_SUFFIX, Parameters
from ..verify.parameter_file import with_verdict
from ..verify.result import Verification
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


def _title(study: Study) -> str:
    return f"{study.loop.drawing.name}: predicted from its drawings"


def parameters_of(study: Study) -> Parameters:
    """What the file will hold."""
    specification, devices = study.specification, study.specification.devices
    specification = replace(specification, hardware=devices.stated if devices else None)
    return Parameters(
        {key: float(f"{value:.10g}") for key, value in values_of(study).items()},
        fluid_keys=study.loop.drawing.parameters.fluid_keys,
        file=Path("params.toml"),
        text=f"# {_title(study)}",
        ranges={key: (float(f"{low:.3g}"), float(f"{high:.3g}")) for key, (low, high) in study.spans.items()},
        specification=replace(specification, T_set=None) if study.is_passive else specification,
        model="detailed",
        controller=PASSIVE if study.is_passive else "pi",
        step=STEP,
    )


def parameter_file(study: Study, verification: Verification | None) -> str:
    variables, given, parameters = study.loop.variables, study.loop.drawing.parameters, parameters_of(study)
    if verification:
        parameters = with_verdict(parameters, Options(), verification.passed, verification.headline)
    ranges = {key + RANGE_SUFFIX: span for key, span in parameters.ranges.items()}
    entries = replace(parameters, ranges={}).other_entries(Path()) | parameters.from_file | ranges
    comments = dict.fromkeys(given.fluid_keys, GIVEN)
    comments |= dict.fromkeys(study.widened, "K, derived: covers a loop with no load")
    for key, source in sources_of(study).items():
        comments[key] = f"{variables[key].unit}, {source}" if key in variables else source
    comments |= {key + RANGE_SUFFIX: GIVEN if key in given.ranges else ASSUMED for key in parameters.ranges}
    return toml_text(_title(study), entries, comments)
