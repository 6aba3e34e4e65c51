"""Bringing MLflow and the mirror up to date with a study's stored results."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from experiments.tuning.history import Trial
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.terminal import progress, say
from tracking.journal.folder import StudyBusyError, StudyFolder, stored_studies
from tracking.mlflow.location import Location
from tracking.mlflow.logger import MlflowLogger
from tracking.mlflow.messages import Status
from tracking.mlflow.trials import current_tuning, history_records, trial_records
from tracking.mlflow.views import trials_tags

if TYPE_CHECKING:
    from experiments.statistics.results import Results
    from tracking.journal.mirror import Mirror, Uploader

_QUIET_SECONDS = 3.0  # A shorter wait for MLflow needs no word.


def sync(
    folder: StudyFolder, location: Location, track: str = "all", results: "Results | None" = None
) -> Status:
    """Make MLflow's runs those of a stored study. Its ``results`` are read unless given."""
    with folder.lock(), MlflowLogger(folder, location, track) as logger:
        results = results or folder.results()
        log_summaries(logger, results)
        return finish_logging(logger, results)


def log_summaries(logger: MlflowLogger, results: "Results") -> None:
    """Send the summaries of the stored plan's results, ahead of the seeds that are waiting."""
    from tracking.mlflow.summaries import summary_records

    logger.log(summary_records(results))


def log_trials(
    logger: MlflowLogger, search: str, optimizer: str, label: str, trials: Sequence[Trial]
) -> None:
    """Send trials while their search goes on."""
    if trials:
        logger.log(trial_records(search, optimizer, label, trials), of_tuning=True)


def finish_logging(logger: MlflowLogger, results: "Results") -> Status:
    """Send the rest after ``log_summaries``, delete what is outdated, and wait for MLflow."""
    from tracking.mlflow.summaries import study_records

    folder = logger.folder
    outdated = folder.has_outdated_report(results)
    if outdated:
        say(f"note: the report is outdated; `{command_line('report', folder)}` renews it.")
    logger.log(study_records(results, None if outdated else folder.report))
    logger.follow(results.plan)
    logger.prune()
    if tuning := current_tuning(folder, results.plan):
        settings = [name for history in tuning.histories for name in history.ranges]
        logger.set_views(trials_tags(dict.fromkeys(settings)), of_tuning=True)
        for history in tuning.histories:
            logger.log(history_records(history), of_tuning=True)
        logger.prune(of_tuning=True)
    status = _wait(logger)
    if not status.complete:
        say(
            f"warning: MLflow at {logger.location} is incomplete: {status.error}.\n"
            f"The journal has every finished run. Send the rest later with:\n"
            f"  {command_line('sync', folder, logger.location)}"
        )
    elif status.set_aside:
        _rebuild_others(logger)
    return status


@contextmanager
def uploading(mirror: "Mirror", folder: StudyFolder) -> Iterator["Uploader"]:
    """Keep the mirror up with the study's folder, and say so if it is left incomplete."""
    from tracking.journal.mirror import Uploader

    uploader = Uploader(mirror, folder)
    try:
        with uploader:
            yield uploader
    finally:
        if uploader.error:
            say(
                f"warning: the mirror {mirror} is incomplete: {uploader.error}.\n"
                f"Until this is done, some results exist only on this machine:\n"
                f"  {command_line('sync', folder)} {shlex.join(['--mirror', mirror.uri])}"
            )


def command_line(verb: str, folder: StudyFolder, location: Location | None = None) -> str:
    """Return the command that does ``verb`` on this study and store, with *** for a password."""
    words = ["pvbench", verb, folder.name]
    if folder.workdir != DEFAULT_WORKDIR:
        words += ["--workdir", str(folder.workdir)]
    if location and not location.is_default:
        words += ["--tracking-uri", f"sqlite:///{location}" if location.file else str(location)]
    return shlex.join(words)


def _rebuild_others(logger: MlflowLogger) -> None:
    """Send the work folder's other studies to a default store that has just been replaced."""
    workdir = logger.folder.workdir
    for name in stored_studies(workdir):
        if name != logger.folder.name:
            with suppress(StudyBusyError):  # Its own process sends it.
                sync(StudyFolder(workdir, name), logger.location, logger.track)


def _wait(logger: MlflowLogger) -> Status:
    status = logger.finish(_QUIET_SECONDS)
    if status.ended:
        return status
    say(f"Waiting for MLflow at {logger.location}. Ctrl-C is safe: `pvbench sync` does the rest.")
    if logger.track == "all" and not logger.location.is_database:
        say("The summaries go first. With --track summaries, only they are sent.")
    while not (status := logger.wait(0.2)).ended:
        if not (left := status.backlog):
            continue
        with progress(left, "runs logged") as advance:
            while left and not status.ended:
                status = logger.wait(0.2)
                advance(max(left - status.backlog, 0))
                left = min(left, status.backlog)
    return status
