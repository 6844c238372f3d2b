"""The table of variables, as the page inside each FMU and as Markdown for the docs."""

from html import escape

from ..core.component import UNBOUNDED, Component, Variable
from .listing import described, listed

_HEADER = ("Name", "Ref", "Role", "Unit", "Start", "Range", "Source", "Description")
_STYLE = (
    "body{font:15px system-ui,sans-serif;margin:2em auto;max-width:72em;padding:0 1em}"
    "table{border-collapse:collapse}td,th{border-bottom:1px solid #ccc;padding:.25em .7em;text-align:left}"
)


def _row(component: Component, variable: Variable) -> tuple[str, ...]:
    bounded = variable.low > -UNBOUNDED and variable.high < UNBOUNDED
    return (
        variable.name,
        str(component.references[variable.name]),
        "constant" if variable.structural else variable.role,
        variable.unit if variable.type == "Real" else variable.type,
        "" if variable.start is None else f"{variable.start:.6g}",
        f"{variable.low:.6g} to {variable.high:.6g}" if bounded else "",
        variable.source,
        described(component, variable),
    )


def markdown_table(component: Component) -> str:
    rows = [_row(component, variable) for variable in listed(component)]
    lines = [_HEADER, ("---",) * len(_HEADER), *((f"`{name}`", *rest) for name, *rest in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def html_page(component: Component, needs: str, verdict: str) -> bytes:
    def cells(tag: str, texts: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>\n"

    table = cells("th", _HEADER) + "".join(cells("td", _row(component, variable)) for variable in listed(component))
    rules = "".join(
        f"<li>{'Error' if rule.fatal else 'Warning'} on <code>{escape(rule.variable)}</code>: "
        f"{escape(rule.text)}</li>\n"
        for rule in component.rules
    )
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{component.identifier}</title>\n'
        f"<style>{_STYLE}</style>\n<h1>{component.identifier}</h1>\n<p>{escape(component.description)}</p>\n"
        + (f"<p><b>{escape(verdict)}</b></p>\n" if verdict else "")
        + f"<p>{escape(needs)} All variables are in SI units, temperatures in kelvin.</p>\n"
        "<p>Model and control law: Gellrich, Sester, Okraschevski, Schwab, Bauer and Hohmann, <i>Dynamic "
        "state-space modeling and model-based control design for loop heat pipes</i>.</p>\n"
        f"<h2>Variables</h2>\n<p>Source says where the built-in default comes from.</p>\n<table>\n{table}</table>\n"
        + (f"<h2>Errors and warnings</h2>\n<ul>\n{rules}</ul>\n" if rules else "")
        + "</html>\n"
    ).encode(errors="replace")
