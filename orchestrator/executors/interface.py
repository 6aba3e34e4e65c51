"""What a pool takes and what it gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from pvcore.runtime.host import Host, describe


class Job(Protocol):
    """Picklable work, such as a task whose items are seeds.

    Jobs with the same optional attribute ``code``, a string, share compiled code.
    """

    def warm(self) -> None:
        """Import and compile. It counts toward neither the time limit nor the cost of a run."""

    def run(self, item: Any, /) -> Any:
        """Do one run. After a fault it may be called again for the same item."""


class Failure(NamedTuple):
    item: Any
    message: str


@dataclass(frozen=True)
class Batch:
    """Outcomes of one job from one host. With no outcomes, it only marks the passing of time."""

    tag: Any = None
    finished: list[tuple[Any, Any]] = field(default_factory=list)  # (item, result)
    failed: list[Failure] = field(default_factory=list)
    host: Host = field(default_factory=describe)


class Pool(Protocol):
    @property
    def busy_seconds(self) -> float:
        """Wall time inside runs so far, summed over the workers."""

    @property
    def workers(self) -> int:
        """How many are alive now."""

    def start(self) -> None:
        """Begin to start up, without waiting. Otherwise the first job does that."""

    def submit(self, job: Job, items: Sequence[Any], tag: Any = None) -> None:
        """Queue ``job.run(item)`` for each item. A ``range`` is never expanded."""

    def results(self) -> Iterator[Batch]:
        """Yield each item's outcome once, until nothing is queued. More may be submitted meanwhile.

        While it waits for workers it yields an empty batch at least twice a second.
        """
