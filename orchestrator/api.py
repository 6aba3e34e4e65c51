"""Studies from Python. ``docs/python.md`` is the guide."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from experiments.plan.optimizers import label_of
from experiments.study.study import Study, load_study
from orchestrator import run
from orchestrator.defaults import DEFAULT_TRIAL_SEEDS, DEFAULT_TRIALS, DEFAULT_WORKDIR
from orchestrator.shadowing import our_packages
from orchestrator.stored import open_results
from pvcore.errors import InputError, PvbenchError
from pvcore.runtime.specification import Optimizer

if TYPE_CHECKING:
    from pandas import DataFrame

    from experiments.statistics.results import Results

StudyLike = str | os.PathLike[str] | Study | Mapping[str, Any]
OptimizerLike = str | Optimizer | Callable[..., Any] | Mapping[str, Any]


def run_study(
    study: StudyLike,
    *,
    seeds: int | Sequence[int] | None = None,
    optimizers: OptimizerLike | Sequence[OptimizerLike] | None = None,
    workdir: str | os.PathLike[str] = DEFAULT_WORKDIR,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    report: bool = True,
    track: str = "all",
    mirror: str | None = None,
) -> "DataFrame":
    """Do what ``pvbench run`` does: make the runs that are not stored yet, and report.

    A Ray session that is already running is used, and left as it was.

    Parameters
    ----------
    study
        A bundled study's name, a path, a ``Study``, or a mapping of the study file's keys.
    seeds
        A count or a list, in place of the study's.
    optimizers
        Names or labels to pick from the study. Functions and entries are added to it.
    workdir
        The folder in which results are kept.
    workers
        The number of workers, by default one for each CPU. 0 runs in this process.
    address
        An existing Ray cluster: ``"auto"``, ``"HOST:PORT"`` or ``"ray://HOST:PORT"``.
    tracking_uri
        MLflow's store, by default ``MLFLOW_TRACKING_URI`` or a file in ``workdir``.
    report
        Whether to write the report.
    track
        ``"all"`` sends MLflow every run, and ``"summaries"`` only the summaries.
    mirror
        Object storage to which the journal is copied as it grows, such as ``"s3://bucket/folder"``.

    Returns
    -------
    pandas.DataFrame
        One row for each run, with the journal's columns. ``rmse`` is in A.

    Raises
    ------
    PvbenchError
        If runs failed. ``load_results`` then gives those that finished.

    Examples
    --------
    >>> import pvbench
    >>> study = {"name": "trial", "problems": ["rtc-sdm"], "optimizers": ["de"], "seeds": 3}
    >>> runs = pvbench.run_study(study, workers=0, report=False)
    >>> f"{runs.rmse.median():.4e}"
    '9.8602e-04'
    >>> pvbench.load_results("trial").equals(runs)
    True
    """
    with our_packages():
        folder = Path(workdir).expanduser()
        where = run.Options(
            folder, workers, address, tracking_uri, report, track=track, mirror=mirror
        )
        chosen, options = _adapted(study, seeds, optimizers, where)
        results, failures = run.run(chosen, options)
        if failures:
            raise PvbenchError(str(failures))
        return _labelled(results)


def tune_study(
    study: StudyLike,
    *,
    trials: int = DEFAULT_TRIALS,
    trial_seeds: int = DEFAULT_TRIAL_SEEDS,
    tuning_seed: int = 0,
    seeds: int | Sequence[int] | None = None,
    optimizers: OptimizerLike | Sequence[OptimizerLike] | None = None,
    workdir: str | os.PathLike[str] = DEFAULT_WORKDIR,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    report: bool = True,
    track: str = "all",
    mirror: str | None = None,
) -> "DataFrame":
    """Do what ``pvbench tune`` does: tune every optimizer alike, and compare default with tuned.

    The arguments that are not listed here are those of ``run_study``.

    Parameters
    ----------
    trials
        The trials for each optimizer. Stored ones count.
    trial_seeds
        The seeds that a trial runs on each problem.
    tuning_seed
        It decides the trials' values, and the seeds of their runs.

    Returns
    -------
    pandas.DataFrame
        One row for each optimizer and problem, with the keys of ``pvbench tune --json``.

    Examples
    --------
    >>> import pvbench
    >>> study = {"name": "short", "problems": ["rtc-sdm"], "optimizers": ["de"], "seeds": 5}
    >>> table = pvbench.tune_study(study, trials=3, trial_seeds=2, workers=0, report=False)
    >>> bool(table.tuned_ert[0] < table.default_ert[0])
    True
    """
    with our_packages():
        import pandas as pd

        from experiments.tuning.comparison import outcome

        with warnings.catch_warnings():
            # In a notebook, Optuna's import asks for widgets for a progress bar that is not used.
            warnings.filterwarnings("ignore", "IProgress not found")
            from orchestrator.tuning.session import TuningBudget, tune

        folder = Path(workdir).expanduser()
        where = run.Options(
            folder, workers, address, tracking_uri, report, track=track, mirror=mirror
        )
        budget = TuningBudget(trials=trials, trial_seeds=trial_seeds, tuning_seed=tuning_seed)
        results, tuning, failures = tune(*_adapted(study, seeds, optimizers, where), budget)
        if failures:
            raise PvbenchError(str(failures))
        return pd.DataFrame(outcome(results, tuning))


def load_results(
    study: str | os.PathLike[str] | Study,
    *,
    workdir: str | os.PathLike[str] = DEFAULT_WORKDIR,
    mirror: str | None = None,
) -> "DataFrame":
    """Return the finished runs of a study, as ``run_study`` does, without running anything.

    Parameters
    ----------
    study
        The study's name, its file, or the ``Study``.
    workdir
        The folder in which results are kept.
    mirror
        Object storage from which the study is fetched first.

    Returns
    -------
    pandas.DataFrame
        One row for each run of the study's current plan, under the current labels.

    Examples
    --------
    >>> import pvbench
    >>> study = pvbench.Study(name="one", problems=["rtc-sdm"], optimizers=["de"], seeds=2)
    >>> _ = pvbench.run_study(study, workers=0, report=False)
    >>> pvbench.load_results(study).seed.tolist()
    [0, 1]
    """
    with our_packages():
        return _labelled(open_results(study, Path(workdir).expanduser(), mirror=mirror)[1])


def _adapted(
    given: StudyLike, seeds: Any, optimizers: Any, options: run.Options
) -> tuple[Study, run.Options]:
    """The study with what only Python can pass worked in, and the options that narrow it."""
    if isinstance(optimizers, str):
        optimizers = optimizers.split(",")
    elif callable(optimizers) or isinstance(optimizers, Optimizer | Mapping):
        optimizers = [optimizers]
    try:
        study = _as_study(given)
        if seeds is not None and not isinstance(seeds, int):
            study, seeds = study.model_copy(update={"seeds": seeds}), None
        if optimizers is None:
            return study, replace(options, seeds=seeds)
        names = [entry for entry in optimizers if isinstance(entry, str)]
        if own := [entry for entry in optimizers if not isinstance(entry, str)]:
            study = study.model_copy(update={"optimizers": [*study.optimizers, *own]})
            names += map(label_of, study.optimizers[-len(own) :])
    except ValidationError as error:
        causes = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise InputError("\n".join(causes).replace("Value error, ", "")) from None
    return study, replace(options, seeds=seeds, optimizers=names)


def _as_study(given: StudyLike) -> Study:
    if isinstance(given, str | os.PathLike):
        return load_study(given)
    return given if isinstance(given, Study) else Study.model_validate(given)


def _labelled(results: "Results") -> "DataFrame":
    """The runs in the plan's order, under today's labels: the journal keeps those of their day."""
    import numpy as np
    import pandas as pd

    order = results.plan.configurations
    positions = [np.r_[results.span(c)] for c in order]
    parts = [rows.set_axis(where) for where, rows in results.batches()] or [results.runs]
    runs = pd.concat(parts).loc[np.concatenate(positions)].reset_index(drop=True)
    counts = list(map(len, positions))
    names = {"problem": [c.problem.name for c in order], "label": [c.label for c in order]}
    return runs.assign(**{key: np.repeat(values, counts) for key, values in names.items()})
