"""Finding the run that kills its worker, without blaming the runs around it."""

import time
from collections import Counter, deque
from dataclasses import dataclass, field

from orchestrator.executors.backlog import Backlog, Order
from orchestrator.executors.messages import Cause
from orchestrator.executors.worker import overtime
from orchestrator.executors.worker_set import Call

# How often a worker may end in each way while it holds one run and nothing else. A lost node is
# not the run's fault; that limit only keeps a run that takes nodes down from doing so for ever.
ATTEMPTS = {Cause.CRASH: 3, Cause.HANG: 2, Cause.LOSS: 20}


@dataclass
class _Record:
    strikes: Counter[Cause] = field(default_factory=Counter)
    last_strike: float = 0.0


class Inquest:
    """The runs that a dead worker may have been doing are suspects, and are retried alone."""

    def __init__(self, backlog: Backlog, time_limit: float | None) -> None:
        self.suspects: deque[tuple[Order, range]] = deque()
        self._backlog = backlog
        self._time_limit = time_limit
        self._records: dict[tuple[Order, range], _Record] = {}

    def examine(self, calls: list[Call], cause: Cause) -> None:
        """Decide what becomes of the calls that a dead worker held, oldest first."""
        for call in reversed(calls[1:]):
            self._backlog.put_back(call.order, call.span)
        if not calls:
            return
        order, span = calls[0].order, calls[0].span
        # With a second call in hand, it may have died in that one before its reply got out.
        alone = len(calls) == 1 and len(span) <= 1
        if not alone or self._strike(calls[0], cause) < ATTEMPTS[cause]:
            self.suspects.extend((order, span[k : k + 1]) for k in range(len(span)))
        elif span:
            self._backlog.fail(order, span, self._verdict(cause, "doing this run"))
        else:
            self._backlog.abandon(order, self._verdict(cause, "loading the optimizer"))

    def acquit(self, call: Call) -> None:
        self._records.pop((call.order, call.span), None)

    def next_suspect(self) -> tuple[Order, range] | None:
        while self.suspects and (error := self.suspects[0][0].error) is not None:
            self._backlog.fail(*self.suspects.popleft(), error)
        return self.suspects[0] if self.suspects else None

    def _strike(self, call: Call, cause: Cause) -> int:
        record = self._records.setdefault((call.order, call.span), _Record())
        if call.sent >= record.last_strike:  # Many that die at once, loading one job, count once.
            record.strikes[cause] += 1
            record.last_strike = time.monotonic()
        return record.strikes[cause]

    def _verdict(self, cause: Cause, activity: str) -> str:
        times = f"{ATTEMPTS[cause]} times"
        if cause is Cause.HANG and self._time_limit is not None:
            return f"{overtime(self._time_limit)} ({times}; its worker had to be killed)"
        if cause is Cause.CRASH:
            return f"the worker crashed or ran out of memory {times} while {activity}"
        return f"the worker's node was lost {times} while {activity}"
