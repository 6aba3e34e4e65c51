"""The work that no worker holds yet, what it costs, and which piece of it goes out next."""

import math
from collections import deque
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from orchestrator.executors.interface import Batch, Failure, Job
from orchestrator.executors.worker import JobReply
from pvcore.runtime.host import Host

MAX_BATCH = 500  # Runs in one call.
_USUAL_COST = 0.005  # [s] Assumed for a run until one is measured.
_QUICK_LOAD = 0.05  # [s]


@dataclass(eq=False)
class JobGroup:
    """The jobs that share compiled code. Their runs tend to cost about the same."""

    code: str
    jobs: deque["QueuedJob"] = field(default_factory=deque)  # Those with items waiting.
    waiting: int = 0
    cost: float | None = None  # [s] Of a run, as last measured.
    load_seconds: float = math.inf  # Of warming a job, as last measured.
    started: bool = False  # A worker has been told to compile it.
    compiled: bool = False

    @property
    def loads_quickly(self) -> bool:
        return self.load_seconds < _QUICK_LOAD


@dataclass(eq=False)
class QueuedJob:
    """A submitted job. Items go by their positions, so that a long range stays a range."""

    job: Job
    items: Sequence[Any]
    tag: Any
    group: JobGroup
    spans: list[range] = field(default_factory=list)  # The positions that wait, next one last.
    measured: float | None = None  # [s] The cost of one of its own runs.
    pickled: bytes | None = None
    alone: bool = False  # It must not share a call with other jobs.
    error: str | None = None  # Why none of its remaining items can run.

    @property
    def cost(self) -> float | None:
        """The expected wall time [s] of one run, if any of its group has been measured."""
        return self.group.cost if self.measured is None else self.measured

    def measure(self, cost: float) -> None:
        self.measured = self.group.cost = max(cost, 1e-6)


class Chunk(NamedTuple):
    """Consecutive items of one job. With no items, it stands for loading the job."""

    queued: QueuedJob
    span: range

    @property
    def items(self) -> list[Any]:
        return [self.queued.items[position] for position in self.span]


class Backlog:
    """The queue of jobs, by group."""

    def __init__(self) -> None:
        self._groups: dict[str, JobGroup] = {}
        self._failing: deque[tuple[Chunk, str]] = deque()
        self.waiting = 0  # Runs.
        self.busy_seconds = 0.0  # Inside the runs that have ended.

    def __bool__(self) -> bool:
        return bool(self.waiting or self._failing)

    @property
    def groups(self) -> list[JobGroup]:
        """The groups that have work waiting."""
        return [group for group in self._groups.values() if group.jobs]

    @property
    def seconds(self) -> float:
        """An estimate of the work that waits."""
        return sum(each.waiting * (each.cost or _USUAL_COST) for each in self._groups.values())

    def add(self, job: Job, items: Sequence[Any], tag: Any) -> None:
        if (code := getattr(job, "code", "")) not in self._groups:
            self._groups[code] = JobGroup(code)
        queued = QueuedJob(job, items, tag, self._groups[code])
        self.put_back(Chunk(queued, range(len(items))), last=True)

    def choose(self, warm: Container[JobGroup]) -> QueuedJob:
        """Return the next job for a worker that has the code of the groups in ``warm`` loaded.

        It keeps to that code. After that it takes code that nobody has started on, so that
        workers compile different optimizers at once and do not queue for one lock.
        """
        return min(
            self.groups, key=lambda group: (group not in warm, group.started, not group.compiled)
        ).jobs[0]

    def take(self, queued: QueuedJob, count: int) -> Chunk:
        """Remove up to ``count`` of a job's items from the queue."""
        span = queued.spans.pop()
        if rest := span[count:]:
            queued.spans.append(rest)
        elif not queued.spans:
            queued.group.jobs.remove(queued)
        self._count(queued, -len(span[:count]))
        return Chunk(queued, span[:count])

    def take_batch(self, queued: QueuedJob, seconds: float) -> list[Chunk]:
        """Remove about ``seconds`` of work: a job's items, and then small jobs of its group.

        The first run of a group goes alone, to measure its cost.
        """
        if queued.cost is None:
            return [self.take(queued, 1)]
        group = queued.group
        chunks = [self.take(queued, max(1, min(MAX_BATCH, int(seconds / queued.cost))))]
        runs = len(chunks[0].span)
        seconds -= runs * queued.cost
        while group.jobs and group.loads_quickly and not queued.spans and not queued.alone:
            queued = group.jobs[0]
            count = len(queued.spans[-1])
            runs += count
            seconds -= group.load_seconds + count * (queued.cost or math.inf)
            if seconds < 0 or runs > MAX_BATCH or queued.alone:
                break
            chunks.append(self.take(queued, count))
        return chunks

    def put_back(self, chunk: Chunk, *, last: bool = False) -> None:
        queued, span = chunk
        if not span:
            return
        if queued.error is not None:
            self.fail(chunk, queued.error)
            return
        if not queued.spans:
            (queued.group.jobs.append if last else queued.group.jobs.appendleft)(queued)
        queued.spans.append(span)
        self._count(queued, len(span))

    def put_back_separately(self, chunks: list[Chunk]) -> None:
        """Put back jobs that could not be sent together, to find out which one is at fault."""
        for chunk in reversed(chunks):
            chunk.queued.alone = True
            self.put_back(chunk)

    def record(self, chunk: Chunk, reply: JobReply, host: Host) -> Batch:
        """Turn a worker's reply into outcomes, and put back the items that it did not reach."""
        queued, span = chunk
        done = len(reply.results)
        self.put_back(Chunk(queued, span[done:]))
        self.busy_seconds += reply.seconds
        queued.group.compiled = True
        if reply.load_seconds is not None:
            queued.group.load_seconds = reply.load_seconds
        if reply.job_error is not None:
            self.fail_job(queued, reply.job_error)
        if done:
            queued.measure(reply.seconds / done)
        items = Chunk(queued, span[:done]).items
        outcomes = enumerate(zip(items, reply.results, strict=True))
        finished = [outcome for index, outcome in outcomes if index not in reply.errors]
        failed = [Failure(items[index], message) for index, message in reply.errors.items()]
        return Batch(queued.tag, finished, failed, host)

    def fail_job(self, queued: QueuedJob, message: str) -> None:
        """Fail every item of a job that waits, or is put back later."""
        queued.error = message
        while queued.spans:
            self.fail(self.take(queued, len(queued.items)), message)

    def fail(self, chunk: Chunk, message: str) -> None:
        self._failing.append((chunk, message))

    def failures(self) -> Iterator[Batch]:
        """Yield the items that were failed without being run."""
        while self._failing:
            (queued, span), message = self._failing.popleft()
            if rest := span[MAX_BATCH:]:
                self._failing.appendleft((Chunk(queued, rest), message))
            items = Chunk(queued, span[:MAX_BATCH]).items
            yield Batch(queued.tag, failed=[Failure(item, message) for item in items])

    def _count(self, queued: QueuedJob, change: int) -> None:
        queued.group.waiting += change
        self.waiting += change
