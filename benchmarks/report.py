"""The report's share of a run, and how its cost grows with the number of runs."""

import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import show

from experiments.report import write_report
from experiments.results import Results
from tracking.folder import StudyFolder

STUDY = "aplo"
SEEDS = (370, 1235, 3704)  # For its 27 configurations: 10,000 to 100,000 runs.


def wall(*arguments: object) -> float:
    """The seconds that a pvbench command takes."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "orchestrator", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def share(folder: Path) -> list[list[str]]:
    wall("run", STUDY, "--seeds", 1, "--workers", 0, "--workdir", folder / "compiling")
    rows = []
    for case in ("from nothing", "repeated"):
        bare = wall("run", STUDY, "--no-report", "--workdir", folder / "bare")
        whole = wall("run", STUDY, "--workdir", folder / "whole")
        rows.append([case, f"{bare:.1f}", f"{whole:.1f}", f"{max(0, 1 - bare / whole):.0%}"])
    return rows


def grown(results: Results, seeds: int) -> Results:
    """The study with its runs repeated under further seeds."""
    have, configurations = len(results.plan.seeds), len(results.plan.distinct)
    rows = np.add.outer(np.arange(configurations) * have, np.arange(seeds) % have).ravel()
    runs = results.runs.iloc[rows].assign(seed=np.tile(np.arange(seeds), configurations))
    return Results(replace(results.plan, seeds=range(seeds)), runs)


def used() -> tuple[float, float]:
    """CPU seconds of this process and its finished children, and its peak memory [MB]."""
    own, children = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    seconds = sum(usage.ru_utime + usage.ru_stime for usage in (own, children))
    return seconds, own.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def growth(folder: Path) -> list[list[str]]:
    results = StudyFolder(folder / "whole", STUDY).results()
    write_report(results, folder / "imports")
    rows = []
    for seeds in (len(results.plan.seeds), *SEEDS):
        before, _ = used()
        larger = grown(results, seeds)
        write_report(larger, folder / str(seeds))
        after, memory = used()
        rows.append([f"{len(larger.runs):,}", f"{after - before:.1f}", f"{memory:.0f}"])
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        header = [f"`pvbench run {STUDY}`", "`--no-report` [s]", "With it [s]", "Report's share"]
        show(header, share(Path(scratch)))
        show(["Runs", "Report's CPU time [s]", "Peak memory [MB]"], growth(Path(scratch)))


if __name__ == "__main__":
    main()
