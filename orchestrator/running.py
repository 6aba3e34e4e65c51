"""The main job: a study's missing runs go through the pool into the journal, then on to MLflow."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.plan import Configuration, Plan
from experiments.planning import make_plan, narrow
from experiments.study import Study
from orchestrator.pool import Failure, Pool, open_pool
from orchestrator.pool.options import check_options
from orchestrator.stored import command_line, finish_logging
from orchestrator.terminal import progress, say
from tracking.folder import StudyFolder
from tracking.follower import Follower
from tracking.journal import Journal
from tracking.location import Location, locate

if TYPE_CHECKING:
    from experiments.results import Results

_CAUSES_SHOWN = 5  # For one optimizer.


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of ``pvbench run``."""

    workdir: Path
    seeds: int | None = None
    optimizers: Sequence[str] | None = None
    workers: int | None = None
    address: str | None = None
    tracking_uri: str | None = None
    report: bool = True


class Failures:
    """Counts failed runs, and shows each cause once however many runs it fails."""

    def __init__(self) -> None:
        self.by_label: Counter[str] = Counter()
        self._shown: dict[str, set[str]] = {}

    def add(self, configuration: Configuration, failed: Sequence[Failure]) -> None:
        for seed, message in failed:
            self.by_label[configuration.label] += 1
            # The same place in the code is the same cause, whatever values its message holds.
            cause = "\n".join(line for line in message.splitlines() if line.startswith("  File"))
            shown = self._shown.setdefault(configuration.optimizer.reference, set())
            if (cause or message) not in shown and len(shown) < _CAUSES_SHOWN:
                shown.add(cause or message)
                place = f"{configuration.title} failed on {configuration.problem.name}"
                say(f"error: {place}, seed {seed}:\n{message}")

    def __bool__(self) -> bool:
        return bool(self.by_label)

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} of {label}" for label, count in self.by_label.items())
        return f"runs failed: {counts}. The others are stored, and a repeat tries only these again"


def run(
    study: Study, options: Options, show: Callable[["Results"], None] = lambda results: None
) -> tuple["Results", Failures]:
    """Do the runs that are not stored yet, ``show`` the results, and write report and summaries."""
    whole = make_plan(study)
    plan = narrow(whole, seeds=options.seeds, optimizers=options.optimizers)
    location = locate(options.tracking_uri, options.workdir)
    folder = StudyFolder(options.workdir, plan.name)
    check_options(options.workers, options.address, study.time_limit)
    with folder.lock():
        folder.save_plan(plan, whole)
        with Follower(folder, location) as follower:
            with open_pool(
                workers=options.workers, address=options.address, time_limit=study.time_limit
            ) as pool:
                failures = compute(plan, folder, pool, follower)
            results = folder.results(plan)
            show(results)
            report = _write_report(results, folder) if options.report else None
            logged = finish_logging(follower, results).complete
    _say_where(folder, report, location if logged else None)
    return results, failures


def compute(plan: Plan, folder: StudyFolder, pool: Pool, follower: Follower) -> Failures:
    """Put the plan's missing runs in the journal. With none missing, the pool never starts."""
    started, failures = time.monotonic(), Failures()
    with Journal(folder, on_saved=lambda path, count: follower.saved(path)) as journal:
        missing = 0
        for configuration in plan.distinct:
            if seeds := journal.remaining(configuration, plan.seeds):
                pool.submit(configuration.task(), seeds, configuration)
                missing += len(seeds)
        say(f"{plan.name}: {plan.runs:,} runs, {plan.runs - missing:,} already done.")
        if not missing:
            return failures
        try:
            with progress(missing, "runs") as advance:
                for batch in pool.results():
                    if batch.finished:
                        journal.add(batch.tag, batch.finished, batch.host)
                    failures.add(batch.tag, batch.failed)
                    advance(len(batch.finished) + len(batch.failed))
        except KeyboardInterrupt:
            say("Interrupted. Finished runs are kept, and the same command goes on from here.")
            raise
    done = missing - failures.by_label.total()
    say(f"Finished {done:,} runs in {time.monotonic() - started:.1f} s.")
    return failures


def _write_report(results: "Results", folder: StudyFolder) -> Path:
    from experiments.report import write_report

    return write_report(results, folder.report)


def _say_where(folder: StudyFolder, report: Path | None, location: Location | None) -> None:
    say(f"Results: {folder.runs}")
    if report is not None:
        say(f"Report:  {report}")
    if location is not None:
        say(f"MLflow:  {command_line('ui', folder, location)}")
