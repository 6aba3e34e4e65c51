"""The messages between a driver and its logging process."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from tracking.mlflow.location import Location
from tracking.mlflow.records import MlflowRun
from tracking.mlflow.seed_runs import Description


class Setup(NamedTuple):
    """The first request. It holds the password, which thus never stands on a command line."""

    location: Location
    study: str
    folder: Path  # The study's.
    cache: Path
    summaries_only: bool  # Seeds and trials are not sent, though outdated ones are deleted.


class Planned(NamedTuple):
    """The study's configurations, by id. The journal's other runs are not logged."""

    descriptions: Mapping[str, Description]


class Part(NamedTuple):
    """Log the planned runs of a journal file."""

    path: Path


class Records(NamedTuple):
    """Log these runs, before any seed that is still waiting."""

    experiment: str
    records: Sequence[MlflowRun]


class Views(NamedTuple):
    """Give an experiment these tags, which hold its saved views."""

    experiment: str
    tags: Mapping[str, str]


class Prune(NamedTuple):
    """Mark as deleted pvbench's runs of this kind, or of any, that no request has named."""

    experiment: str
    kind: str | None = None


class End(NamedTuple):
    """No more requests follow."""


Request = Planned | Part | Records | Views | Prune


class Status(NamedTuple):
    """How far logging has got."""

    sent: int = 0  # The runs that MLflow lacked and now has.
    deleted: int = 0  # The runs that were marked deleted.
    backlog: int = 0  # The runs that are still to be sent or deleted.
    error: str = ""  # Why the last try failed.
    ended: bool = False
    set_aside: bool = False  # The default store was of another version, and is a new file now.
    note: str = ""  # A warning for the user.

    @property
    def complete(self) -> bool:
        return self.ended and not self.error
