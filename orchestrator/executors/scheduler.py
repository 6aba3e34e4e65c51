"""The pool of Ray actors: hands out the backlog, and takes in answers and deaths."""

import itertools
import math
import pickle
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from orchestrator.executors.backlog import Backlog, Order
from orchestrator.executors.batching import Portions
from orchestrator.executors.faults import Inquest
from orchestrator.executors.interface import Batch, Job
from orchestrator.executors.messages import Answer, Ask, Cause, Event, Gone, Ready
from orchestrator.executors.ray.connection import Link
from orchestrator.executors.serialization import pack
from orchestrator.executors.worker import Request
from orchestrator.executors.worker_set import Call, Crew, Worker

_TICK_SECONDS = 0.2
_KILL_MARGIN = 3.0  # [s] Past the time limit, for a reply to get through a busy machine.


class ActorPool:
    def __init__(self, workers: int | None, address: str | None, time_limit: float | None) -> None:
        self._options = workers, address, time_limit
        self._scheduler: Scheduler | None = None
        self._link: Link | None = None

    @property
    def workers(self) -> int:
        return len(self._scheduler.crew.alive) if self._scheduler else 0

    @property
    def busy_seconds(self) -> float:
        return self._scheduler.busy_seconds if self._scheduler else 0.0

    def submit(self, job: Job, items: Sequence[Any], tag: Any = None) -> None:
        if len(items) == 0:
            return
        if self._scheduler is None:
            workers, address, time_limit = self._options
            self._link = Link(workers, address)
            self._scheduler = Scheduler(self._link, workers, time_limit)
        self._scheduler.backlog.add(job, items, tag)

    def results(self) -> Iterator[Batch]:
        if self._scheduler is not None:
            yield from self._scheduler.results()

    def close(self) -> None:
        if self._link is not None:
            self._link.close()


class Scheduler:
    """Each item is in exactly one place: the backlog, the suspects, a call or an outcome.

    A worker that is written off is never heard again, so no outcome comes twice.
    """

    def __init__(self, link: Link, workers: int | None, time_limit: float | None) -> None:
        self.backlog = Backlog()
        self.crew = Crew(link, workers)
        self.busy_seconds = 0.0
        self._link = link
        self._time_limit = time_limit
        self._inquest = Inquest(self.backlog, time_limit)
        self._numbers = itertools.count()
        self._outcomes: deque[Batch] = deque()

    def results(self) -> Iterator[Batch]:
        while self.backlog or self._outcomes or self._inquest.suspects or any(self._calls()):
            if not self._outcomes:
                self._hand_out()
                self._take_in()
                self._hand_out()  # Before the caller gets busy with the outcomes.
            yield self._outcomes.popleft() if self._outcomes else Batch()
            yield from self.backlog.failures()

    def _calls(self) -> Iterator[Call]:
        return (call for worker in self.crew.alive.values() for call in worker.calls.values())

    def _take_in(self) -> None:
        """Wait a moment for an event, and handle all that have come."""
        event = self._link.receive(_TICK_SECONDS)
        while event is not None:
            self._handle(event)
            event = self._link.receive(0)
        self._watch_clocks()
        held = [len(call.span) for call in self._calls()]
        runs = self.backlog.waiting + len(self._inquest.suspects) + sum(held)
        self.crew.fit(runs, self.backlog.seconds + self._long_runs())

    def _long_runs(self) -> float:
        """The seconds of work in the runs under way that are known to take long."""
        return sum((call.order.cost or 0) * len(call.span) for call in self._calls())

    def _handle(self, event: Event) -> None:
        match event:
            case Ready():
                self.crew.admit(event)
            case Gone():
                self._inquest.examine(self.crew.lose(event), event.cause)
            case Answer(number, call_number, message) if number in self.crew.alive:
                worker, reply = self.crew.alive[number], pickle.loads(message)
                call = worker.calls.pop(call_number)
                worker.since = time.monotonic()
                call.order.family.compiled = True
                self._inquest.acquit(call)
                self.busy_seconds += reply.seconds
                batch = self.backlog.settle(call.order, call.span, reply, worker.host)
                if reply.results:
                    self._outcomes.append(batch)

    def _watch_clocks(self) -> None:
        """Learn from runs that are still going, and kill the workers of those that hang."""
        now = time.monotonic()
        for worker in list(self.crew.alive.values()):
            call = next(iter(worker.calls.values()), None)
            if call is None or not call.span:
                continue
            elapsed = now - worker.since
            if len(call.span) == 1 and elapsed > max(call.order.cost or 0, 1.0):
                call.order.measure(elapsed)  # At least: no need to wait for it to ask for nodes.
            limit = math.inf if self._time_limit is None else self._time_limit
            if elapsed > call.slice_seconds + limit + _KILL_MARGIN:
                self._inquest.examine(self.crew.dismiss(worker.number), Cause.HANG)

    def _hand_out(self) -> None:
        """Deal calls round the workers, the least loaded first, until none has room."""
        workers = sorted(self.crew.alive.values(), key=lambda worker: worker.queued_seconds)
        while workers:
            workers = [worker for worker in workers if self._give(worker)]

    def _give(self, worker: Worker) -> bool:
        portions = Portions(self.crew.expected, self.backlog.seconds)
        if suspect := self._inquest.next_suspect():
            # Nothing is queued behind a suspect, and busy workers run dry to take the next.
            if not worker.calls and self._is_loaded(worker, suspect[0], portions, apart=True):
                self._ask(worker, *self._inquest.suspects.popleft(), portions, math.inf)
            return False
        if not self.backlog.waiting or not portions.has_room(worker):
            return False
        held = worker.order
        order = held if held is not None and held.spans else self.backlog.choose(worker.warm)
        # Loading gets a call of its own where it may be slow, or would count as running time.
        apart = order.family not in worker.warm or self._time_limit is not None
        if self._is_loaded(worker, order, portions, apart=apart):
            span = self.backlog.take(order, portions.size(order.cost))
            self._ask(worker, order, span, portions, len(span) * (order.cost or math.inf))
        return True

    def _is_loaded(self, worker: Worker, order: Order, portions: Portions, *, apart: bool) -> bool:
        """Whether the worker can be given items of ``order`` now. If not, see to it."""
        if order.pickled is None:
            try:
                order.pickled = pack(order.job)
            except Exception as error:
                advice = "--workers 0 runs it in this process"
                self.backlog.abandon(order, f"it cannot be sent to a worker ({error}); {advice}")
                return False
        if worker.order is order or not apart:
            return True
        self._ask(worker, order, range(0), portions, 0 if order.family in worker.warm else math.inf)
        worker.warm.add(order.family)
        order.family.begun = True
        return False

    def _ask(
        self, worker: Worker, order: Order, span: range, portions: Portions, seconds: float
    ) -> None:
        job = None if worker.order is order else order.pickled
        request = Request(job, order.at(span), portions.slice_seconds, self._time_limit)
        if not worker.calls:
            worker.since = time.monotonic()
        number = next(self._numbers)
        worker.order = order
        worker.calls[number] = Call(order, span, seconds, portions.slice_seconds, time.monotonic())
        self._link.send(Ask(worker.number, number, pickle.dumps(request)))
