"""A simulated backend, to put the scheduler through orders of events that Ray seldom gives."""

import pickle
import random
from collections import deque

from orchestrator.executors.backlog import Backlog
from orchestrator.executors.messages import (
    CallWorker,
    DeathCause,
    Heartbeat,
    StartWorker,
    StopWorker,
    WorkerDied,
    WorkerReplied,
    WorkerStarted,
)
from orchestrator.executors.scheduler import Scheduler
from orchestrator.executors.worker import JobReply, Reply, source_version
from pvcore.runtime.host import describe

VERSION = source_version()


class SimulatedJob:
    """A job whose runs are said to cost ``cost`` seconds, and whose ``deadly`` items crash."""

    def __init__(self, cost=0.002, code="", deadly=()):
        self.cost, self.code, self.deadly = cost, code, deadly


class SimulatedBackend:
    """Each wait lets the worker that is furthest behind take one step."""

    local = False

    def __init__(self, cpus, *, seed=0, loss=0.0):
        self.cpus, self.loss, self.random = cpus, loss, random.Random(seed)
        self.pending, self.queues, self.jobs, self.clocks = [], {}, {}, {}
        self.requests = []
        self.deaths = 0

    def send(self, command):
        match command:
            case StartWorker(worker):
                self.pending.append(worker)
            case StopWorker(worker):
                self.queues.pop(worker, None)
                self.pending = [other for other in self.pending if other != worker]
            case CallWorker(worker, call, message):
                self.requests.append(pickle.loads(message))
                self.queues[worker].append((call, self.requests[-1]))

    def receive(self, timeout):
        if self.pending and len(self.queues) < self.cpus:
            worker = self.pending.pop(0)
            self.queues[worker], self.clocks[worker] = deque(), min(self.clocks.values(), default=0)
            return WorkerStarted(worker, "node", VERSION, describe())
        busy = [worker for worker, queue in self.queues.items() if queue]
        if not timeout:
            return None
        return self._step(min(busy, key=self.clocks.get)) if busy else Heartbeat(self.cpus)

    def _step(self, worker):
        call, request = self.queues[worker].popleft()
        if request.jobs is not None:
            self.jobs[worker] = pickle.loads(request.jobs)
        replies, left, crashed = [], request.slice_seconds, False
        for job, offered in zip(self.jobs[worker], request.items, strict=True):
            items = offered[: 1 + int(left / job.cost)]
            crashed |= any(item in job.deadly for item in (*items, "warm"))
            seconds = job.cost * len(items)
            replies.append(JobReply([item * item for item in items], {}, seconds, 0.0))
            if (left := left - seconds) < 0:
                break
        if crashed or self.random.random() < self.loss:
            self.deaths += 1
            self.queues[worker].clear()
            return WorkerDied(worker, DeathCause.CRASH if crashed else DeathCause.LOSS, "")
        self.clocks[worker] += request.slice_seconds - left
        return WorkerReplied(worker, call, pickle.dumps(Reply(replies)))


def simulate(cpus, *jobs, workers=None, time_limit=None, **options):
    """A scheduler with ``jobs`` (job, items) queued, tagged by their index, and its backend."""
    backend = SimulatedBackend(cpus, **options)
    scheduler = Scheduler(backend, Backlog(), workers, time_limit)
    for tag, (job, items) in enumerate(jobs):
        scheduler.backlog.add(job, items, tag)
    return scheduler, backend
