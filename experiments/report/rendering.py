"""Drawing charts in parallel, while the caller goes on.

Each easel is a fresh interpreter that runs one module of ours. Forking is unsafe beside Ray's
threads, and multiprocessing's spawn would run the user's script again. The caller never loads
matplotlib, so a notebook's backend and style are left alone.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from experiments.report.charts import Chart
from pvcore.errors import PvbenchError

_MOST_EASELS = 8


class Studio:
    """A context manager. Easels start when there is work for them, and end with it."""

    def __init__(self, *, spare_cpus: int = 0) -> None:
        cpus = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        self._threads = ThreadPoolExecutor(min(max(cpus - spare_cpus, 1), _MOST_EASELS), "easel")
        self._easels: dict[int, _Easel] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for easel in list(self._easels.values()):
            easel.process.kill()
        self._threads.shutdown()
        for easel in self._easels.values():
            easel.close()

    def draw(self, chart: Chart) -> Future[tuple[bytes, bytes]]:
        """The chart as SVG and as PDF."""
        return self._threads.submit(self._draw, chart)

    def _draw(self, chart: Chart) -> tuple[bytes, bytes]:
        thread = threading.get_ident()
        if thread not in self._easels:
            self._easels[thread] = _Easel()
        return self._easels[thread].draw(chart)


class _Easel:
    def __init__(self) -> None:
        self._cleanup = ExitStack()
        scratch = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pvbench-"))
        self._log = Path(scratch, "log")
        # With -P and our packages first, no `experiments` of the user's can be taken for ours.
        paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "MPLBACKEND": "agg",
            "OPENBLAS_NUM_THREADS": "1",
        }
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "experiments.report.render_worker", scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                cwd=scratch,
            )
        self._cleanup.enter_context(self.process)

    def draw(self, chart: Chart) -> tuple[bytes, bytes]:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(chart, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            cause = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise PvbenchError(
                f"a figure of the report could not be drawn: {cause or 'its process was ended'}"
            ) from None

    def close(self) -> None:
        self.process.kill()
        with suppress(BrokenPipeError):
            self._cleanup.close()
