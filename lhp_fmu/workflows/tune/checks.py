"""Checks what the search found on samples that it did not see, and verifies it over the operating range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...io.notes import note
from ...simulation.margins import over_all_points
from ...simulation.monte_carlo import Job, Outcome, Traces
from ...system.loop_gain import Margins, NoMargins
from ..compare.report import Row, failures
from ..verify.result import Verification
from ..verify.verifier import Verifier
from .files import Tuning
from .robustness import Constraint
from .search import Cost, Search
from .search_space import Axis

_WORTHWHILE = 1e-3  # of the cost
_BACKING_OFF = (0.2, 0.5, 1.0, 1.4, 2.0)  # shares of the way from the best candidate to the safest
_MOST_VERIFIED = 3  # candidates from the search, since each takes many seconds


@dataclass
class _Checked:
    """Some values on the fresh samples."""

    settings: dict[str, float]
    cost: Cost
    jobs: list[list[Job]]  # by case and sample
    outcomes: list[list[Outcome]]
    margins: Margins | NoMargins
    verifier: Verifier  # at their set point
    constraints: Sequence[Constraint] | None = None
    verification: Verification | None = None

    @property
    def failed_cases(self) -> int:
        return len(self.verification.failed) if self.verification else 0


@dataclass(frozen=True)
class _Checker:
    search: Search
    verifier: Verifier
    fresh: range

    def scored(self, settings: dict[str, float]) -> _Checked:
        trials, first = self.search.trials, self.fresh[0]
        jobs = [
            [trials.job(case, n, settings, traced=n == first) for n in self.fresh] for case in range(len(trials.cases))
        ]
        outcomes = [list(trials.pool.run(case)) for case in jobs]
        cost = self.search.goal.cost(trials.cases, outcomes)
        gains, T_set = trials.split(settings)
        verifier = self.verifier if T_set is None else self.verifier.at(T_set)
        return _Checked(settings, cost, jobs, outcomes, over_all_points(verifier.prober.loops(gains)), verifier)

    def stressed(self, checked: _Checked) -> _Checked:
        if checked.constraints is None:
            checked.constraints = self.search.trials.thorough(checked.jobs, checked.outcomes, checked.margins)
            checked.cost = checked.cost.under([entry.slack for entry in checked.constraints if entry.slack is not None])
        return checked

    def verified(self, checked: _Checked) -> _Checked:
        checked.verification = checked.verification or checked.verifier.verify(checked.jobs[0][0].settings)
        return checked

    def backed_off(self, axes: Sequence[Axis], share: float) -> dict[str, float]:
        settings = {}
        for axis in axes:
            ends = self.search.best[1], self.search.safest or {}
            best, safest = (axis.share(end.get(axis.name, axis.start)) for end in ends)
            settings[axis.name] = axis.value(best + share * (safest - best))
        return settings

    def best_that_holds(self, axes: Sequence[Axis]) -> _Checked:
        """If the best fails a check, it backs off toward the candidate with the most in reserve."""
        search = self.search
        can_back_off = search.trials.robustness.any and search.safest not in (None, search.best[1])
        candidates = [search.best[1], *(self.backed_off(axes, share) for share in _BACKING_OFF if can_back_off)]
        checked: list[_Checked] = []
        verified: list[_Checked] = []
        for settings in candidates:
            checked.append(self.stressed(self.scored(settings)))
            if not checked[-1].cost.unsafe:
                verified.append(self.verified(checked[-1]))
                if not verified[-1].failed_cases or len(verified) == _MOST_VERIFIED:
                    break
        if verified:
            return min(verified, key=lambda entry: (entry.failed_cases, entry.cost))
        return self.verified(min(checked, key=lambda entry: entry.cost))

    def is_better(self, after: _Checked, before: _Checked) -> bool:
        """The start values go through a check only where its outcome could change the answer."""

        def costs_less() -> bool:
            return after.cost < replace(before.cost, logarithm=before.cost.logarithm - _WORTHWHILE)

        minds_the_cases = after.failed_cases and self.search.trials.robustness.any
        if minds_the_cases and self.verified(before).failed_cases != after.failed_cases:
            return after.failed_cases < before.failed_cases
        if costs_less():
            return True
        self.stressed(before)
        return costs_less() or self.verified(before).failed_cases > after.failed_cases


def _advise(kept: _Checked, rows: list[Row]) -> None:
    if kept.cost.failed:
        note(f"Runs still fail. The first: {failures(rows)[0]}")
    elif kept.cost.breach:
        note("The result does not meet every --limit on the validation runs. Loosen one, or vary more parameters.")
    if kept.failed_cases or kept.cost.unsafe:
        missed = "passes every case" if kept.failed_cases else "meets every robustness requirement"
        note(
            f"No tuning was found that {missed}, and these values come closest. Where a cause lies in the gains, give "
            "more --evaluations, widen the bounds with --vary, or choose another controller."
        )


def check(
    result: Tuning, search: Search, verifier: Verifier, axes: Sequence[Axis], fresh: range
) -> dict[tuple[str, str], Traces]:
    """Checks the start values and those found, and keeps the better. Gives the curves of both."""
    checker = _Checker(search, verifier, fresh)
    before, after = checker.scored({}), checker.best_that_holds(axes)
    result.improved = checker.is_better(after, before)
    kept = after if result.improved else checker.verified(checker.stressed(before))
    result.values = result.start | kept.settings
    traces: dict[tuple[str, str], Traces] = {}
    rows: dict[str, list[Row]] = {"before": [], "after": []}
    for label, checked in (("before", before), ("after", kept)):
        for case, outcomes in zip(search.trials.cases, checked.outcomes, strict=True):
            labels = case.labels | {"controller": label}
            rows[label] += [outcome.row(labels, n) for n, outcome in zip(fresh, outcomes, strict=True)]
            traces |= {(case.labels["scenario"], label): outcomes[0].traces} if outcomes[0].traces else {}
    result.rows = [*rows["before"], *rows["after"]]
    result.margins = {"before": before.margins, "after": kept.margins}
    note(*kept.outcomes[-1][0].warnings)
    _advise(kept, rows["after"])
    result.demands = [[constraint.text, constraint.found, constraint.verdict] for constraint in kept.constraints or ()]
    result.safe = not (kept.cost.unsafe or kept.failed_cases) if kept.constraints else None
    return traces
