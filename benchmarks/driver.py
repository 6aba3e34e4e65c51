"""How many runs a second one driver schedules, journals and logs, and its memory.

    python benchmarks/driver.py [RUNS ...]

Each size is a study of its own in a fresh process, on a real Ray. Its workers answer at once
with results that were computed beforehand, so the driver is all that limits the rate. Rates come
from CPU time, since here the workers share the driver's cores.
"""

import dataclasses
import multiprocessing
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, suppress
from io import StringIO
from pathlib import Path
from typing import Any

import psutil
from harness import show

from experiments.planning import make_plan
from experiments.study import Study
from orchestrator.pool import Pool, open_pool
from orchestrator.running import compute
from pvcore.tasks import Result, Task
from tracking.folder import StudyFolder
from tracking.follower import Follower
from tracking.location import locate

SIZES = (10_000, 100_000, 1_000_000)
LOGGED_RUNS = 5_000


@dataclasses.dataclass
class Replay:
    """A job that hands out copies of real results."""

    results: list[Result]

    def warm(self) -> None:
        pass

    def run(self, seed: int) -> Result:
        result = self.results[seed % len(self.results)]
        # With arrays of its own, as a real result has, or pickle would send them only once.
        arrays = {k: v.copy() for k, v in vars(result).items() if hasattr(v, "copy")}
        return dataclasses.replace(result, **arrays)


class Replaying:
    """A pool that replays each task, and a follower that leaves MLflow out."""

    def __init__(self, pool: Pool, replay: Replay) -> None:
        self._pool, self._replay, self.results = pool, replay, pool.results

    def submit(self, task: Task, seeds: range, tag: Any) -> None:
        self._pool.submit(self._replay, seeds, tag)

    def saved(self, path: Path) -> None:
        pass


class PeakMemory:
    """The most that some processes held together [MB], sampled ten times a second."""

    def __init__(self, *processes: psutil.Process) -> None:
        self.peak, self._processes, self._done = 0.0, processes, threading.Event()

    def __enter__(self) -> "PeakMemory":
        threading.Thread(target=self._sample, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()

    def _sample(self) -> None:
        while not self._done.is_set():
            with suppress(psutil.NoSuchProcess):
                self.peak = max(self.peak, sum(p.memory_info().rss for p in self._processes) / 1e6)
            self._done.wait(0.1)


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def measure(runs: int, logged: bool = False) -> dict[str, float]:
    """CPU seconds per run of each stage, and memory [MB]."""
    study = {"name": "driver", "problems": ["rtc-sdm"], "optimizers": ["de"], "seeds": runs}
    plan = make_plan(Study.model_validate(study | {"evaluations": 50_000}))
    task = plan.configurations[0].task()
    task.warm()
    replay = Replay([task.run(seed) for seed in range(100)])
    found = {"run": statistics.median(result.cpu_seconds for result in replay.results)}
    with tempfile.TemporaryDirectory() as workdir, redirect_stderr(StringIO()):
        folder = StudyFolder(Path(workdir), plan.name)
        with open_pool(workers=1) as pool:
            pool.submit(replay, [0])
            list(pool.results())  # Start-up is not what is measured.
            driver = psutil.Process()
            (keeper,) = driver.children()
            (gateway,) = (child for child in keeper.children() if child.children())
            before = cpu_seconds(driver), cpu_seconds(gateway)
            stand_in: Any = Replaying(pool, replay)
            with PeakMemory(driver, gateway) as memory:
                compute(plan, folder, stand_in, stand_in)
            found["driver"] = (cpu_seconds(driver) - before[0]) / runs
            found["gateway"] = (cpu_seconds(gateway) - before[1]) / runs
            found["computing"] = memory.peak
        with PeakMemory(driver) as memory:
            assert folder.results(plan).summary["runs"].sum() == runs
        found["ranking"] = memory.peak
        if logged:
            found["mlflow"] = seconds_to_log(folder, Path(workdir)) / runs
    return found


def seconds_to_log(folder: StudyFolder, workdir: Path) -> float:
    """The wall time in which SQLite takes a journal, beyond that of an empty one."""
    taken = []
    for seeds in (False, False, True):  # The first also makes the database.
        started = time.perf_counter()
        with Follower(folder, locate(f"sqlite:///{workdir}/mlflow.db", workdir), seeds=seeds) as to:
            to.log([])
            assert to.finish().complete
        taken.append(time.perf_counter() - started)
    return taken[2] - taken[1]


def in_fresh_process(*arguments: Any) -> dict[str, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        return executor.submit(measure, *arguments).result()


def main() -> None:
    sizes = {runs: in_fresh_process(runs) for runs in map(int, sys.argv[1:] or SIZES)}
    largest = sizes[max(sizes)]
    stages = {
        "Passing calls to Ray (the gateway process)": largest["gateway"],
        "Scheduling and journalling (the driver)": largest["driver"],
        "Logging to MLflow on SQLite (a process of its own)": (
            in_fresh_process(LOGGED_RUNS, True)["mlflow"]
        ),
    }
    show(
        ["Stage", "Runs a second", f"Cores kept busy at {largest['run'] * 1e3:.1f} ms a run"],
        [[name, f"{1 / s:,.0f}", f"{largest['run'] / s:,.1f}"] for name, s in stages.items()],
    )
    show(
        ["Runs", "Driver's CPU a run", "Peak memory while computing", "While ranking at the end"],
        [
            [f"{n:,}", f"{m['driver'] * 1e6:.0f} µs", f"{m['computing']:,.0f} MB"]
            + [f"{m['ranking']:,.0f} MB"]
            for n, m in sizes.items()
        ],
    )


if __name__ == "__main__":
    main()
