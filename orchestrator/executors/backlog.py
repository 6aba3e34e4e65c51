"""The work that no worker holds yet, what it costs, and which piece of it goes out next."""

from collections import deque
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from orchestrator.executors.interface import Batch, Failure, Job
from orchestrator.executors.worker import Reply
from pvcore.runtime.host import Host

MAX_BATCH = 500
_USUAL_COST = 0.005  # [s] Assumed for a run until one is measured.


@dataclass(eq=False)
class Family:
    """The jobs that share compiled code. Their runs tend to cost about the same."""

    orders: deque["Order"] = field(default_factory=deque)  # Those with items waiting.
    waiting: int = 0
    cost: float | None = None  # [s] Of a run, as last measured.
    begun: bool = False  # A worker has been told to compile it.
    compiled: bool = False


@dataclass(eq=False)
class Order:
    """A submitted job. Items go by their positions, so that a long range stays a range."""

    job: Job
    items: Sequence[Any]
    tag: Any
    family: Family
    spans: deque[range] = field(default_factory=deque)  # The positions that wait.
    measured: float | None = None  # [s] The cost of one of its own runs.
    pickled: bytes | None = None
    error: str | None = None  # Why none of its remaining items can run.

    @property
    def cost(self) -> float | None:
        return self.family.cost if self.measured is None else self.measured

    def measure(self, cost: float) -> None:
        self.measured = self.family.cost = max(cost, 1e-6)

    def at(self, span: range) -> list[Any]:
        return [self.items[position] for position in span]


class Backlog:
    def __init__(self) -> None:
        self._families: dict[str, Family] = {}
        self._failing: deque[tuple[Order, range, str]] = deque()
        self.waiting = 0

    def __bool__(self) -> bool:
        return bool(self.waiting or self._failing)

    @property
    def seconds(self) -> float:
        """An estimate of the work that waits."""
        return sum(each.waiting * (each.cost or _USUAL_COST) for each in self._families.values())

    def add(self, job: Job, items: Sequence[Any], tag: Any) -> None:
        family = self._families.setdefault(getattr(job, "code", ""), Family())
        self.put_back(Order(job, items, tag, family), range(len(items)), last=True)

    def choose(self, warm: Container[Family]) -> Order:
        """The next job for a worker that has the code of ``warm`` loaded.

        It keeps to that code. After that it takes code that nobody has begun, so that
        workers compile different optimizers at once and do not queue for one lock.
        """
        return min(
            (family for family in self._families.values() if family.orders),
            key=lambda family: (family not in warm, family.begun, not family.compiled),
        ).orders[0]

    def take(self, order: Order, count: int) -> range:
        span = order.spans.popleft()
        if rest := span[count:]:
            order.spans.appendleft(rest)
        elif not order.spans:
            order.family.orders.remove(order)
        self._count(order, -len(span[:count]))
        return span[:count]

    def put_back(self, order: Order, span: range, *, last: bool = False) -> None:
        if not span:
            return
        if order.error is not None:
            self.fail(order, span, order.error)
            return
        if not order.spans:
            (order.family.orders.append if last else order.family.orders.appendleft)(order)
        order.spans.appendleft(span)
        self._count(order, len(span))

    def settle(self, order: Order, span: range, reply: Reply, host: Host) -> Batch:
        """Take in a worker's reply to the items at ``span``."""
        done = len(reply.results)
        self.put_back(order, span[done:])
        if reply.job_error is not None:
            self.abandon(order, reply.job_error)
        if done:
            order.measure(reply.seconds / done)
        items = order.at(span[:done])
        outcomes = enumerate(zip(items, reply.results, strict=True))
        finished = [outcome for index, outcome in outcomes if index not in reply.errors]
        failed = [Failure(items[index], message) for index, message in reply.errors.items()]
        return Batch(order.tag, finished, failed, host)

    def abandon(self, order: Order, message: str) -> None:
        """Fail every item of a job that waits, or is put back later."""
        order.error = message
        while order.spans:
            self.fail(order, self.take(order, len(order.items)), message)

    def fail(self, order: Order, span: range, message: str) -> None:
        self._failing.append((order, span, message))

    def failures(self) -> Iterator[Batch]:
        while self._failing:
            order, span, message = self._failing.popleft()
            if rest := span[MAX_BATCH:]:
                self._failing.appendleft((order, rest, message))
            failed = [Failure(item, message) for item in order.at(span[:MAX_BATCH])]
            yield Batch(order.tag, failed=failed)

    def _count(self, order: Order, change: int) -> None:
        order.family.waiting += change
        self.waiting += change
