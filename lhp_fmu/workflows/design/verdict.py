"""The verdict on a designed loop, which is that of `verify` on its parameter file."""

from dataclasses import dataclass, field

from ...simulation.monte_carlo import Campaign
from ...system.options import Options
from ...system.requirements import Requirements
from ...system.target import has_native_extra
from ..verify.command import verified
from ..verify.result import Verification
from ..verify.verifier import Scope
from .parameter_file import parameter_file
from .study import Study, enter_the_heater

_LARGER_HEATER = 2.0  # times the first proposal


@dataclass(frozen=True)
class Verdict:
    verification: Verification | None
    notes: list[str] = field(default_factory=list)

    @property
    def works(self) -> bool | None:
        return self.verification.passed if self.verification else None

    @property
    def headline(self) -> str:
        if not self.verification:
            return (
                "This design is not verified: simulating its range needs the native extra "
                '(pip install ".[native]"). What follows comes from steady states alone.'
            )
        covers = "covers" if self.works else "does not cover"
        how = "With no heater" if self.verification.is_passive else "With the proposed heater and gains"
        return f"{how}, this loop {covers} its range. {self.verification.headline}"

    @property
    def lines(self) -> list[str]:
        return [self.headline, *(self.verification.verdict[1:] if self.verification else ())]


@dataclass(frozen=True)
class _Unwritten:
    toml: str


def _verified(study: Study, requirements: Requirements, progress: bool) -> Verification:
    """It reads the text that is written, so that `verify` on that file gives the same."""
    options = Options.among({"params": _Unwritten(parameter_file("", study)), "progress": progress})
    return verified(
        options,
        Scope(study.range, requirements, is_passive=study.is_passive, controlled=study.set_point.controlled),
        Campaign(False, 0.0, 0.0, 1, 0),
        None,
        informs=False,
    )


def verdict_on(study: Study, requirements: Requirements, progress: bool) -> Verdict:
    """It may enlarge the study's heater."""
    if not has_native_extra():
        return Verdict(None)
    first, loop = _verified(study, requirements, progress), study.loop
    peaks = [run.judgment.figures.get("heater_peak_W", 0.0) for run in first.failed]
    if study.is_passive or "Q_cc_max" in loop.given or max(peaks, default=0.0) < first.heater_limits[1]:
        return Verdict(first)
    smaller = loop.entries["Q_cc_max"]
    enter_the_heater(loop, _LARGER_HEATER * smaller.value, f"enlarged, since cases failed with {smaller.value:g} W")
    second = _verified(study, requirements, progress)
    if len(second.failed) < len(first.failed):
        return Verdict(second)
    loop.entries["Q_cc_max"] = smaller
    return Verdict(first, [f"A heater of {second.heater_limits[1]:g} W was tried too, and passes no more cases."])
