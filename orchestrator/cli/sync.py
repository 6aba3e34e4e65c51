"""``pvbench sync``: send MLflow whatever it lacks."""

from typer import Exit

from orchestrator.cli.options import StudyName, TrackingUri, Workdir
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.terminal import say
from pvcore.text import plural


def command(
    study: StudyName, workdir: Workdir = DEFAULT_WORKDIR, tracking_uri: TrackingUri = None
) -> None:
    """Send MLflow whatever it lacks of a study's stored results."""
    from orchestrator.stored import command_line, find_stored, sync
    from tracking.mlflow.location import locate

    folder, location = find_stored(study, workdir), locate(tracking_uri, workdir)
    status = sync(folder, location)
    if not status.complete:
        raise Exit(1)
    sent = f"Sent {plural(status.sent, 'run')}" if status.sent else "Nothing to send"
    say(f"{sent}: MLflow at {location} has all of {folder.name}.")
    say(f"Browse it with: {command_line('ui', folder, location)}")
