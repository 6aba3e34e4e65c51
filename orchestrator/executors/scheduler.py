"""The scheduler: it sends the backlog to the workers, and handles their replies and deaths."""

import itertools
import math
import pickle
import time
from collections import deque
from collections.abc import Iterator

from orchestrator.executors.backlog import Backlog, Chunk, QueuedJob
from orchestrator.executors.batching import BatchSizes
from orchestrator.executors.interface import Batch
from orchestrator.executors.messages import (
    Backend,
    CallWorker,
    DeathCause,
    Event,
    WorkerDied,
    WorkerReplied,
    WorkerStarted,
)
from orchestrator.executors.output import OutputPrinter
from orchestrator.executors.retries import RetryQueue
from orchestrator.executors.worker import Reply, Request
from orchestrator.executors.worker_set import Call, Worker, WorkerSet
from pvcore.user_code.pickling import pack

_POLL_SECONDS = 0.2
_KILL_MARGIN = 3.0  # [s] Past the time limit, for a reply to get through a busy machine.


class Scheduler:
    """Runs a backlog on the workers of a backend.

    Each item is in exactly one place: the backlog, the retry queue, a call or an outcome.
    The events of a worker that was stopped are ignored, so no outcome comes twice.
    """

    def __init__(
        self, backend: Backend, backlog: Backlog, workers: int | None, time_limit: float | None
    ) -> None:
        self.backlog = backlog
        self.workers = WorkerSet(backend, workers)
        self._backend = backend
        self._time_limit = time_limit
        self._retries = RetryQueue(backlog, time_limit)
        self._printer = OutputPrinter()
        self._numbers = itertools.count()
        self._outcomes: deque[Batch] = deque()

    def results(self) -> Iterator[Batch]:
        """Yield outcomes until no work is left, as ``Pool.results`` does."""
        while self.backlog or self._outcomes or self._retries.waiting or any(self._calls()):
            if not self._outcomes:
                self._dispatch()
                self._poll()
                self._dispatch()  # Before the caller gets busy with the outcomes.
            yield self._outcomes.popleft() if self._outcomes else Batch()
            yield from self.backlog.failures()

    def _calls(self) -> Iterator[Call]:
        return (call for worker in self.workers.alive.values() for call in worker.calls.values())

    def _poll(self) -> None:
        """Wait a moment for an event, handle all that have come, and adjust the workers."""
        event = self._backend.receive(_POLL_SECONDS)
        while event is not None:
            self._handle(event)
            event = self._backend.receive(0)
        self._check_timeouts()
        runs, seconds = self.backlog.waiting + len(self._retries.waiting), self.backlog.seconds
        for call in self._calls():
            runs += call.runs
            seconds += call.runs * (call.chunks[0].queued.cost or 0)
        self.workers.resize(runs, seconds)

    def _handle(self, event: Event) -> None:
        match event:
            case WorkerStarted():
                self.workers.add(event)
            case WorkerDied():
                self._retries.record_death(self.workers.remove_dead(event), event.cause)
            case WorkerReplied(number, call, reply) if number in self.workers.alive:
                worker = self.workers.alive[number]
                worker.since = time.monotonic()
                self._record(worker, worker.calls.pop(call), pickle.loads(reply))

    def _record(self, worker: Worker, call: Call, reply: Reply) -> None:
        self._retries.record_reply(call)
        self._printer.show(call.chunks[0].queued.group.code, reply.output)
        if not reply.jobs:
            self.backlog.put_back_separately(call.chunks)
            return
        for chunk in reversed(call.chunks[len(reply.jobs) :]):
            self.backlog.put_back(chunk)
        for chunk, job_reply in zip(call.chunks, reply.jobs, strict=False):
            batch = self.backlog.record(chunk, job_reply, worker.host)
            if job_reply.results:
                self._outcomes.append(batch)

    def _check_timeouts(self) -> None:
        """Learn from runs that are still going, and kill the workers of those that hang."""
        now = time.monotonic()
        for worker in list(self.workers.alive.values()):
            call = next(iter(worker.calls.values()), None)
            if call is None or not call.runs:
                continue
            elapsed, queued = now - worker.since, call.chunks[0].queued
            if call.runs == 1 and elapsed > max(queued.cost or 0, 1.0):
                queued.measure(elapsed)  # A lower bound, but enough to ask for more nodes.
            limit = math.inf if self._time_limit is None else self._time_limit
            if elapsed > call.slice_seconds + limit + _KILL_MARGIN:
                self._retries.record_death(self.workers.stop(worker.number), DeathCause.HANG)

    def _dispatch(self) -> None:
        """Send calls to the workers in turn, the least loaded first, until none has room."""
        workers = sorted(self.workers.alive.values(), key=lambda worker: worker.queued_seconds)
        while workers:
            workers = [worker for worker in workers if self._dispatch_to(worker)]

    def _dispatch_to(self, worker: Worker) -> bool:
        """Send a worker its next call, if any. Return whether it may have room for another."""
        sizes = BatchSizes(self.workers.expected, self.backlog.seconds)
        if retry := self._retries.peek():
            # Nothing is queued behind a retry, and busy workers finish their calls to take one.
            if not worker.calls and worker.job is not retry.queued:
                self._load(worker, retry.queued, sizes)
            elif not worker.calls:
                self._call(worker, [self._retries.waiting.popleft()], sizes, math.inf)
            return False
        if not self.backlog.waiting or not sizes.has_room(worker):
            return False
        held = worker.job
        queued = held if held is not None and held.spans else self.backlog.choose(worker.warm)
        # Loading gets a call of its own where it may compile, or could pass the time limit.
        may_time_out = self._time_limit is not None and not queued.group.loads_quickly
        if queued is not held and (queued.group not in worker.warm or may_time_out):
            self._load(worker, queued, sizes)
        else:
            chunks = self.backlog.take_batch(queued, sizes.batch_seconds)
            seconds = sum(len(chunk.span) * (chunk.queued.cost or math.inf) for chunk in chunks)
            self._call(worker, chunks, sizes, seconds)
        return True

    def _load(self, worker: Worker, queued: QueuedJob, sizes: BatchSizes) -> None:
        seconds = 0 if queued.group in worker.warm else math.inf
        if self._call(worker, [Chunk(queued, range(0))], sizes, seconds):
            worker.warm.add(queued.group)
            queued.group.started = True

    def _call(self, worker: Worker, chunks: list[Chunk], sizes: BatchSizes, seconds: float) -> bool:
        """Send chunks that are expected to take ``seconds``. Return whether that was possible."""
        only = chunks[0].queued if len(chunks) == 1 else None
        try:
            if only is None:
                jobs = pack([chunk.queued.job for chunk in chunks])
            elif only is worker.job:
                jobs = None
            else:
                jobs = only.pickled = only.pickled or pack([only.job])
        except Exception as error:
            self.backlog.put_back_separately(chunks)
            if only is not None:
                advice = "--workers 0 runs it in this process"
                self.backlog.fail_job(only, f"it cannot be sent to a worker ({error}); {advice}")
            return False
        now, number = time.monotonic(), next(self._numbers)
        if not worker.calls:
            worker.since = now
        worker.job = only
        worker.calls[number] = Call(
            chunks=chunks,
            runs=sum(len(chunk.span) for chunk in chunks),
            loads=0 if jobs is None else len(chunks),
            seconds=seconds,
            slice_seconds=sizes.slice_seconds,
            sent=now,
        )
        items = [chunk.items for chunk in chunks]
        request = Request(jobs, items, sizes.slice_seconds, self._time_limit)
        self._backend.send(CallWorker(worker.number, number, pickle.dumps(request)))
        return True
