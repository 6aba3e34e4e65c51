"""Finding, among a study's results, exactly the runs that a claim is about."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.papers import matching
from experiments.papers.papers import Paper, Statement
from experiments.plan.plan import Configuration
from experiments.statistics.ranking import Outcomes
from experiments.statistics.results import Results
from experiments.statistics.runtime import evaluations_to
from experiments.statistics.success import success_target
from pvcore.problems import builtin
from pvcore.problems.problem import Floats

LEAST_RUNS = 10
# Fixed, so that a study's own tolerance cannot change a verdict.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Sample:
    """The runs of one optimizer on one problem."""

    configuration: Configuration
    rows: pd.DataFrame
    best: float  # The best known RMSE [A].

    @property
    def name(self) -> str:
        return self.configuration.title

    @property
    def place(self) -> str:
        return f"{self.name} on {self.configuration.problem.name}"

    @property
    def rmse(self) -> Floats:
        return self.rows.rmse.to_numpy()

    @property
    def target(self) -> float:
        return success_target(self.configuration.problem, self.best, TOLERANCE)

    @property
    def needed(self) -> Floats:
        """The evaluations that each run took to reach the optimum, or inf."""
        return evaluations_to(self.rows, [self.target])[:, 0]

    @property
    def successes(self) -> int:
        return int(np.sum(self.rmse <= self.target))

    def outcomes(self, values: Floats) -> Outcomes:
        """Pair one value of each run with its seed, for a test in which lower is better."""
        return Outcomes(self.rows.seed.to_numpy(), values, np.zeros(len(values)))


class Evidence:
    """The configurations of a study that have enough runs, and the paper's settings."""

    def __init__(self, results: Results, source: Paper) -> None:
        self.results, self.source = results, source
        self._usable: dict[tuple[str | None, str], list[Configuration]] = {}
        for problem in results.plan.problems:
            name = "synthetic" if problem.synthetic else matching.benchmark_of(problem)
            for c in results.on(problem):
                enough = len(results.column(c, "rmse")) >= LEAST_RUNS
                if enough and matching.is_comparable(c) and not matching.other_settings(c, source):
                    self._usable.setdefault((name, c.optimizer.name), []).append(c)

    def find(
        self, statement: Statement, problem: str, optimizer: str, population: int | None
    ) -> Sample | None:
        """The runs on a built-in problem. A ``population`` of None is the optimizer's default."""
        stated = builtin.problem(problem).with_bounds(statement.bounds)
        for sample in self.all_of(statement, problem, optimizer, population):
            if not matching.other_bounds(sample.configuration.problem, stated):
                return sample
        return None

    def all_of(
        self, statement: Statement, problem: str, optimizer: str, population: int | None
    ) -> list[Sample]:
        """The runs at the claim's population and budget, whatever the bounds."""
        budget = self.source.evaluations[problem] * statement.budget_factors.get(optimizer, 1)
        return [
            Sample(c, self.results.of(c), self.results.best(c.problem))
            for c in self._usable.get((problem, optimizer), [])
            if c.evaluations == budget
            and c.population == c.optimizer.checked_population(population, len(c.problem.lower))
        ]
