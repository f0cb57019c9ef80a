"""The one tree of errors, and the one kind of warning."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ExactAoIError(Exception):
    """The base of every error that exactaoi raises on purpose."""


class InputError(ExactAoIError, ValueError):
    """The input is unreadable or describes no valid model."""


class TooLargeError(ExactAoIError):
    """The request is past one of the stated limits; the message names the way out."""


class InfeasibleError(ExactAoIError):
    """No policy meets the constraint."""


class ExactAoIWarning(UserWarning):
    """The result stands, but something about it deserves attention."""


def warn(message: str) -> None:
    warnings.warn(message, ExactAoIWarning, stacklevel=3)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any of our errors raised inside."""
    try:
        yield
    except ExactAoIError as error:
        error.args = (f"{place}: {error}", *error.args[1:])
        raise


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    by_lower_case = {name.lower(): name for name in known}
    swapped = [name for name in by_lower_case if sorted(name) == sorted(word.lower())]
    if close := swapped or difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f'Did you mean "{by_lower_case[close[0]]}"?'
    return f"Known: {', '.join(by_lower_case.values()) or 'none'}."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
