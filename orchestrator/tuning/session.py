"""``pvbench tune``: search every optimizer's settings, then run default and tuned side by side."""

import shlex
import time
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import closing, contextmanager
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import optuna

from experiments.plan.builder import by_problem
from experiments.plan.plan import Plan
from experiments.study.study import Study
from experiments.tuning.history import Trial, Tuning
from experiments.tuning.tunable import (
    Tunable,
    described,
    nothing_to_tune,
    tunables_of,
    tuned_study,
    tuning_seeds,
)
from orchestrator import run
from orchestrator.executors import Failure, Pool
from orchestrator.sync import log_trials
from orchestrator.terminal import progress, say
from orchestrator.tuning.search import RunningTrial, TrialSearch, TuningBudget
from orchestrator.tuning.storage import Storage
from pvcore.errors import InputError, PvbenchError
from pvcore.io.files import write_atomically
from tracking.journal.folder import StudyFolder
from tracking.mlflow.location import database_file
from tracking.mlflow.logger import MlflowLogger
from tracking.mlflow.trials import load_tuning, save_tuning

if TYPE_CHECKING:
    from experiments.statistics.results import Results

TUNED_STUDY = "tuned.yaml"
_AFTER_FAILURES = "The others are stored. A failed trial gets the worst score, and is not repeated"
_SAVE_SECONDS = 2.0  # Trials are stored together, since a commit costs more than its rows.
_LIMITS = {"trials": (1, 10_000), "trial_seeds": (1, 1_000), "tuning_seed": (0, 2**32 - 1)}


def tune(
    study: Study,
    options: run.Options,
    budget: TuningBudget,
    show: Callable[["Results", Tuning], None] = lambda results, tuning: None,
) -> tuple["Results", Tuning, run.Failures]:
    """Do the trials and runs that are not stored yet, and ``show`` the outcome."""
    budget = _checked(budget)
    whole, plan = run.plans(study, options)
    session = _Session(study, whole, plan, budget)
    results = run.run_plan(
        whole,
        plan,
        options,
        session.failures,
        study=study,
        prepare=session.search,
        show=lambda results: show(results, session.tuning),
    )
    say(f"Tuned:   {StudyFolder(options.workdir, plan.name).path / TUNED_STUDY}")
    return results, session.tuning, session.failures


