"""Running jobs in this process, in worker processes, or on Ray actors.

    WorkerPool ── Scheduler ─┬─ ProcessBackend ══ worker process
                             └─ RayBackend ══ Ray driver ── Ray ── actor

The scheduler lives in the caller's process and knows nothing of Ray. The Ray driver makes the Ray
calls from a process of its own, so that Ray's signal handlers, environment variables, messages
and sudden exits never reach the caller.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from orchestrator.executors.interface import Batch, Failure, Job, Pool

__all__ = ["Batch", "Failure", "Job", "Pool", "open_pool"]


@contextmanager
def open_pool(
    *,
    workers: int | None = None,
    address: str | None = None,
    time_limit: float | None = None,
    executor: str | None = None,
) -> Iterator[Pool]:
    """Open a pool that starts with its first job, and leaves nothing running.

    It works on the cluster at ``address``, else in the Ray session that this process already
    has, else on the cluster in ``RAY_ADDRESS``, else on this machine.

    Parameters
    ----------
    workers
        The number of workers, by default one for each CPU. With 0, jobs run in this process.
    time_limit
        The wall time [s] after which one run fails.
    executor
        How workers are run on this machine: ``"ray"`` or ``"processes"``. The variable
        ``PVBENCH_EXECUTOR`` overrides it. The default is Ray, where it can be supervised.
    """
    # Imported here because workers import this package too, and need none of these.
    from orchestrator.executors.options import check_options
    from orchestrator.executors.pool import WorkerPool
    from orchestrator.executors.serial import SerialPool

    check_options(workers, address, time_limit)
    pool = (
        SerialPool(time_limit)
        if workers == 0
        else WorkerPool(workers, address, time_limit, executor)
    )
    with closing(pool):
        yield pool
