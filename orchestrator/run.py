"""Running a study: its missing runs go through the pool into the journal, and on to MLflow."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.plan.builder import make_plan, narrow
from experiments.plan.plan import Configuration, Plan
from experiments.study.study import Study
from orchestrator import notices
from orchestrator.executors import Failure, Pool, open_pool
from orchestrator.executors.options import check_options
from orchestrator.export_sources import save_sources
from orchestrator.repeat import LastOutput, plan_inputs
from orchestrator.stored import choose_mirror, fetch, update_report, whole_results
from orchestrator.sync import command_line, finish_logging, log_summaries, uploading
from orchestrator.terminal import progress, say
from pvcore.problems.problem import Problem
from pvcore.runtime.host import Host
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.mlflow.location import locate
from tracking.mlflow.logger import MlflowLogger

if TYPE_CHECKING:
    from experiments.statistics.results import Results
    from tracking.journal.mirror import Mirror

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
    track: str = "all"
    mirror: str | None = None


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
    results = run_plan(whole, plan, options, failures, study=study, show=show)
    return results, failures


def run_or_repeat(
    study: Study, options: Options, show: Callable[["Results"], None], form: str
) -> Failures:
    """Do what ``run`` does, or print its last output again if nothing has changed since.

    ``form`` names what ``show`` prints, such as tables or JSON.
    """
    location = locate(options.tracking_uri, options.workdir)
    if not location.file or choose_mirror(options.mirror):
        return run(study, options, show)[1]
    inputs, planned = plan_inputs(study, options.optimizers or ()), None
    if inputs is None:
        planned = whole, plan = plans(study, options)
        inputs = [whole.to_dict(), None if plan is whole else plan.to_dict()]
    failures, folder = Failures(), StudyFolder(options.workdir, study.name)
    output = LastOutput(folder, location, [inputs, asdict(options), form])
    if output.load():
        with folder.lock():
            output.replay()
        return failures
    with output.recording():
        whole, plan = planned or plans(study, options)
    output.add_message(_counts(plan, done=plan.runs))
    run_plan(whole, plan, options, failures, study=study, show=show, output=output)
    return failures


def plans(study: Study, options: Options) -> tuple[Plan, Plan]:
    """The study's whole plan, and the part that the options ask for."""
    with chdir(Path.cwd()):  # A user's file may change the folder when it is imported.
        whole = make_plan(study)
    return whole, narrow(whole, seeds=options.seeds, optimizers=options.optimizers)


def run_plan(
    whole: Plan,
    plan: Plan,
    options: Options,
    failures: Failures,
    *,
    study: Study,
    show: Callable[["Results"], None],
    prepare: Callable[[StudyFolder, Pool, MlflowLogger], Plan] | None = None,
    output: LastOutput | None = None,
) -> "Results":
    """Run ``plan``, or the one that ``prepare`` works out with the same workers.

    If all goes well, what is printed of the results is saved as ``output``.
    """
    recording = output.recording if output else nullcontext
    location, mirror = locate(options.tracking_uri, options.workdir), choose_mirror(options.mirror)
    folder = StudyFolder(options.workdir, plan.name)
    logger = MlflowLogger(folder, location, options.track)
    check_options(options.workers, options.address, study.time_limit)
    with folder.lock(), ExitStack() as stack:
        stack.enter_context(logger)
        if mirror:
            _resume_from(mirror, folder)
        with open_pool(
            workers=options.workers, address=options.address, time_limit=study.time_limit
        ) as pool:
            if not folder.runs.exists() and any(c.seeds is None for c in plan.configurations):
                pool.start()  # Runs are sure to be missing, so Ray can start meanwhile.
            if earlier := folder.earlier_plan():
                notices.warn_of_takeover(folder, earlier, whole)
            folder.save_plan(plan, whole)
            save_sources(folder.path, study, whole)
            if mirror:
                stack.enter_context(uploading(mirror, folder))
            if prepare is not None:
                plan = prepare(folder, pool, logger)
                folder.save_plan(plan, whole)
            compute(plan, folder, pool, logger, failures, earlier=earlier, prove=options.report)
        results = folder.results(plan)
        everything = whole_results(results, folder)
        log_summaries(logger, everything)
        logger.follow(everything.plan)
        with recording():
            notices.note_runs_left_out(folder, everything)
            show(results)
        places = [f"Results: {folder.runs}"]
        if options.report:
            places.append(f"Report:  {update_report(results, folder)}")
            if everything is not results:
                places.append(f"         {update_report(everything, folder)} (the whole study)")
        if logged := finish_logging(logger, everything).complete:
            places.append(f"MLflow:  {command_line('ui', folder, location)}")
            if options.track == "summaries":
                places.append(f"         {command_line('sync', folder, location)} (adds each run)")
        stack.close()
        with recording():
            say("\n".join(places))
        if output and logged and not failures and not folder.has_outdated_report(everything):
            output.save()
    return results


