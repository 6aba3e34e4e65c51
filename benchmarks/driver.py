"""What the driver costs around the runs: scheduling, the journal, MLflow, and a repeated command.

    python benchmarks/driver.py [journal] [mlflow] [repeat]     by default, all three

``journal`` runs studies of several sizes on a real Ray, each in a fresh process. The workers answer
at once with results that were computed beforehand, so the driver is all that limits the rate. That
rate comes from CPU time, since here the workers share the driver's cores. ``mlflow`` times the
sending of a journal to each kind of store, and needs PostgreSQL's programs.
"""

import dataclasses
import multiprocessing
import statistics
import subprocess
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
from harness import Row, duration, show, show_rows

from experiments.plan.builder import make_plan
from experiments.plan.plan import Plan
from experiments.study.study import Study
from orchestrator.executors import Pool, open_pool
from orchestrator.run import Failures, compute
from pvcore import Result
from pvcore.runtime.host import describe
from pvcore.runtime.task import Task
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.mlflow.location import locate
from tracking.mlflow.logger import MlflowLogger

SIZES = (10_000, 100_000, 1_000_000)
RUNS_TO_DATABASE, RUNS_TO_SERVER = 10_000, 200
PVBENCH = Path(sys.executable).with_name("pvbench")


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

    def follow(self, plan: Plan) -> None:
        pass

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


def prepared(runs: int, workdir: str) -> tuple[StudyFolder, Plan, Replay]:
    """Store the plan of a study of DE, and compute results for it to replay."""
    study = {"name": "driver", "problems": ["rtc-sdm"], "optimizers": ["de"], "seeds": runs}
    plan = make_plan(Study.model_validate(study | {"evaluations": 50_000}))
    folder, task = StudyFolder(workdir, plan.name), plan.configurations[0].task()
    return folder, folder.save_plan(plan), Replay([task.run(seed) for seed in range(200)])


def journalling(runs: int) -> dict[str, float]:
    """Return the CPU seconds for each run of each stage, and the peaks of memory [MB]."""
    with tempfile.TemporaryDirectory() as workdir:
        folder, plan, replay = prepared(runs, workdir)
        found = {"run": statistics.median(result.cpu_seconds for result in replay.results)}
        with redirect_stderr(StringIO()), open_pool(workers=1, executor="ray") as pool:
            pool.submit(replay, [0])
            list(pool.results())  # Start-up is not what is measured.
            driver = psutil.Process()
            # The pool's supervisor forks the process that talks to Ray, which starts Ray's own.
            [ray_driver] = [
                process
                for supervisor in driver.children()
                for process in supervisor.children()
                if process.children()
            ]
            before = cpu_seconds(driver), cpu_seconds(ray_driver)
            replaying: Any = Replaying(pool, replay)
            with PeakMemory(driver, ray_driver) as computing:
                compute(plan, folder, replaying, replaying, Failures())
            found["driver"] = (cpu_seconds(driver) - before[0]) / runs
            found["ray"] = (cpu_seconds(ray_driver) - before[1]) / runs
        with PeakMemory(driver) as ranking:
            assert folder.results().summary["runs"].sum() == runs
    return found | {"computing": computing.peak, "ranking": ranking.peak}


def journal() -> None:
    sizes = {}
    for runs in SIZES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
            sizes[runs] = executor.submit(journalling, runs).result()
    largest = sizes[max(sizes)]
    stages = {
        "Passing calls to Ray": largest["ray"],
        "Scheduling and journalling": largest["driver"],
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
                f"{m['computing']:,.0f} MB",
                f"{m['ranking']:,.0f} MB",
            ]
            for n, m in sizes.items()
        ],
    )


def seconds_to_log(runs: int, uri: str) -> float:
    """Return the wall time in which a store takes one run of a journal, beyond start-up."""
    with tempfile.TemporaryDirectory() as workdir:
        folder, plan, replay = prepared(runs, workdir)
        location, taken = locate(uri, workdir), []
        # The first round makes the experiment and checks the bulk write. The second sends nothing.
        for seeds in (range(1), range(1), range(runs)):
            with Journal(folder) as written:
                results = ((seed, replay.run(seed)) for seed in seeds)
                written.add(plan.configurations[0], results, describe())
            started = time.perf_counter()
            with MlflowLogger(folder, location) as logger:
                logger.follow(plan)
                assert logger.finish().complete
            taken.append(time.perf_counter() - started)
    return (taken[2] - taken[1]) / runs


def mlflow() -> None:
    sys.path.append(str(Path(__file__).parents[1]))
    from tests.tracking.mlflow.servers import mlflow_server, postgres

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "runs.db")
        sqlite = seconds_to_log(RUNS_TO_DATABASE, str(file))
        size = file.stat().st_size / RUNS_TO_DATABASE
        with mlflow_server(Path(folder)) as url:
            server = seconds_to_log(RUNS_TO_SERVER, url)
    with postgres("benchmark") as port:
        uri = f"postgresql://pv:benchmark@127.0.0.1:{port}/postgres"
        database = seconds_to_log(RUNS_TO_DATABASE, uri)
    show_rows(
        Row(f"Runs a second to {store}", f"{duration(s)} a run", "1 s", 1 / s, at_least=target)
        for store, s, target in (
            ("SQLite", sqlite, None),
            ("PostgreSQL on loopback", database, 1000),
            ("an MLflow server on loopback", server, None),
        )
    )
    print(f"MLflow on SQLite takes {size / 1000:.0f} kB a run.")


def repeat() -> None:
    def seconds(*arguments: str) -> float:
        started = time.perf_counter()
        subprocess.run([PVBENCH, *arguments], cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as folder:
        seconds("run", "aplo")
        turns = [(seconds("run", "aplo"), seconds("--help")) for _ in range(5)]
    again, helped = map(min, zip(*turns, strict=True))
    measure = "Repeating the finished study aplo, over `pvbench --help`"
    show_rows([Row(measure, duration(again), duration(helped), again / helped, at_most=5)])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (journal, mlflow, repeat)}
    for name in sys.argv[1:] or parts:
        parts[name]()
