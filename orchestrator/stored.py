"""Stored results: opening them without running anything, and completing MLflow's view of them."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.plan.plan import Plan
from experiments.tuning.history import Trial
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.terminal import progress, say
from pvcore.errors import InputError, unknown
from tracking.journal.folder import StudyFolder, stored_studies
from tracking.mlflow.location import Location
from tracking.mlflow.logger import MlflowLogger
from tracking.mlflow.messages import Status
from tracking.mlflow.trials import load_tuning, trial_records, trials_experiment

if TYPE_CHECKING:
    from experiments.statistics.results import Results

_QUIET_SECONDS = 3.0  # A shorter wait for MLflow needs no word.


def find_stored(study: str | os.PathLike[str], workdir: Path | str) -> StudyFolder:
    """The folder of a study that has been run, given its name or its file."""
    given, workdir = os.fspath(study), Path(workdir)
    names = stored_studies(workdir)
    if given in names:
        return StudyFolder(workdir, given)
    if not os.path.isfile(given):  # noqa: PTH113 (Path's raises on a name that is too long)
        for name in names:
            if given.lower() in (name.lower(), f"{name.lower()}.yaml"):
                return StudyFolder(workdir, name)
    return StudyFolder(workdir, _name_of(given, workdir, names))


def open_results(
    study: str | os.PathLike[str],
    workdir: Path | str,
    *,
    seeds: int | None = None,
    optimizers: Sequence[str] | None = None,
) -> tuple[StudyFolder, "Results"]:
    """All that has been asked of a study so far, or the part with these seeds and optimizers."""
    folder = find_stored(study, workdir)
    plan = folder.load_plan()
    if seeds is not None or optimizers is not None:
        from experiments.plan.builder import narrow

        plan = narrow(plan, seeds=seeds, optimizers=optimizers)
    return folder, folder.results(plan)


def update_report(results: "Results", folder: StudyFolder) -> Path:
    """Write the report of ``results``, with the tunings that no edit has outdated."""
    from experiments.report import write_report

    sections = []
    if tuning := load_tuning(folder):
        stored = folder.load_plan()
        titles = {c.title for c in stored.configurations}
        if current := [history for history in tuning.histories if history.tuned_label in titles]:
            from experiments.report.sections.tuning import section

            tuning = replace(tuning, histories=current)
            sections = [section(_all_of(stored, results, folder), tuning)]
    return write_report(results, folder.report, sections=sections)


def sync(folder: StudyFolder, location: Location) -> Status:
    """Send MLflow whatever it lacks of a stored study."""
    with folder.lock(), MlflowLogger(folder, location) as logger:
        return finish_logging(logger, folder.results())


def finish_logging(logger: MlflowLogger, results: "Results") -> Status:
    """Add the summaries and the report, wait for MLflow, and say so if it is left incomplete."""
    from tracking.mlflow.summaries import overview_records

    folder = logger.folder
    # Fewer seeds today must not shrink a summary.
    logger.log(overview_records(_all_of(folder.load_plan(), results, folder), folder))
    if tuning := load_tuning(folder):
        for history in tuning.histories:
            log_trials(logger, history.name, history.optimizer, history.label, history.trials)
    status = _wait(logger)
    if not status.complete:
        say(
            f"warning: MLflow at {logger.location} is incomplete: {status.error}.\n"
            f"The journal has every finished run. Send the rest later with:\n"
            f"  {command_line('sync', folder, logger.location)}"
        )
    return status


def log_trials(
    logger: MlflowLogger, search: str, optimizer: str, label: str, trials: Sequence[Trial]
) -> None:
    if trials:
        experiment = trials_experiment(logger.folder.name)
        logger.log(trial_records(search, optimizer, label, trials), experiment=experiment)


def command_line(verb: str, folder: StudyFolder, location: Location) -> str:
    """The command that does ``verb`` on this study and store, with *** for a password."""
    words = ["pvbench", verb, folder.name]
    if folder.workdir != DEFAULT_WORKDIR:
        words += ["--workdir", str(folder.workdir)]
    if not location.is_default:
        words += ["--tracking-uri", f"sqlite:///{location}" if location.file else str(location)]
    return shlex.join(words)


def _name_of(given: str, workdir: Path, stored: Sequence[str]) -> str:
    from experiments.study.study import load_study

    try:
        name = load_study(given).name
    except InputError:
        if os.path.exists(given) or not stored:  # noqa: PTH110
            raise
        raise unknown(f"study in {workdir}", given, stored) from None
    if name not in stored:
        raise InputError(
            f"{workdir} has no results of {name}. "
            f"Run `{shlex.join(['pvbench', 'run', given])}` first, or give --workdir."
        )
    return name


def _all_of(stored: Plan, results: "Results", folder: StudyFolder) -> "Results":
    """The results of the stored plan. They are read only if ``results`` are not those already."""
    return results if _extent(stored) == _extent(results.plan) else folder.results(stored)


def _extent(plan: Plan) -> tuple[int, int]:
    return len(plan.configurations), len(plan.seeds)


def _wait(logger: MlflowLogger) -> Status:
    status = logger.finish(_QUIET_SECONDS)
    if status.ended:
        return status
    say(f"Waiting for MLflow at {logger.location}. Ctrl-C is safe: `pvbench sync` does the rest.")
    while not status.ended and not status.backlog:
        status = logger.wait(0.2)
    if status.ended:
        return status
    left = status.backlog
    with progress(left, "runs logged") as advance:
        while not status.ended:
            status = logger.wait(0.2)
            advance(max(left - status.backlog, 0))
            left = min(left, status.backlog)
    return status
