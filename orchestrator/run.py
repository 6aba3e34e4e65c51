"""Running a study: its missing runs go through the pool into the journal, and on to MLflow."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.plan.builder import make_plan, narrow
from experiments.plan.plan import Configuration, Plan
from experiments.study.study import Study
from orchestrator.executors import Failure, Pool, open_pool
from orchestrator.executors.options import check_options
from orchestrator.stored import command_line, finish_logging, update_report
from orchestrator.terminal import progress, say
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.mlflow.location import Location, locate
from tracking.mlflow.logger import MlflowLogger

if TYPE_CHECKING:
    from experiments.statistics.results import Results

_CAUSES_SHOWN = 5  # For one optimizer.
_OUTLOOK = "The others are stored, and a repeat tries only these again"


@dataclass(frozen=True)
class Options:
    """The options of ``pvbench run``."""

    workdir: Path
    workers: int | None = None
    address: str | None = None
    tracking_uri: str | None = None
    report: bool = True
    seeds: int | None = None
    optimizers: Sequence[str] | None = None


class Failures:
    """Counts failed runs, and shows each cause once however many runs it fails."""

    def __init__(self, outlook: str = _OUTLOOK) -> None:
        self._outlook = outlook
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
        return f"runs failed: {counts}. {self._outlook}"


def run(
    study: Study, options: Options, show: Callable[["Results"], None] = lambda results: None
) -> tuple["Results", Failures]:
    """Do the runs that are not stored yet, ``show`` the results, and write report and summaries."""
    whole, plan = plans(study, options)
    failures = Failures()
    results = run_plan(whole, plan, options, failures, time_limit=study.time_limit, show=show)
    return results, failures


def plans(study: Study, options: Options) -> tuple[Plan, Plan]:
    """The study's whole plan, and the part that the options ask for."""
    whole = make_plan(study)
    return whole, narrow(whole, seeds=options.seeds, optimizers=options.optimizers)


def run_plan(
    whole: Plan,
    plan: Plan,
    options: Options,
    failures: Failures,
    *,
    time_limit: float | None,
    show: Callable[["Results"], None],
    prepare: Callable[[StudyFolder, Pool, MlflowLogger], Plan] | None = None,
) -> "Results":
    """Run ``plan``, or the one that ``prepare`` works out with the same workers."""
    location = locate(options.tracking_uri, options.workdir)
    folder = StudyFolder(options.workdir, plan.name)
    check_options(options.workers, options.address, time_limit)
    with folder.lock():
        folder.save_plan(plan, whole)
        with MlflowLogger(folder, location) as logger:
            with open_pool(
                workers=options.workers, address=options.address, time_limit=time_limit
            ) as pool:
                if prepare is not None:
                    plan = prepare(folder, pool, logger)
                    folder.save_plan(plan, whole)
                compute(plan, folder, pool, logger, failures)
            results = folder.results(plan)
            show(results)
            report = update_report(results, folder) if options.report else None
            logged = finish_logging(logger, results).complete
    _say_where(folder, report, location if logged else None)
    return results


@contextmanager
def resumable(work: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted. Finished {work} are kept, and the same command goes on from here.")
        raise


def compute(
    plan: Plan, folder: StudyFolder, pool: Pool, logger: MlflowLogger, failures: Failures
) -> None:
    """Put the plan's missing runs in the journal. With none missing, the pool never starts."""
    started, missing, done = time.monotonic(), 0, 0
    with Journal(folder, on_saved=lambda path, count: logger.saved(path)) as journal:
        for configuration in plan.distinct:
            if seeds := journal.remaining(configuration, plan.seeds):
                pool.submit(configuration.task(), seeds, configuration)
                missing += len(seeds)
        say(f"{plan.name}: {plan.runs:,} runs, {plan.runs - missing:,} already done.")
        if not missing:
            return
        with resumable("runs"), progress(missing, "runs") as advance:
            for batch in pool.results():
                if batch.finished:
                    journal.add(batch.tag, batch.finished, batch.host)
                    done += len(batch.finished)
                failures.add(batch.tag, batch.failed)
                advance(len(batch.finished) + len(batch.failed))
    say(f"Finished {done:,} runs in {time.monotonic() - started:.1f} s.")


def _say_where(folder: StudyFolder, report: Path | None, location: Location | None) -> None:
    say(f"Results: {folder.runs}")
    if report is not None:
        say(f"Report:  {report}")
    if location is not None:
        say(f"MLflow:  {command_line('ui', folder, location)}")
