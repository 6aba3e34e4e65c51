"""``pvbench sync``: bring MLflow, and a mirror, up to date with the journal."""

from contextlib import nullcontext

from typer import Exit

from orchestrator.cli import options
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.terminal import say
from pvcore.text import plural


def command(
    study: options.StudyName,
    workdir: options.Workdir = DEFAULT_WORKDIR,
    tracking_uri: options.TrackingUri = None,
    track: options.Track = "all",
    mirror: options.Mirror = None,
) -> None:
    """Bring MLflow, and the mirror if there is one, up to date with a study's stored results."""
    from orchestrator.notices import note_runs_left_out
    from orchestrator.stored import choose_mirror, find_stored
    from orchestrator.sync import command_line, sync, uploading
    from tracking.mlflow.location import locate

    location, storage = locate(tracking_uri, workdir), choose_mirror(mirror)
    folder = find_stored(study, workdir, storage)
    with uploading(storage, folder) if storage else nullcontext() as uploader:
        results = folder.results()
        note_runs_left_out(folder, results)
        status = sync(folder, location, track, results)
    if not status.complete or (uploader and uploader.error):
        raise Exit(1)
    done = f"Sent {plural(status.sent, 'run')}" if status.sent else "Nothing to send"
    if status.deleted:
        done += f", and marked {plural(status.deleted, 'outdated run')} as deleted"
    extent = "all" if track == "all" else "the summaries"
    say(f"{done}: MLflow at {location} has {extent} of {folder.name}.")
    if storage:
        say(f"The mirror {storage} has all of {folder.name}.")
    say(f"Browse it with: {command_line('ui', folder, location)}")
