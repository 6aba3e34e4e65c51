"""What a reader tells the user about a file: notes, warnings, and errors that an option settles."""

from typing import Self

from pvcore.errors import InputError


class Note(str):
    """A sentence on how a file was read.

    ``option`` is the option that overrides the decision, such as ``current_unit``, and the text
    ends with its flag. A note with a ``code`` is a warning: points were left out, or a guess could
    well be wrong. The code is a short name that stays the same when the wording changes.
    """

    option: str | None
    code: str | None

    def __new__(cls, text: str, *, option: str | None = None, code: str | None = None) -> Self:
        note = super().__new__(cls, f"{text} ({flag(option)})" if option else text)
        note.option, note.code = option, code
        return note


class AmbiguousFileError(InputError):
    """A file that can be read once the user gives ``options``, which the message asks for."""

    def __init__(self, cause: str, *options: str, advice: str = "") -> None:
        flags = " and ".join(map(flag, options))
        super().__init__(f"{cause}. Give {flags}{advice}" if options else cause)
        self.options = options


def flag(option: str) -> str:
    """Return an option as the command line spells it."""
    return "--" + option.replace("_", "-")


def short_list(names: list[str], most: int = 6) -> str:
    """Join names for a message, and count those after the first ``most``."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")
