"""How much work goes into a call, and how much is queued at a worker."""

from dataclasses import dataclass

from orchestrator.executors.worker_set import Worker

MAX_CALLS = 16  # Queued at one worker.
_CALLS_PER_SECOND = 200  # From all workers: a call costs the driver about a millisecond.
_SHORTEST, _USUAL, _LONGEST = 0.02, 0.2, 2.0  # [s] Of a batch.
_LONGEST_OF_FEW, _CALLS_AHEAD = 1.0, 50  # Where much work waits, few workers get longer ones too.


@dataclass(frozen=True)
class BatchSizes:
    """The sizes that suit ``workers`` workers with ``waiting_seconds`` of work to hand out."""

    workers: int
    waiting_seconds: float

    @property
    def batch_seconds(self) -> float:
        """The work in one call. It shrinks toward the end, so that all workers finish together."""
        return min(self._full_seconds, max(self._share / 2, _SHORTEST))

    @property
    def slice_seconds(self) -> float:
        """When a worker should hand back the rest of a batch that was thought cheaper."""
        return 2 * self._full_seconds

    def has_room(self, worker: Worker) -> bool:
        """Whether to queue more at a worker, to keep it busy while the driver is."""
        ahead = min(3 * self._full_seconds, self._share)
        return not worker.calls or (len(worker.calls) < MAX_CALLS and worker.queued_seconds < ahead)

    @property
    def _full_seconds(self) -> float:
        relaxed = min(self._share / _CALLS_AHEAD, _LONGEST_OF_FEW)
        return min(max(self.workers / _CALLS_PER_SECOND, relaxed, _USUAL), _LONGEST)

    @property
    def _share(self) -> float:
        return self.waiting_seconds / self.workers
