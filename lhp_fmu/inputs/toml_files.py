"""TOML as users save it, and as we write it."""

import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import LhpError, suggestion
from .text import decode, read_bytes

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_MAX_MB = 1


def located(choice: str | Path, folder: Path, kind: str) -> Path:
    """A file of the user's, or else one of the sets that ship in `folder`."""
    path, sets = Path(choice), {entry.stem: entry for entry in folder.glob("*.toml")}
    if path.suffix or (path.exists() and not path.is_dir()):
        return path
    if str(choice).lower() not in sets:
        raise LhpError(f"'{choice}' is neither {kind} nor a built-in set. {suggestion(str(choice), sets)}")
    return sets[str(choice).lower()]


def read_toml(path: Path, filling: str) -> dict[str, Any]:
    """`filling` says what an empty file should hold."""
    text = decode(read_bytes(path, _MAX_MB))
    if not text.strip():
        raise LhpError(f"{path} is empty. Fill it with {filling}.")
    for typographic, plain in {"\u00a0": " ", "−": "-", "“": '"', "”": '"'}.items():
        text = text.replace(typographic, plain)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise LhpError(
            f"{path} is not valid TOML: {error}. Each line is name = number, with a decimal point and no unit; "
            'text is quoted, as in fluid = "water", and a title starts with #.'
        ) from None


def _text_of(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_text_of, value))}]"
    if isinstance(value, float):
        return repr(float(f"{value:.10g}"))
    return json.dumps(value, ensure_ascii=False, default=str)


def toml_text(title: str, entries: Mapping[str, object], comments: Mapping[str, str]) -> str:
    def comment(text: str) -> str:
        return "# " + "".join(letter if letter.isprintable() else " " for letter in text)

    lines = [comment(title)]
    for name, value in entries.items():
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
        line = f"{key} = {_text_of(value)}"
        lines.append(f"{line:<33} {comment(comments[name])}" if name in comments else line)
    return "\n".join(lines) + "\n"