class _Session:
    def __init__(self, study: Study, whole: Plan, plan: Plan, budget: TuningBudget) -> None:
        self._study, self._whole, self._plan, self._budget = study, whole, plan, budget
        self._tunables = tunables_of(study, plan)
        self.failures = run.Failures(_AFTER_FAILURES)
        seeds = tuning_seeds(budget.tuning_seed, budget.trial_seeds, plan.seeds)
        searched = (tunable for tunable in self._tunables if tunable.space.ranges)
        names = dict.fromkeys(c.problem.name for tunable in searched for c in tunable.training)
        self.tuning = Tuning(
            histories=[],
            seeds=seeds,
            command=_command(plan, budget),
            tuned_on=tuple(names) if study.tune_on else (),
        )

    def search(self, folder: StudyFolder, pool: Pool, logger: MlflowLogger) -> Plan:
        """Find and store the best settings, and return the plan with them added."""
        for tunable in self._tunables:
            if not tunable.space.ranges:
                say(f"note: {nothing_to_tune(tunable)}. It runs as it is.")
        file = database_file(folder.path.resolve(), "optuna.db")
        with _quiet_optuna(), closing(Storage(file)) as storage:
            searches = [
                TrialSearch(tunable, self._budget, self.tuning.seeds, storage, pool)
                for tunable in self._tunables
                if tunable.space.ranges
            ]
            self._note_restarts(searches, storage.searches())
            self._run_trials(searches, storage, pool, logger)
            histories = [search.history() for search in searches if not search.broken]
        if not histories:
            raise PvbenchError("nothing was tuned, since runs with the default settings fail")
        self.tuning = replace(self.tuning, histories=histories)
        self._save(folder)
        best = {history.label: history.best_trial.point for history in histories}
        for tunable in self._tunables:
            if not isinstance(tunable.entry.source, str | None):
                say(
                    f"note: {tunable.label} was given as a function. Before you run {TUNED_STUDY}, "
                    "point its source: at a file that defines it and starts nothing."
                )
        return self._with_tuned([s for s in self._tunables if s.label in best], best)

    def _save(self, folder: StudyFolder) -> None:
        """Store the outcome, beside what still holds of optimizers that this command left out."""
        stored, earlier = folder.load_plan().configurations, load_tuning(folder)
        titles, tuned_now = {c.title for c in stored}, {t.label for t in self._tunables}
        kept = {
            history.label: history
            for history in (earlier.histories if earlier else ())
            if history.label not in tuned_now
            and {history.default_title, history.tuned_label} <= titles
        }
        in_study = [c for c in self._whole.configurations if c.label in kept]
        labels = {c.label for c in in_study}
        added = [c for c in stored if c.label in kept and c.label not in labels]
        tunables = [*described(self._study, [*in_study, *added]), *self._tunables]
        histories = [*kept.values(), *self.tuning.histories]
        save_tuning(folder, replace(self.tuning, histories=histories))
        best = {history.label: history.best_trial.point for history in histories}
        text = tuned_study(self._study, self._plan, tunables, best).to_yaml()
        write_atomically(folder.path / TUNED_STUDY, text.encode())

    def _note_restarts(self, searches: Sequence[TrialSearch], stored: Set[str]) -> None:
        """Say which optimizers have stored trials that no longer count, and why."""
        labels: dict[str, list[str]] = {}
        for search in searches:
            if cause := search.restart_cause(stored):
                labels.setdefault(cause, []).append(search.tunable.label)
        for cause, names in labels.items():
            say(
                f"note: tuning {', '.join(names)} again, because {cause}. "
                "The old trials stay in optuna.db."
            )

    def _run_trials(
        self, searches: Sequence[TrialSearch], storage: Storage, pool: Pool, logger: MlflowLogger
    ) -> None:
        started, each = time.monotonic(), self._budget.trials
        done = sum(len(search.trials) for search in searches)
        missing = each * len(searches) - done
        say(f"{self._plan.name}: {each * len(searches):,} trials, {done:,} already done.")
        if (most := max(search.stored for search in searches)) > each:
            say(f"note: the first {each:,} stored trials are used; --trials {most} uses all.")
        for search in searches:
            _log(logger, search, search.trials)
            search.start()
        if not missing:
            return
        storage.open()  # While the workers start.
        with run.resumable("trials"), progress(missing, "trials") as advance:
            saved = time.monotonic()
            try:
                for batch in pool.results():
                    if isinstance(running := batch.tag, RunningTrial):
                        self._note(running, batch.failed)
                        before = len(running.search.trials)
                        running.search.take(running, batch)
                        advance(len(running.search.trials) - before)
                    if time.monotonic() - saved > _SAVE_SECONDS:
                        _save_trials(logger, searches)
                        saved = time.monotonic()
            finally:
                _save_trials(logger, searches)
        new = sum(len(search.trials) for search in searches) - done
        say(f"Finished {new:,} trials in {time.monotonic() - started:.1f} s.")

    def _note(self, running: RunningTrial, failed: Sequence[Failure]) -> None:
        for (seed, index), message in failed:
            tunable = running.search.tunable
            values = ", ".join(f"{name}={value}" for name, value in running.point.items())
            title = f"trial {running.number} of {tunable.label} ({values})"
            self.failures.add(
                replace(tunable.training[index], title=title), [Failure(seed, message)]
            )

    def _with_tuned(
        self, tunables: Sequence[Tunable], best: Mapping[str, Mapping[str, Any]]
    ) -> Plan:
        tuned = [c for tunable in tunables for c in tunable.configurations(best[tunable.label])]
        both = by_problem([*self._plan.configurations, *tuned], self._plan.problems)
        return replace(self._plan, configurations=both, command=self.tuning.command)


def _save_trials(logger: MlflowLogger, searches: Sequence[TrialSearch]) -> None:
    for search in searches:
        _log(logger, search, search.save())


def _log(logger: MlflowLogger, search: TrialSearch, trials: Sequence[Trial]) -> None:
    first = search.tunable.defaults[0]
    log_trials(logger, search.name, first.optimizer.name, first.label, trials)


def _checked(budget: TuningBudget) -> TuningBudget:
    """With Python's own integers, since NumPy's cannot be stored as JSON."""
    plain: dict[str, Any] = {}
    for name, (low, high) in _LIMITS.items():
        value = getattr(budget, name)
        if not isinstance(value, Integral) or not low <= int(value) <= high:
            words = name.replace("_", " ")
            raise InputError(
                f"{words} must be a whole number from {low} to {high:,}, not {value!r}"
            )
        plain[name] = int(value)
    return replace(budget, **plain)


def _command(plan: Plan, budget: TuningBudget) -> str:
    if not plan.command:
        return ""
    words = ["pvbench", "tune", *shlex.split(plan.command)[2:]]
    for name in _LIMITS:
        words += [f"--{name.replace('_', '-')}", str(getattr(budget, name))]
    return shlex.join(words)


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)
