"""The errors that pvbench raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class PvbenchError(Exception):
    """A failure whose message says all that the user needs. Exit status 1."""


class InputError(PvbenchError, ValueError):
    """A bad file, name or value. The message names the place and the cause. Exit status 2."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among ``known``, suggesting the nearest ones."""
    names = list(known)
    if close := get_close_matches(str(name).lower(), names, n=3, cutoff=0.6):
        advice = f"Did you mean {' or '.join(map(repr, close))}?"
    else:
        advice = f"Choose from: {', '.join(names)}." if names else "There are none."
    return InputError(f"unknown {kind} {name!r}. {advice}")
