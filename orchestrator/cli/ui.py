"""``pvbench ui``: browse results in MLflow's UI."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from orchestrator.cli.options import TrackingUri, Workdir
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.terminal import say
from pvcore import InputError

if TYPE_CHECKING:
    from tracking.mlflow.location import Location
    from tracking.mlflow.server import Server


def command(
    study: Annotated[
        str | None,
        Argument(
            metavar="[STUDY]", help="The study to link to; by default all in the work folder."
        ),
    ] = None,
    port: Annotated[
        int | None,
        Option(
            min=0, max=65535, metavar="N", help="The port; by default 5000, or else a free one."
        ),
    ] = None,
    workdir: Workdir = DEFAULT_WORKDIR,
    tracking_uri: TrackingUri = None,
) -> None:
    """Serve MLflow's UI on this machine only, and print a link to each study's runs."""
    from orchestrator.stored import find_stored
    from tracking.journal.folder import stored_studies
    from tracking.mlflow.location import locate
    from tracking.mlflow.server import free_port, serve

    location = locate(tracking_uri, workdir)
    if not location.is_database:
        say("This MLflow server has its own UI. Each study is an experiment there.")
        print(location.without_login)
        return
    if study and not location.is_default and not stored_studies(workdir):
        names = [study]  # A colleague's, in a shared store.
    else:
        names = [find_stored(study, workdir).name] if study else stored_studies(workdir)
    port = free_port(port)
    if location.file and not location.file.exists():
        _rebuild(names, workdir, location)
    say(f"Starting MLflow's UI for {location} ...")
    with serve(location, port) as server:
        _print_links(server, names)
        say("Press Ctrl-C to stop.")
        server.process.wait()


def _rebuild(names: list[str], workdir: Path, location: "Location") -> None:
    from orchestrator.stored import sync
    from tracking.journal.folder import StudyFolder

    if not location.is_default:
        raise InputError(f"{location}: no such file")
    if not names:
        raise InputError(f"{workdir} has no results. Run a study first, or give --workdir.")
    say(f"{location} is missing, and is rebuilt from the journal.")
    for name in names:
        if not sync(StudyFolder(workdir, name), location).complete:
            raise Exit(1)


def _print_links(server: "Server", names: list[str]) -> None:
    from tracking.mlflow.trials import trials_experiment

    linked = False
    for name in names:
        if link := server.link(name):
            linked = True
            print(f"{name}: {link}\n  summaries only: {server.link(name, 'summaries')}", flush=True)
            if trials := server.link(trials_experiment(name)):
                print(f"  tuning trials: {trials}", flush=True)
        else:
            say(f"{name} is not in MLflow; `pvbench sync` sends it.")
    if not linked:
        print(server.url, flush=True)
