"""The exception that users are meant to see, and its kinds. Code tells failures apart by type, never by wording."""

from collections.abc import Iterable
from difflib import get_close_matches


class LhpError(Exception):
    """Bad input or a failed run. The message names the cause, the value and the remedy."""

    see_also = ""  # a sentence that follows the message

    def __str__(self) -> str:
        return f"{self.args[-1]}{self.see_also}"


class OutOfBounds(LhpError):
    """A value breaks a rule of its variable."""

    def __init__(self, name: str, value: float, text: str) -> None:
        super().__init__(name, value, text)
        self.name, self.value = name, value


class ControllerFailure(LhpError):
    """The controller, and not the plant, has ended a run."""


class Interrupted(LhpError):
    """The user has ended a run with Ctrl-C."""


class Untranslatable(LhpError):
    """A user's code that cannot become C."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known name, or with all of them if none is near."""
    by_folded_name = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_folded_name, n=1)
    if close:
        return f"Did you mean '{by_folded_name[close[0]]}'?"
    return f"Known: {', '.join(by_folded_name.values()) or 'none'}."
