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
    "td:first-child{white-space:nowrap}"
    # The matrix of cases is too wide for that.
    "td:first-child:nth-last-child(n+11){white-space:normal;min-width:7em}"
    "td:nth-child(2):nth-last-child(n+10){min-width:11em}"
)
_MARKED = {"FAIL": ' style="background:#f8d0cc;font-weight:bold"'}


def bullets(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>" if lines else ""


def listing(heading: str, lines: Sequence[str]) -> str:
    return f"<h2>{heading}</h2>{bullets(lines)}" if lines else ""


def _cell(tag: str, text: str) -> str:
    return f"<{tag}{_MARKED.get(text, '')}>{escape(text)}</{tag}>"


def table(lines: Sequence[Sequence[str]]) -> str:
    rows = "".join(
        f"<tr>{''.join(_cell(tag, cell) for cell in cells)}</tr>\n"
        for tag, cells in (("th", lines[0]), *(("td", line) for line in lines[1:]))
    )
    return f'<div class="scroll"><table>{rows}</table></div>'


def picture(figure: Any, description: str) -> str:
    """Of a Matplotlib figure."""
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=130)
    encoded = base64.b64encode(buffer.getvalue()).decode()
    return f'<img style="width:100%" alt="{escape(description)}" src="data:image/png;base64,{encoded}">'


def write_page(path: Path, title: str, parts: Sequence[str]) -> Path:
    head = f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
    return write(path, "\n".join([head, f"<style>{_STYLE}</style>", *parts, "</html>\n"]).encode(errors="replace"))
