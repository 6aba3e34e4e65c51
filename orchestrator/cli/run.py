"""``pvbench run``."""

from typing import TYPE_CHECKING

from orchestrator.cli import options
from orchestrator.defaults import DEFAULT_WORKDIR
from pvcore import PvbenchError

if TYPE_CHECKING:
    from experiments.statistics.results import Results


def command(
    study: options.StudyName,
    seeds: options.Seeds = None,
    optimizers: options.Optimizers = None,
    workdir: options.Workdir = DEFAULT_WORKDIR,
    workers: options.Workers = None,
    address: options.Address = None,
    tracking_uri: options.TrackingUri = None,
    track: options.Track = "all",
    mirror: options.Mirror = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Run a study, skipping the runs that are already done."""
    from experiments.study.study import load_study
    from orchestrator import run

    names = options.names(optimizers)
    chosen = run.Options(
        workdir, workers, address, tracking_uri, not no_report, seeds, names, track, mirror
    )

    def show(results: "Results") -> None:
        from orchestrator.cli.study_output import print_results

        print_results(results, as_json=as_json)

    form = "json" if as_json else "tables"
    if failures := run.run_or_repeat(load_study(study), chosen, show, form):
        raise PvbenchError(str(failures))
