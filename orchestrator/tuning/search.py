"""The trials of one optimizer: which come next, and when one is finished or pruned."""

import math
import statistics
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from experiments.tuning.history import History, Trial
from experiments.tuning.tunable import Subject
from orchestrator.executors import Batch, Pool
from orchestrator.tuning.sampler import Sampler, importance
from orchestrator.tuning.storage import Storage
from pvcore.runtime.scoring import MOST_DECADES, Scored, TrialRuns

# Trial n is drawn knowing the scores of those up to n - IN_FLIGHT and of no later one, however
# early that ends. So the trials are the same with any number of workers.
IN_FLIGHT = 8
_EARLY_SHARE = 0.3  # Of a trial's seeds, after which it may be pruned.
_LEAST_FOR_PRUNING = 10  # Earlier trials.


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The tuning budget, which is the same for every optimizer."""

    trials: int
    trial_seeds: int
    tuning_seed: int
    prune: bool = True


@dataclass(eq=False)
class Flight:
    """A trial under way."""

    search: "Search"
    number: int
    point: Mapping[str, Any]
    job: TrialRuns
    bar: float  # It is pruned if its early score is above this.
    waiting: int = 0
    scored: dict[tuple[int, int], Scored] = field(default_factory=dict)
    failed: bool = False

    def mean(self, seeds: Sequence[int]) -> float:
        """Summed exactly, so that the order in which runs came back does not show."""
        scores = [run.score for (seed, _), run in self.scored.items() if seed in seeds]
        return MOST_DECADES if self.failed else math.fsum(scores) / len(scores)


class Search:
    def __init__(
        self, subject: Subject, effort: Effort, seeds: Sequence[int], storage: Storage, pool: Pool
    ) -> None:
        self.subject = subject
        self.name = f"{subject.label}-{subject.digest(seeds, effort.tuning_seed, effort.prune)}"
        stored = storage.trials(self.name)
        self.stored = len(stored)
        self.trials = stored[: effort.trials]  # Finished and stored, without gaps.
        self.broken = False  # Its defaults fail, so nothing is tried.
        self._effort, self._storage, self._pool = effort, storage, pool
        self._seeds, self._early = seeds, seeds[: math.ceil(len(seeds) * _EARLY_SHARE)]
        self._sampler = Sampler(subject.space.ranges, effort.tuning_seed)
        self._landed: dict[int, Trial] = {}  # Finished before an earlier one.
        self._asked, self._told = len(self.trials), 0

    def start(self) -> None:
        if self._asked < self._effort.trials:
            for trial in self.trials:
                self._sampler.assume(trial.point)
            self._launch()

    def take(self, flight: Flight, batch: Batch) -> list[Trial]:
        """Take in runs of a trial, start what can follow, and return the trials now stored."""
        flight.scored |= dict(batch.finished)
        flight.failed |= bool(batch.failed)
        flight.waiting -= len(batch.finished) + len(batch.failed)
        self.broken |= flight.failed and flight.number == 0
        if flight.waiting or self.broken:
            return []
        if flight.failed:
            return self._land(flight, "failed")
        if len(flight.scored) == len(self._seeds) * len(flight.job.tasks):
            return self._land(flight, "complete")
        if flight.mean(self._early) > flight.bar:
            return self._land(flight, "pruned")
        self._submit(flight, self._seeds[len(self._early) :])
        return []

    def history(self) -> History:
        subject, space = self.subject, self.subject.space
        complete = [t for t in self.trials if t.state == "complete" and space.allows(t.point)]
        return History(
            name=self.name,
            optimizer=subject.defaults[0].optimizer.name,
            label=subject.label,
            default_title=subject.defaults[0].title,
            tuned_label=subject.tuned_label,
            ranges=space.ranges,
            trials=self.trials,
            best=min(complete, key=lambda trial: trial.score).number if complete else 0,
            importance=importance(space.ranges, self.trials),
        )

    def _launch(self) -> None:
        opening = self.subject.opening_points
        while self._asked < min(self._effort.trials, len(self.trials) + IN_FLIGHT):
            while self._told <= self._asked - IN_FLIGHT:
                self._sampler.tell(self.trials[self._told])
                self._told += 1
            if self._asked < len(opening):
                self._sampler.assume(point := opening[self._asked])
            else:
                point = self._sampler.ask() | dict(self.subject.space.fixed)
            flight = Flight(self, self._asked, point, self.subject.runs(point), self._bar())
            self._asked += 1
            self._submit(flight, self._seeds if flight.bar == math.inf else self._early)

    def _bar(self) -> float:
        if not self._effort.prune or self._told < _LEAST_FOR_PRUNING:
            return math.inf
        return statistics.median(trial.early_score for trial in self.trials[: self._told])

    def _submit(self, flight: Flight, seeds: Sequence[int]) -> None:
        items = [(seed, index) for seed in seeds for index in range(len(flight.job.tasks))]
        flight.waiting = len(items)
        self._pool.submit(flight.job, items, flight)

    def _land(self, flight: Flight, state: Literal["complete", "pruned", "failed"]) -> list[Trial]:
        self._landed[flight.number] = Trial(
            number=flight.number,
            point=flight.point,
            state=state,
            score=flight.mean(self._seeds),
            early_score=flight.mean(self._early),
            runs=len(flight.scored),
            cpu_seconds=sum(run.cpu_seconds for run in flight.scored.values()),
            ended=time.time_ns() // 10**6,
        )
        before = len(self.trials)
        while trial := self._landed.pop(len(self.trials), None):
            self._storage.add(self.name, self.subject.space.ranges, trial)
            self.trials.append(trial)
        self._launch()
        return self.trials[before:]
