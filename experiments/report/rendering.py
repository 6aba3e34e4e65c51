"""Drawing charts in a pool of processes, while the caller goes on.

The processes are spawned, since forking is unsafe beside Ray's threads. The caller does not load
matplotlib, so a notebook's backend and style are left alone.
"""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Self

from experiments.report.charts import Chart
from pvcore.errors import PvbenchError
from pvcore.processes import usable_cpus

_MOST_PROCESSES = 8


class FigurePool:
    """A context manager whose processes start when there is work for them, and end with it."""

    def __init__(self, processes: int = 1) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="pvbench-", ignore_cleanup_errors=True)
        self._executor: Executor
        if multiprocessing.current_process().daemon:  # Such a process may start no others.
            self._executor = ThreadPoolExecutor(1)
        else:
            size = min(processes, usable_cpus(), _MOST_PROCESSES)
            spawn = multiprocessing.get_context("spawn")
            with _without_the_users_script():
                self._executor = ProcessPoolExecutor(size, spawn, initializer=_start_worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._executor.shutdown(cancel_futures=True)
        self._scratch.cleanup()

    def submit(self, chart: Chart) -> Future[tuple[bytes, bytes]]:
        """Start to draw the chart as SVG and as PDF."""
        with _without_the_users_script():
            return self._executor.submit(_draw, chart, Path(self._scratch.name))


@contextmanager
def _without_the_users_script() -> Iterator[None]:
    """Hide the user's script and its folder from the processes that are spawned inside.

    They would run the script again, and could import the user's modules in place of ours.
    """
    main, path, environment = sys.modules["__main__"], sys.path, os.environ.copy()
    own = {Path.cwd(), Path(getattr(main, "__file__", None) or "script").resolve().parent}
    sys.modules["__main__"] = ModuleType("__main__")
    sys.path = [entry for entry in path if Path(entry).resolve() not in own]
    sys.path.append(str(Path(__file__).parents[2]))
    changes = {"PYTHONSAFEPATH": "1", "MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"}
    os.environ.update(changes)
    try:
        yield
    finally:
        sys.modules["__main__"], sys.path = main, path
        for name in changes:
            del os.environ[name]
        os.environ.update({name: environment[name] for name in changes if name in environment})


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller ends the pool.
    logging.disable()
    gc.set_threshold(20_000)  # matplotlib's many objects would be gone through again and again.
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A worker whose parent is killed would otherwise wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _draw(chart: Chart, scratch: Path) -> tuple[bytes, bytes]:
    from experiments.report.saving import svg_and_pdf

    return svg_and_pdf(chart, scratch)


def drawn(future: Future[tuple[bytes, bytes]]) -> tuple[bytes, bytes]:
    """Wait for a drawing, and explain its failure."""
    try:
        return future.result()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PvbenchError(f"a figure of the report could not be drawn: {cause}") from error
