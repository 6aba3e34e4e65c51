"""Finding the run that kills its worker, without blaming the runs around it."""

import time
from collections import Counter, deque
from dataclasses import dataclass, field

from orchestrator.executors.backlog import Backlog, Chunk
from orchestrator.executors.guard import timeout_message
from orchestrator.executors.messages import DeathCause
from orchestrator.executors.worker_set import Call

# How often a worker may end in each way while it holds one run and nothing else. A lost node is
# not the run's fault; that limit only keeps a run that takes nodes down from doing so for ever.
ATTEMPTS = {DeathCause.CRASH: 3, DeathCause.HANG: 2, DeathCause.LOSS: 20}


@dataclass
class _DeathCount:
    by_cause: Counter[DeathCause] = field(default_factory=Counter)
    last_time: float = 0.0


class RetryQueue:
    """The runs that a dead worker may have been doing. Each is retried alone."""

    def __init__(self, backlog: Backlog, time_limit: float | None) -> None:
        self.waiting: deque[Chunk] = deque()
        self._backlog = backlog
        self._time_limit = time_limit
        self._deaths: dict[Chunk, _DeathCount] = {}

    def record_death(self, calls: list[Call], cause: DeathCause) -> None:
        """Decide what becomes of the calls that a dead worker held, given oldest first."""
        if not calls:
            return
        for chunk in reversed([chunk for call in calls[1:] for chunk in call.chunks]):
            self._backlog.put_back(chunk)
        call, chunk = calls[0], calls[0].chunks[0]
        # With a second call in hand, it may have died in that one before its reply got out.
        alone = len(calls) == 1 and call.runs + call.loads == 1
        if not alone or self._count_death(call, cause) < ATTEMPTS[cause]:
            for queued, span in call.chunks:
                self.waiting.extend(Chunk(queued, span[k : k + 1]) for k in range(len(span)))
        elif call.runs:
            self._backlog.fail(chunk, self._message(cause, "doing this run"))
        else:
            self._backlog.fail_job(chunk.queued, self._message(cause, "loading the optimizer"))

    def record_reply(self, call: Call) -> None:
        """Forget the deaths that were counted against a call which has now succeeded."""
        self._deaths.pop(call.chunks[0], None)

    def peek(self) -> Chunk | None:
        """Return the next run to retry, failing those whose whole job has failed meanwhile."""
        while self.waiting and (error := self.waiting[0].queued.error) is not None:
            self._backlog.fail(self.waiting.popleft(), error)
        return self.waiting[0] if self.waiting else None

    def _count_death(self, call: Call, cause: DeathCause) -> int:
        count = self._deaths.setdefault(call.chunks[0], _DeathCount())
        if call.sent >= count.last_time:  # Many that die at once, loading one job, count once.
            count.by_cause[cause] += 1
            count.last_time = time.monotonic()
        return count.by_cause[cause]

    def _message(self, cause: DeathCause, activity: str) -> str:
        times = f"{ATTEMPTS[cause]} times"
        if cause is DeathCause.HANG and self._time_limit is not None:
            return f"{timeout_message(self._time_limit)} ({times}; its worker had to be killed)"
        if cause is DeathCause.CRASH:
            return f"the worker crashed or ran out of memory {times} while {activity}"
        return f"the worker's node was lost {times} while {activity}"
