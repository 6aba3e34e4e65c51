"""``pvbench run``."""

from typing import TYPE_CHECKING

from orchestrator.commands import options
from pvcore import PvbenchError

if TYPE_CHECKING:
    from experiments.results import Results


def command(
    study: options.StudyName,
    seeds: options.Seeds = None,
    optimizers: options.Optimizers = None,
    workdir: options.Workdir = options.DEFAULT_WORKDIR,
    workers: options.Workers = None,
    address: options.Address = None,
    tracking_uri: options.TrackingUri = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Run a study, skipping the runs that are already done."""
    from experiments.study import load_study
    from orchestrator import running

    names = options.names(optimizers)
    chosen = running.Options(workdir, workers, address, tracking_uri, not no_report, seeds, names)

    def show(results: "Results") -> None:
        from orchestrator.output import print_results

        print_results(results, as_json=as_json)

    _, failures = running.run(load_study(study), chosen, show)
    if failures:
        raise PvbenchError(str(failures))
