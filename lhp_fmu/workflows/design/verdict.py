"""The verdict on a designed loop, which is that of `verify` on its parameters."""

from ...export.native.compiler import has_native_extra
from ...io.notes import collected, note
from ...system.options import Options
from ..verify.command import specified, verified
from ..verify.result import Verification
from .parameter_file import parameters_of
from .study import Study

_LARGER_HEATERS = (1.5, 2.25)  # times the first proposal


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
    options = Options(params=parameters_of(study), progress=progress, prefers_native=True)
    with collected():  # these notes stay with the verification
        return verified(options, specified(options))


def _lacks_power(verification: Verification) -> bool:
    return any(run.judgment.asked[1] >= verification.heater_limits[1] for run in verification.counted if not run.passed)


def with_a_verdict(study: Study, progress: bool) -> tuple[Study, Verification | None]:
    """The study comes back with a larger heater if that passes more cases."""
    if not has_native_extra():
        return study, None
    best = study, (last := _verified(study, progress))
    for factor in () if study.is_passive or "Q_cc_max" in study.loop.given else _LARGER_HEATERS:
        if not _lacks_power(last):
            break
        larger = study.with_heater(
            factor * study.loop["Q_cc_max"], f"enlarged, since cases failed with {last.heater_limits[1]:g} W"
        )
        last = _verified(larger, progress)
        if len(last.failed) >= len(best[1].failed):
            note(f"A heater of {last.heater_limits[1]:g} W was tried too, and passes no more cases.")
            break
        best = larger, last
    return best
