"""A stand-in for Ray, to put the scheduler through orders of events that Ray seldom gives."""

import pickle
import random
from collections import deque

from orchestrator.executors.messages import Answer, Ask, Cause, Dismiss, Gone, Hire, Pulse, Ready
from orchestrator.executors.scheduler import Scheduler
from orchestrator.executors.worker import Reply, release
from pvcore.runtime.host import describe

RELEASE = release()


class Pretend:
    """A job whose runs are said to cost ``cost`` seconds, and whose ``deadly`` items crash."""

    def __init__(self, cost=0.002, code="", deadly=()):
        self.cost, self.code, self.deadly = cost, code, deadly


class SimulatedLink:
    """Each wait lets the worker that is furthest behind take one step."""

    private = False

    def __init__(self, cpus, *, seed=0, loss=0.0):
        self.cpus, self.loss, self.random = cpus, loss, random.Random(seed)
        self.pending, self.queues, self.jobs, self.clocks = [], {}, {}, {}
        self.requests = []  # (worker, request), as sent.
        self.deaths = 0

    def send(self, command):
        match command:
            case Hire(worker):
                self.pending.append(worker)
            case Dismiss(worker):
                self.queues.pop(worker, None)
                self.pending = [other for other in self.pending if other != worker]
            case Ask(worker, call, message):
                self.requests.append((worker, pickle.loads(message)))
                self.queues[worker].append((call, self.requests[-1][1]))

    def receive(self, timeout):
        if self.pending and len(self.queues) < self.cpus:
            worker = self.pending.pop(0)
            self.queues[worker], self.clocks[worker] = deque(), min(self.clocks.values(), default=0)
            return Ready(worker, "node", RELEASE, describe())
        busy = [worker for worker, queue in self.queues.items() if queue]
        if not timeout:
            return None
        return self._step(min(busy, key=self.clocks.get)) if busy else Pulse(self.cpus)

    def _step(self, worker):
        call, request = self.queues[worker].popleft()
        if request.job is not None:
            self.jobs[worker] = pickle.loads(request.job)
        job = self.jobs[worker]
        items = request.items[: 1 + int(request.slice_seconds / job.cost)]
        crashed = any(item in job.deadly for item in (*items, "warm"))
        if crashed or self.random.random() < self.loss:
            self.deaths += 1
            self.queues[worker].clear()
            return Gone(worker, Cause.CRASH if crashed else Cause.LOSS, "")
        self.clocks[worker] += job.cost * len(items)
        reply = Reply([item * item for item in items], seconds=job.cost * len(items))
        return Answer(worker, call, pickle.dumps(reply))


def simulate(cpus, *jobs, workers=None, **options):
    """A scheduler with ``jobs`` (job, items) queued, tagged by their index, and its link."""
    link = SimulatedLink(cpus, **options)
    scheduler = Scheduler(link, workers, None)
    for tag, (job, items) in enumerate(jobs):
        scheduler.backlog.add(job, items, tag)
    return scheduler, link
