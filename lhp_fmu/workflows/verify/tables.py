"""The tables of a verification: one row for each requirement, and the cases against the requirements."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...core.component import unit_suffix
from ...simulation.judgment import Check
from ...system.requirements import MARGIN_UNITS
from ...system.specification import Bound
from .criteria import IS_STABLE

if TYPE_CHECKING:
    from .result import CaseRun

NOT_JUDGED = "not judged"


def worst_check(runs: Sequence["CaseRun"], title: str) -> tuple[Check, "CaseRun"] | None:
    judged = [(run.judgment.checks[title], run) for run in runs if title in run.judgment.checks]
    return min(judged, key=lambda entry: (not entry[0].breach, entry[0].margin), default=None)


def _value(check: Check) -> str:
    if not check.bound:
        return "-"
    if math.isnan(check.worst):
        return "none"
    return (
        "unlimited" if math.isinf(check.worst) else check.bound.with_unit(check.worst, 4 if check.bound.to_si[1] else 3)
    )


def _margin(check: Check) -> str:
    if not check.bound or math.isinf(check.margin):
        return "-"
    unit = "K" if check.bound.unit == "degC" else check.bound.unit
    return f"{check.margin / check.bound.to_si[0]:+.3g}{unit_suffix(unit)}"


def requirements_table(runs: Sequence["CaseRun"], titles: dict[str, Bound | None]) -> list[list[str]]:
    lines = [["Requirement", "Bound", "Worst value", "Margin", "Case", "Result"]]
    for title, stated in titles.items():
        name = stated.name if stated else title
        if not (found := worst_check(runs, title)):
            lines.append([name, stated.limits if stated else "-", "-", "-", "-", NOT_JUDGED])
            continue
        check, run = found
        bound = stated.limits if stated else f"{check.bound.name} {check.bound.limits}" if check.bound else "-"
        is_linear = title == IS_STABLE or (stated and stated.name in MARGIN_UNITS)  # and so of the nominal hardware
        case = f"{run.case.name}, at {run.case.through[0]}" if is_linear else run.label
        case = case if check.breach or (check.bound and not math.isnan(check.worst)) else "-"
        lines.append([name, bound, _value(check), _margin(check), case, "FAIL" if check.breach else "pass"])
    return lines


def cases_table(runs: Sequence["CaseRun"], titles: dict[str, Bound | None]) -> list[list[str]]:
    """Each cell has the worst of a case's runs. A requirement that none of them could judge has no column."""
    titles = {title: stated for title, stated in titles.items() if worst_check(runs, title)}
    lines = [["Case", *(stated.name if stated else title for title, stated in titles.items())]]
    for name in dict.fromkeys(run.case.name for run in runs):
        own, cells = [run for run in runs if run.case.name == name], []
        for found in (worst_check(own, title) for title in titles):
            value = _value(found[0]) if found and found[0].bound else ""
            cells.append(NOT_JUDGED if not found else f"FAIL {value}".strip() if found[0].breach else value or "pass")
        lines.append([name, *cells])
    return lines
