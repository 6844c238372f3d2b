"""Checks what the search found on samples that it did not see, and verifies it over the operating range."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from ...io.notes import note
from ...simulation.monte_carlo import Job, Outcome, Traces
from ...system.loop_gain import Margins, NoMargins
from ...system.tuning.axes import Axis
from ...system.tuning.tuner import Gains
from ..compare.report import Row, failures
from ..verify.result import Verification
from .files import Tuning
from .robustness import Constraint, fails_as_a_case
from .search import Cost, Search

_WORTHWHILE = 1e-3  # of the cost
_BACKING_OFF = (0.2, 0.5, 1.0, 1.4, 2.0)  # shares of the way from the best candidate to the safest
_MOST_VERIFIED = 3  # candidates, since each takes seconds
_REFINING = 6  # evaluations for each parameter, after backing off


@dataclass
class Checked:
    """Some values on the fresh samples."""

    settings: Gains
    cost: Cost
    jobs: list[list[Job]]  # by case and sample
    outcomes: list[list[Outcome]]
    margins: Margins | NoMargins
    constraints: Sequence[Constraint] | None = None
    verification: Verification | None = None
    failed_cases: int = 0


@dataclass
class Checker:
    search: Search
    verify: Callable[[Gains], Verification]  # as a plain `verify` of the file with these values
    fresh: range
    has_own_scenarios: bool  # which that file cannot name
    _checked: dict[str, Checked] = field(default_factory=dict)

    def scored(self, settings: Gains) -> Checked:
        trials, first = self.search.trials, self.fresh[0]
        if (key := repr(settings)) not in self._checked:
            cases = range(len(trials.cases))
            jobs = [[trials.job(case, n, settings, traced=n == first) for n in self.fresh] for case in cases]
            outcomes = [list(trials.pool.run(case)) for case in jobs]
            cost, gains = self.search.goal.cost(trials.cases, outcomes), trials.split(settings)[0]
            self._checked[key] = Checked(settings, cost, jobs, outcomes, trials.margins(gains))
        return self._checked[key]

    def stressed(self, checked: Checked) -> Checked:
        if checked.constraints is None:
            checked.constraints = self.search.trials.thorough(checked.jobs, checked.outcomes, checked.margins)
            checked.cost = checked.cost.under([entry.slack for entry in checked.constraints if entry.slack is not None])
        return checked

    def verified(self, checked: Checked) -> Checked:
        if not checked.verification:
            checked.verification = self.verify(checked.settings)
            nominal = [replace(jobs[0], plant={}, traced=False) for jobs in checked.jobs if self.has_own_scenarios]
            own = sum(map(fails_as_a_case, self.search.trials.pool.run(nominal)))
            checked.failed_cases = len(checked.verification.failed) + own
        return checked

    def first_that_holds(self, candidates: Iterable[Gains]) -> Checked:
        """Each is safer than the one before. If none passes every check, it gives the one that comes closest."""
        checked: list[Checked] = []
        verified: list[Checked] = []
        for settings in candidates:
            checked.append(self.stressed(self.scored(settings)))
            if not checked[-1].cost.unsafe:
                verified.append(self.verified(checked[-1]))
                if not verified[-1].failed_cases or len(verified) == _MOST_VERIFIED:
                    break
        return min(verified, key=_rank) if verified else self.verified(min(checked, key=_rank))

    def _backed_off(self, axes: Sequence[Axis], share: float) -> Gains:
        settings = {}
        for axis in axes:
            ends = self.search.best[1], self.search.safest or {}
            best, safest = (axis.share(end.get(axis.name, axis.start)) for end in ends)
            settings[axis.name] = axis.value(best + share * (safest - best))
        return settings

    def best_of_the_search(self, axes: Sequence[Axis]) -> Checked:
        """If its best fails a check, it backs off toward the candidate with the most in reserve, and refines that."""
        search, best = self.search, self.search.best[1]
        can_back_off = search.trials.robustness.any and search.safest not in (None, best)
        found = self.first_that_holds([best, *(self._backed_off(axes, s) for s in _BACKING_OFF if can_back_off)])
        if found.settings == best or found.cost.unsafe or found.failed_cases:
            return found
        missed = [slack < 0.0 for slack in self.scored(best).cost.slacks]
        refined = self.stressed(self.scored(search.refined(axes, found.settings, missed, _REFINING * len(axes))))
        return min(found, self.verified(refined), key=_rank) if refined.cost < found.cost else found

    def is_better(self, after: Checked, before: Checked) -> bool:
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


def _rank(checked: Checked) -> tuple[int, Cost]:
    return checked.failed_cases, checked.cost


def _advise(kept: Checked, rows: list[Row]) -> None:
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


def keep_the_better(result: Tuning, checker: Checker, after: Checked) -> None:
    """Of the start values and those found."""
    before, search, fresh = checker.scored({}), checker.search, checker.fresh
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
    result._traces, result.verification = traces, kept.verification
