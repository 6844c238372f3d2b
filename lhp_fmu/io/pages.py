"""The parts of an HTML report. Every text that they take stays text."""

import base64
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from .files import write

_STYLE = (
    "body{font:15px system-ui,sans-serif;margin:2em auto;max-width:76em;padding:0 1em;color:#222}"
    "table{border-collapse:collapse}td,th{border-bottom:1px solid #ccc;padding:.3em .8em;text-align:right}"
    "td:nth-child(-n+2),th:nth-child(-n+2){text-align:left}.scroll{overflow-x:auto}"
    "td:first-child{white-space:nowrap}dl{display:grid;grid-template-columns:max-content auto;gap:.3em 1.5em}"
    "dt{font-weight:bold}dd{margin:0}.fails{background:#f8d0cc;font-weight:bold}.unjudged{color:#777}"
    ".review td:nth-child(-n+4){white-space:nowrap}.review :is(td,th):nth-child(5){text-align:left}"
    # Tables of nine columns or more
    "table:has(th:nth-child(9)){font-size:.8em}table:has(th:nth-child(9)) :is(td,th){padding:.3em .45em}"
    "table:has(th:nth-child(9)) td:first-child{white-space:normal;min-width:9em}"
    "@media print{body{font-size:9pt;margin:0;max-width:none;print-color-adjust:exact}.scroll{overflow:visible}"
    "tr,img,dl{break-inside:avoid}h2{break-after:avoid}}"
)


def facts(pairs: Sequence[tuple[str, str]]) -> str:
    return f"<dl>{''.join(f'<dt>{escape(name)}</dt><dd>{escape(text)}</dd>' for name, text in pairs)}</dl>"


def bullets(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>" if lines else ""


def listing(heading: str, lines: Sequence[str]) -> str:
    return f"<h2>{heading}</h2>{bullets(lines)}" if lines else ""


def _cell(tag: str, text: str) -> str:
    mark = ' class="fails"' if text.startswith("FAIL") else ' class="unjudged"' if text == "not judged" else ""
    return f"<{tag}{mark}>{escape(text)}</{tag}>"


def table(lines: Sequence[Sequence[str]]) -> str:
    head, *rows = (
        f"<tr>{''.join(_cell(tag, cell) for cell in cells)}</tr>\n"
        for tag, cells in (("th", lines[0]), *(("td", line) for line in lines[1:]))
    )
    return f'<div class="scroll"><table><thead>{head}</thead>{"".join(rows)}</table></div>'


def picture(figure: Any, description: str) -> str:
    """Of a Matplotlib figure."""
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=130)
    encoded = base64.b64encode(buffer.getvalue()).decode()
    return f'<img style="width:100%" alt="{escape(description)}" src="data:image/png;base64,{encoded}">'


def write_page(path: Path, title: str, parts: Sequence[str]) -> Path:
    head = f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
    return write(path, "\n".join([head, f"<style>{_STYLE}</style>", *parts, "</html>\n"]).encode(errors="replace"))
