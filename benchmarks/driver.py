"""How many runs a second one driver schedules, journals and logs, and its memory.

    python benchmarks/driver.py [RUNS ...]

Each size is a study of its own in a fresh process, on a real Ray. Its workers answer at once
with results that were computed beforehand, so the driver is all that limits the rate. Its rates
come from CPU time, since here the workers share its cores; MLflow's come from wall time.
"""

import dataclasses
import multiprocessing
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, suppress
from io import StringIO
from pathlib import Path
from typing import Any

import psutil
from harness import duration, show

from experiments.plan.builder import make_plan
from experiments.study.study import Study
from orchestrator.executors import Pool, open_pool
from orchestrator.run import Failures, compute
from pvcore.compiled.jit import cache_root
from pvcore.runtime.task import Result, Task
from tracking.journal.folder import StudyFolder
from tracking.mlflow.location import Location, locate
from tracking.mlflow.logger import MlflowLogger
from tracking.mlflow.server import free_port, serve
from tracking.mlflow.stores.database import create_if_absent

SIZES = (10_000, 100_000, 1_000_000)
RUNS_TO_SQLITE, RUNS_TO_SERVER = 10_000, 200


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
    """A pool that replays each task, and a logger that leaves MLflow out."""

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


def fill(runs: int, workdir: str) -> tuple[StudyFolder, dict[str, float]]:
    """Journal a study. Give the CPU seconds per run of each stage, and the peak memory [MB]."""
    study = {"name": "driver", "problems": ["rtc-sdm"], "optimizers": ["de"], "seeds": runs}
    plan = make_plan(Study.model_validate(study | {"evaluations": 50_000}))
    task = plan.configurations[0].task()
    task.warm()
    replay = Replay([task.run(seed) for seed in range(1000)])
    found = {"run": statistics.median(result.cpu_seconds for result in replay.results)}
    folder = StudyFolder(workdir, plan.name)
    folder.save_plan(plan)
    with redirect_stderr(StringIO()), open_pool(workers=1) as pool:
        pool.submit(replay, [0])
        list(pool.results())  # Start-up is not what is measured.
        driver = psutil.Process()
        (keeper,) = driver.children()
        (gateway,) = (child for child in keeper.children() if child.children())
        before = cpu_seconds(driver), cpu_seconds(gateway)
        stand_in: Any = Replaying(pool, replay)
        with PeakMemory(driver, gateway) as memory:
            compute(plan, folder, stand_in, stand_in, Failures())
        found["driver"] = (cpu_seconds(driver) - before[0]) / runs
        found["gateway"] = (cpu_seconds(gateway) - before[1]) / runs
    return folder, found | {"computing": memory.peak}


def journalling(runs: int, workdir: str) -> dict[str, float]:
    folder, found = fill(runs, workdir)
    with PeakMemory(psutil.Process()) as memory:
        assert folder.results().summary["runs"].sum() == runs
    return found | {"ranking": memory.peak}


def to_sqlite(runs: int, workdir: str) -> dict[str, float]:
    database = Path(workdir, "mlflow.db")
    seconds = seconds_to_log(fill(runs, workdir)[0], locate(str(database), workdir))
    return {"seconds": seconds / runs, "bytes": database.stat().st_size / runs}


def to_server(runs: int, workdir: str) -> dict[str, float]:
    folder, _ = fill(runs, workdir)
    create_if_absent(Path(workdir, "mlflow.db"), cache_root())
    with serve(locate(f"{workdir}/mlflow.db", workdir), free_port(0)) as server:
        return {"seconds": seconds_to_log(folder, locate(server.url, workdir)) / runs}


def seconds_to_log(folder: StudyFolder, location: Location) -> float:
    """The wall time in which a store takes a journal, beyond that of an empty one."""
    taken = []
    for seeds in (False, False, True):  # The first also makes the experiment.
        started = time.perf_counter()
        with MlflowLogger(folder, location, seeds=seeds) as logger:
            logger.log([])
            assert logger.finish().complete
        taken.append(time.perf_counter() - started)
    return taken[2] - taken[1]


def afresh(measure: Callable[[int, str], dict[str, float]], runs: int) -> dict[str, float]:
    """Measure in a new process and an empty folder."""
    with (
        tempfile.TemporaryDirectory() as workdir,
        ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor,
    ):
        return executor.submit(measure, runs, workdir).result()


def main() -> None:
    sizes = {runs: afresh(journalling, runs) for runs in map(int, sys.argv[1:] or SIZES)}
    largest, sqlite = sizes[max(sizes)], afresh(to_sqlite, RUNS_TO_SQLITE)
    stages = {
        "Passing calls to Ray": largest["gateway"],
        "Scheduling and journalling": largest["driver"],
        "Logging to MLflow on SQLite": sqlite["seconds"],
        "Logging to an MLflow server on loopback": afresh(to_server, RUNS_TO_SERVER)["seconds"],
    }
    run = largest["run"]
    show(
        ["Stage", "A run", "Runs a second", f"Cores kept busy at {duration(run)} a run"],
        [[name, duration(s), f"{1 / s:,.0f}", f"{run / s:,.2f}"] for name, s in stages.items()],
    )
    show(
        ["Runs", "Driver's CPU a run", "Peak memory while computing", "While ranking at the end"],
        [
            [
                f"{n:,}",
                duration(m["driver"]),
                *(f"{m[k]:,.0f} MB" for k in ("computing", "ranking")),
            ]
            for n, m in sizes.items()
        ],
    )
    print(f"MLflow on SQLite takes {sqlite['bytes'] / 1000:.0f} kB a run.")


if __name__ == "__main__":
    main()
