"""How the package tells the user that something is wrong."""

from collections.abc import Iterable
from difflib import get_close_matches


class SurveyError(ValueError):
    """A file or a request that cannot be served. The message says what to change."""


class EngineError(SurveyError):
    """The engine refused a survey or failed. The message is its own."""

    def __init__(self, message: str, exit_code: int = 1) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class SurveyWarning(UserWarning):
    """A result leaves something out, or the engine has warned."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> SurveyError:
    """The error for a name that is not among the known ones, with the likeliest spelling."""
    choices = list(known)
    close = get_close_matches(name, choices, n=1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return SurveyError(f"no {kind} {name!r}{hint}; there are: {', '.join(choices) or 'none'}")
