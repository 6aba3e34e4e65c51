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
) -> "DataFrame":
    """Do what ``pvbench run`` does, and return one row for each run of the study.

    ``study`` is a bundled name, a path, a ``Study`` or a mapping of the study file's keys.
    ``seeds`` is a count or a list. ``optimizers`` picks from the study by name or label, and may
    add functions and entries of its own. The other options are the command's. A Ray session that
    is already running is used, and left as it was.

    Raises ``PvbenchError`` if runs failed; ``load_results`` then gives those that finished.
    """
    with our_packages():
        where = run.Options(Path(workdir).expanduser(), workers, address, tracking_uri, report)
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
) -> "DataFrame":
    """Do what ``pvbench tune`` does, and return the rows of its ``--json``: default against tuned.

    The options are the command's, in the forms that ``run_study`` takes.
    """
    with our_packages():
        import pandas as pd

        from experiments.tuning.comparison import outcome

        with warnings.catch_warnings():
            # In a notebook, Optuna's import asks for widgets for a progress bar that is not used.
            warnings.filterwarnings("ignore", "IProgress not found")
            from orchestrator.tuning.session import TuningBudget, tune

        where = run.Options(Path(workdir).expanduser(), workers, address, tracking_uri, report)
        budget = TuningBudget(trials=trials, trial_seeds=trial_seeds, tuning_seed=tuning_seed)
        results, tuning, failures = tune(*_adapted(study, seeds, optimizers, where), budget)
        if failures:
            raise PvbenchError(str(failures))
        return pd.DataFrame(outcome(results, tuning))


def load_results(
    study: str | os.PathLike[str] | Study, *, workdir: str | os.PathLike[str] = DEFAULT_WORKDIR
) -> "DataFrame":
    """The finished runs of a study, as ``run_study`` returns them. It runs nothing."""
    with our_packages():
        name = study.name if isinstance(study, Study) else study
        return _labelled(open_results(name, Path(workdir).expanduser())[1])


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
    import pandas as pd

    parts = [
        results.of(c).assign(problem=c.problem.name, label=c.label)
        for c in results.plan.configurations
    ]
    return pd.concat(parts, ignore_index=True)
