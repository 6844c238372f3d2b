"""Gives the variables of a built-in plant or controller the value references that references.txt lists."""

import re
from collections.abc import Iterable
from fnmatch import filter as matching
from pathlib import Path

TABLE = Path(__file__).with_suffix(".txt")
_SECTIONS = {
    name: body.split() for name, body in re.findall(r"^\[(.*)\]$([^[]*)", TABLE.read_text(encoding="utf-8"), re.M)
}


def references(own_section: str, names: Iterable[str], is_a_cascade: bool) -> dict[str, int]:
    """In rising order. Names that the table lacks come last."""
    known = dict.fromkeys(names)
    order: dict[str, None] = {}
    is_present = False  # a retired name counts where the one before it does
    shared = ("outer loop", "protection", "added") if is_a_cascade else ("protection", "added")
    for entry in (entry for section in (own_section, *shared) for entry in _SECTIONS.get(section, ())):
        if "*" in entry:
            order |= dict.fromkeys(matching(known, entry))
        elif is_present := entry in known or (is_present and entry.startswith("-")):
            order[entry] = None
    return {name: reference for reference, name in enumerate(order | known) if name in known}
