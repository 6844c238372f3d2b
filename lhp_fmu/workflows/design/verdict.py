"""The verdict on a designed loop, which is that of `verify` on its parameters."""

from ...io.notes import collected, note
from ...system.options import Options
from ...system.target import has_native_extra
from ..verify.command import verified
from ..verify.result import Verification
from .parameter_file import parameters_of
from .study import Study

_LARGER_HEATER = 2.0  # times the first proposal


def headline(verification: Verification | None) -> str:
    if not verification:
        return (
            "This design is not verified: simulating its range needs the native extra "
            '(pip install ".[native]"). What follows comes from steady states alone.'
        )
    covers = "covers" if verification.passed else "does not cover"
    how = "With no heater" if verification.is_passive else "With the proposed heater and gains"
    return f"{how}, this loop {covers} its range. {verification.headline}"


def _verified(study: Study, progress: bool) -> Verification:
    with collected():  # these notes stay with the verification
        return verified(Options(params=parameters_of(study), progress=progress), study.specification)


def with_a_verdict(study: Study, progress: bool) -> tuple[Study, Verification | None]:
    """The study comes back with a larger heater if that passes more cases."""
    if not has_native_extra():
        return study, None
    first = _verified(study, progress)
    peak = max((run.judgment.figures.get("heater_peak_W", 0.0) for run in first.failed), default=0.0)
    if study.is_passive or "Q_cc_max" in study.loop.given or peak < first.heater_limits[1]:
        return study, first
    power = study.loop["Q_cc_max"]
    larger = study.with_heater(_LARGER_HEATER * power, f"enlarged, since cases failed with {power:g} W")
    second = _verified(larger, progress)
    if len(second.failed) < len(first.failed):
        return larger, second
    note(f"A heater of {second.heater_limits[1]:g} W was tried too, and passes no more cases.")
    return study, first
