"""``pvbench ui``: browse results in MLflow's UI."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from orchestrator.cli.options import Mirror, TrackingUri, Workdir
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
    mirror: Mirror = None,
) -> None:
    """Serve MLflow's UI on this machine only, with no login, and print links to each study."""
    from orchestrator.stored import choose_mirror, find_stored
    from tracking.journal.folder import stored_studies
    from tracking.mlflow.location import locate
    from tracking.mlflow.server import free_port, serve

    location = locate(tracking_uri, workdir)
    if not location.is_database:
        say("This MLflow server has its own UI. Each study is an experiment there.")
        print(location.without_login)
        return
    port, storage = free_port(port), choose_mirror(mirror)
    if study and not (location.is_default or storage or stored_studies(workdir)):
        names = [study]  # A colleague's, in a shared store.
    else:
        for name in storage.studies() if storage and not study else ():
            find_stored(name, workdir, storage)
        names = [find_stored(study, workdir, storage).name] if study else stored_studies(workdir)
    if location.is_default:
        _complete(names, workdir, location, fetched=storage is not None)
    elif location.file and not location.file.exists():
        raise InputError(f"{location}: no such file")
    say(f"Starting MLflow's UI for {location} ...")
    with serve(location, port) as server:
        _print_links(server, names)
        say("Press Ctrl-C to stop.")
        server.process.wait()


def _complete(names: list[str], workdir: Path, location: "Location", *, fetched: bool) -> None:
    """Send the default store those studies that it lacks, or that a mirror may have added to."""
    from orchestrator.sync import sync
    from tracking.journal.folder import StudyBusyError, StudyFolder
    from tracking.mlflow.server import logged_experiments

    assert location.file
    if not location.file.exists():
        if not names:
            raise InputError(f"{workdir} has no results. Run a study first, or give --workdir.")
        say(f"{location} is missing, and is rebuilt from the journal.")
    logged = logged_experiments(location)
    for name in names:
        with suppress(StudyBusyError):  # Its own process sends it.
            needed = fetched or name not in logged
            if needed and not sync(StudyFolder(workdir, name), location).complete:
                raise Exit(1)


def _print_links(server: "Server", names: list[str]) -> None:
    from tracking.mlflow.trials import trials_experiment

    linked = False
    for name in names:
        if summaries := server.link(name, "summaries"):
            linked = True
            print(f"{name} summaries: {summaries}")
            print(f"  single runs: {server.link(name, 'seeds')}")
            print(f"  all runs and the report: {server.link(name, 'all')}", flush=True)
            if trials := server.link(trials_experiment(name), "trials"):
                print(f"  tuning trials: {trials}", flush=True)
        else:
            say(f"{name} is not in MLflow; `pvbench sync` sends it.")
    if not linked:
        print(server.url, flush=True)
