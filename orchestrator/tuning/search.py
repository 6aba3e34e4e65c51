"""The trials of one optimizer: which come next, and when one is finished or pruned."""

import math
import statistics
import time
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, Literal

from experiments.tuning.history import History, Trial
from experiments.tuning.tunable import Tunable
from orchestrator.executors import Batch, Pool
from orchestrator.tuning.sampler import Sampler, importance
from orchestrator.tuning.storage import Storage
from pvcore.runtime.scoring import MOST_DECADES, Scored, TrialRuns

# Trial n is drawn knowing the scores up to n - CONCURRENT_TRIALS and no later one, however
# early that ends. So the trials are the same with any number of workers.
CONCURRENT_TRIALS = 8
_EARLY_SHARE = 0.3  # Of a trial's seeds, after which it may be pruned.
_LEAST_FOR_PRUNING = 10  # Earlier trials.


@dataclass(frozen=True, kw_only=True)
class TuningBudget:
    """The tuning budget, which is the same for every optimizer."""

    trials: int
    trial_seeds: int
    tuning_seed: int
    prune: bool = True


@dataclass(eq=False)
class RunningTrial:
    """A trial under way."""

    search: "TrialSearch"
    number: int
    point: Mapping[str, Any]
    job: TrialRuns
    threshold: float  # It is pruned if its early score is above this.
    waiting: int = 0
    scored: dict[tuple[int, int], Scored] = field(default_factory=dict)
    failed: bool = False

    def mean(self, seeds: Sequence[int]) -> float:
        """Summed exactly, so that the order in which runs came back does not show."""
        scores = [run.score for (seed, _), run in self.scored.items() if seed in seeds]
        return MOST_DECADES if self.failed else math.fsum(scores) / len(scores)


class TrialSearch:
    def __init__(
        self,
        tunable: Tunable,
        budget: TuningBudget,
        seeds: Sequence[int],
        storage: Storage,
        pool: Pool,
    ) -> None:
        self.tunable = tunable
        self._budget, self._storage, self._pool = budget, storage, pool
        self._seeds, self._early = seeds, seeds[: math.ceil(len(seeds) * _EARLY_SHARE)]
        self.name = self._name(tunable)
        stored = storage.trials(self.name)
        self.stored = len(stored)
        self.trials = stored[: budget.trials]  # Finished, without gaps.
        self.broken = False  # Its defaults fail, so nothing is tried.
        self._sampler = Sampler(tunable.space.ranges, budget.tuning_seed)
        self._out_of_order: dict[int, Trial] = {}  # Finished before an earlier one.
        self._asked, self._told, self._saved = len(self.trials), 0, len(self.trials)

    def restart_cause(self, stored: Set[str]) -> str:
        """Why this search starts from trial 0 though its optimizer has others among ``stored``."""
        others = {name for name in stored if name.rpartition("-")[0] == self.tunable.label}
        if self.name in stored or not others:
            return ""
        for code, earlier in self.tunable.earlier_revisions():
            if self._name(earlier) in others:
                return f"pvbench has a new revision of {code}"
        return "the code, the settings, the ranges, the problems or the trials' seeds changed"

    def start(self) -> None:
        if self._asked < self._budget.trials:
            for trial in self.trials:
                self._sampler.add(trial.point)
            self._start_trials()

    def take(self, running: RunningTrial, batch: Batch) -> None:
        """Take in runs of a trial, and start what can follow."""
        running.scored |= dict(batch.finished)
        running.failed |= bool(batch.failed)
        running.waiting -= len(batch.finished) + len(batch.failed)
        self.broken |= running.failed and running.number == 0
        if running.waiting or self.broken:
            return
        if running.failed:
            self._finish(running, "failed")
        elif len(running.scored) == len(self._seeds) * len(running.job.tasks):
            self._finish(running, "complete")
        elif running.mean(self._early) > running.threshold:
            self._finish(running, "pruned")
        else:
            self._submit(running, self._seeds[len(self._early) :])

    def save(self) -> list[Trial]:
        """Store the trials that have finished since the last call, and return them."""
        if new := self.trials[self._saved :]:
            self._saved += len(new)  # First, so that an interruption cannot store them twice.
            self._storage.add(self.name, self.tunable.space.ranges, new)
        return new

    def history(self) -> History:
        tunable, space = self.tunable, self.tunable.space
        complete = [t for t in self.trials if t.state == "complete" and space.allows(t.point)]
        return History(
            name=self.name,
            optimizer=tunable.defaults[0].optimizer.name,
            label=tunable.label,
            default_title=tunable.defaults[0].title,
            tuned_label=tunable.tuned_label,
            ranges=space.ranges,
            trials=self.trials,
            best=min(complete, key=lambda trial: trial.score).number if complete else 0,
            importance=importance(space.ranges, self.trials),
        )

    def _name(self, tunable: Tunable) -> str:
        """The name of the study in Optuna. It changes with all that the trials depend on."""
        digest = tunable.digest(self._seeds, self._budget.tuning_seed, self._budget.prune)
        return f"{tunable.label}-{digest}"

    def _start_trials(self) -> None:
        initial = self.tunable.initial_points
        while self._asked < min(self._budget.trials, len(self.trials) + CONCURRENT_TRIALS):
            while self._told <= self._asked - CONCURRENT_TRIALS:
                self._sampler.tell(self.trials[self._told])
                self._told += 1
            if self._asked < len(initial):
                self._sampler.add(point := initial[self._asked])
            else:
                point = self._sampler.ask() | dict(self.tunable.space.fixed)
            running = RunningTrial(
                self, self._asked, point, self.tunable.runs(point), self._pruning_threshold()
            )
            self._asked += 1
            self._submit(running, self._seeds if running.threshold == math.inf else self._early)

    def _pruning_threshold(self) -> float:
        if not self._budget.prune or self._told < _LEAST_FOR_PRUNING:
            return math.inf
        return statistics.median(trial.early_score for trial in self.trials[: self._told])

    def _submit(self, running: RunningTrial, seeds: Sequence[int]) -> None:
        items = [(seed, index) for seed in seeds for index in range(len(running.job.tasks))]
        running.waiting = len(items)
        self._pool.submit(running.job, items, running)

    def _finish(
        self, running: RunningTrial, state: Literal["complete", "pruned", "failed"]
    ) -> None:
        self._out_of_order[running.number] = Trial(
            number=running.number,
            point=running.point,
            state=state,
            score=running.mean(self._seeds),
            early_score=running.mean(self._early),
            runs=len(running.scored),
            cpu_seconds=sum(run.cpu_seconds for run in running.scored.values()),
            ended=time.time_ns() // 10**6,
        )
        while trial := self._out_of_order.pop(len(self.trials), None):
            self.trials.append(trial)
        self._start_trials()
