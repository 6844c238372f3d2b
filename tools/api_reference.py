"""The reference of the Python API, from the docstrings."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import lhp_fmu
import lhp_fmu.gym
import lhp_fmu.paper
from lhp_fmu.io.results import Result

_INTRODUCTION = """\
# Python API

Generated from the docstrings by `python tools/regenerate.py`. [Using Python](../how-to/python.md) is the guide.

Values are in SI units, with temperatures in kelvin. Bad input raises `lhp_fmu.LhpError`, whose message names the
cause and the remedy. The examples run in a clone of the repository, after `import lhp_fmu, lhp_fmu.gym, lhp_fmu.paper`.
Those of `paper.Loop` build on each other.
"""


def public_objects() -> Iterator[tuple[str, Any]]:
    for module in (lhp_fmu, lhp_fmu.gym, lhp_fmu.paper):
        for name in module.__all__:
            if callable(found := getattr(module, name)) and found is not lhp_fmu.LhpError:
                yield f"{module.__name__}.{name}".removeprefix("lhp_fmu."), found
    yield "result", Result


def public_functions() -> Iterator[tuple[str, Callable[..., Any]]]:
    """With the methods. A constructor goes by the name of its class."""
    for title, found in public_objects():
        members = vars(found).items() if inspect.isclass(found) else [("__init__", found)]
        for name, member in members:
            if inspect.isfunction(member) and (
                not name.startswith("_") or (name == "__init__" and found is not Result)
            ):
                yield title if name == "__init__" else f"{title}.{name}", member


def sections(function: Callable[..., Any]) -> dict[str, str]:
    """The text before the first heading has an empty key."""
    summary, *rest = re.split(r"^(Args|Returns|Raises|Example):\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    headed = {heading: textwrap.dedent(text).strip() for heading, text in zip(rest[::2], rest[1::2], strict=True)}
    return {"": summary.strip(), **headed}


def described_arguments(function: Callable[..., Any]) -> dict[str, str]:
    entries = re.findall(r"^\**(\w+): (.*(?:\n .*)*)", sections(function).get("Args", ""), re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries}


def _entry(title: str, function: Callable[..., Any], introduction: str) -> str:
    parts, arguments = sections(function), inspect.signature(function).parameters
    paragraphs = [f"## {title}", introduction, parts[""]]
    rows = ["| Argument | Default | Meaning |", "| --- | --- | --- |"]
    for name, text in described_arguments(function).items():
        default = arguments[name].default
        rows.append(f"| `{name}` | {'' if default is inspect.Parameter.empty else f'`{default!r}`'} | {text} |")
    paragraphs += ["\n".join(rows)] if rows[2:] else []
    paragraphs += [f"**{key}:** {' '.join(parts[key].split())}" for key in ("Returns", "Raises") if key in parts]
    paragraphs.append(f"```pycon\n{parts['Example']}\n```")
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def api_reference() -> str:
    classes = {title: inspect.getdoc(found) or "" for title, found in public_objects() if inspect.isclass(found)}
    functions = dict(public_functions())
    contents = ", ".join(f"[{title}](#{title.lower().replace('.', '')})" for title in functions)
    entries = (_entry(title, function, classes.get(title, "")) for title, function in functions.items())
    return "\n".join([_INTRODUCTION, contents + "\n", *entries])