@contextmanager
def resumable(work: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted. Finished {work} are kept, and the same command goes on from here.")
        raise


def compute(
    plan: Plan,
    folder: StudyFolder,
    pool: Pool,
    logger: MlflowLogger,
    failures: Failures,
    *,
    earlier: Plan | None = None,
    prove: bool = False,
) -> None:
    """Put the plan's missing runs in the journal. With none missing, the pool never starts.

    The user is told of runs that the ``earlier`` plan had under another key. With ``prove``, the
    workers also prove the problems' optima, for the report.
    """
    started, missing, imported, done = time.monotonic(), 0, 0, 0
    with Journal(folder, on_saved=lambda path, count: logger.saved(path)) as journal:
        if earlier:
            notices.note_repeated_runs(earlier, plan, journal)
        if any(journal.remaining(c, plan.seeds_of(c)) for c in plan.distinct):
            # Otherwise this waits for the summaries, so that MLflow gets those first.
            logger.follow(folder.load_plan())
        for configuration in plan.distinct:
            seeds = journal.remaining(configuration, plan.seeds_of(configuration))
            if configuration.optimizer.language == "external":
                _import_runs(configuration, seeds, journal, failures)
                imported += len(seeds)
            elif seeds:
                pool.submit(configuration.task(), seeds, configuration)
                missing += len(seeds)
        say(_counts(plan, plan.runs - missing - imported, imported))
        if not missing:
            return
        if prove:
            from pvcore.proof import known

            for problem in known.unproven(plan.problems):
                pool.submit(known.ProofJob(problem), [0], problem)
        with resumable("runs"), progress(missing, "runs") as advance:
            for batch in pool.results():
                if isinstance(batch.tag, Problem):  # A proof that fails leaves it unproven.
                    for _, proof in batch.finished:
                        known.remember(batch.tag, proof)
                    continue
                if batch.finished:
                    journal.add(batch.tag, batch.finished, batch.host)
                    done += len(batch.finished)
                failures.add(batch.tag, batch.failed)
                advance(len(batch.finished) + len(batch.failed))
    say(f"Finished {done:,} runs in {time.monotonic() - started:.1f} s.")


def _counts(plan: Plan, done: int, imported: int = 0) -> str:
    outside = f", {imported:,} imported" if imported else ""
    return f"{plan.name}: {plan.runs:,} runs, {done:,} already done{outside}."


def _import_runs(
    configuration: Configuration, seeds: Sequence[int], journal: Journal, failures: Failures
) -> None:
    """Store these of an entry's outside results. Its refused rows fail every time."""
    engine: Any = configuration.optimizer.engine
    if wanted := set(seeds):
        runs = (run for run in engine.results(configuration) if run[0] in wanted)
        journal.add(configuration, runs, Host("", "", {}))  # Where they were made is not known.
    failures.add(configuration, [Failure(*row) for row in engine.refused(configuration)])


def _resume_from(mirror: "Mirror", folder: StudyFolder) -> None:
    from tracking.journal.mirror import MirrorError

    try:
        fetch(mirror, folder)
    except MirrorError as error:
        say(
            f"warning: {error}.\nGoing on with the runs on this machine; any others are done again."
        )
