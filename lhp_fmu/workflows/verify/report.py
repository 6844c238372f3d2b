"""The files of a verification: verification.csv, the cases' scenarios, and report.html, which works offline."""

from html import escape
from pathlib import Path

from ...io import pages
from ...io.files import write
from ...io.result_files import write_columns, write_rows
from ...io.toml_files import toml_text
from ...system.loop_gain import NoMargins
from ...system.scenarios import as_columns
from .figures import bode_figure
from .result import CASES_FOLDER, Verification, worst_of_each_case

TABLE, REPORT = "verification.csv", "report.html"
MARGINS_HEADING = ("Upper gain margin [factor]", "Lower gain margin [factor]", "Phase margin [°]", "Delay margin [s]")


def _margins(result: Verification) -> list[str]:
    loops = list(result.loops.values())
    lines = [["Operating point", "Remark", "Steady power [W]", *MARGINS_HEADING]]
    for loop in loops:
        found, power = loop.margins, f"{loop.point['Q_cc']:.3g}" if loop.point.found else "-"
        remark, cells = (str(found), ["-"] * 4) if isinstance(found, NoMargins) else ("", found.cells())
        lines.append([str(loop.at), remark, power, *cells])
    has_plots = any(loop.cuts for loop in loops)
    return [
        "<h2>Stability margins</h2><p>These come from the linear model of the nominal plant, with the hardware's dead "
        "times. A lower gain margin is the factor to which the gain may fall: the loop is unstable without feedback "
        "there. The verdict does not rest on the margins.</p>",
        pages.picture(bode_figure(loops), "Bode plots and margins over the range") if has_plots else "",
        pages.table(lines),
    ]


def sections(result: Verification) -> list[str]:
    """The parts of a page that follow the verdict. The reports of `design` and `tune` hold them too."""
    informing = [run for run in result.runs if not run.counts]
    parts = [
        f"<h2>Cases and requirements</h2><p>{escape(result.conditions)}</p>",
        pages.table(result.matrix(result.counted)),
        pages.listing("Why cases fail", [run.finding for run in result.failed]),
        pages.listing("Remedy", result.remedies),
        pages.listing("Figures over all cases", result.facts),
        "<h2>The worst cases</h2>",
        pages.picture(result._figure(), "Control error, heater power and load of the worst cases"),
        *(() if result.is_passive else _margins(result)),
    ]
    if informing:
        parts += [
            pages.listing("For information", result.information),
            pages.table(result.matrix(informing)),
            pages.bullets([run.finding for run in informing if not run.passed]),
        ]
    return parts


def write_files(result: Verification, folder: Path) -> None:
    rows = result.rows
    header = [*dict.fromkeys(key for row in rows for key in row if key != "repeat"), "repeat"]
    write_rows(folder / TABLE, header, rows)
    (folder / CASES_FOLDER).mkdir()
    for run in worst_of_each_case(result.runs):
        case = run.case
        write_columns(folder / CASES_FOLDER / f"{case.name}.csv", as_columns(case.scenario.profile))
        if case.fault and run.hardware:
            write(folder / CASES_FOLDER / f"{case.name}.toml", toml_text(case.description, run.hardware.entries, {}))
    parts = [
        f"<h1>{result._title()}</h1><p><b>{escape(result.headline)}</b></p>",
        *sections(result),
        pages.listing("Notes", result.notes),
        f"<h2>Repeating a case</h2><p>Give <code>lhp-fmu run</code> the same plant, controller and hardware, and the "
        f"options in the last column of {TABLE}.</p>",
    ]
    pages.write_page(folder / REPORT, "Verification", parts)
