"""The errors and warnings that users meet. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class SeamlineError(Exception):
    """Base of every error that seamline raises on purpose."""


class InputError(SeamlineError, ValueError):
    """Bad input; the message names the place and the remedy. Exit status 2."""


class MissingToolError(SeamlineError):
    """A library or program is not installed; the message says how to get it. Exit status 2."""


class SolverError(SeamlineError):
    """A solver gave no answer for this input. A milder input may be tried. Exit status 1."""


class SubdomainError(SolverError):
    """A failed call, with the name of the one who failed."""

    def __init__(self, name: str, cause: str, retryable: bool = True) -> None:
        super().__init__(f"{name} failed: {cause}")
        self.name, self.cause, self.retryable = name, cause, retryable


class ParticipantError(SeamlineError):
    """A process of the run died or never came, so nothing can be retried. Exit status 1."""


class WriteError(SeamlineError):
    """A file could not be written, as on a full disk. Exit status 1."""


class RunWarning(dict[str, str]):
    """A doubt about an answer. The message gives its cause, its size and the remedy."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code=code, message=message)
        self.code, self.message = code, message


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence with the nearest of the known words, or with all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "There is none to choose from."
    return f"Choose from: {', '.join(by_lower_case.values())}."
