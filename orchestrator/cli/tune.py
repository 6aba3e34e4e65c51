"""``pvbench tune``."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from orchestrator import defaults
from orchestrator.cli import options
from pvcore import PvbenchError

if TYPE_CHECKING:
    from experiments.statistics.results import Results
    from experiments.tuning.history import Tuning


def command(
    study: options.StudyName,
    trials: Annotated[
        int, Option(metavar="N", help="Trials for each optimizer, the stored ones included.")
    ] = defaults.DEFAULT_TRIALS,
    trial_seeds: Annotated[
        int, Option(metavar="N", help="Seeds that a trial runs on each problem.")
    ] = defaults.DEFAULT_TRIAL_SEEDS,
    tuning_seed: Annotated[
        int, Option(metavar="N", help="Decides the trials' values and their runs' seeds.")
    ] = 0,
    seeds: options.Seeds = None,
    optimizers: options.Optimizers = None,
    workdir: options.Workdir = defaults.DEFAULT_WORKDIR,
    workers: options.Workers = None,
    address: options.Address = None,
    tracking_uri: options.TrackingUri = None,
    track: options.Track = "all",
    mirror: options.Mirror = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Tune all optimizers alike, and compare default with tuned."""
    from experiments.study.study import load_study
    from orchestrator.run import Options
    from orchestrator.tuning.session import TuningBudget, tune

    names = options.names(optimizers)
    chosen = Options(
        workdir, workers, address, tracking_uri, not no_report, seeds, names, track, mirror
    )

    def show(results: "Results", tuning: "Tuning") -> None:
        from orchestrator.cli.study_output import print_tuning

        print_tuning(results, tuning, as_json=as_json)

    budget = TuningBudget(trials=trials, trial_seeds=trial_seeds, tuning_seed=tuning_seed)
    *_, failures = tune(load_study(study), chosen, budget, show)
    if failures:
        raise PvbenchError(str(failures))
