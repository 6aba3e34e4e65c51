"""Scoring runs by their whole curves, as a trial of tuning does on a worker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pvcore.runtime.result import Result
from pvcore.runtime.task import Task

MOST_DECADES = 20  # Also the score of a run that has no finite RMSE yet.


def score(result: Result, budget: int, best: float, target: float) -> float:
    """The area under a run's curve of log10(gap / gap of success), over a budget of width 1.

    The gap is the best RMSE so far minus ``best``, and a run succeeds at ``target`` [A]. So the
    score is the mean of log10 of the remaining gap, in units of that of success. Lower is better.
    """
    gaps = np.concatenate(([np.inf], result.curve_rmse)) - best
    with np.errstate(over="ignore"):
        decades = np.log10(np.clip(gaps / (target - best), 1, 10.0**MOST_DECADES))
    # The value of an evaluation counts from that evaluation on.
    widths = np.diff(np.concatenate(([1], result.curve_evaluations, [budget + 1])))
    return float((decades * widths).sum() / budget)


class Scored(NamedTuple):
    score: float
    cpu_seconds: float


@dataclass(frozen=True)
class TrialRuns:
    """One choice of settings on every problem. It is scored where it runs, so no curve travels."""

    tasks: Sequence[Task]
    goals: Sequence[tuple[float, float]]  # For each task, the best RMSE and that of success [A].

    @property
    def code(self) -> str:
        return self.tasks[0].code

    def warm(self) -> None:
        for task in self.tasks:
            task.warm()

    def run(self, item: tuple[int, int]) -> Scored:
        """``item`` is a seed and the index of a task."""
        seed, index = item
        task = self.tasks[index]
        result = task.run(seed)
        return Scored(score(result, task.evaluations, *self.goals[index]), result.cpu_seconds)
