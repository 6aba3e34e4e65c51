"""``pvbench report``: write a study's report from its stored runs."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from orchestrator.cli import options
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.terminal import say


def command(
    study: options.StudyName,
    seeds: options.Seeds = None,
    optimizers: options.Optimizers = None,
    control: Annotated[
        str | None,
        Option(metavar="LABEL", help="The optimizer that the others are tested against."),
    ] = None,
    output: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write the report here, and leave the study's own as it is."),
    ] = None,
    label_prefix: Annotated[
        str,
        Option(
            metavar="TEXT", help="Begin LaTeX labels with this, for several studies in a paper."
        ),
    ] = "",
    figures_for: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="In a study with many problems, those that get figures of their own, or all.",
        ),
    ] = None,
    workdir: options.Workdir = DEFAULT_WORKDIR,
    mirror: options.Mirror = None,
    tracking_uri: options.TrackingUri = None,
    as_json: options.Json = False,
) -> None:
    """Write the report of a study, finished or not, from its stored runs."""
    from orchestrator.cli.study_output import print_results
    from orchestrator.stored import open_results, update_report
    from orchestrator.sync import sync
    from tracking.journal.folder import StudyBusyError
    from tracking.mlflow.location import locate

    location = locate(tracking_uri, workdir)
    folder, results = open_results(
        study,
        workdir,
        seeds=seeds,
        optimizers=options.names(optimizers),
        control=control,
        mirror=mirror,
    )
    print_results(results, as_json=as_json)
    problems = options.names(figures_for) or ()
    page = update_report(results, folder, output, label_prefix=label_prefix, figures_for=problems)
    has_store = location.file is None or location.file.exists()
    if page.parent == folder.report and has_store:
        with suppress(StudyBusyError):  # A running study brings MLflow up to date when it ends.
            sync(folder, location, "summaries", results)
    say(f"Report: {page}")
