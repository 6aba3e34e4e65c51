"""Running jobs on Ray actors, or in this process.

    scheduler ── link ══ gateway ── Ray ── actor

The scheduler lives in the caller's process and knows nothing of Ray. The gateway makes the Ray
calls from a process of its own, so that Ray's signal handlers, environment variables, messages
and sudden exits never reach the caller, and so that the keeper can end all of it at any moment.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from orchestrator.executors.interface import Batch, Failure, Job, Pool

__all__ = ["Batch", "Failure", "Job", "Pool", "open_pool"]


@contextmanager
def open_pool(
    *, workers: int | None = None, address: str | None = None, time_limit: float | None = None
) -> Iterator[Pool]:
    """A pool that starts with its first job, and leaves nothing running.

    It works on the cluster at ``address``, else in the Ray session that this process already
    has, else on the cluster in ``RAY_ADDRESS``, else on a private Ray on this machine.
    ``workers`` is the number of actors; 0 runs in this process. ``time_limit`` [s] is the
    wall time after which one run fails.
    """
    # Imported here because workers import this package too, and need none of these.
    from orchestrator.executors.options import check_options
    from orchestrator.executors.scheduler import ActorPool
    from orchestrator.executors.serial import InProcessPool

    check_options(workers, address, time_limit)
    pool = InProcessPool(time_limit) if workers == 0 else ActorPool(workers, address, time_limit)
    with closing(pool):
        yield pool
