"""The messages between a driver and its logging process."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tracking.mlflow.location import Location
from tracking.mlflow.records import MlflowRun


class Setup(NamedTuple):
    """The first request. It holds the password, which thus never stands on a command line."""

    location: Location
    study: str
    locks: Path
    cache: Path


class Part(NamedTuple):
    """Log the runs of a journal file."""

    experiment: str
    path: Path


class Records(NamedTuple):
    """Log these runs."""

    experiment: str
    records: Sequence[MlflowRun]


class End(NamedTuple):
    """No more requests follow."""


class Status(NamedTuple):
    """How far logging has got."""

    sent: int = 0  # The runs that MLflow lacked and now has.
    backlog: int = 0  # At most this many are still to be sent.
    error: str = ""  # Why the last try failed.
    ended: bool = False
    note: str = ""  # A warning for the user.

    @property
    def complete(self) -> bool:
        return self.ended and not self.error
