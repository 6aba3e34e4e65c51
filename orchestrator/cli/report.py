"""``pvbench report``: write a study's report from its stored runs."""

from orchestrator.cli import options
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.terminal import say


def command(
    study: options.StudyName,
    seeds: options.Seeds = None,
    optimizers: options.Optimizers = None,
    workdir: options.Workdir = DEFAULT_WORKDIR,
    as_json: options.Json = False,
) -> None:
    """Write the report of a study, finished or not, from its stored runs."""
    from orchestrator.cli.study_output import print_results
    from orchestrator.stored import open_results, update_report

    folder, results = open_results(
        study, workdir, seeds=seeds, optimizers=options.names(optimizers)
    )
    print_results(results, as_json=as_json)
    say(f"Report: {update_report(results, folder)}")
