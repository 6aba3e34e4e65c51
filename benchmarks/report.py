"""The report's share of a run, and how its cost grows with the runs and with the problems.

Name any of ``share``, ``runs`` and ``problems`` to measure only those.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from harness import Row, show, show_rows

from tracking.journal.folder import StudyFolder
from tracking.journal.parts import part_paths, plain_columns, read_part, write_part

STUDY = "aplo"
SEEDS = (30, 370, 1235, 3704)  # For its 27 configurations: up to 100,000 runs.
REPEATS = 3
SUITE = """
name: hundred
problems: [{suite: modules}]
optimizers: [{name: de, space: [linear, log, reduced]}, {name: pso, space: [linear, log]}]
seeds: 3
evaluations: 3000
"""


class Cost(NamedTuple):
    wall: float  # [s]
    cpu: float  # [s] With its child processes.
    memory: float  # [MB] The peak of its largest process.


def pvbench(*arguments: object) -> Cost:
    started = time.perf_counter()
    command = [sys.executable, "-m", "orchestrator", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, memory)


def share(scratch: Path) -> list[list[str]]:
    pvbench("run", STUDY, "--seeds", 1, "--workers", 0, "--workdir", scratch / "compiling")
    rows = []
    for case in ("in an empty folder", "repeated"):
        pairs = [
            (
                pvbench("run", STUDY, "--no-report", "--workdir", scratch / f"bare-{turn}").wall,
                pvbench("run", STUDY, "--workdir", scratch / f"whole-{turn}").wall,
            )
            for turn in range(REPEATS)
        ]
        bare, whole = map(median, zip(*pairs, strict=True))
        rows.append([case, f"{bare:.1f}", f"{whole:.1f}", f"{max(0, 1 - bare / whole):.0%}"])
    return rows


def stored_runs(folder: StudyFolder) -> list[dict[str, Any]]:
    tables = [plain_columns(read_part(path)) for path in part_paths(folder.runs)]
    return [dict(zip(t, row, strict=True)) for t in tables for row in zip(*t.values(), strict=True)]


def grow(source: StudyFolder, target: StudyFolder, seeds: int) -> int:
    """Store the study with its runs repeated under further seeds, and count them."""
    plan = target.save_plan(replace(source.load_plan(), seeds=range(seeds)))
    runs = stored_runs(source)
    target.runs.mkdir()
    for c in plan.distinct:
        own = [run for run in runs if run["configuration"] == c.id]
        rows = [own[seed % len(own)] | {"seed": seed, "key": c.key(seed)} for seed in range(seeds)]
        write_part(target.runs / f"{c.id}.parquet", rows)
    return plan.runs


def growth(scratch: Path) -> list[list[str]]:
    pvbench("run", STUDY, "--no-report", "--workdir", scratch / "bare-0")
    rows = []
    for seeds in SEEDS:
        larger = StudyFolder(scratch / str(seeds), STUDY)
        runs = grow(StudyFolder(scratch / "bare-0", STUDY), larger, seeds)
        cost = pvbench("report", STUDY, "--workdir", larger.workdir)
        rows.append([f"{runs:,}", f"{cost.cpu:.1f}", f"{cost.memory:.0f}"])
    return rows


def multiply(source: StudyFolder, target: StudyFolder, copies: int) -> None:
    """Store the study with renamed copies of its problems, each with runs of its own.

    New problems would cost the report the same, but would first have to be proven.
    """
    plan, runs, configurations = source.load_plan(), stored_runs(source), []
    target.runs.mkdir(parents=True)
    for copy in range(copies):
        problems = {p.name: replace(p, name=f"{p.name}-{copy}") for p in plan.problems}
        new = {
            c.id: replace(
                c, problem=problems[c.problem.name], settings={**c.settings, "copy": copy}
            )
            for c in plan.configurations
        }
        owners = [new[run["configuration"]] for run in runs]
        rows = [
            run | {"configuration": c.id, "key": c.key(run["seed"])}
            for run, c in zip(runs, owners, strict=True)
        ]
        write_part(target.runs / f"{copy}.parquet", rows)
        configurations += new.values()
    target.save_plan(replace(plan, name=target.name, configurations=configurations, origin=""))


def scaling(scratch: Path) -> list[Row]:
    (study := scratch / "hundred.yaml").write_text(SUITE)
    pvbench("run", study, "--no-report", "--track", "summaries", "--workdir", scratch)
    multiply(StudyFolder(scratch, "hundred"), StudyFolder(scratch, "thousand"), 10)
    cpu, more = (
        pvbench("report", name, "--workdir", scratch, "--output", scratch / "reports" / name).cpu
        for name in ("hundred", "thousand")
    )
    folder = scratch / "reports" / "hundred"
    files = sum(path.is_file() for path in folder.rglob("*"))
    page = (folder / "index.html").stat().st_size / 1e6
    return [
        Row("CPU time, 100 problems", f"{cpu:.1f} s", "15 s", cpu / 15, at_most=1),
        Row("Files, 100 problems", str(files), "200", files / 200, at_most=1),
        Row("Page, 100 problems", f"{page:.2f} MB", "3 MB", page / 3, at_most=1),
        Row("CPU time, 1,000 problems", f"{more:.1f} s", "100 problems", more / cpu, at_most=10),
    ]


def main() -> None:
    wanted = sys.argv[1:] or ["share", "runs", "problems"]
    with tempfile.TemporaryDirectory() as scratch:
        if "share" in wanted:
            header = [f"`pvbench run {STUDY}`", "`--no-report` [s]", "With it [s]", "Its share"]
            show(header, share(Path(scratch)))
        if "runs" in wanted:
            header = ["Runs", "CPU time of `pvbench report` [s]", "Peak memory [MB]"]
            show(header, growth(Path(scratch)))
        if "problems" in wanted:
            show_rows(scaling(Path(scratch)))


if __name__ == "__main__":
    main()
