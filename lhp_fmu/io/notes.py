"""The one channel for notes: what a command assumed, skipped or changed, and wants the user to know."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOTES: ContextVar[list[str]] = ContextVar("notes")


def noted() -> list[str]:
    """The notes so far. The list goes on growing until its `collected` ends."""
    return _NOTES.get([])


def note(*texts: str) -> None:
    notes = noted()
    notes += [text for text in dict.fromkeys(texts) if text not in notes]


@contextmanager
def collected() -> Iterator[list[str]]:
    """The notes of this block, which reach no outer one. So it also silences a trial whose outcome is dropped."""
    token = _NOTES.set([])
    try:
        yield noted()
    finally:
        _NOTES.reset(token)
