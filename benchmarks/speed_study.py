"""Whole commands on two workers, in wall time. ``speed.py`` includes these rows."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import pandas as pd
from harness import Row, duration, show_rows

import pvcore

PVBENCH = Path(sys.executable).with_name("pvbench")
USUAL_STACK = [sys.executable, Path(__file__).with_name("usual_stack.py").absolute()]
STUDIES = {
    "de.yaml": "{problems: [rtc-sdm], optimizers: [de]}",
    "long.yaml": "{problems: [rtc-sdm], optimizers: [de], evaluations: 500000, seeds: 3000}",
}
SAMPLE = 10  # Runs of the usual stack, from which its time for 300 is worked out.
LONG = 10_000


def timed(command, folder, environment=None):
    """Wall time [s] and output."""
    started = time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - started, done.stdout


def study(name, *options, workers=2, repeats=3, cold=False, executor="ray"):
    """The wall time [s] of a study in an empty folder, and its runs' CPU time [s]: medians."""
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            for file, text in STUDIES.items():
                Path(folder, file).write_text(text)
            environment = os.environ | ({"PVBENCH_CACHE_DIR": f"{folder}/cache"} if cold else {})
            environment["PVBENCH_EXECUTOR"] = executor
            command = [PVBENCH, "run", name, f"--workers={workers}", *options]
            wall, _ = timed(command, folder, environment)
            runs = next(Path(folder).glob("pvbench-results/*/runs"))
            times.append((wall, pd.read_parquet(runs, columns=["cpu_seconds"]).cpu_seconds.sum()))
    return [median(column) for column in zip(*times, strict=True)]


def de_study(runs, **options):
    return study("de.yaml", f"--seeds={runs}", "--no-report", **options)


def usual_stack(*arguments):
    # Its own short folder, since Ray leaves its logs behind and its sockets need short paths.
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"RAY_TMPDIR": folder, "HOME": folder}
        return timed([*USUAL_STACK, *arguments], folder, environment)


def rows():
    study("aplo", "--seeds=2", repeats=1)  # Fills the caches.
    start_up, _ = de_study(2)
    bare = median(usual_stack()[0] for _ in range(3))
    name = "Start-up of `run` (a study of two runs) over a bare `ray.init` with two actors"
    yield _over(name, start_up, bare, at_most=1.3)
    plain, _ = de_study(2, executor="processes")
    yield _over("Start-up of `run` with plain processes over that with Ray", plain, start_up)

    wall, output = usual_stack(str(SAMPLE))
    usual = wall + float(output.split()[-1]) / SAMPLE * (300 - SAMPLE - 2)
    ours, _ = de_study(300)
    name = (
        f"300 DE runs with tracking, against Ray tasks, SciPy and MLflow (timed on {SAMPLE} runs)"
    )
    yield Row(name, duration(ours), duration(usual), usual / ours, at_least=30)

    name = "Beyond start-up, wall time with MLflow over CPU time per worker"
    wall, cpu = study("aplo", "--no-report")
    yield _over(f"{name}: `aplo`", wall - start_up, cpu / 2, at_most=2)

    first, _ = study("aplo", cold=True)
    name = "`pvbench run aplo` with its report, cold over warm caches"
    yield _over(name, first, study("aplo")[0], at_most=2)


def long_rows():
    start_up, _ = de_study(2)
    name = "Beyond start-up, wall time with MLflow over CPU time per worker"
    two, cpu = de_study(LONG, repeats=1)
    yield _over(f"{name}: {LONG:,} DE runs", two - start_up, cpu / 2, at_most=1.5)
    yield _over(f"{LONG:,} runs over {LONG // 10:,}", two, de_study(LONG // 10)[0], at_most=11)

    one, _ = de_study(LONG, workers=1, repeats=1)
    name = f"Two workers against one, on {LONG:,} DE runs"
    yield Row(name, duration(two), duration(one), one / two, at_least=1.8)
    two, one = (study("long.yaml", "--no-report", workers=n, repeats=1)[0] for n in (2, 1))
    name = "Two workers against one, on 3,000 DE runs of 500,000 evaluations"
    yield Row(name, duration(two), duration(one), one / two, at_least=1.8)
    two, one = _bare_processes(2), _bare_processes(1)
    name = "What the machine allows: two plain processes against one, on 2,000 DE runs"
    yield Row(name, duration(two), duration(one), one / two)

    wall, cpu = study("leaderboard", "--no-report", repeats=1)
    name = "`pvbench run leaderboard`, wall time with MLflow over CPU time per worker"
    yield _over(name, wall, cpu / 2, at_most=1.15)


def _over(name, ours, base, **target):
    return Row(name, duration(ours), duration(base), ours / base, **target)


def _some_runs(count):
    problem = pvcore.problem("rtc-sdm")
    for seed in range(count):
        pvcore.minimize(problem, "de", seed=seed)


def _bare_processes(count):
    with ProcessPoolExecutor(count) as pool:
        list(pool.map(_some_runs, [100] * count))
        started = time.perf_counter()
        list(pool.map(_some_runs, [2000 // count] * count))
        return time.perf_counter() - started


if __name__ == "__main__":
    show_rows([*rows(), *long_rows()])
